// SPDX-License-Identifier: GPL-2.0
/* Building a whole set from its keys. That happens here for kernel sets too. */
#include "kernel/core/set/revoke.h"
#include "kernel/core/types/offset.h"
#include "set.h"

#define MOST_ROOM (16 * 16)

static int apply(struct bs_contents **data, struct bs_change *change, const char **why)
{
	struct bs_contents *result;
	int err;

	change->need.tight = true;
	err = bs_contents_change(&result, *data, change);
	*why = change->why;
	bs_contents_put(*data);
	*data = err ? NULL : result;
	return err;
}

static int build(struct bs_contents **data, const struct bs_params *params,
		 struct bloomset_keys *keys, const struct bs_census *census, const char **why)
{
	struct bs_list_change list = bs_keys_change(keys, BS_ADD);

	list.change.need.census = *census;
	return bs_contents_new(data, params) ?: apply(data, &list.change, why);
}

/* Counts the keys without their repeats. A filter has missed its false positives. */
static struct bs_census distinct(const struct bs_contents *data, const struct bs_census *all)
{
	struct bs_census census = *all;
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, data) {
		u64 entries = bs_layer_entries(*slot);
		u8 class = (*slot)->class;

		if (bs_layer_is_filter(*slot)) {
			entries += 2 * bs_scale((*slot)->error, entries) + 8;
			census.keys[class] = min(census.keys[class], entries);
		} else {
			census.keys[class] = 0;
			census.bytes[class] = 0;
			bs_table_census(*slot, NULL, &census);
		}
	}
	return census;
}

/* Lists that overlap would leave the set too large; then it is built a second time. */
static int build_snugly(struct bs_contents **data, const struct bs_params *params,
			struct bloomset_keys *keys, const char **why)
{
	u64 given = bs_census_total(&keys->census);
	struct bs_census census;
	int err;

	err = build(data, params, keys, &keys->census, why);
	if (err || params->capacity || params->bits || params->type == BLOOMSET_TYPE_ARRAY)
		return err;
	census = distinct(*data, &keys->census);
	if (bs_census_total(&census) >= given - given / 128)
		return 0;

	bs_contents_put(*data);
	err = build(data, params, keys, &census, why);
	return err == -ENOSPC ? build(data, params, keys, &keys->census, why) : err;
}

/* With @room sixteenths of the capacity that the keys would need if no two sources had one. */
static int build_offset(struct bs_contents **data, const struct bs_params *params,
			const struct bloomset_lists *sources, u64 room, const char **why)
{
	struct bs_need need = { .tight = true };
	int class, err = bs_contents_new(data, params);
	size_t i;

	for (i = 0; err >= 0 && i < sources->count; i++) {
		err = bs_contents_add_source(*data, sources->names[i], why);
		for (class = 0; class < BS_CLASSES; class++)
			need.census.keys[class] += sources->keys[i]->census.keys[class] * room / 16;
	}
	err = err < 0 ? err : bs_contents_grow(*data, &need, why);
	for (i = 0; !err && i < sources->count; i++) {
		struct bs_list_change list = bs_keys_change(sources->keys[i], BS_ADD);

		list.change.source = sources->names[i];
		err = apply(data, &list.change, why);
	}
	if (err)
		bs_contents_put(*data);
	return err;
}

/* A key of many sources crowds its lines, so the set may need more room than its keys say. */
static int build_for_overlap(struct bs_contents **data, const struct bs_params *params,
			     const struct bloomset_lists *sources, const char **why)
{
	struct bs_stats stats;
	u64 room;
	int err;

	for (room = 16;; room += room / 2) {
		err = build_offset(data, params, sources, room, why);
		if (err || params->capacity || room >= MOST_ROOM || bs_contents_stats(*data, &stats) ||
		    stats.current_error <= params->error)
			return err;
		bs_contents_put(*data);
	}
}

static int build_keys(struct bs_contents **data, const struct bs_params *params,
		      const struct bloomset_lists *lists, const char **why)
{
	if (lists->names)
		return build_for_overlap(data, params, lists, why);
	if (!bloomset_keys_count(*lists->keys) && (params->capacity || params->bits))
		return bs_contents_create(data, params, why);
	return build_snugly(data, params, *lists->keys, why);
}

/* Adds to @count the single addresses of @keys that lie in @ranges. */
static int count_covered(struct bloomset_keys *keys, struct bs_layer *const *ranges, u64 *count)
{
	struct bs_batch batch;
	struct bs_key key;
	u64 at = 0;
	int more;

	while ((more = bs_keys_next(keys, &at, &batch)) > 0)
		while (bs_batch_next(&batch, &key))
			*count += bs_in_ranges(ranges, &key);
	return more;
}

/* A thousand neighbouring prefixes may be one entry, but a reload has to know of them all. */
static int count_joined(struct bs_contents *data, const struct bloomset_lists *lists)
{
	u64 given = 0, stored = 0;
	int family, err = 0;
	size_t i;

	for (family = 0; family < 2; family++)
		stored += data->ranges[family] ? bs_layer_entries(data->ranges[family]) : 0;
	for (i = 0; stored && !err && i < lists->count; i++) {
		const u64 *keys = lists->keys[i]->census.keys;

		given += keys[BLOOMSET_CLASS_RANGE4] + keys[BLOOMSET_CLASS_RANGE6];
		if (keys[BLOOMSET_CLASS_SINGLE])
			err = count_covered(lists->keys[i],
					    data->sources ? data->sources[i].ranges : data->ranges,
					    &given);
	}
	data->joined = min_t(u64, given - min(given, stored), U32_MAX);
	return err;
}

static bool has_keys(const struct bloomset_keys *keys)
{
	return keys && bloomset_keys_count(keys);
}

static int fill_side(struct bs_contents *data, enum bs_side side, struct bloomset_keys *keys,
		     const char **why)
{
	struct bs_list_change list;

	if (!has_keys(keys))
		return 0;
	list = bs_keys_change(keys, BS_ADD);
	return bs_side_make(data, side) ?: apply(&data->sides[side], &list.change, why);
}

static int revoke_from(struct bs_contents **data, u8 origin, struct bloomset_keys *keys,
		       const char **why)
{
	struct bs_list_change list;

	if (!has_keys(keys))
		return 0;
	list = bs_keys_change(keys, BS_REVOKE);
	list.change.origin = origin;
	return apply(data, &list.change, why);
}

/* Takes all of @lists but its keys. The caller puts @data either way. */
static int build_sides(struct bs_contents **data, const struct bloomset_lists *lists, const char **why)
{
	int err;

	err = revoke_from(data, BLOOMSET_SET_FROM_LISTS, lists->exceptions, why);
	if (!err)
		err = revoke_from(data, BLOOMSET_SET_FROM_ALLOWED, lists->allowed, why);
	if (!err)
		err = fill_side(*data, BS_SIDE_YIELDING, lists->yielding, why);
	if (!err)
		err = fill_side(*data, BS_SIDE_OVERRIDES, lists->overrides, why);
	return err;
}

/* Makes new contents for @set, from what bs_copy_lists() and bs_opts_for_lists() have passed. */
int bs_build(const struct bloomset *set, struct bs_contents **data, const struct bs_params *params,
	     const struct bloomset_lists *lists)
{
	const char *why = NULL;
	int err;

	if (params->key != lists->keys[0]->kind)
		return bs_fail(-EINVAL, "%s: an array has entries, not keys", set->name);
	if (lists->names && params->type != BLOOMSET_TYPE_OFFSET)
		return bs_fail_plain(-EINVAL, "only an offset set has sources");

	err = build_keys(data, params, lists, &why);
	if (err)
		return bs_report(set, err, &why);
	err = count_joined(*data, lists) ?: bs_report(set, build_sides(data, lists, &why), &why);
	if (err)
		bs_contents_put(*data);
	return err;
}

/* Takes a caller's lists, and checks that they go together. */
int bs_copy_lists(struct bloomset_lists *to, const struct bloomset_lists *lists)
{
	int err = bs_copy_opts(to, sizeof(*to), lists);
	size_t i, j;

	if (err)
		return err;
	if (!to->names && to->count != 1)
		return bs_fail_plain(-EINVAL, "keys come in one list, unless each has a source's name");
	if (!to->count || to->count > BLOOMSET_OFFSET_SOURCES)
		return bs_fail_plain(-EINVAL, "an offset set has 1 to 64 sources");
	for (i = 0; i < to->count; i++)
		for (j = 0; j < i; j++)
			if (to->keys[i]->kind != to->keys[j]->kind ||
			    !strcmp(to->names[i], to->names[j]))
				return bs_fail(-EINVAL, "%s: each source needs its own name, and the same kind of keys",
					       to->names[i]);
	if ((has_keys(to->yielding) || has_keys(to->overrides)) &&
	    to->keys[0]->kind != BLOOMSET_KEY_DOMAIN)
		return bs_fail_plain(-EINVAL, "only names can be blocked beneath an exception");
	return 0;
}

/* Takes a caller's options, and gives them the key kind that all of @lists must have. */
int bs_opts_for_lists(const struct bloomset *set, struct bloomset_opts *opts,
		      const struct bloomset_opts *given, const struct bloomset_lists *lists)
{
	const struct bloomset_keys *sides[] = {
		lists->exceptions, lists->allowed, lists->yielding, lists->overrides
	};
	int err = bs_copy_opts(opts, sizeof(*opts), given);
	u8 kind = lists->keys[0]->kind;
	bool alike;
	size_t i;

	if (err)
		return err;
	if (opts->key == BLOOMSET_KEY_STRING && kind == BLOOMSET_KEY_ELEMENT)
		opts->key = kind;
	alike = !opts->key || opts->key == kind;
	for (i = 0; i < ARRAY_SIZE(sides); i++)
		alike &= !sides[i] || sides[i]->kind == kind;
	if (!alike)
		return bs_fail(-EINVAL, "%s: the keys are of another kind", set->name);
	opts->size = sizeof(*opts);
	opts->key = kind;
	return 0;
}

/* Takes over @data. */
static int store(struct bloomset *set, struct bs_contents *data)
{
	int err = set->place->store(set, data);

	bs_contents_put(data);
	return err;
}

int bloomset_load_lists(struct bloomset *set, const struct bloomset_opts *given,
			const struct bloomset_lists *given_lists)
{
	struct bloomset_lists lists;
	struct bloomset_opts opts;
	struct bs_params params;
	struct bs_contents *data;
	int err;

	err = bs_copy_lists(&lists, given_lists) ?: bs_opts_for_lists(set, &opts, given, &lists) ?:
	      bs_params_from(&params, &opts);
	if (err)
		return err;
	params.capacity_given = params.capacity;

	/* The old contents need not wait in memory beside the new. */
	bs_forget(set);
	return bs_build(set, &data, &params, &lists) ?: store(set, data);
}

int bloomset_load(struct bloomset *set, const struct bloomset_opts *opts,
		  struct bloomset_keys *keys, struct bloomset_keys *revoked)
{
	const struct bloomset_lists lists = {
		.size = sizeof(lists), .keys = &keys, .count = 1, .exceptions = revoked,
	};

	return bloomset_load_lists(set, opts, &lists);
}

int bloomset_load_sources(struct bloomset *set, const struct bloomset_opts *opts,
			  struct bloomset_keys *const *keys, const char *const *names, size_t count,
			  struct bloomset_keys *revoked)
{
	const struct bloomset_lists lists = {
		.size = sizeof(lists), .keys = keys, .names = names, .count = count,
		.exceptions = revoked,
	};

	return bloomset_load_lists(set, opts, &lists);
}

/* For an array whose words have their bits from @terms, unless that is NULL. */
int bs_load_with(struct bloomset *set, const struct bs_params *params, struct bloomset_keys *keys,
		 const struct bs_terms *terms)
{
	struct bs_list_change list = bs_keys_change(keys, BS_ADD);
	struct bs_contents *data = NULL;
	const char *why = NULL;
	int err;

	list.change.terms = terms;
	err = bs_contents_new(&data, params) ?: apply(&data, &list.change, &why);
	return bs_report(set, err, &why) ?: store(set, data);
}
