// SPDX-License-Identifier: GPL-2.0
/* The checks and defaults of parameters that all types have in common. */
#include "params.h"

/* Refuses parameters that only another type has. */
static int check_type_has_them(const struct bs_params *params, const char **why)
{
	const struct bs_type *type = params->ops;

	if (!type->has_entries && (params->key > BLOOMSET_KEY_STRING || params->query_size))
		return bs_refuse(why, -EINVAL,
				 "only an array has word or packet keys, or a query size");
	if (!type->has_entries && (params->keeps_entries || params->rule_counters))
		return bs_refuse(why, -EINVAL,
				 "only an array is made exact or with counters; other keys have the types exact and counting");
	if (!type->counts && get_unaligned_le32(&params->cells))
		return bs_refuse(why, -EINVAL, "only a counting set has cells and an update");
	if (!type->expires && params->expire)
		return bs_refuse(why, -EINVAL, "only bloom, exact and counting sets can expire");
	return 0;
}

/* Checks the size of a filter, if the user has chosen it. */
static int check_bits_and_hashes(const struct bs_params *params, const char **why)
{
	if (!params->bits && !params->hashes)
		return 0;
	if (!params->bits || !params->hashes)
		return bs_refuse(why, -EINVAL, "bits and hashes must be given together");
	if (params->error || params->capacity)
		return bs_refuse(why, -EINVAL,
				 "give either bits and hashes, or error and capacity");
	if (params->bits > BLOOMSET_MAX_BITS || params->hashes > BLOOMSET_MAX_HASHES)
		return bs_refuse(why, -EINVAL, "a filter has at most 2^41 bits and 64 hashes");
	return 0;
}

/* Checks the figures from which a filter's size is worked out, if the user has chosen none. */
static int settle_error_and_capacity(struct bs_params *params, const char **why)
{
	if (params->bits)
		return 0;
	if (!params->error)
		params->error = BS_DEFAULT_ERROR;
	if (params->error < BLOOMSET_MIN_ERROR || params->error > BLOOMSET_MAX_ERROR)
		return bs_refuse(why, -EINVAL, "the error rate must lie between 1e-12 and 0.5");
	if (params->capacity > BLOOMSET_MAX_CAPACITY)
		return bs_refuse(why, -EINVAL, "the capacity is at most 2^36 keys");
	return 0;
}

/*
 * Checks @params, whose tables of types are filled in, and gives them all defaults but
 * the seed and the capacity. Returns 0, or -EINVAL with the reason in @why.
 */
int bs_params_complete(struct bs_params *params, const char **why)
{
	int err;

	err = check_type_has_them(params, why);
	if (err)
		return err;
	err = check_bits_and_hashes(params, why);
	if (err)
		return err;

	params->kind_open &= params->ops->has_entries;
	params->sparse &= params->ops->counts;
	params->layout = params->ops->layout;
	err = params->ops->settle(params, why);
	if (err)
		return err;

	if (!params->key)
		params->key = BLOOMSET_KEY_IP;
	return settle_error_and_capacity(params, why);
}
