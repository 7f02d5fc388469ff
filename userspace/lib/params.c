// SPDX-License-Identifier: GPL-2.0
/* From a caller's options to the core's parameters. */
#include <sys/random.h>

#include "kernel/core/layouts/counters.h"
#include "kernel/core/set/generations.h"
#include "set.h"

/* Takes a size-prefixed structure, or NULL, from a caller of any age. */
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

/* What is out of range stays so, for the core to refuse. */
static u8 small(u32 value)
{
	return min(value, 255U);
}

static u64 rate_of(double error)
{
	if (!(error > 0 && error < 1))
		return BS_RATE_ONE;
	return max((u64)(error * 0x1p64), 1ULL);
}

static void override(struct bs_params *params, const struct bloomset_opts *opts)
{
	/* A like's sizes hold only for its own type and layout. */
	if (opts->bits || opts->hashes ||
	    (opts->type && (opts->type == BLOOMSET_TYPE_EXACT) !=
			   (params->type == BLOOMSET_TYPE_EXACT)))
		params->error = 0;
	if (opts->bits || opts->hashes)
		params->capacity = 0;
	if (opts->error || opts->capacity || opts->type == BLOOMSET_TYPE_EXACT) {
		params->bits = 0;
		params->hashes = 0;
	}
	if (opts->type && opts->type != params->type) {
		params->query_size = 0;
		params->cells = (struct bloomset_cells){};
		params->key = bs_kind_is_array(params->key) ? 0 : params->key;
	}

	params->query_size = opts->query_size ?: params->query_size;
	params->cells.bits = small(opts->cell_bits) ?: params->cells.bits;
	params->cells.base_bits = small(opts->base_bits) ?: params->cells.base_bits;
	params->cells.slots = small(opts->slots) ?: params->cells.slots;
	params->cells.update = small(opts->update) ?: params->cells.update;
	params->expire = opts->expire ?: params->expire;
	params->type = small(opts->type) ?: params->type;
	params->key = small(opts->key) ?: params->key;
	params->revocation = small(opts->revocation) ?: params->revocation;
	params->hashes = small(opts->hashes) ?: params->hashes;
	params->error = opts->error ? rate_of(opts->error) : params->error;
	params->capacity = opts->capacity ?: params->capacity;
	params->bits = opts->bits ?: params->bits;
}

/* Changes @params where @opts, which has its full size, says so; then settles them. */
int bs_params_amend(struct bs_params *params, const struct bloomset_opts *opts)
{
	const char *why;
	int err;

	override(params, opts);
	if (opts->seed)
		memcpy(params->seed, opts->seed, sizeof(params->seed));
	err = bs_params_settle(params, &why);
	return err ? bs_fail_plain(err, why) : 0;
}

int bs_params_from(struct bs_params *params, const struct bloomset_opts *given)
{
	struct bloomset_opts opts;
	int err;

	*params = (struct bs_params){};
	err = bs_copy_opts(&opts, sizeof(opts), given);
	if (!err && opts.like)
		err = opts.like->place->describe(opts.like);
	if (err)
		return err;
	if (opts.like)
		*params = opts.like->description.params;
	else if (!opts.seed && getrandom(params->seed, sizeof(params->seed), 0) < 0)
		return bs_fail_errno("getrandom", "make a seed");
	return bs_params_amend(params, &opts);
}

int bloomset_plan(const struct bloomset_opts *opts, uint64_t *bytes, uint32_t *hashes)
{
	struct bs_params params;
	struct bs_bits bits;
	u64 error;
	int err;

	err = bs_params_from(&params, opts);
	if (err)
		return err;
	if (!bs_type_of(params.type)->fed)
		return bs_fail_plain(-EINVAL, "the size of such a set depends on its contents");
	params.capacity = params.capacity ?: BS_DEFAULT_CAPACITY;
	bits = (struct bs_bits){ .count = params.bits, .hashes = params.hashes };
	error = params.type == BLOOMSET_TYPE_EXACT ? params.error :
		bs_first_error(params.expire ? params.error / BS_GENERATIONS : params.error);
	if (!params.bits && params.cells.bits)
		bs_counters_shape(&bits, params.capacity, error);
	else if (!params.bits && bs_blocked_shape(&bits, params.capacity, error))
		return bs_fail_plain(-E2BIG, "a layer has at most 2^41 bits");

	*bytes = params.cells.bits ? bs_cells_bytes(&params.cells, bits.count) :
				     bs_bits_bytes(&bits);
	if (params.type == BLOOMSET_TYPE_EXACT)
		*bytes += bs_table_bytes(params.capacity);
	*hashes = bits.hashes;
	return 0;
}
