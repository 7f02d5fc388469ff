// SPDX-License-Identifier: GPL-2.0
/*
 * Merging a delta into a set that is no replica: finding the layer that each patch is for, and
 * refusing a patch that would break a promise there. See delta.h.
 */
#include "delta.h"
#include "evidence.h"
#include "kernel/core/layouts/counters.h"
#include "kernel/core/layouts/filters.h"
#include "kernel/core/set/promises.h"
#include "kernel/core/set/tables.h"
#include "lineage.h"

/* Whether @store takes the falls that @source has for layers like @patch. */
static bool takes_falls(const struct bs_store *store, const struct bs_store *source,
			const struct bs_layer *patch)
{
	return source->removed && bs_cells_can_fall(patch, store->params.cells.update);
}

/*
 * The patch in @store that belongs with @patch, or NULL. A lineage gives its @number, plus 1. In
 * a delta without one, that is -1, and no two patches of a store are alike.
 */
static const struct bs_layer *other_half(const struct bs_store *store, const struct bs_layer *patch,
					 int number)
{
	int i;

	for (i = 0; i < (int)store->nr_layers; i++) {
		const struct bs_layer *layer = store->layers[i];

		if ((number < 0 || number == i + 1) && layer->base &&
		    bs_filters_alike(layer, patch))
			return layer;
	}
	return NULL;
}

/* The step that patch number @index of @source, or of what that removes, is a part of. */
static struct bs_step step_of(const struct bs_merge *merge, const struct bs_store *store,
			      const struct bs_store *source, u32 index, enum bs_direction direction)
{
	struct bs_step step = {};

	if (direction == BS_FALLEN) {
		step.base = bs_lineage_base_of(merge->source, source, 0, index + 1);
		step.fallen = source->removed->layers[index];
		step.risen = other_half(source, step.fallen, step.base ? step.base->risen : -1);
	} else {
		step.base = bs_lineage_base_of(merge->source, source, index + 1, 0);
		step.risen = source->layers[index];
		if (takes_falls(store, source, step.risen))
			step.fallen = other_half(source->removed, step.risen,
						 step.base ? step.base->fallen : -1);
	}
	step.either = step.risen ?: step.fallen;
	return step;
}

/* Of the layers of @store that have a bit in @among, those with most of the sample of @base. */
static u32 most_like_base(const struct bs_store *store, u32 among,
			  const struct bloomset_image_base *base)
{
	u32 i, missing, fewest = U32_MAX, best = 0;

	if (!base || hweight32(among) < 2)
		return among;
	for (i = 0; i < store->nr_layers; i++) {
		if (!(among & 1U << i))
			continue;
		missing = bs_evidence_compare(base, store->layers[i], store->params.key).missing;
		if (missing < fewest)
			best = 0;
		if (missing <= fewest)
			best |= 1U << i;
		fewest = min(fewest, missing);
	}
	return best;
}

/*
 * Gives in @chosen a bit for each layer of @store that is to get @step. That is the filter that it
 * was made from. If that cannot be told, bits go into all that may have it, so that no key is
 * lost. Counts would be counted twice that way, and in a wrong layer they would be too low.
 */
static int choose_layers(struct bs_merge *merge, const struct bs_store *store,
			 struct bs_step *step, u32 *chosen)
{
	u32 alike = bs_layers_like(store, step->either);

	if (!alike)
		return bs_refuse(&merge->why, -EINVAL, BS_NO_SUCH_FILTER);
	*chosen = 0;
	if (step->base)
		*chosen = bs_layer_with_print(store, alike, le64_to_cpu(step->base->digest));
	else if (step->risen)
		*chosen = bs_layer_with_print(store, alike, step->risen->base);
	step->exact = *chosen;
	if (step->exact)
		return 0;

	*chosen = bs_counts_candidates(store, most_like_base(store, alike, step->base), step);
	if (bs_layer_counts(step->either) && hweight32(*chosen) > 1)
		return bs_refuse(&merge->why, -EINVAL,
				 "several layers of the set may be the one that the delta is for"
				 BS_MAKE_ANEW);
	return 0;
}

/* Refuses @patched, which is to replace @before, if it is too full. */
static int check_rate(struct bs_merge *merge, const struct bs_layer *patched,
		      const struct bs_layer *before)
{
	u64 ones;
	int keeps = bs_promises_keeps_rate(patched, before, &ones, &merge->measured);

	if (keeps)
		return min(keeps, 0);
	merge->promised = before->error;
	if (bs_layer_counts(before))
		return bs_refuse(&merge->why, -EOVERFLOW,
				 "the delta would overfill a filter" BS_MAKE_ANEW
				 ", or accept that with --flat");
	return bs_refuse(&merge->why, -EOVERFLOW,
			 "the delta would overfill a filter; merge the whole set that it was made from, or accept that with --flat");
}

/*
 * Replaces the filter at @slot with one that has had @step. An exact step makes the very filter
 * that the new set has, so it needs no guard, just as a copy of that filter would not.
 */
static int take_step(struct bs_merge *merge, struct bs_layer **slot, u8 kind,
		     const struct bs_step *step)
{
	struct bs_layer *patched;
	int err;

	err = bs_counts_check(*slot, step, &merge->why);
	if (err)
		return err;
	patched = bs_layer_get(*slot);
	if (step->fallen)
		err = bs_patch_layer(&patched, kind, step->fallen, BS_FALLEN);
	if (!err && step->risen)
		err = bs_patch_layer(&patched, kind, step->risen, BS_RISEN);
	if (!err && step->risen && !step->exact && bs_merge_is_guarded(merge))
		err = check_rate(merge, patched, *slot);
	if (!err) {
		patched->history = bs_counts_history(*slot, step);
		swap(*slot, patched);
	}
	bs_layer_put(patched);
	return err;
}

static int apply_step(struct bs_merge *merge, struct bs_store *store, struct bs_step *step)
{
	u32 i, chosen;
	int err;

	err = choose_layers(merge, store, step, &chosen);
	for (i = 0; !err && i < store->nr_layers; i++)
		if (chosen & 1U << i)
			err = take_step(merge, &store->layers[i], store->params.key, step);
	if (!err)
		merge->ored += !!step->risen + !!step->fallen;
	return err;
}

/* Applies a patch of what a filter has gained, together with what its cells have fallen by. */
static int patch_guarded(struct bs_merge *merge, struct bs_store *store,
			 const struct bs_store *source, u32 index)
{
	struct bs_step step = step_of(merge, store, source, index, BS_RISEN);

	return apply_step(merge, store, &step);
}

/* Takes out the keys and ranges that are gone, and the counts of filters that have only fallen. */
static int remove_guarded(struct bs_merge *merge, struct bs_store *store,
			  const struct bs_store *source)
{
	int err;
	u32 i;

	if (!source->removed)
		return 0;
	err = bs_store_subtract(store, source->removed, &merge->why);
	for (i = 0; !err && i < source->removed->nr_layers; i++) {
		struct bs_step step = step_of(merge, store, source, i, BS_FALLEN);

		if (!step.risen && takes_falls(store, source, step.fallen))
			err = apply_step(merge, store, &step);
	}
	return err;
}

/*
 * The new layers of a delta have drawn on the reserve that the set shares with its source, so
 * none is added. One that has found no room in its filter has not, and must not use that up.
 */
static u64 highest_of_rates(const struct bs_merged_rates *rates)
{
	u64 highest = max(rates->before, rates->source);

	return rates->layers <= highest ? highest : bs_rate_add(rates->layers, rates->reserve);
}

const struct bs_merge_rules bs_delta_rules = {
	.keeps_places	= false,
	.keeps_origins	= true,
	.patches_follow	= true,
	.remove		= remove_guarded,
	.patch		= patch_guarded,
	.promise	= highest_of_rates,
};
