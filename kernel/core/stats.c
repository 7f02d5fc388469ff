// SPDX-License-Identifier: GPL-2.0
#include "array.h"
#include "stats.h"

static int take(const struct bs_data *data, struct bs_stats *stats)
{
	const struct bs_layer *layer;

	stats->entries = 0;
	stats->current_error = 0;
	for (stats->nr_layers = 0; (layer = bs_data_layer(data, stats->nr_layers));) {
		struct bs_layer_stats *own = &stats->layers[stats->nr_layers++];
		int err;

		*own = (struct bs_layer_stats){
			.layout = layer->layout,
			.class = layer->class,
			.hashes = layer->bits.hashes,
			.bits = layer->bits.count,
			.capacity = layer->layout == BLOOMSET_LAYOUT_CLASSIC ? 0 : layer->capacity,
			.entries = bs_layer_entries(layer),
			.bytes = layer->bytes,
		};
		err = bs_layer_measure(layer, &own->ones, &own->current_error);
		if (err)
			return err;
		stats->entries += own->entries;
		stats->bytes += own->bytes;
		/* An array's rate is that of one entry, which is in one layer. */
		if (layer->layout == BLOOMSET_LAYOUT_ARRAY) {
			own->bits = bs_array_of(layer)->width;
			stats->term_bytes += 8ULL * bs_array_of(layer)->records -
					     sizeof(struct bloomset_image_array);
			stats->current_error = max(stats->current_error, own->current_error);
		} else {
			stats->current_error = bs_rate_add(stats->current_error, own->current_error);
		}
	}
	for (; stats->nr_sources < data->nr_sources; stats->nr_sources++) {
		const struct bs_source *source = data->sources + stats->nr_sources;
		int family;

		memcpy(stats->sources[stats->nr_sources], source->name, sizeof(source->name));
		for (family = 0; family < 2; family++)
			if (source->ranges[family] && source->ranges[family] != data->ranges[family])
				stats->bytes += source->ranges[family]->bytes;
	}
	return 0;
}

int bs_data_stats(const struct bs_data *data, struct bs_stats *stats)
{
	int err = 0;

	memset(stats, 0, sizeof(*stats));
	if (data->revoked)
		err = take(data->revoked, stats);
	stats->revoked = stats->entries;
	stats->false_negatives = stats->current_error;

	err = err ?: take(data, stats);
	stats->error = max(data->error, stats->current_error);
	return err;
}
