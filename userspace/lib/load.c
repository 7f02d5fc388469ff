// SPDX-License-Identifier: GPL-2.0
/* Building a whole set from its keys. That happens here for kernel sets too. */
#include "set.h"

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
	if (err || params->capacity || params->bits)
		return err;
	census = distinct(*data, &keys->census);
	if (bs_census_total(&census) >= given - given / 128)
		return 0;

	bs_data_put(*data);
	err = build(data, params, keys, &census, why);
	return err == -ENOSPC ? build(data, params, keys, &keys->census, why) : err;
}

int bloomset_load(struct bloomset *set, const struct bloomset_opts *given,
		  struct bloomset_keys *keys, struct bloomset_keys *revoked)
{
	struct bloomset_opts opts;
	struct bs_params params;
	const char *why = NULL;
	struct bs_data *data;
	int err;

	err = bs_copy_opts(&opts, sizeof(opts), given);
	if (err)
		return err;
	if ((opts.key && opts.key != keys->kind) || (revoked && revoked->kind != keys->kind))
		return bs_fail(-EINVAL, "%s: the keys are of another kind", set->name);
	opts.size = sizeof(opts);
	opts.key = keys->kind;
	err = bs_params_from(&params, &opts);
	if (err)
		return err;

	/* The old contents need not wait in memory beside the new. */
	bs_data_put(set->data);
	set->data = NULL;
	if (!bloomset_keys_count(keys) && (params.capacity || params.bits))
		err = bs_data_create(&data, &params, &why);
	else
		err = build_snugly(&data, &params, keys, &why);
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
