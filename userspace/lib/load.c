// SPDX-License-Identifier: GPL-2.0
/*
 * Building a whole set from its lists. That happens here for kernel sets too, which then get
 * the finished image. Since all keys are known beforehand, the set is made no larger than
 * they need.
 *
 * The static functions that build leave the reason for a refusal at @why, as the core does.
 */
#include "kernel/core/layouts/offset.h"
#include "set.h"

/* The room in an offset set is counted in sixteenths of what its keys alone would need. */
#define ROOM_UNIT	16
#define MOST_ROOM	(16 * ROOM_UNIT)

/* Replaces @contents with what @change makes of them. A failure drops them, and leaves NULL. */
static int apply_change(struct bs_contents **contents, struct bs_change *change, const char **why)
{
	struct bs_contents *result;
	int err;

	change->need.tight = true;
	err = bs_contents_change(&result, *contents, change);
	*why = change->why;
	bs_contents_put(*contents);
	*contents = err ? NULL : result;
	return err;
}

/* Makes contents with @keys, and with room for as many keys as @census counts. */
static int build_with_room(struct bs_contents **contents, const struct bs_params *params,
			   struct bloomset_keys *keys, const struct bs_census *census,
			   const char **why)
{
	struct bs_list_change list = bs_keys_change(keys, BS_ADD);
	int err;

	list.change.need.census = *census;
	err = bs_contents_new(contents, params);
	if (err)
		return err;
	return apply_change(contents, &list.change, why);
}

/* Counts the keys without their repeats. @all counts those that @contents were built of. */
static struct bs_census count_distinct(const struct bs_contents *contents,
				       const struct bs_census *all)
{
	struct bs_census census = *all;
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, &contents->present) {
		u64 entries = bs_layer_entries(*slot);
		u8 class = (*slot)->class;

		if (bs_layer_is_filter(*slot)) {
			/* A filter took its false positives for repeats, so allow for those. */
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

/*
 * Makes contents with @keys. Repeats, as in lists that overlap, would leave the set too large.
 * So if over 1 in 128 keys turn out to be such, it is built a second time, for the others.
 */
static int build_snugly(struct bs_contents **contents, const struct bs_params *params,
			struct bloomset_keys *keys, const char **why)
{
	u64 given = bs_census_total(&keys->census);
	struct bs_census distinct;
	int err;

	err = build_with_room(contents, params, keys, &keys->census, why);
	if (err)
		return err;
	if (params->capacity || params->bits || params->ops->has_entries)
		return 0;
	distinct = count_distinct(*contents, &keys->census);
	if (bs_census_total(&distinct) >= given - given / 128)
		return 0;

	bs_contents_put(*contents);
	err = build_with_room(contents, params, keys, &distinct, why);
	if (err != -ENOSPC)
		return err;
	/* The estimate was too low after all. */
	return build_with_room(contents, params, keys, &keys->census, why);
}

/*
 * Gives an empty offset set its @sources and their keys. Unless the keys are @tried, as those of an
 * add are, a filter may pass its rate. The caller puts @contents either way.
 */
static int fill_offset(struct bs_contents **contents, const struct bloomset_lists *sources,
		       u64 room, bool tried, const char **why)
{
	struct bs_need need = { .tight = true };
	int class, err;
	size_t i;

	for (i = 0; i < sources->count; i++) {
		const struct bs_census *census = &sources->keys[i]->census;

		err = bs_store_add_source(&(*contents)->present, sources->names[i], why);
		if (err < 0)
			return err;
		for (class = 0; class < BS_CLASSES; class++)
			need.census.keys[class] += census->keys[class] * room / ROOM_UNIT;
	}
	err = bs_store_grow(&(*contents)->present, &need, why);
	if (err)
		return err;

	for (i = 0; i < sources->count; i++) {
		struct bs_list_change list = bs_keys_change(sources->keys[i], BS_ADD);

		list.change.source = sources->names[i];
		list.change.caller_measures = !tried;
		err = apply_change(contents, &list.change, why);
		if (err)
			return err;
	}
	return 0;
}

/* Makes an offset set in the way of fill_offset(). */
static int build_offset_once(struct bs_contents **contents, const struct bs_params *params,
			     const struct bloomset_lists *sources, u64 room, bool tried,
			     const char **why)
{
	int err;

	err = bs_contents_new(contents, params);
	if (err)
		return err;
	err = fill_offset(contents, sources, room, tried, why);
	if (err)
		bs_contents_put(*contents);
	return err;
}

static bool filters_keep_their_rates(const struct bs_contents *contents)
{
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, &contents->present)
		if (bs_offset_keeps_rate(*slot) <= 0)
			return false;
	return true;
}

/*
 * Makes an offset set of @sources. A key of many sources crowds its lines, so the set may need
 * more room than the number of keys says. It is built ever larger until it keeps its rate. If it
 * must not get any larger, the sources that do not fit go into further layers.
 */
static int build_offset(struct bs_contents **contents, const struct bs_params *params,
			const struct bloomset_lists *sources, const char **why)
{
	u64 room;
	int err;

	for (room = ROOM_UNIT;; room += room / 2) {
		err = build_offset_once(contents, params, sources, room, false, why);
		if (err || filters_keep_their_rates(*contents))
			return err;
		bs_contents_put(*contents);
		if (params->capacity || room >= MOST_ROOM)
			return build_offset_once(contents, params, sources, room, true, why);
	}
}

/* Makes contents with the keys of @lists, but not yet with their exceptions. */
static int build_keys(struct bs_contents **contents, const struct bs_params *params,
		      const struct bloomset_lists *lists, const char **why)
{
	if (lists->names)
		return build_offset(contents, params, lists, why);
	if (!bloomset_keys_count(lists->keys[0]) && (params->capacity || params->bits))
		return bs_contents_create(contents, params, why);
	return build_snugly(contents, params, lists->keys[0], why);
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

/*
 * Notes in @contents how many keys of @lists have no entry of their own, since a range took
 * them in. A thousand neighbouring prefixes may be one entry, but a reload has to know of all.
 */
static int count_joined(struct bs_contents *contents, const struct bloomset_lists *lists)
{
	u64 given = 0, stored = 0;
	int family, err;
	size_t i;

	for (family = 0; family < 2; family++)
		if (contents->present.ranges[family])
			stored += bs_layer_entries(contents->present.ranges[family]);
	if (!stored)
		return 0;

	for (i = 0; i < lists->count; i++) {
		const u64 *keys = lists->keys[i]->census.keys;
		struct bs_layer *const *ranges = contents->present.ranges;

		given += keys[BLOOMSET_CLASS_RANGE4] + keys[BLOOMSET_CLASS_RANGE6];
		if (!keys[BLOOMSET_CLASS_SINGLE])
			continue;
		if (contents->present.sources)
			ranges = contents->present.sources[i].ranges;
		err = count_covered(lists->keys[i], ranges, &given);
		if (err)
			return err;
	}
	contents->joined = min_t(u64, given - min(given, stored), U32_MAX);
	return 0;
}

static bool has_keys(const struct bloomset_keys *keys)
{
	return keys && bloomset_keys_count(keys);
}

/* Applies @op with @keys, which may be NULL. Revocations get @origin as where they came from. */
static int apply_side(struct bs_contents **contents, enum bs_op op, u8 origin,
		      struct bloomset_keys *keys, const char **why)
{
	struct bs_list_change list;

	if (!has_keys(keys))
		return 0;
	list = bs_keys_change(keys, op);
	list.change.origin = origin;
	return apply_change(contents, &list.change, why);
}

/* Gives @contents all of @lists but its keys. The caller puts @contents either way. */
static int build_sides(struct bs_contents **contents, const struct bloomset_lists *lists,
		       const char **why)
{
	int err;

	err = apply_side(contents, BS_REVOKE, BLOOMSET_SET_FROM_LISTS, lists->exceptions, why);
	if (err)
		return err;
	err = apply_side(contents, BS_REVOKE, BLOOMSET_SET_FROM_ALLOWED, lists->allowed, why);
	if (err)
		return err;
	err = apply_side(contents, BS_YIELD, 0, lists->yielding, why);
	if (err)
		return err;
	return apply_side(contents, BS_OVERRIDE, 0, lists->overrides, why);
}

/*
 * Gives a reference to new contents with all that @lists say, which must have passed
 * bs_copy_lists() and bs_opts_for_lists(). @set only lends its name to the error line.
 */
int bs_build(const struct bloomset *set, struct bs_contents **contents,
	     const struct bs_params *params, const struct bloomset_lists *lists)
{
	const char *why = NULL;
	int err;

	if (params->key != lists->keys[0]->kind)
		return bs_fail(-EINVAL, "%s: an array has entries, not keys", set->name);
	if (lists->names && !params->ops->has_sources)
		return bs_fail_plain(-EINVAL, "only an offset set has sources");

	err = build_keys(contents, params, lists, &why);
	if (err)
		return bs_report(set, err, &why);
	err = count_joined(*contents, lists);
	if (err) {
		bs_contents_put(*contents);
		return err;
	}
	err = build_sides(contents, lists, &why);
	if (err) {
		bs_contents_put(*contents);
		return bs_report(set, err, &why);
	}
	return 0;
}

/* Copies a caller's @lists, of whatever size, to @to, and checks that they go together. */
int bs_copy_lists(struct bloomset_lists *to, const struct bloomset_lists *lists)
{
	size_t i, j;
	int err;

	err = bs_copy_opts(to, sizeof(*to), lists);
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

/*
 * Copies the caller's options @given to @opts, with the key kind of @lists. Fails if the options
 * name another kind, or if the lists are not all of one.
 */
int bs_opts_for_lists(const struct bloomset *set, struct bloomset_opts *opts,
		      const struct bloomset_opts *given, const struct bloomset_lists *lists)
{
	const struct bloomset_keys *sides[] = {
		lists->exceptions, lists->allowed, lists->yielding, lists->overrides
	};
	u8 kind = lists->keys[0]->kind;
	bool alike;
	size_t i;
	int err;

	err = bs_copy_opts(opts, sizeof(*opts), given);
	if (err)
		return err;
	/* An array's strings are called elements. */
	if (opts->key == BLOOMSET_KEY_STRING && kind == BLOOMSET_KEY_ELEMENT)
		opts->key = kind;
	alike = !opts->key || opts->key == kind;
	for (i = 0; i < ARRAY_SIZE(sides); i++)
		if (sides[i] && sides[i]->kind != kind)
			alike = false;
	if (!alike)
		return bs_fail(-EINVAL, "%s: the keys are of another kind", set->name);
	opts->size = sizeof(*opts);
	opts->key = kind;
	return 0;
}

/* Sets the error line for new contents that are not for the shared @set, and returns -EBUSY. */
int bs_refuse_shared(const struct bloomset *set)
{
	return bs_fail(-EBUSY, "%s: is shared, and a load cannot take keys out of the other nodes' copies; add the keys, or destroy the set to leave the sharing",
		       set->name);
}

/*
 * Refuses to go on with a load if @set is shared. A set that is missing or cannot be read may be
 * replaced. Leaves the handle without the old contents, which need not wait beside the new.
 */
int bs_check_not_shared(struct bloomset *set)
{
	bool shared;

	bs_forget(set);
	if (bloomset_is_file(set) && bs_is_sink(set))
		return 0;
	shared = !set->place->describe(set) && set->description.stats.shared;
	bs_forget(set);
	return shared ? bs_refuse_shared(set) : 0;
}

static int store_and_put(struct bloomset *set, struct bs_contents *contents)
{
	int err = set->place->store(set, contents);

	bs_contents_put(contents);
	return err;
}

int bloomset_load_lists(struct bloomset *set, const struct bloomset_opts *given,
			const struct bloomset_lists *given_lists)
{
	struct bs_contents *contents;
	struct bloomset_lists lists;
	struct bloomset_opts opts;
	struct bs_params params;
	int err;

	err = bs_copy_lists(&lists, given_lists);
	if (err)
		return err;
	err = bs_opts_for_lists(set, &opts, given, &lists);
	if (err)
		return err;
	err = bs_params_from(&params, &opts);
	if (!err)
		err = bs_params_suit(&params, set, given);
	if (err)
		return err;
	params.capacity_given = params.capacity;
	/* A list without entries has not shown whether the array is for rules. */
	params.kind_open = params.key == BLOOMSET_KEY_ELEMENT && !has_keys(lists.keys[0]) &&
			   !(given && given->key);

	err = bs_check_not_shared(set);
	if (err)
		return err;
	err = bs_build(set, &contents, &params, &lists);
	if (err)
		return err;
	return store_and_put(set, contents);
}

int bloomset_load(struct bloomset *set, const struct bloomset_opts *opts,
		  struct bloomset_keys *keys, struct bloomset_keys *revoked)
{
	const struct bloomset_lists lists = {
		.size = sizeof(lists),
		.keys = &keys,
		.count = 1,
		.exceptions = revoked,
	};

	return bloomset_load_lists(set, opts, &lists);
}

int bloomset_load_sources(struct bloomset *set, const struct bloomset_opts *opts,
			  struct bloomset_keys *const *keys, const char *const *names, size_t count,
			  struct bloomset_keys *revoked)
{
	const struct bloomset_lists lists = {
		.size = sizeof(lists),
		.keys = keys,
		.names = names,
		.count = count,
		.exceptions = revoked,
	};

	return bloomset_load_lists(set, opts, &lists);
}

/*
 * Creates or replaces @set as an array with the entries in @keys. Their words get their bits
 * from the term table @terms, or from the hashes if that is NULL.
 */
int bs_load_with(struct bloomset *set, const struct bs_params *params, struct bloomset_keys *keys,
		 const struct bs_terms *terms)
{
	struct bs_list_change list = bs_keys_change(keys, BS_ADD);
	struct bs_contents *contents;
	const char *why = NULL;
	int err;

	list.change.terms = terms;
	err = bs_contents_new(&contents, params);
	if (err)
		return bs_report(set, err, &why);
	err = apply_change(&contents, &list.change, &why);
	if (err)
		return bs_report(set, err, &why);
	return store_and_put(set, contents);
}
