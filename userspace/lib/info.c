// SPDX-License-Identifier: GPL-2.0
/* Turning the core's figures about a set into the struct bloomset_info that callers see. */
#include <math.h>

#include "set.h"

/* Whether keys share the places of @layer, so that only their share tells how many there are. */
static bool is_filter(const struct bs_layer_stats *layer)
{
	return layer->bits && layer->layout != BLOOMSET_LAYOUT_TABLE &&
	       layer->layout != BLOOMSET_LAYOUT_ARRAY && layer->layout != BLOOMSET_LAYOUT_SPARSE;
}

/*
 * Fills in the cardinality and the fill of @info. A filter's count of entries misses the keys
 * that were false positives when they were added. So for a filter that errs more than once in
 * 1000, the number of keys is worked out from its share of ones.
 */
static void estimate_keys(struct bloomset_info *info, const struct bs_stats *stats)
{
	double keys = stats->entries, ones = 0, bits = 0;
	const struct bs_layer_stats *layer;

	for (layer = stats->layers; layer < stats->layers + stats->nr_layers; layer++) {
		double unset = fmax(layer->bits - layer->ones, 0.5);

		if (layer->layout != BLOOMSET_LAYOUT_ARRAY &&
		    layer->layout != BLOOMSET_LAYOUT_TALLY) {
			ones += layer->ones;
			bits += layer->bits;
		}
		if (is_filter(layer) && layer->current_error > BS_RATE_ONE / 1000)
			keys += fmax(-log(unset / layer->bits) * layer->bits / layer->hashes -
				     layer->entries, 0);
	}
	info->cardinality = llround(keys);
	info->fill = bits ? ones / bits : 0;
}

/* After a del, there are fewer entries than places that have been given out as marks. */
static u32 next_mark(const struct bs_stats *stats)
{
	if (stats->last_place == U32_MAX)
		return stats->entries + 1;
	return max_t(u64, stats->entries, stats->last_place) + 1;
}

/*
 * Fills in the info of @description from the rest of it, and returns that. It points into
 * @description and to @name. Only a set that is @in_kernel has counters.
 */
const struct bloomset_info *bs_present(struct bs_description *description, const char *name,
				       bool in_kernel)
{
	const struct bs_stats *stats = &description->stats;
	u32 i;

	for (i = 0; i < stats->nr_layers; i++) {
		const struct bs_layer_stats *layer = &stats->layers[i];

		description->layers[i] = (struct bloomset_layer_info){
			.layout = layer->layout,
			.key_class = layer->class,
			.hashes = layer->hashes,
			.bits = layer->bits,
			.capacity = layer->capacity,
			.entries = layer->entries,
			.bytes = layer->bytes,
			.ones = layer->ones,
			.current_error = layer->current_error * 0x1p-64,
			.expires = layer->expires,
		};
		description->layer_list[i] = &description->layers[i];
	}
	for (i = 0; i < stats->nr_sources; i++)
		description->source_list[i] = stats->sources[i];
	description->info = (struct bloomset_info){
		.name = name,
		.type = description->params.type,
		.key = description->params.key,
		.revocation = description->params.revocation,
		.references = description->references,
		.nr_layers = stats->nr_layers,
		.entries = stats->entries,
		.bytes = stats->bytes,
		.revoked = stats->revoked,
		.error = stats->error * 0x1p-64,
		.current_error = stats->current_error * 0x1p-64,
		.false_negatives = stats->false_negatives * 0x1p-64,
		.layers = description->layer_list,
		.counters = in_kernel ? &description->counters : NULL,
		.query_size = description->params.query_size,
		.nr_sources = stats->nr_sources,
		.sources = description->source_list,
		.term_bytes = stats->term_bytes,
		.cell_bits = description->params.cells.bits,
		.base_bits = description->params.cells.base_bits,
		.slots = description->params.cells.slots,
		.update = description->params.cells.update,
		.expire = description->params.expire,
		.delta = description->delta,
		.spare_bytes = description->has_spare_bytes ? &description->spare_bytes : NULL,
		.exact = description->params.keeps_entries,
		.rule_counters = description->params.rule_counters,
		.kind_open = description->params.kind_open && !stats->entries,
		.next_mark = next_mark(stats),
		.shared = stats->shared,
		.overfull = stats->overfull,
	};
	estimate_keys(&description->info, stats);
	return &description->info;
}

int bloomset_info(struct bloomset *set, const struct bloomset_info **info)
{
	int err;

	err = set->place->describe(set);
	if (err)
		return err;
	*info = bs_present(&set->description, set->name, !bloomset_is_file(set));
	return 0;
}

int bloomset_kind(struct bloomset *set, enum bloomset_type *type, enum bloomset_key *key)
{
	int err;

	err = set->place->kind(set);
	if (err)
		return err;
	*type = set->description.params.type;
	*key = set->description.params.key;
	return 0;
}
