// SPDX-License-Identifier: GPL-2.0
/* Merging a delta: applying its patches, and taking out what it removes. See delta.h. */
#include "delta.h"
#include "kernel/core/layouts/counters.h"
#include "kernel/core/layouts/filters.h"
#include "kernel/core/set/tables.h"

/* Whether a patch has what a filter has gained, or what its cells have fallen by. */
enum direction {
	RISEN = 1,
	FALLEN = -1,
};

/* Replaces the filter at @slot with a new one, which has @patch applied. */
static int patch_layer(struct bs_layer **slot, u8 kind, const struct bs_layer *patch,
		       enum direction direction)
{
	s64 entries = bs_layer_entries(*slot) + direction * (s64)bs_layer_entries(patch);
	struct bs_layer *patched;
	int err;

	if (bs_layer_counts(patch))
		err = bs_counters_sum(&patched, kind, *slot, patch, direction);
	else
		err = bs_filters_or(&patched, kind, *slot, patch);
	if (err < 0)
		return err;
	atomic64_set(&patched->entries, clamp(entries, (s64)0, (s64)BLOOMSET_MAX_CAPACITY));
	bs_layer_put(*slot);
	*slot = patched;
	return 0;
}

/*
 * A bit for each layer of @store that is to get @patch. Counts go into the first like layer
 * only, since a key's counts add up. Bits go into the filter that the patch was made from.
 * If that cannot be told, they go into all like filters, so that no key is lost.
 */
static u32 layers_to_patch(const struct bs_store *store, const struct bs_layer *patch)
{
	u32 i, alike = 0;

	for (i = 0; i < store->nr_layers; i++) {
		if (store->layers[i]->unsent || !bs_filters_alike(store->layers[i], patch))
			continue;
		if (bs_layer_counts(patch))
			return 1U << i;
		alike |= 1U << i;
	}
	if (hweight32(alike) < 2)
		return alike;
	for (i = 0; i < store->nr_layers; i++)
		if (alike & 1U << i && bs_filter_fingerprint(store->layers[i]) == patch->base)
			return 1U << i;
	return alike;
}

static int apply_patch(struct bs_merge *merge, struct bs_store *store, const struct bs_layer *patch,
		       enum direction direction)
{
	u32 i, chosen = layers_to_patch(store, patch);
	int err;

	if (!chosen)
		return bs_refuse(&merge->why, -EINVAL,
				 "the delta is for a filter that the set does not have; merge the whole set");
	for (i = 0; i < store->nr_layers; i++) {
		if (!(chosen & 1U << i))
			continue;
		err = patch_layer(&store->layers[i], store->params.key, patch, direction);
		if (err)
			return err;
	}
	merge->ored++;
	return 0;
}

/* The @patch of merge rules that take deltas. */
int bs_delta_patch(struct bs_merge *merge, struct bs_store *store, const struct bs_layer *patch)
{
	return apply_patch(merge, store, patch, RISEN);
}

/* The @remove of merge rules that take deltas. Counts fall only in a set that allows del. */
int bs_delta_remove(struct bs_merge *merge, struct bs_store *store, const struct bs_store *source)
{
	struct bs_layer *const *slot;
	int err;

	if (!source->removed)
		return 0;
	err = bs_store_subtract(store, source->removed, &merge->why);
	if (err || store->params.cells.update != BLOOMSET_UPDATE_ALL)
		return err;
	bs_for_each_layer(slot, source->removed) {
		err = apply_patch(merge, store, *slot, FALLEN);
		if (err)
			return err;
	}
	return 0;
}

/* The layers of a delta have drawn on the reserve that the set shares with it; none is added. */
static u64 highest_of_rates(const struct bs_merged_rates *rates)
{
	return max3(rates->layers, rates->before, rates->source);
}

const struct bs_merge_rules bs_delta_rules = {
	.keeps_places	= false,
	.keeps_origins	= true,
	.remove		= bs_delta_remove,
	.patch		= bs_delta_patch,
	.promise	= highest_of_rates,
};
