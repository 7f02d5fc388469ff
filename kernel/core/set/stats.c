// SPDX-License-Identifier: GPL-2.0
/*
 * Taking the figures of a set, store by store and layer by layer.
 *
 * This is also where it is decided whether a layer is overfull. That takes both more keys
 * than its capacity, and a measured rate that has reached its own. The keys alone do not
 * tell, since after an OR their number is an estimate, and a small filter has lines to spare.
 * The rate alone does not tell, since a merge or a repair may raise the layer's own rate to
 * the measured one.
 */
#include "promises.h"
#include "stats.h"

/* The @add_up of a type whose lookups ask every layer, so that the layers' rates add up. */
void bs_add_up_rates(struct bs_stats *stats, struct bs_layer_stats *own,
		     const struct bs_layer *layer)
{
	stats->current_error = bs_rate_add(stats->current_error, own->current_error);
}

/* Whether so many @ones are too many for a filter without a capacity, which is best half full. */
static bool is_crowded(const struct bs_layer_stats *layer, u64 ones)
{
	return 5 * ones > 3 * layer->bits;
}

/* Whether the measured figures of @layer, whose own error rate is @rate, show it overfull. */
bool bs_figures_are_overfull(const struct bs_layer_stats *layer, u64 rate)
{
	/* Tables and ranges are never wrong, however full they are. */
	if (!layer->current_error)
		return false;
	if (!layer->capacity)
		return is_crowded(layer, layer->ones);
	return layer->entries > layer->capacity && layer->current_error >= rate;
}

/* The figures of @layer that are known without reading its bits. */
static struct bs_layer_stats figures_of(const struct bs_layer *layer)
{
	return (struct bs_layer_stats){
		.layout = layer->layout,
		.class = layer->class,
		.hashes = layer->bits.hashes,
		.bits = layer->places,
		.capacity = layer->capacity == BLOOMSET_MAX_CAPACITY ? 0 : layer->capacity,
		.entries = bs_layer_entries(layer),
		.bytes = layer->bytes,
	};
}

/* Gives all figures of @layer in @own. Returns 1 if it is overfull, 0 if not, or -EINTR. */
static int measure(const struct bs_layer *layer, struct bs_layer_stats *own)
{
	int err;

	*own = figures_of(layer);
	err = bs_layer_measure(layer, &own->ones, &own->current_error);
	if (err)
		return err;
	return bs_figures_are_overfull(own, layer->error);
}

static int take_layer(struct bs_stats *stats, const struct bs_type *type,
		      const struct bs_layer *layer, s64 expires)
{
	struct bs_layer_stats own;
	int overfull = measure(layer, &own);

	if (overfull < 0)
		return overfull;
	own.expires = expires;
	stats->overfull |= overfull;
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
	struct bs_layer_stats own;
	int overfull;
	u32 i;

	for (i = 0; (layer = bs_store_layer(store, i)); i++) {
		stats->bytes += layer->bytes;
		if (side != BS_SIDE_REVOKED && side != BS_SIDE_YIELDING)
			continue;
		stats->revoked += bs_layer_entries(layer);

		/* Tables and ranges are never wrong. */
		if (!bs_layer_is_filter(layer))
			continue;
		overfull = measure(layer, &own);
		if (overfull < 0)
			return overfull;
		stats->overfull |= overfull;
		stats->false_negatives = bs_rate_add(stats->false_negatives, own.current_error);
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

/* Returns 1 if @layer has enough keys to be overfull, and else 0. */
static int looks_overfull(const struct bs_layer *layer)
{
	struct bs_layer_stats own = figures_of(layer);

	if (!bs_layer_is_filter(layer))
		return 0;
	if (!own.capacity)
		return is_crowded(&own, own.entries * own.hashes);
	return own.entries > own.capacity;
}

/* Returns 1 if @layer is overfull, 0 if it is not, or -EINTR. */
static int is_overfull(const struct bs_layer *layer)
{
	struct bs_layer_stats own;

	return looks_overfull(layer) ? measure(layer, &own) : 0;
}

/* Returns the first answer other than 0 that @ask gives for a layer of @store, or else 0. */
static int ask_store(const struct bs_store *store, int (*ask)(const struct bs_layer *layer))
{
	int answer = 0;
	u32 i;

	for (i = 0; store && !answer && i < store->nr_layers; i++)
		answer = ask(store->layers[i]);
	return answer;
}

/* Returns the first answer other than 0 that @ask gives for a layer of keys or revocations. */
static int ask_layers(const struct bs_contents *contents, int (*ask)(const struct bs_layer *layer))
{
	const struct bs_store *store;
	int answer;
	u32 age;

	if (bs_type_of(contents)->has_entries)
		return 0;
	bs_for_each_generation(store, age, &contents->generations) {
		answer = ask_store(store, ask);
		if (answer)
			return answer;
	}
	return ask_store(contents->revocations.sides[BS_SIDE_REVOKED], ask);
}

/* Whether some layer has enough keys to be overfull. Reads no bits, and never sleeps. */
bool bs_contents_look_overfull(const struct bs_contents *contents)
{
	return ask_layers(contents, looks_overfull);
}

/*
 * Returns 1 if keys have overfilled some layer, 0 if not, or -EINTR. Reads the bits only of those
 * layers that have enough keys for that.
 */
int bs_contents_are_overfull(const struct bs_contents *contents)
{
	return ask_layers(contents, is_overfull);
}
