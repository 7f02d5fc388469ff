// SPDX-License-Identifier: GPL-2.0
/* Making a delta by comparing two states of a set, store by store. delta.h has an example. */
#include "delta.h"
#include "image.h"
#include "kernel/core/layouts/counters.h"
#include "kernel/core/layouts/filters.h"
#include "kernel/core/set/origins.h"
#include "kernel/core/set/outbox.h"
#include "kernel/core/set/promises.h"
#include "kernel/core/set/tables.h"
#include "lineage.h"

/**
 * struct diff - a comparison of two stores
 * @delta: gets the difference
 * @fresh: the new state
 * @old: the old state
 * @continued: a bit for each layer of @old whose successor in @fresh has been found
 * @latest: the number of the one that was found last
 * @lenient: the delta is for replicas. What no delta can take out of @old is left there, and is
 *	no reason to refuse; and a filter that continues an old one is always a patch.
 * @why: the reason for a refusal
 */
struct diff {
	struct bs_store *delta;
	const struct bs_store *fresh;
	const struct bs_store *old;
	u32 continued;
	u32 latest;
	bool lenient;
	const char **why;
};

/* For bits or counts that the old state has and the new one lacks, if they cannot be removed. */
static int cannot_take_out(const struct diff *diff)
{
	if (diff->lenient)
		return 0;
	return bs_refuse(diff->why, -EINVAL,
			 "the new set lacks some of the old one's filter, which no delta can take out; send it whole");
}

/* The old filter that @fresh has come of, or NULL. Each old one is given out only once. */
static const struct bs_layer *take_predecessor(struct diff *diff, const struct bs_layer *fresh)
{
	u32 i;

	for (i = 0; i < diff->old->nr_layers; i++) {
		const struct bs_layer *old = diff->old->layers[i];

		if (!(diff->continued & 1U << i) && bs_filter_continues(fresh, old)) {
			diff->continued |= 1U << i;
			diff->latest = i;
			return old;
		}
	}
	return NULL;
}

/* Gives the store @delta its store of what is removed, unless it has one. */
static int make_removed(struct bs_store *delta)
{
	return delta->removed ? 0 : bs_store_new(&delta->removed, &delta->params);
}

/* Appends to @to an empty patch from @old to @fresh. Its cells are whole, so none lacks a slot. */
static int new_patch(const struct diff *diff, struct bs_layer **patchp, struct bs_store *to,
		     const struct bs_layer *fresh, const struct bs_layer *old)
{
	struct bs_shape shape = { .kind = to->params.key };
	u64 entries = bs_layer_entries(fresh);
	struct bs_layer *patch;
	int err;

	bs_layer_shape(fresh, &shape);
	shape.cells.base_bits = 0;
	shape.cells.slots = 0;
	err = bs_layer_new(&patch, &shape);
	if (err)
		return err;
	patch->base = bs_filter_fingerprint(old);
	patch->comes_from = diff->latest + 1;
	patch->depths = fresh->depths;
	atomic64_set(&patch->entries, entries - min(entries, bs_layer_entries(old)));
	*patchp = patch;
	return bs_store_append(to, patch, diff->why);
}

static int diff_bits(struct diff *diff, const struct bs_layer *fresh, const struct bs_layer *old)
{
	struct bs_layer *patch;
	int err;
	u64 i;

	if (bs_filter_covers(old, fresh) && old->depths == fresh->depths)
		return 0;
	err = new_patch(diff, &patch, diff->delta, fresh, old);
	if (err)
		return err;
	for (i = 0; i < bs_bits_bytes(&fresh->bits) / 8; i++)
		patch->bits.words[i] = fresh->bits.words[i] & ~old->bits.words[i];
	if (diff->lenient || bs_bits_are_sparse(&patch->bits))
		return 0;

	bs_store_remove(diff->delta, &diff->delta->layers[diff->delta->nr_layers - 1]);
	bs_layer_put(patch);
	return bs_store_append_copy(diff->delta, fresh, diff->why);
}

/**
 * struct cell_diff - a comparison of two layers of cells
 * @fresh: the new state
 * @old: the old state
 * @risen: the patch of what cells have risen by; NULL until one has
 * @fallen: the patch of what cells have fallen by; NULL until one has
 */
struct cell_diff {
	const struct bs_layer *fresh;
	const struct bs_layer *old;
	struct bs_layer *risen;
	struct bs_layer *fallen;
};

static int note_rise(struct diff *diff, struct cell_diff *cells, u64 cell, u32 by)
{
	int err;

	if (!cells->risen) {
		err = new_patch(diff, &cells->risen, diff->delta, cells->fresh, cells->old);
		if (err)
			return err;
	}
	bs_cell_change(bs_counters_of(cells->risen), cell, by, 0, false);
	return 0;
}

static int note_fall(struct diff *diff, struct cell_diff *cells, u64 cell, u32 by)
{
	int err;

	if (!cells->fallen) {
		err = make_removed(diff->delta);
		if (err)
			return err;
		err = new_patch(diff, &cells->fallen, diff->delta->removed, cells->old,
				cells->fresh);
		if (err)
			return err;
	}
	bs_cell_change(bs_counters_of(cells->fallen), cell, by, 0, false);
	return 0;
}

static int diff_cell(struct diff *diff, struct cell_diff *cells, u64 cell)
{
	const struct bs_counters *old = bs_counters_of(cells->old);
	u32 before = bs_cell(old, cell), after = bs_cell(bs_counters_of(cells->fresh), cell);

	if (after == before)
		return 0;
	if (after > before)
		return note_rise(diff, cells, cell, after - before);
	/* No cell ever falls from its maximum. */
	if (!bs_cells_can_fall(cells->old, cells->old->cells.update) || before == old->most)
		return cannot_take_out(diff);
	return note_fall(diff, cells, cell, before - after);
}

static int diff_cells(struct diff *diff, const struct bs_layer *fresh, const struct bs_layer *old)
{
	struct cell_diff cells = { .fresh = fresh, .old = old };
	u64 cell, end = fresh->nr_cells;
	int err = 0;

	for (cell = 0; !err && cell < end; cell++) {
		cell = bs_cells_skip_equal(bs_counters_of(fresh), bs_counters_of(old), cell, end);
		if (cell < end)
			err = diff_cell(diff, &cells, cell);
	}
	return err;
}

/* A filter that continues an old one becomes a patch. Any other goes whole, unless it is blank. */
static int diff_filter(struct diff *diff, const struct bs_layer *fresh)
{
	const struct bs_layer *old = take_predecessor(diff, fresh);

	if (!old || bs_layer_is_blank(old)) {
		if (bs_layer_is_blank(fresh))
			return 0;
		return bs_store_append_copy(diff->delta, fresh, diff->why);
	}
	if (bs_layer_counts(fresh))
		return diff_cells(diff, fresh, old);
	return diff_bits(diff, fresh, old);
}

static int diff_filters(struct diff *diff)
{
	struct bs_layer *const *slot;
	int err;
	u32 i;

	bs_for_each_layer(slot, diff->fresh) {
		if (!bs_layer_is_filter(*slot))
			continue;
		err = diff_filter(diff, *slot);
		if (err)
			return err;
	}
	for (i = 0; i < diff->old->nr_layers; i++) {
		const struct bs_layer *old = diff->old->layers[i];

		if (diff->continued & 1U << i || !bs_layer_is_filter(old) || bs_layer_is_blank(old))
			continue;
		return cannot_take_out(diff);
	}
	return 0;
}

/* Gives @to the keys and ranges that @from holds and @unless does not. */
static int take_difference(struct bs_store *to, const struct bs_store *from,
			   const struct bs_store *unless, const char **why)
{
	int class, family, err;

	for (class = 0; class <= BLOOMSET_CLASS_WILDCARD; class++) {
		struct bs_layer **own = bs_store_table(from, class);
		struct bs_layer **other = bs_store_table(unless, class);

		if (!own)
			continue;
		err = bs_store_add_table_of(to, *own, other ? *other : NULL, why);
		if (err)
			return err;
	}
	for (family = 0; family < BS_FAMILIES; family++) {
		err = bs_ranges_take(&to->ranges[family], from->ranges[family]);
		if (err)
			return err;
		err = bs_ranges_drop(&to->ranges[family], unless->ranges[family]);
		if (err)
			return err;
	}
	return 0;
}

static int diff_tables_and_ranges(struct diff *diff)
{
	struct bs_store *delta = diff->delta;
	int err;

	err = take_difference(delta, diff->fresh, diff->old, diff->why);
	if (err)
		return err;
	err = make_removed(delta);
	if (err)
		return err;
	err = take_difference(delta->removed, diff->old, diff->fresh, diff->why);
	if (err)
		return err;

	if (!bs_store_layer(delta->removed, 0)) {
		bs_store_free(delta->removed);
		delta->removed = NULL;
	}
	return 0;
}

/* Fills the empty store @delta with the difference of @fresh and @old. Either may be NULL. */
static int diff_stores(struct bs_store *delta, const struct bs_store *fresh,
		       const struct bs_store *old, bool lenient, const char **why)
{
	static const struct bs_store nothing;
	struct diff diff = {
		.delta = delta,
		.fresh = fresh ? fresh : &nothing,
		.old = old ? old : &nothing,
		.lenient = lenient,
		.why = why,
	};
	int err;

	if (fresh)
		delta->error = fresh->error;
	err = diff_filters(&diff);
	if (err)
		return err;
	return diff_tables_and_ranges(&diff);
}

/* The generation of @contents that ends at @closes, or NULL if there is none. */
static const struct bs_store *closing_at(const struct bs_contents *contents, s64 closes)
{
	const struct bs_store *store;
	u32 age;

	if (!bs_params_of(contents)->expire)
		return &contents->present;
	bs_for_each_generation(store, age, &contents->generations)
		if (bs_generation_closes(&contents->generations, age) == closes)
			return store;
	return NULL;
}

/* Generations are paired by their ends, since one state may have aged more than the other. */
static int diff_generations(struct bs_contents *delta, const struct bs_contents *fresh,
			    const struct bs_contents *old, bool lenient, const char **why)
{
	u32 age, ages = bs_params_of(delta)->expire ? BS_GENERATIONS : 1;
	struct bs_store *store;
	int err;

	delta->generations.closes = max(fresh->generations.closes, old->generations.closes);
	for (age = 0; age < ages; age++) {
		s64 closes = bs_generation_closes(&delta->generations, age);
		const struct bs_store *after = closing_at(fresh, closes);
		const struct bs_store *before = closing_at(old, closes);

		if (!after && !before)
			continue;
		err = bs_generations_find(&delta->generations, closes, &store);
		if (!err && store)
			err = diff_stores(store, after, before, lenient, why);
		if (err)
			return err;
	}
	return 0;
}

/* A delta has no note, so revocations of mixed origins arrive as unknown ones. */
static int diff_revocations(struct bs_contents *delta, const struct bs_contents *fresh,
			    const struct bs_contents *old, bool lenient, const char **why)
{
	int side, err;

	for (side = 0; side < BS_SIDE_BY_HAND; side++) {
		const struct bs_store *after = fresh->revocations.sides[side];
		const struct bs_store *before = old->revocations.sides[side];

		if (!after && !before)
			continue;
		err = bs_side_make(&delta->revocations, side, bs_params_of(delta));
		if (err)
			return err;
		err = diff_stores(delta->revocations.sides[side], after, before, lenient, why);
		if (err)
			return err;
	}
	if (bs_store_is_empty(fresh->revocations.sides[BS_SIDE_BY_HAND]))
		bs_origins_set(delta, bs_origins_of(fresh));
	return 0;
}

static int diff_contents(struct bs_contents **delta, const struct bs_contents *fresh,
			 const struct bs_contents *old, bool lenient, const char **why)
{
	const struct bs_params *after = bs_params_of(fresh), *before = bs_params_of(old);
	struct bs_contents *draft;
	int err;

	if (fresh->exchange.is_delta || old->exchange.is_delta || !after->ops->has_deltas)
		return bs_refuse(why, -EINVAL, "only bloom, exact and counting sets have deltas");
	if (after->type != before->type || after->key != before->key ||
	    after->expire != before->expire)
		return bs_refuse(why, -EINVAL, "the sets differ in type, key kind or expiry");

	if (bs_outbox_has_layers(fresh) || bs_outbox_has_layers(old))
		return bs_refuse(why, -EINVAL, "a shared set has unsent keys, which no delta can have");

	err = bs_contents_new(&draft, after);
	if (err)
		return err;
	draft->exchange.is_delta = true;
	err = diff_generations(draft, fresh, old, lenient, why);
	if (!err)
		err = diff_revocations(draft, fresh, old, lenient, why);
	if (!err && !lenient)
		err = bs_lineage_make(draft, fresh, old);
	return bs_draft_finish(delta, draft, err, why);
}

/*
 * Makes the @delta that turns @old into @fresh when it is merged, or refuses with -EINVAL
 * if none can. It has a lineage; see lineage.h. Nothing may be written to either meanwhile.
 */
int bs_contents_diff(struct bs_contents **delta, const struct bs_contents *fresh,
		     const struct bs_contents *old, const char **why)
{
	return diff_contents(delta, fresh, old, false, why);
}

/*
 * Makes the @delta that gives @old all that @fresh has. What no delta can take out of @old,
 * such as a bit of a filter or a cell at its maximum, stays there and is no error. The delta has
 * no lineage, and is of version 1: it is for replicas, whose stamps keep their deltas in order.
 */
int bs_contents_catch_up(struct bs_contents **delta, const struct bs_contents *fresh,
			 const struct bs_contents *old, const char **why)
{
	return diff_contents(delta, fresh, old, true, why);
}

static bool changes_something(const struct bs_store *store)
{
	return store && (bs_store_layer(store, 0) || store->removed);
}

/* Whether merging @delta would neither add nor remove anything. */
bool bs_delta_is_empty(const struct bs_contents *delta)
{
	int age, side;

	for (age = 0; age < BS_GENERATIONS; age++)
		if (changes_something(delta->generations.by_age[age]))
			return false;
	for (side = 0; side < BS_SIDES; side++)
		if (changes_something(delta->revocations.sides[side]))
			return false;
	return true;
}
