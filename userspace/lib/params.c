// SPDX-License-Identifier: GPL-2.0
/*
 * From a caller's options to the core's parameters. An option that is 0 leaves its parameter as
 * it is: at the default, or at the value of the set that the new one is to be like.
 */
#include <sys/random.h>

#include "device.h"
#include "kernel/core/layouts/buckets.h"
#include "kernel/core/layouts/counters.h"
#include "kernel/core/set/age.h"
#include "set.h"

/*
 * Copies a caller's structure @opts, which starts with its size, to @size bytes at @to. What an
 * older caller's structure lacks becomes 0, and so does all if @opts is NULL. A newer caller's
 * is refused unless the members that this library does not know are 0.
 */
int bs_copy_opts(void *to, size_t size, const void *opts)
{
	size_t i, given = opts ? *(const size_t *)opts : 0;

	if (opts && given < sizeof(size_t))
		return bs_fail_plain(-EINVAL, "the options' size is not set");
	for (i = size; i < given; i++)
		if (((const u8 *)opts)[i])
			return bs_fail_plain(-EINVAL, "the options need a later libbloomset");
	memset(to, 0, size);
	if (opts)
		memcpy(to, opts, min(size, given));
	return 0;
}

/* Narrows @value to a byte. One that is out of range stays so, for the core to refuse. */
static u8 to_byte(u32 value)
{
	return min(value, 255U);
}

/* Converts a probability to the core's fraction of 2^64. A bad one becomes 1, which it refuses. */
static u64 rate_of(double error)
{
	if (!(error > 0 && error < 1))
		return BS_RATE_ONE;
	return max((u64)(error * 0x1p64), 1ULL);
}

/* Whether @number is that of an exact type. It may be 0, or one that the core will refuse. */
static bool is_exact(u32 number)
{
	const struct bs_type *type = bs_type_by_number(number);

	return type && type->exact;
}

/* Clears those of the inherited @params that do not go with what @opts asks for. */
static void drop_conflicting(struct bs_params *params, const struct bloomset_opts *opts)
{
	bool was_exact = is_exact(params->type);
	bool wants_exact = is_exact(opts->type);

	/* A filter is sized either by bits and hashes, or by error and capacity. */
	if (opts->bits || opts->hashes) {
		params->error = 0;
		params->capacity = 0;
	}
	if (opts->error || opts->capacity || wants_exact) {
		params->bits = 0;
		params->hashes = 0;
	}
	/* Rules are exact without being asked, and that is no wish for other entries. */
	if (params->key == BLOOMSET_KEY_PACKET && opts->key && opts->key != BLOOMSET_KEY_PACKET) {
		params->keeps_entries = false;
		params->rule_counters = false;
	}
	if (!opts->type || opts->type == params->type)
		return;

	/* An exact set's rate is only that of the filter in front of its table. */
	if (was_exact != wants_exact)
		params->error = 0;
	params->query_size = 0;
	params->keeps_entries = false;
	params->rule_counters = false;
	params->cells = (struct bloomset_cells){};
	params->sparse = true;
	if (bs_kind_is_array(params->key))
		params->key = 0;
}

/* Sets each of @params for which @opts has a value. */
static void take_options(struct bs_params *params, const struct bloomset_opts *opts)
{
	params->query_size = opts->query_size ?: params->query_size;
	params->cells.bits = to_byte(opts->cell_bits) ?: params->cells.bits;
	params->cells.base_bits = to_byte(opts->base_bits) ?: params->cells.base_bits;
	params->cells.slots = to_byte(opts->slots) ?: params->cells.slots;
	params->cells.update = to_byte(opts->update) ?: params->cells.update;
	params->expire = opts->expire ?: params->expire;
	params->type = to_byte(opts->type) ?: params->type;
	params->key = to_byte(opts->key) ?: params->key;
	params->revocation = to_byte(opts->revocation) ?: params->revocation;
	params->hashes = to_byte(opts->hashes) ?: params->hashes;
	params->error = opts->error ? rate_of(opts->error) : params->error;
	params->capacity = opts->capacity ?: params->capacity;
	params->bits = opts->bits ?: params->bits;
	if (opts->layout)
		params->sparse = opts->layout == BLOOMSET_LAYOUT_SPARSE;
	if (opts->seed)
		memcpy(params->seed, opts->seed, sizeof(params->seed));

	/* Only rules have counters, so asking for those chooses the kind. */
	params->rule_counters |= !!opts->rule_counters;
	if (params->rule_counters && !params->key && params->type == BLOOMSET_TYPE_ARRAY)
		params->key = BLOOMSET_KEY_PACKET;
	params->keeps_entries |= opts->exact || params->key == BLOOMSET_KEY_PACKET;
	params->kind_open &= !opts->key;
}

/* Refuses a layout in @opts that the settled @params have not got. */
static int check_layout(const struct bs_params *params, const struct bloomset_opts *opts)
{
	if (opts->reserved)
		return bs_fail_plain(-EINVAL, "the options need a later libbloomset");
	if (!opts->layout || opts->layout == params->layout)
		return 0;
	if (!params->ops->counts)
		return bs_fail_plain(-EINVAL, "only a counting set has a choice of layouts");
	if (opts->layout == BLOOMSET_LAYOUT_SPARSE)
		return bs_fail_plain(-EINVAL, "sparse counters are not split, and are sized by error and capacity");
	return bs_fail_plain(-EINVAL, "the counters of a set are either sparse or dense");
}

/*
 * Changes @params where @opts says so, checks them and fills in the defaults. @opts must have
 * its full size, as from bs_copy_opts().
 */
int bs_params_amend(struct bs_params *params, const struct bloomset_opts *opts)
{
	const char *why;
	int err;

	drop_conflicting(params, opts);
	take_options(params, opts);
	err = bs_params_settle(params, &why);
	if (err)
		return bs_fail_plain(err, why);
	return check_layout(params, opts);
}

/*
 * Fills in @params for a new set, from a caller's options @given, which may be NULL. The seed is
 * random, unless the options give one or name a set to be like.
 */
int bs_params_from(struct bs_params *params, const struct bloomset_opts *given)
{
	struct bloomset_opts opts;
	int err;

	*params = (struct bs_params){};
	err = bs_copy_opts(&opts, sizeof(opts), given);
	if (err)
		return err;
	if (opts.like) {
		err = opts.like->place->describe(opts.like);
		if (err)
			return err;
		*params = opts.like->description.params;
	} else if (!opts.seed && getrandom(params->seed, sizeof(params->seed), 0) < 0) {
		return bs_fail_errno("getrandom", "make a seed");
	}
	return bs_params_amend(params, &opts);
}

/*
 * Takes sparse counters out of the settled @params of a new @set, if nobody has asked for them and
 * they might not be understood: by a caller whose options @given are older than they are, or by the
 * module of release 1. @set is NULL if no set is to be made.
 */
int bs_params_suit(struct bs_params *params, const struct bloomset *set,
		   const struct bloomset_opts *given)
{
	const struct bloomset_opts dense = { .layout = BLOOMSET_LAYOUT_COUNTERS };
	struct bloomset_opts opts;
	int err;

	err = bs_copy_opts(&opts, sizeof(opts), given);
	if (err || !params->sparse || opts.layout || opts.like)
		return err;
	if (opts.size <= offsetof(struct bloomset_opts, layout))
		return bs_params_amend(params, &dense);
	if (set && !bloomset_is_file(set) && bs_module_is_release_1() > 0)
		return bs_params_amend(params, &dense);
	return 0;
}

/* Returns the error rate that the first filter of a set with @params is sized for. */
static u64 first_filter_error(const struct bs_params *params)
{
	if (params->ops->exact)
		return params->error;
	/* The generations of an expiring set share its rate. */
	if (params->expire)
		return bs_first_error(params->error / BS_GENERATIONS);
	return bs_first_error(params->error);
}

/* Gives the @bytes and the @hashes of the first layer of a counting set with @params. */
static void plan_counters(const struct bs_params *params, uint64_t *bytes, uint32_t *hashes)
{
	struct bs_shape shape = bs_shape_from(params, BLOOMSET_CLASS_SINGLE, params->capacity);

	shape.bits = params->bits;
	shape.hashes = params->hashes;
	if (!params->bits)
		bs_counters_size(&shape, first_filter_error(params));
	*bytes = bs_cells_bytes(&shape);
	if (shape.layout == BLOOMSET_LAYOUT_SPARSE)
		*bytes += bs_sparse_summary_bytes(*bytes / BS_SPARSE_BYTES);
	*hashes = shape.hashes;
}

int bloomset_plan(const struct bloomset_opts *opts, uint64_t *bytes, uint32_t *hashes)
{
	struct bs_params params;
	struct bs_bits bits;
	int err;

	err = bs_params_from(&params, opts);
	if (!err)
		err = bs_params_suit(&params, NULL, opts);
	if (err)
		return err;
	if (!params.ops->takes_packets)
		return bs_fail_plain(-EINVAL, "the size of such a set depends on its contents");
	params.capacity = params.capacity ?: BS_DEFAULT_CAPACITY;
	if (params.ops->counts) {
		plan_counters(&params, bytes, hashes);
		return 0;
	}

	bits = (struct bs_bits){ .count = params.bits, .hashes = params.hashes };
	if (!params.bits && bs_blocked_shape(&bits, params.capacity, first_filter_error(&params)))
		return bs_fail_plain(-E2BIG, "a layer has at most 2^41 bits");
	*bytes = bs_bits_bytes(&bits);
	if (params.ops->exact)
		*bytes += bs_buckets_bytes((struct bs_room){ .keys = params.capacity });
	*hashes = bits.hashes;
	return 0;
}
