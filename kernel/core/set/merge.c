// SPDX-License-Identifier: GPL-2.0
/*
 * Unions. Tables and ranges have their keys, and become one. Two filters of
 * one seed and shape are ORed if the result, measured, is no worse than was
 * promised; any other filter is kept as a layer, and its rate adds to the set's.
 *
 * No existing layer is written to, so a merge that fails has changed nothing.
 * The result shares no layer with a source, but those that never change.
 */
#include "generations.h"
#include "grow.h"
#include "kernel/core/image/delta.h"
#include "kernel/core/layouts/counters.h"
#include "kernel/core/types/offset.h"
#include "revoke.h"

/* Whether the rate @error is no worse than was promised, or than that of @a or @b. */
static bool is_bearable(u64 error, u64 promised, const struct bs_layer *a, const struct bs_layer *b)
{
	u64 ones, own;

	return error <= promised || (!bs_layer_measure(a, &ones, &own) && error <= own) ||
	       (!bs_layer_measure(b, &ones, &own) && error <= own);
}

/* Returns 1 and gives the OR of @a and @b if it may stand for them. */
static int try_or(struct bs_merge *merge, struct bs_layer **result, u8 kind,
		  const struct bs_layer *a, const struct bs_layer *b)
{
	/* The classic layout has promised nothing. */
	bool promised = a->layout != BLOOMSET_LAYOUT_CLASSIC && !merge->shared;
	u64 ones, error, entries;
	struct bs_layer *both;
	int err, gained;

	gained = bs_filters_or(&both, kind, a, b);
	if (gained < 0)
		return gained;
	err = bs_layer_measure(both, &ones, &error);
	if (err || (promised && !merge->flat && !is_bearable(error, both->error, a, b))) {
		bs_layer_put(both);
		return err;
	}
	if (promised)
		both->error = max(both->error, error);

	/* Keys that both had count once; only the bits can tell how many they were. */
	entries = bs_layer_entries(both);
	if (gained)
		entries = clamp(bs_layer_keys_for(both, ones), entries,
				bs_layer_entries(a) + bs_layer_entries(b));
	atomic64_set(&both->entries, min(entries, BLOOMSET_MAX_CAPACITY));
	*result = both;
	return 1;
}

/* ORs @filter into one of the first @own layers of @data, or appends a copy. */
static int take_filter(struct bs_merge *merge, struct bs_contents *data, u32 own,
		       const struct bs_layer *filter)
{
	const char *obstacle = NULL;
	struct bs_layer *layer;
	int err;
	u32 i;

	for (i = 0; i < own; i++) {
		struct bs_layer *partner = data->layers[i];

		if (partner->class != filter->class || !bs_layer_is_filter(partner))
			continue;
		if (bs_filters_differ(partner, filter)) {
			obstacle = obstacle ?: bs_filters_differ(partner, filter);
			continue;
		}
		err = try_or(merge, &data->layers[i], data->params.key, partner, filter);
		if (err < 0)
			return err;
		if (err) {
			bs_layer_put(partner);
			merge->ored++;
			return 0;
		}
	}
	if (merge->flat && obstacle)
		return bs_refuse(&merge->why, -EINVAL, obstacle);
	return bs_layer_copy(&layer, data->params.key, filter) ?:
	       bs_contents_append(data, layer, &merge->why);
}

static int take_ranges(struct bs_merge *merge, struct bs_contents *data, struct bs_layer *ranges)
{
	int err = bs_ranges_take(&data->ranges[bs_family(ranges->class)], ranges);

	return err == -E2BIG ? bs_refuse(&merge->why, err, BS_TOO_MANY_RANGES) : err;
}

/* An empty filter would only take a place, and a share of the rate. */
static void drop_blanks(struct bs_contents *data)
{
	u32 i = data->nr_layers;

	while (i--)
		if (bs_layer_is_blank(data->layers[i])) {
			bs_layer_put(data->layers[i]);
			bs_contents_remove(data, data->layers + i);
		}
}

int bs_merge_layers(struct bs_merge *merge, struct bs_contents *data, const struct bs_contents *source)
{
	u64 reserve = max(bs_contents_reserve(data), bs_contents_reserve(source));
	const struct bs_type *type = bs_type_of(data->params.type);
	struct bs_layer *layer, **slot;
	u64 before = data->error;
	int err = 0;
	u32 i, own;

	for (i = 0; !merge->shared && i < source->nr_layers; i++)
		if (!bs_layer_is_blank(source->layers[i]) && !source->layers[i]->base) {
			drop_blanks(data);
			break;
		}
	/* A reserve that no layer has drawn on is a whole rate; do not add that. */
	if (data->nr_layers + source->nr_layers)
		reserve = min(reserve, max(data->params.error, source->params.error) / 8);

	if (source->removed)
		err = bs_delta_remove(merge, data, source->removed);
	own = data->nr_layers;
	for (i = 0; !err && (layer = bs_contents_layer(source, i)); i++) {
		if (merge->shared)
			own = data->nr_layers;
		if (bs_class_is_range(layer->class))
			err = take_ranges(merge, data, layer);
		else if (!bs_layer_is_filter(layer))
			err = bs_contents_unite_table(data, layer, &merge->why);
		else if (layer->base)
			err = bs_delta_patch(merge, data, layer);
		else if (!bs_layer_is_blank(layer) || (!data->nr_layers && !merge->shared))
			err = (type->take_filter ?: take_filter)(merge, data, own, layer);
	}

	/* A delta's layers have drawn on the reserve that the set shares with it. */
	data->error = source->delta || merge->shared ? 0 : reserve;
	bs_for_each_layer(slot, data)
		data->error = bs_rate_add(data->error, (*slot)->error);
	if (merge->shared)
		data->error = data->error > before ?
				      bs_rate_add(data->error, data->params.error / 8) : before;
	else if (source->delta)
		data->error = max3(data->error, before, source->error);
	return err;
}

/* Keys keep their ages. Those of a set that does not expire are new. */
static int take_generations(struct bs_merge *merge, struct bs_contents *data,
			    const struct bs_contents *source)
{
	const struct bs_contents *part;
	struct bs_contents *into;
	int err = bs_contents_age(data, false);

	for (part = source; !err && part; part = part->older) {
		s64 closes = source->params.expire ? bs_closes(source, part) : S64_MAX;

		err = bs_contents_generation(data, closes, &into);
		if (!err && into)
			err = bs_type_of(data->params.type)->merge(merge, into, part);
	}
	return err;
}

static int take_all(struct bs_merge *merge, struct bs_contents *data, const struct bs_contents *source)
{
	merge->shared = bs_contents_is_replica(data);
	return take_generations(merge, data, source) ?: bs_sides_merge(merge, data, source);
}

/* Contents with the stamp of @delta, and all that @old has. */
static int take_stamp(struct bs_merge *merge, struct bs_contents **data, const struct bs_contents *old,
		      const struct bs_contents *delta)
{
	bool joins = old->stamp.stream != delta->stamp.stream;
	int err;

	if (memcmp(&old->stamp, &delta->follows, sizeof(old->stamp)))
		return bs_refuse(&merge->why, -ESTALE,
				 "the shared set is not in the state that the delta is for");
	if (joins && old->live && old->params.expire != delta->params.expire)
		return bs_refuse(&merge->why, -EBUSY,
				 "a rule adds to the set, so a stream cannot change its lifetime");
	err = joins ? bs_contents_new(data, &delta->params) : bs_contents_clone(data, old);
	if (err)
		return err;
	if (joins && old->live) {
		bs_contents_share_live(*data, old);
		(*data)->closes = old->closes;
	}
	(*data)->stamp = delta->stamp;
	err = joins ? take_all(merge, *data, old) : 0;
	if (err)
		bs_contents_put(*data);
	return err;
}

static int take_source(struct bs_merge *merge, const struct bs_contents *source)
{
	struct bs_contents *data = merge->result;
	int err;

	if (data ? data->delta : source->delta)
		return bs_refuse(&merge->why, -EINVAL, BS_IS_A_DELTA);
	if (data && data->params.type != source->params.type)
		return bs_refuse(&merge->why, -EINVAL, "the sets are of different types");
	if (data && data->params.key != source->params.key)
		return bs_refuse(&merge->why, -EINVAL, "the sets hold different kinds of keys");

	if (!data)
		err = bs_contents_new(&data, &source->params);
	else if (source->delta && bs_contents_is_replica(source))
		err = take_stamp(merge, &data, merge->result, source);
	else
		err = bs_contents_clone(&data, data);
	if (err)
		return err;
	err = take_all(merge, data, source);
	if (err) {
		bs_contents_put(data);
		return err;
	}
	bs_contents_put(merge->result);
	merge->result = data;
	return 0;
}

/*
 * Nothing may be written to the destination meanwhile; see handover.h. Keys that
 * @source gains meanwhile may or may not be taken. @name makes it a source of an
 * offset set, unless it is one such set itself; or is NULL.
 */
int bs_merge_add(struct bs_merge *merge, const struct bs_contents *source, const char *name)
{
	struct bs_contents *offset;
	int err;

	if (!name || source->params.type == BLOOMSET_TYPE_OFFSET)
		return take_source(merge, source);
	err = bs_offset_from(&offset, source, name, &merge->why);
	if (err)
		return err;
	err = take_source(merge, offset);
	bs_contents_put(offset);
	return err;
}
