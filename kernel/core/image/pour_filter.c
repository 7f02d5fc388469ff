// SPDX-License-Identifier: GPL-2.0
/* Pouring a whole filter, or what it has gained, into common filters. pour.h has an example. */
#include "kernel/core/layouts/counters.h"
#include "kernel/core/layouts/filters.h"
#include "kernel/core/set/promises.h"
#include "pour.h"
#include "replica.h"

/* A full filter's own rate strays from the one that it was made for, but not by this factor. */
#define LEEWAY 2

/* The place of the filter in @store that is like @filter, or NULL. A replica has one at most. */
static struct bs_layer **like_slot(struct bs_store *store, const struct bs_layer *filter)
{
	struct bs_layer **slot;

	bs_for_each_layer(slot, store)
		if (bs_filters_alike(*slot, filter))
			return slot;
	return NULL;
}

/*
 * Puts @joined at @slot if it keeps the rate of the filter there, or if it is @exempt. It has
 * at most @more further keys. Takes over the reference. Returns 1 if it did, 0 if not, or an error.
 */
static int replace_if_fit(struct bs_layer **slot, struct bs_layer *joined, u64 more, bool exempt)
{
	u64 ones, measured, own = bs_layer_entries(*slot), least = min(own, more);
	int fits = bs_promises_keeps_rate(joined, *slot, &ones, &measured);

	if (fits < 0 || (!fits && !exempt)) {
		bs_layer_put(joined);
		return fits;
	}
	/* Keys that both had count once, and only the ones can tell how many those were. */
	if (!bs_layer_counts(joined))
		least = own;
	atomic64_set(&joined->entries, clamp(bs_layer_keys_for(joined, ones), least,
					     min(own + more, BLOOMSET_MAX_CAPACITY)));
	joined->error = (*slot)->error;
	bs_layer_put(*slot);
	*slot = joined;
	return 1;
}

/* Joins @filter with the like one at @slot, as replace_if_fit() does. */
static int try_join(struct bs_layer **slot, u8 kind, const struct bs_layer *filter)
{
	struct bs_layer *joined;
	int err;

	if (bs_layer_counts(filter)) {
		err = bs_counters_sum(&joined, kind, *slot, filter, 1);
	} else {
		if (bs_filter_covers(*slot, filter) && !(filter->depths & ~(*slot)->depths))
			return 1;
		err = bs_filters_or(&joined, kind, *slot, filter);
	}
	if (err < 0)
		return err;
	return replace_if_fit(slot, joined, bs_layer_entries(filter), filter->for_packets);
}

/*
 * Makes @filter so many @times as wide, and joins that with a like filter, or appends it if there
 * is none. Returns 1 if it did either, 0 if the like filter is too full, or an error.
 */
static int try_width(struct bs_pour *pour, struct bs_store *store, const struct bs_layer *filter,
		     u32 times)
{
	struct bs_layer *wide, **slot;
	int result;

	result = bs_filter_widen(&wide, store->params.key, filter, times);
	if (result == -EINVAL)
		return bs_refuse(&pour->why, -EINVAL,
				 "a filter does not fit into the shared one that is like it");
	if (result)
		return result;
	slot = like_slot(store, wide);
	if (slot) {
		wide->for_packets = filter->for_packets;
		result = try_join(slot, store->params.key, wide);
		bs_layer_put(wide);
		return result;
	}

	result = bs_store_append(store, wide, &pour->why);
	if (result)
		return result;
	store->error = bs_replica_promise(bs_store_layers_error(store), store->error,
					  store->params.error);
	return 1;
}

/* Pours a @filter that has all bits or cells of its keys. */
static int pour_whole(struct bs_pour *pour, struct bs_store *store, const struct bs_layer *filter)
{
	int result = 0;
	u32 times;

	/* Each width that fails is that of another layer, so this comes to an end. */
	for (times = 1; !result; times++) {
		pour->has_widened |= times > 1;
		result = try_width(pour, store, filter, times);
	}
	return min(result, 0);
}

/* Returns what @cell has risen by from @before to @after. That is below 0 if it has fallen. */
static s64 change_of(const struct bs_layer *before, const struct bs_layer *after, u64 cell)
{
	return (s64)bs_cell(bs_counters_of(after), cell) - bs_cell(bs_counters_of(before), cell);
}

/* Whether @cells, less what each has fallen by from @before to @after, would go below 0. */
static bool would_underflow(const struct bs_layer *cells, const struct bs_layer *before,
			    const struct bs_layer *after)
{
	u64 cell;

	bs_for_each_cell(cell, before)
		if (bs_cell(bs_counters_of(cells), cell) + change_of(before, after, cell) < 0)
			return true;
	return false;
}

/*
 * Adds to each of @cells what it has changed by from @before to @after, but without @falls only
 * what it has risen by. Returns whether any has fallen.
 */
static bool add_changes(struct bs_layer *cells, const struct bs_layer *before,
			const struct bs_layer *after, bool falls)
{
	const u32 most = bs_counters_of(after)->most;
	bool has_fallen = false;
	u64 cell;

	/* The falls come first, since they may free the slots of sparse cells for the rises. */
	bs_for_each_cell(cell, before) {
		s64 by = change_of(before, after, cell);

		has_fallen |= by < 0;
		if (by < 0 && falls)
			bs_cell_change(bs_counters_of(cells), cell, by, 0, false);
	}
	bs_for_each_cell(cell, after) {
		s64 by = change_of(before, after, cell);

		/* A cell at its maximum may have risen by any amount. */
		if (bs_cell(bs_counters_of(after), cell) == most)
			bs_cell_change(bs_counters_of(cells), cell, 0, most, false);
		else if (by > 0)
			bs_cell_change(bs_counters_of(cells), cell, by, 0, false);
	}
	return has_fallen;
}

/* Gives the like cells at @slot the changes from @before to @after, as replace_if_fit() does. */
static int try_changes(struct bs_layer **slot, u8 kind, const struct bs_layer *before,
		       const struct bs_layer *after)
{
	/* If a cell would go below 0, the same keys have been deleted elsewhere too. */
	bool falls = !would_underflow(*slot, before, after);
	struct bs_layer *changed;
	int err;

	err = bs_layer_copy(&changed, kind, *slot);
	if (err)
		return err;
	add_changes(changed, before, after, falls);
	return replace_if_fit(slot, changed, bs_layer_entries(after), false);
}

/* Pours what cells have changed by from @before to @after, which are alike. */
static int pour_changes(struct bs_pour *pour, struct bs_store *store, const struct bs_layer *before,
			const struct bs_layer *after)
{
	s64 gained = bs_layer_entries(after) - bs_layer_entries(before);
	struct bs_layer **slot = like_slot(store, after), *rises;
	struct bs_shape shape = { .kind = store->params.key };
	int result;

	if (slot) {
		result = try_changes(slot, store->params.key, before, after);
		if (result)
			return min(result, 0);
	}
	bs_layer_shape(after, &shape);
	result = bs_layer_new(&rises, &shape);
	if (result)
		return result;
	atomic64_set(&rises->entries, max_t(s64, gained, 1));

	/*
	 * The rises can stand by themselves only if no fall hides one of them. Otherwise all of
	 * the cells have to go, and the older counts become too high.
	 */
	if (add_changes(rises, before, after, false))
		result = pour_whole(pour, store, after);
	else
		result = pour_whole(pour, store, rises);
	bs_layer_put(rises);
	return result;
}

/* Refuses a @filter that is far beyond its rate by itself, unless @before was so too. */
static int check_rate(struct bs_pour *pour, const struct bs_layer *filter,
		      const struct bs_layer *before)
{
	u64 ones, measured, limit = 0;
	int err;

	if (pour->restores || filter->for_packets || !filter->error)
		return 0;
	if (before) {
		err = bs_layer_measure(before, &ones, &limit);
		if (err)
			return err;
	}
	err = bs_layer_measure(filter, &ones, &measured);
	if (err || measured / LEEWAY <= max(limit, filter->error))
		return err;
	pour->measured = measured;
	pour->promised = filter->error;
	return bs_refuse(&pour->why, -EOVERFLOW, "a filter is far beyond its error rate");
}

/*
 * Gives @store the keys of @filter. @before is an earlier state of @filter whose keys the store
 * has already, or NULL if there is none. Returns 0, or a negative errno with the reason in @pour.
 */
int bs_pour_filter(struct bs_pour *pour, struct bs_store *store, const struct bs_layer *filter,
		   const struct bs_layer *before)
{
	int err = check_rate(pour, filter, before);

	if (err)
		return err;
	/* Bits may be set twice, but counts must not be added twice. */
	if (before && bs_layer_counts(filter))
		return pour_changes(pour, store, before, filter);
	return pour_whole(pour, store, filter);
}
