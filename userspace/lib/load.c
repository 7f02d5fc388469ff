// SPDX-License-Identifier: GPL-2.0
/* Building a whole set from its keys. That happens here for kernel sets too. */
#include "kernel/core/offset.h"
#include "set.h"

#define MOST_ROOM (16 * 16)

static int apply(struct bs_data **data, struct bs_change *change, const char **why)
{
	struct bs_data *result;
	int err;

	change->need.tight = true;
	err = bs_data_change(&result, *data, change);
	*why = change->why;
	bs_data_put(*data);
	*data = err ? NULL : result;
	return err;
}

static int build(struct bs_data **data, const struct bs_params *params,
		 struct bloomset_keys *keys, const struct bs_census *census, const char **why)
{
	struct bs_list_change list = bs_keys_change(keys, BS_ADD);

	list.change.need.census = *census;
	return bs_data_new(data, params) ?: apply(data, &list.change, why);
}

/* Counts the keys without their repeats. A filter has missed its false positives. */
static struct bs_census distinct(const struct bs_data *data, const struct bs_census *all)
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
static int build_snugly(struct bs_data **data, const struct bs_params *params,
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

	bs_data_put(*data);
	err = build(data, params, keys, &census, why);
	return err == -ENOSPC ? build(data, params, keys, &keys->census, why) : err;
}

/* The old contents need not wait in memory beside the new. */
static int start(struct bloomset *set, struct bs_params *params, const struct bloomset_opts *given,
		 u8 kind, const struct bloomset_keys *revoked)
{
	struct bloomset_opts opts;
	int err = bs_copy_opts(&opts, sizeof(opts), given);

	if (err)
		return err;
	if (opts.key == BLOOMSET_KEY_STRING && kind == BLOOMSET_KEY_ELEMENT)
		opts.key = kind;
	if ((opts.key && opts.key != kind) || (revoked && revoked->kind != kind))
		return bs_fail(-EINVAL, "%s: the keys are of another kind", set->name);
	opts.size = sizeof(opts);
	opts.key = kind;
	err = bs_params_from(params, &opts);
	if (!err && params->key != kind)
		err = bs_fail(-EINVAL, "%s: an array has entries, not keys", set->name);
	bs_data_put(set->data);
	set->data = NULL;
	return err;
}

/* Takes over @data, unless @err says that there is none. */
static int finish(struct bloomset *set, int err, struct bs_data *data,
		  struct bloomset_keys *revoked, const char *why)
{
	if (!err && revoked && bloomset_keys_count(revoked)) {
		struct bs_list_change list = bs_keys_change(revoked, BS_REVOKE);

		err = apply(&data, &list.change, &why);
	}
	if (err)
		return bs_report(set, err, &why);
	err = set->place->store(set, data);
	bs_data_put(data);
	return err;
}

int bloomset_load(struct bloomset *set, const struct bloomset_opts *opts,
		  struct bloomset_keys *keys, struct bloomset_keys *revoked)
{
	struct bs_data *data = NULL;
	struct bs_params params;
	const char *why = NULL;
	int err;

	err = start(set, &params, opts, keys->kind, revoked);
	if (err)
		return err;
	if (!bloomset_keys_count(keys) && (params.capacity || params.bits))
		err = bs_data_create(&data, &params, &why);
	else
		err = build_snugly(&data, &params, keys, &why);
	return finish(set, err, data, revoked, why);
}

/* For an array whose words have their bits from @terms, unless that is NULL. */
int bs_load_with(struct bloomset *set, const struct bs_params *params, struct bloomset_keys *keys,
		 const struct bs_terms *terms)
{
	struct bs_list_change list = bs_keys_change(keys, BS_ADD);
	struct bs_data *data = NULL;
	const char *why = NULL;
	int err;

	list.change.terms = terms;
	err = bs_data_new(&data, params) ?: apply(&data, &list.change, &why);
	return finish(set, err, data, NULL, why);
}

struct sources {
	struct bloomset_keys *const *keys;
	const char *const *names;
	size_t count;
};

/* With @room sixteenths of the capacity that the keys would need if no two sources had one. */
static int build_offset(struct bs_data **data, const struct bs_params *params,
			const struct sources *sources, u64 room, const char **why)
{
	struct bs_need need = { .tight = true };
	int class, err = bs_data_new(data, params);
	size_t i;

	for (i = 0; err >= 0 && i < sources->count; i++) {
		err = bs_data_add_source(*data, sources->names[i], why);
		for (class = 0; class < BS_CLASSES; class++)
			need.census.keys[class] += sources->keys[i]->census.keys[class] * room / 16;
	}
	err = err < 0 ? err : bs_data_grow(*data, &need, why);
	for (i = 0; !err && i < sources->count; i++) {
		struct bs_list_change list = bs_keys_change(sources->keys[i], BS_ADD);

		list.change.source = sources->names[i];
		err = apply(data, &list.change, why);
	}
	if (err)
		bs_data_put(*data);
	return err;
}

/* A key of many sources crowds its lines, so the set may need more room than its keys say. */
static int build_for_overlap(struct bs_data **data, const struct bs_params *params,
			     const struct sources *sources, const char **why)
{
	struct bs_stats stats;
	u64 room;
	int err;

	for (room = 16;; room += room / 2) {
		err = build_offset(data, params, sources, room, why);
		if (err || params->capacity || room >= MOST_ROOM || bs_data_stats(*data, &stats) ||
		    stats.current_error <= params->error)
			return err;
		bs_data_put(*data);
	}
}

int bloomset_load_sources(struct bloomset *set, const struct bloomset_opts *opts,
			  struct bloomset_keys *const *keys, const char *const *names, size_t count,
			  struct bloomset_keys *revoked)
{
	const struct sources sources = { keys, names, count };
	struct bs_data *data = NULL;
	struct bs_params params;
	const char *why = NULL;
	size_t i, j;
	int err;

	if (!count || count > BLOOMSET_OFFSET_SOURCES)
		return bs_fail_plain(-EINVAL, "an offset set has 1 to 64 sources");
	for (i = 0; i < count; i++)
		for (j = 0; j < i; j++)
			if (keys[i]->kind != keys[j]->kind || !strcmp(names[i], names[j]))
				return bs_fail(-EINVAL, "%s: each source needs its own name, and the same kind of keys",
					       names[i]);
	err = start(set, &params, opts, keys[0]->kind, revoked);
	if (err || params.type != BLOOMSET_TYPE_OFFSET)
		return err ?: bs_fail_plain(-EINVAL, "only an offset set has sources");
	err = build_for_overlap(&data, &params, &sources, &why);
	return finish(set, err, data, revoked, why);
}
