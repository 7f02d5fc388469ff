// SPDX-License-Identifier: GPL-2.0
/* Taking the figures of a set, store by store and layer by layer. */
#include "promises.h"
#include "stats.h"

/* The @add_up of a type whose lookups ask every layer, so that the layers' rates add up. */
void bs_add_up_rates(struct bs_stats *stats, struct bs_layer_stats *own,
		     const struct bs_layer *layer)
{
	stats->current_error = bs_rate_add(stats->current_error, own->current_error);
}

static int take_layer(struct bs_stats *stats, const struct bs_type *type,
		      const struct bs_layer *layer, s64 expires)
{
	struct bs_layer_stats own = {
		.layout = layer->layout,
		.class = layer->class,
		.hashes = layer->bits.hashes,
		.bits = bs_layer_places(layer),
		.capacity = layer->capacity == BLOOMSET_MAX_CAPACITY ? 0 : layer->capacity,
		.entries = bs_layer_entries(layer),
		.bytes = layer->bytes,
		.expires = expires,
	};
	int err;

	err = bs_layer_measure(layer, &own.ones, &own.current_error);
	if (err)
		return err;
	stats->entries += own.entries;
	stats->bytes += own.bytes;
	type->add_up(stats, &own, layer);
	if (stats->nr_layers < BS_LISTED_LAYERS)
		stats->layers[stats->nr_layers++] = own;
	return 0;
}

static int take_generations(struct bs_stats *stats, const struct bs_contents *contents)
{
	const struct bs_generations *generations = &contents->generations;
	u32 age, i, lifetime = bs_params_of(contents)->expire;
	const struct bs_store *store;
	const struct bs_layer *layer;
	int err;

	bs_for_each_generation(store, age, generations) {
		s64 expires = lifetime ? bs_generation_closes(generations, age) + lifetime : 0;

		stats->error = bs_rate_add(stats->error, store->error);
		for (i = 0; (layer = bs_store_layer(store, i)); i++) {
			err = take_layer(stats, bs_type_of(contents), layer, expires);
			if (err)
				return err;
		}
	}
	return 0;
}

static int take_side(struct bs_stats *stats, const struct bs_store *store, enum bs_side side)
{
	const struct bs_layer *layer;
	u64 ones, error;
	int err;
	u32 i;

	for (i = 0; (layer = bs_store_layer(store, i)); i++) {
		stats->bytes += layer->bytes;
		if (side != BS_SIDE_REVOKED && side != BS_SIDE_YIELDING)
			continue;
		stats->revoked += bs_layer_entries(layer);

		/* Tables and ranges are never wrong. */
		if (!bs_layer_is_filter(layer))
			continue;
		err = bs_layer_measure(layer, &ones, &error);
		if (err)
			return err;
		stats->false_negatives = bs_rate_add(stats->false_negatives, error);
	}
	return 0;
}

static void take_sources(struct bs_stats *stats, const struct bs_store *store)
{
	int family;
	u32 i;

	stats->nr_sources = store->nr_sources;
	for (i = 0; i < store->nr_sources; i++) {
		const struct bs_source *source = &store->sources[i];

		memcpy(stats->sources[i], source->name, sizeof(source->name));
		/* If one source alone has ranges, the store shares them, and has counted them. */
		for (family = 0; family < BS_FAMILIES; family++)
			if (source->ranges[family] &&
			    source->ranges[family] != store->ranges[family])
				stats->bytes += source->ranges[family]->bytes;
	}
}

/* Fills in all of @stats. Returns 0, or -EINTR if the caller is being killed. */
int bs_contents_stats(const struct bs_contents *contents, struct bs_stats *stats)
{
	const struct bs_params *params = bs_params_of(contents);
	int side, err;

	memset(stats, 0, sizeof(*stats));
	err = take_generations(stats, contents);
	if (err)
		return err;
	for (side = 0; side < BS_SIDES; side++) {
		if (!contents->revocations.sides[side])
			continue;
		err = take_side(stats, contents->revocations.sides[side], side);
		if (err)
			return err;
	}
	take_sources(stats, &contents->present);
	stats->shared = bs_contents_is_replica(contents) && !contents->exchange.is_delta;

	/* Generations that are yet to come have their shares too. */
	if (params->expire && !params->ops->exact)
		stats->error = max(stats->error, params->error);
	stats->error = bs_promises_reported_rate(stats->error, stats->current_error);
	return 0;
}
