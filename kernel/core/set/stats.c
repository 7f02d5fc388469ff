// SPDX-License-Identifier: GPL-2.0
#include "generations.h"
#include "kernel/core/layouts/array.h"
#include "stats.h"

static int take_layer(struct bs_stats *stats, const struct bs_layer *layer, s64 expires)
{
	struct bs_layer_stats own = {
		.layout = layer->layout,
		.class = layer->class,
		.hashes = layer->bits.hashes,
		.bits = layer->nr_cells ?: layer->bits.count,
		.capacity = layer->capacity == BLOOMSET_MAX_CAPACITY ? 0 : layer->capacity,
		.entries = bs_layer_entries(layer),
		.bytes = layer->bytes,
		.expires = expires,
	};
	int err = bs_layer_measure(layer, &own.ones, &own.current_error);

	stats->entries += own.entries;
	stats->bytes += own.bytes;
	/* An array's rate is that of one entry, which is in one layer. */
	if (layer->layout == BLOOMSET_LAYOUT_ARRAY) {
		own.bits = bs_array_of(layer)->width;
		stats->term_bytes += 8ULL * bs_array_of(layer)->records -
				     sizeof(struct bloomset_image_array);
		stats->current_error = max(stats->current_error, own.current_error);
	} else {
		stats->current_error = bs_rate_add(stats->current_error, own.current_error);
	}
	if (stats->nr_layers < BS_LISTED_LAYERS)
		stats->layers[stats->nr_layers++] = own;
	return err;
}

static int take_generations(struct bs_stats *stats, const struct bs_contents *data)
{
	const struct bs_layer *layer;
	const struct bs_contents *part;
	int err = 0;
	u32 i;

	stats->entries = 0;
	stats->error = 0;
	stats->current_error = 0;
	stats->nr_layers = 0;
	for (part = data; part; part = part->older) {
		s64 expires = data->params.expire ? bs_closes(data, part) + data->params.expire : 0;

		stats->error = bs_rate_add(stats->error, part->error);
		for (i = 0; !err && (layer = bs_contents_layer(part, i)); i++)
			err = take_layer(stats, layer, expires);
	}
	return err;
}

static void take_sources(struct bs_stats *stats, const struct bs_contents *data)
{
	int family;

	for (; stats->nr_sources < data->nr_sources; stats->nr_sources++) {
		const struct bs_source *source = data->sources + stats->nr_sources;

		memcpy(stats->sources[stats->nr_sources], source->name, sizeof(source->name));
		for (family = 0; family < 2; family++)
			if (source->ranges[family] &&
			    source->ranges[family] != data->ranges[family])
				stats->bytes += source->ranges[family]->bytes;
	}
}

static int take_sides(struct bs_stats *stats, const struct bs_contents *data)
{
	int side, err = 0;

	for (side = 0; !err && side < BS_SIDES; side++) {
		if (!data->sides[side])
			continue;
		err = take_generations(stats, data->sides[side]);
		if (side == BS_SIDE_REVOKED)
			stats->false_negatives = stats->current_error;
		if (side == BS_SIDE_REVOKED || side == BS_SIDE_YIELDING)
			stats->revoked += stats->entries;
	}
	return err;
}

int bs_contents_stats(const struct bs_contents *data, struct bs_stats *stats)
{
	int err;

	memset(stats, 0, sizeof(*stats));
	err = take_sides(stats, data) ?: take_generations(stats, data);
	take_sources(stats, data);
	/* Generations that are yet to come have their shares too. */
	if (data->params.expire && data->params.type != BLOOMSET_TYPE_EXACT)
		stats->error = max(stats->error, data->params.error);
	stats->error = max(stats->error, stats->current_error);
	return err;
}
