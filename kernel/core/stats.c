// SPDX-License-Identifier: GPL-2.0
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
		stats->current_error = bs_rate_add(stats->current_error, own->current_error);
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
