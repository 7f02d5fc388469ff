// SPDX-License-Identifier: GPL-2.0
/*
 * Merging a delta into a replica: applying its patches, and taking out what it removes. All
 * copies have to get the same layers, so nothing here depends on rates. See delta.h.
 */
#include "delta.h"
#include "kernel/core/layouts/counters.h"
#include "kernel/core/layouts/filters.h"
#include "kernel/core/set/tables.h"

/* Replaces the reference at @slot with one to a new filter, which has @patch applied. */
int bs_patch_layer(struct bs_layer **slot, u8 kind, const struct bs_layer *patch,
		   enum bs_direction direction)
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

/* A bit for each layer of @store that has the seed and shape of @patch, and is in no outbox. */
u32 bs_layers_like(const struct bs_store *store, const struct bs_layer *patch)
{
	u32 i, alike = 0;

	for (i = 0; i < store->nr_layers; i++)
		if (!store->layers[i]->unsent && bs_filters_alike(store->layers[i], patch))
			alike |= 1U << i;
	return alike;
}

/* The bit of the first layer of @store, @among those, that has the fingerprint @print; or 0. */
u32 bs_layer_with_print(const struct bs_store *store, u32 among, u64 print)
{
	u32 i;

	for (i = 0; i < store->nr_layers; i++)
		if (among & 1U << i && bs_filter_fingerprint(store->layers[i]) == print)
			return 1U << i;
	return 0;
}

/*
 * A bit for each layer of @store that is to get @patch. Counts go into the first like layer
 * only, since a key's counts add up. Bits go into the filter that the patch was made from.
 * If that cannot be told, they go into all like filters, so that no key is lost.
 */
static u32 layers_to_patch(const struct bs_store *store, const struct bs_layer *patch)
{
	u32 alike = bs_layers_like(store, patch);

	if (hweight32(alike) < 2)
		return alike;
	if (bs_layer_counts(patch))
		return 1U << __ffs(alike);
	return bs_layer_with_print(store, alike, patch->base) ?: alike;
}

static int apply_patch(struct bs_merge *merge, struct bs_store *store, const struct bs_layer *patch,
		       enum bs_direction direction)
{
	u32 i, chosen = layers_to_patch(store, patch);
	int err;

	if (!chosen)
		return bs_refuse(&merge->why, -EINVAL, BS_NO_SUCH_FILTER);
	for (i = 0; i < store->nr_layers; i++) {
		if (!(chosen & 1U << i))
			continue;
		err = bs_patch_layer(&store->layers[i], store->params.key, patch, direction);
		if (err)
			return err;
	}
	merge->ored++;
	return 0;
}

/* The @patch of the rules for replicas. */
int bs_delta_patch(struct bs_merge *merge, struct bs_store *store, const struct bs_store *source,
		   u32 index)
{
	return apply_patch(merge, store, source->layers[index], BS_RISEN);
}

/* The @remove of the rules for replicas. */
int bs_delta_remove(struct bs_merge *merge, struct bs_store *store, const struct bs_store *source)
{
	struct bs_layer *const *slot;
	int err;

	if (!source->removed)
		return 0;
	err = bs_store_subtract(store, source->removed, &merge->why);
	if (err)
		return err;
	bs_for_each_layer(slot, source->removed) {
		if (!bs_cells_can_fall(*slot, store->params.cells.update))
			continue;
		err = apply_patch(merge, store, *slot, BS_FALLEN);
		if (err)
			return err;
	}
	return 0;
}
