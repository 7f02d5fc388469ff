// SPDX-License-Identifier: GPL-2.0
#include "delta.h"
#include "kernel/core/layouts/counters.h"
#include "kernel/core/set/generations.h"
#include "kernel/core/set/grow.h"
#include "kernel/core/set/origins.h"
#include "kernel/core/set/revoke.h"

/* Comparing one generation. @taken has a bit for each layer of @old that has its successor. */
struct diff {
	struct bs_contents *delta;
	const struct bs_contents *fresh, *old;
	u32 taken;
	bool lenient;
	const char **why;
};

static int no_successor(const struct diff *diff)
{
	if (diff->lenient)
		return 0;
	return bs_refuse(diff->why, -EINVAL,
			 "the new set lacks some of the old one's filter, which no delta can take out; send it whole");
}

static const struct bs_layer *take_predecessor(struct diff *diff, const struct bs_layer *fresh)
{
	u32 i;

	for (i = 0; i < diff->old->nr_layers; i++) {
		const struct bs_layer *old = diff->old->layers[i];

		if (!(diff->taken & 1U << i) && bs_filter_continues(fresh, old)) {
			diff->taken |= 1U << i;
			return old;
		}
	}
	return NULL;
}

static int removed_of(struct diff *diff, struct bs_contents **removed)
{
	struct bs_contents *delta = diff->delta;
	int err = delta->removed ? 0 : bs_contents_new(&delta->removed, &delta->params);

	*removed = delta->removed;
	if (!err)
		delta->removed->delta = true;
	return err;
}

/* Gives @to an empty patch from @old to @fresh. Its cells are whole, so none lacks a slot. */
static int new_patch(struct bs_layer **patch, struct bs_contents *to, const struct bs_layer *fresh,
		     const struct bs_layer *old, const char **why)
{
	struct bs_shape shape = { .kind = to->params.key };
	u64 entries = bs_layer_entries(fresh);
	int err;

	bs_layer_shape(fresh, &shape);
	shape.cells.base_bits = 0;
	shape.cells.slots = 0;
	err = bs_layer_new(patch, &shape) ?: bs_contents_append(to, *patch, why);
	if (err)
		return err;
	(*patch)->base = bs_filter_fingerprint(old);
	(*patch)->depths = fresh->depths;
	atomic64_set(&(*patch)->entries, entries - min(entries, bs_layer_entries(old)));
	return 0;
}

static int diff_bits(struct diff *diff, const struct bs_layer *fresh, const struct bs_layer *old)
{
	struct bs_layer *patch;
	int err;
	u64 i;

	if (bs_filter_covers(old, fresh) && old->depths == fresh->depths)
		return 0;
	err = new_patch(&patch, diff->delta, fresh, old, diff->why);
	for (i = 0; !err && i < bs_bits_bytes(&fresh->bits) / 8; i++)
		patch->bits.words[i] = fresh->bits.words[i] & ~old->bits.words[i];
	return err;
}

static int diff_cells(struct diff *diff, const struct bs_layer *fresh, const struct bs_layer *old)
{
	struct bs_layer *risen = NULL, *fallen = NULL;
	struct bs_contents *removed;
	int err = 0;
	u64 cell;

	for (cell = 0; !err && cell < fresh->nr_cells; cell++) {
		u32 before;
		s64 by;

		cell = bs_cells_skip_equal(bs_counters_of(fresh), bs_counters_of(old), cell,
					   fresh->nr_cells);
		if (cell == fresh->nr_cells)
			break;
		before = bs_cell(bs_counters_of(old), cell);
		by = (s64)bs_cell(bs_counters_of(fresh), cell) - before;
		if (by < 0 && (old->cells.update != BLOOMSET_UPDATE_ALL ||
			       before == bs_counters_of(old)->most)) {
			err = no_successor(diff);
			continue;
		}
		if (by > 0 && !risen)
			err = new_patch(&risen, diff->delta, fresh, old, diff->why);
		if (by < 0 && !fallen)
			err = removed_of(diff, &removed) ?:
			      new_patch(&fallen, removed, old, fresh, diff->why);
		if (!err && by)
			bs_cell_change(bs_counters_of(by > 0 ? risen : fallen), cell,
				       by > 0 ? by : -by, 0, false);
	}
	return err;
}

static int diff_filter(struct diff *diff, const struct bs_layer *fresh)
{
	const struct bs_layer *old = take_predecessor(diff, fresh);
	struct bs_layer *copy;

	if (old && !bs_layer_is_blank(old))
		return fresh->nr_cells ? diff_cells(diff, fresh, old) : diff_bits(diff, fresh, old);
	if (bs_layer_is_blank(fresh))
		return 0;
	return bs_layer_copy(&copy, diff->delta->params.key, fresh) ?:
	       bs_contents_append(diff->delta, copy, diff->why);
}

/* Gives @to the keys and ranges that @from holds and @unless does not. */
static int subtract_keys(struct bs_contents *to, const struct bs_contents *from,
			 const struct bs_contents *unless, const char **why)
{
	int class, family, err = 0;

	for (class = 0; !err && class <= BLOOMSET_CLASS_WILDCARD; class++) {
		struct bs_layer **own = bs_contents_table(from, class);
		struct bs_layer **other = bs_contents_table(unless, class);

		err = own ? bs_contents_table_of(to, *own, other ? *other : NULL, why) : 0;
	}
	for (family = 0; !err && family < 2; family++)
		err = bs_ranges_take(&to->ranges[family], from->ranges[family]) ?:
		      bs_ranges_drop(&to->ranges[family], unless->ranges[family]);
	return err;
}

static int diff_layers(struct diff *diff)
{
	struct bs_contents *delta = diff->delta, *removed;
	int err = 0;
	u32 i;

	delta->delta = true;
	delta->error = diff->fresh->error;
	for (i = 0; !err && i < diff->fresh->nr_layers; i++)
		if (bs_layer_is_filter(diff->fresh->layers[i]))
			err = diff_filter(diff, diff->fresh->layers[i]);
	for (i = 0; !err && i < diff->old->nr_layers; i++)
		if (!(diff->taken & 1U << i) && bs_layer_is_filter(diff->old->layers[i]) &&
		    !bs_layer_is_blank(diff->old->layers[i]))
			err = no_successor(diff);

	err = err ?: subtract_keys(delta, diff->fresh, diff->old, diff->why) ?:
	      removed_of(diff, &removed) ?:
	      subtract_keys(removed, diff->old, diff->fresh, diff->why);
	if (!err && !bs_contents_layer(removed, 0)) {
		bs_contents_put(removed);
		delta->removed = NULL;
	}
	return err;
}

/* Either may be NULL. */
static int diff_one(const struct diff *whole, struct bs_contents *delta, const struct bs_contents *fresh,
		    const struct bs_contents *old)
{
	struct bs_contents *none;
	int err = bs_contents_new(&none, &delta->params);

	if (err)
		return err;
	err = diff_layers(&(struct diff){ delta, fresh ?: none, old ?: none, 0, whole->lenient,
					  whole->why });
	bs_contents_put(none);
	return err;
}

static const struct bs_contents *closing_at(const struct bs_contents *data, s64 closes)
{
	const struct bs_contents *generation = data;

	while (generation && data->params.expire && bs_closes(data, generation) != closes)
		generation = generation->older;
	return generation;
}

static int diff_generations(const struct diff *whole)
{
	const struct bs_contents *fresh = whole->fresh, *old = whole->old;
	struct bs_contents *delta = whole->delta, *generation;
	int err = 0;
	u32 age;

	delta->closes = max(fresh->closes, old->closes);
	delta->delta = true;
	for (age = 0; !err && age < (delta->params.expire ? BS_GENERATIONS : 1); age++) {
		s64 closes = delta->closes - (s64)age * bs_period(&delta->params);

		if (!closing_at(fresh, closes) && !closing_at(old, closes))
			continue;
		err = bs_contents_generation(delta, closes, &generation);
		if (!err && generation)
			err = diff_one(whole, generation, closing_at(fresh, closes),
				       closing_at(old, closes));
	}
	return err;
}

/* A delta has no note, so revocations of mixed origins arrive as unknown ones. */
static int diff_sides(const struct diff *whole)
{
	const struct bs_contents *fresh = whole->fresh, *old = whole->old;
	struct bs_contents *delta = whole->delta;
	int side, err;

	for (side = 0; side < BS_SIDE_BY_HAND; side++) {
		if (!fresh->sides[side] && !old->sides[side])
			continue;
		err = bs_side_make(delta, side);
		if (err)
			return err;
		err = diff_one(whole, delta->sides[side], fresh->sides[side], old->sides[side]);
		if (err)
			return err;
	}
	if (bs_side_is_empty(fresh->by_hand))
		bs_origins_set(delta, bs_origins_of(fresh));
	return 0;
}

static int diff_sets(struct bs_contents **delta, const struct bs_contents *fresh, const struct bs_contents *old,
		     bool lenient, const char **why)
{
	struct diff whole = { .fresh = fresh, .old = old, .lenient = lenient, .why = why };
	int err;

	if (fresh->delta || old->delta || !bs_type_of(fresh->params.type)->expires)
		return bs_refuse(why, -EINVAL, "only bloom, exact and counting sets have deltas");
	if (fresh->params.type != old->params.type || fresh->params.key != old->params.key ||
	    fresh->params.expire != old->params.expire)
		return bs_refuse(why, -EINVAL, "the sets differ in type, key kind or expiry");
	err = bs_contents_new(delta, &fresh->params);
	if (err)
		return err;
	whole.delta = *delta;
	err = diff_generations(&whole) ?: diff_sides(&whole);
	if (err)
		bs_contents_put(*delta);
	return err;
}

/* What makes @fresh of @old in a merge. Nothing may be written to either meanwhile. */
int bs_contents_diff(struct bs_contents **delta, const struct bs_contents *fresh, const struct bs_contents *old,
		 const char **why)
{
	return diff_sets(delta, fresh, old, false, why);
}

/* The same, but what no delta can take out of @old, such as a saturated cell, stays there. */
int bs_contents_catch_up(struct bs_contents **delta, const struct bs_contents *fresh,
		     const struct bs_contents *old, const char **why)
{
	return diff_sets(delta, fresh, old, true, why);
}

/* With @sign -1, @patch has what cells have fallen by. */
static int patch_layer(struct bs_layer **slot, u8 kind, const struct bs_layer *patch, int sign)
{
	s64 entries = bs_layer_entries(*slot) + sign * (s64)bs_layer_entries(patch);
	struct bs_layer *patched;
	int err;

	err = patch->nr_cells ? bs_counters_sum(&patched, kind, *slot, patch, sign) :
				bs_filters_or(&patched, kind, *slot, patch);
	if (err < 0)
		return err;
	atomic64_set(&patched->entries, clamp(entries, (s64)0, (s64)BLOOMSET_MAX_CAPACITY));
	bs_layer_put(*slot);
	*slot = patched;
	return 0;
}

/* Among like filters, the one that the patch was made from; or to be safe, all of them. */
static int apply_patch(struct bs_merge *merge, struct bs_contents *data, const struct bs_layer *patch,
		       int sign)
{
	u32 i, rest, alike = 0;
	int err = 0;

	for (i = 0; i < data->nr_layers; i++)
		alike |= (u32)bs_filters_alike(data->layers[i], patch) << i;
	if (!alike)
		return bs_refuse(&merge->why, -EINVAL,
				 "the delta is for a filter that the set does not have; merge the whole set");
	if (patch->nr_cells)
		alike = 1U << __ffs(alike);
	bs_for_each_in_group(i, rest, alike & (alike - 1) ? alike : 0)
		if (bs_filter_fingerprint(data->layers[i]) == patch->base) {
			alike = 1U << i;
			break;
		}
	bs_for_each_in_group(i, rest, alike)
		err = err ?: patch_layer(data->layers + i, data->params.key, patch, sign);
	merge->ored++;
	return err;
}

int bs_delta_patch(struct bs_merge *merge, struct bs_contents *data, const struct bs_layer *patch)
{
	return apply_patch(merge, data, patch, 1);
}

static int remove_keys(struct bs_merge *merge, struct bs_contents *data, const struct bs_layer *gone)
{
	struct bs_layer **slot = bs_contents_table(data, gone->class), *old;
	int err;

	if (!slot)
		return 0;
	old = *slot;
	bs_contents_remove(data, slot);
	err = bs_contents_table_of(data, old, gone, &merge->why);
	bs_layer_put(old);
	return err;
}

int bs_delta_remove(struct bs_merge *merge, struct bs_contents *data, const struct bs_contents *removed)
{
	const struct bs_layer *layer;
	int err = 0;
	u32 i;

	for (i = 0; !err && (layer = bs_contents_layer(removed, i)); i++)
		if (bs_class_is_range(layer->class))
			err = bs_ranges_drop(&data->ranges[bs_family(layer->class)], layer);
		else if (!bs_layer_is_filter(layer))
			err = remove_keys(merge, data, layer);
		else if (layer->nr_cells && data->params.cells.update == BLOOMSET_UPDATE_ALL)
			err = apply_patch(merge, data, layer, -1);
	return err;
}
