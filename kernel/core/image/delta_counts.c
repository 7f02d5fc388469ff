// SPDX-License-Identifier: GPL-2.0
/*
 * Whether a patch of counters is right in a layer other than the one that it was made from.
 *
 * Cells that fall must have the counts that they lose. If two deltas delete one key, the second
 * takes its cells from other keys. Nearly always, one of those cells would go below 0.
 *
 * A conservative patch lacks what the old cells have spared it. Say that a key's cells hold 0 1 1,
 * and two copies each count it once:
 *
 *   either copy    1 1 1     the count is 1
 *   its patch      1 0 0
 *   both patches   2 1 1     the count is still 1
 *
 * So such a patch is right only on its very base, plus counts that did not lean on that base:
 * other sets, and adds that have raised all cells. A layer's history tells what it has had. That
 * works for deltas of any version, and keeps the set's image at version 1.
 */
#include "delta.h"
#include "kernel/core/layouts/counters.h"

/*
 * Some bits of the name of @step. A patch of falls has the fingerprint of the new filter, which
 * must not be taken for the base of the next step.
 */
static u32 mark_of(const struct bs_step *step)
{
	return (step->risen ? step->risen->base : ~step->fallen->base) & BLOOMSET_HISTORY_MARK;
}

static bool has_had_its_like(const struct bs_layer *layer, const struct bs_step *step)
{
	return (layer->history & BLOOMSET_HISTORY_MARK) == mark_of(step);
}

/* Refuses the conservative @step unless @layer, which is not its base, may be a sum with that. */
static int check_conservative(const struct bs_layer *layer, const struct bs_step *step,
			      const char **why)
{
	const u32 history = layer->history;

	if (bs_has_conservative_adds(layer))
		return bs_refuse(why, -EINVAL,
				 "the set and the delta both have conservative adds, whose sum would be too low; count in a set apart, and merge both into a third");
	if (history & BLOOMSET_HISTORY_SUMMED ||
	    !(history & (BLOOMSET_HISTORY_COPIED | BLOOMSET_HISTORY_FOLLOWS)))
		return 0;
	/* The layer is one state of one set, so only its own adds can hide that it is the base. */
	if (history & BLOOMSET_HISTORY_OWN && !has_had_its_like(layer, step))
		return 0;
	return bs_refuse(why, -EINVAL, BS_NOT_ITS_BASE);
}

static int check_falls(const struct bs_layer *layer, const struct bs_step *step, const char **why)
{
	if (bs_counters_fall_short(layer, step->fallen))
		return bs_refuse(why, -EINVAL,
				 "the delta deletes keys that the set does not have, which would make other counts too low"
				 BS_MAKE_ANEW);
	/* With a lineage, the set's record has told that, and knows of more than the last patch. */
	if (step->exact || step->base)
		return 0;
	if (layer->history & BLOOMSET_HISTORY_FELL && has_had_its_like(layer, step))
		return bs_refuse(why, -EINVAL, BS_DELETES_TWICE);
	return 0;
}

/* Returns 0 if @step makes no count of @layer too low, or else -EINVAL with the reason in @why. */
int bs_counts_check(const struct bs_layer *layer, const struct bs_step *step, const char **why)
{
	if (step->fallen)
		return check_falls(layer, step, why);
	if (bs_is_conservative(step->either) && !step->exact)
		return check_conservative(layer, step, why);
	return 0;
}

/* Of the layers of @store that have a bit in @among, those that might take @step; or one. */
u32 bs_counts_candidates(const struct bs_store *store, u32 among, const struct bs_step *step)
{
	u32 i, passed = 0;
	const char *why;

	if (hweight32(among) < 2)
		return among;
	for (i = 0; i < store->nr_layers; i++)
		if (among & 1U << i && !bs_counts_check(store->layers[i], step, &why))
			passed |= 1U << i;
	return passed ?: 1U << __ffs(among);
}

/* The history that @layer has after @step. */
u32 bs_counts_history(const struct bs_layer *layer, const struct bs_step *step)
{
	u32 history = layer->history & (BLOOMSET_HISTORY_OWN | BLOOMSET_HISTORY_SUMMED);

	if (step->fallen)
		return BLOOMSET_HISTORY_FELL | mark_of(step);
	if (!bs_is_conservative(layer))
		return 0;
	if (!bs_is_conservative(step->either))
		return layer->history | BLOOMSET_HISTORY_SUMMED;

	if (step->exact)
		history = 0;
	else if (!(layer->history & BLOOMSET_HISTORY_FOLLOWS))
		history = BLOOMSET_HISTORY_SUMMED;
	/* Equal split cells may be in different slots, so the next fingerprint need not match. */
	if (layer->cells.base_bits)
		history |= BLOOMSET_HISTORY_OWN;
	return history | BLOOMSET_HISTORY_FOLLOWS | mark_of(step);
}
