// SPDX-License-Identifier: GPL-2.0
#include "change.h"
#include "merge.h"

static int change_keys(struct bs_contents *data, struct bs_change *change)
{
	return bs_change_keys(data, change, NULL);
}

static int exact_settle(struct bs_params *params, const char **why)
{
	if (params->bits)
		return bs_refuse(why, -EINVAL, "an exact set takes no bits and hashes");
	params->error = params->error ?: BS_DEFAULT_FRONT_ERROR;
	return 0;
}

static const struct bs_type bloom_type = {
	.layout		= BLOOMSET_LAYOUT_BLOCKED,
	.fed		= true,
	.expires	= true,
	.change		= change_keys,
	.merge		= bs_merge_layers,
};

static const struct bs_type exact_type = {
	.layout		= BLOOMSET_LAYOUT_TABLE,
	.fed		= true,
	.expires	= true,
	.settle		= exact_settle,
	.change		= change_keys,
	.merge		= bs_merge_layers,
};

/* NULL for an unknown one. */
const struct bs_type *bs_type_of(u8 type)
{
	static const struct bs_type *const types[] = {
		[BLOOMSET_TYPE_BLOOM]	= &bloom_type,
		[BLOOMSET_TYPE_EXACT]	= &exact_type,
		[BLOOMSET_TYPE_OFFSET]	= &bs_offset_type,
		[BLOOMSET_TYPE_ARRAY]	= &bs_array_type,
		[BLOOMSET_TYPE_COUNTING] = &bs_counting_type,
	};

	return type < ARRAY_SIZE(types) ? types[type] : NULL;
}

static int check_classic(const struct bs_params *params, const char **why)
{
	if (!params->bits || !params->hashes)
		return bs_refuse(why, -EINVAL, "bits and hashes must be given together");
	if (params->error || params->capacity)
		return bs_refuse(why, -EINVAL,
				 "give either bits and hashes, or error and capacity");
	if (params->bits > BLOOMSET_MAX_BITS || params->hashes > BLOOMSET_MAX_HASHES)
		return bs_refuse(why, -EINVAL, "a filter has at most 2^41 bits and 64 hashes");
	return 0;
}

/* Checks @params, and fills in all defaults but the seed and the capacity. */
int bs_params_settle(struct bs_params *params, const char **why)
{
	const struct bs_type *type;
	int err;

	params->type = params->type ?: BLOOMSET_TYPE_BLOOM;
	params->revocation = params->revocation ?: BLOOMSET_TYPE_EXACT;
	type = bs_type_of(params->type);
	if (!type)
		return bs_refuse(why, -EINVAL, "unknown set type");
	if (params->revocation > BLOOMSET_TYPE_EXACT)
		return bs_refuse(why, -EINVAL, "revocations are exact or bloom");
	if (type != &bs_array_type && (params->key > BLOOMSET_KEY_STRING || params->query_size))
		return bs_refuse(why, -EINVAL,
				 "only an array has word or packet keys, or a query size");
	if (type != &bs_counting_type && get_unaligned_le32(&params->cells))
		return bs_refuse(why, -EINVAL, "only a counting set has cells and an update");
	if (params->expire && !type->expires)
		return bs_refuse(why, -EINVAL, "only bloom, exact and counting sets can expire");

	err = params->bits || params->hashes ? check_classic(params, why) : 0;
	err = err ?: type->settle ? type->settle(params, why) : 0;
	params->key = params->key ?: BLOOMSET_KEY_IP;
	if (err || params->bits)
		return err;

	params->error = params->error ?: BS_DEFAULT_ERROR;
	if (params->error < BLOOMSET_MIN_ERROR || params->error > BLOOMSET_MAX_ERROR)
		return bs_refuse(why, -EINVAL, "the error rate must lie between 1e-12 and 0.5");
	if (params->capacity > BLOOMSET_MAX_CAPACITY)
		return bs_refuse(why, -EINVAL, "the capacity is at most 2^36 keys");
	return 0;
}

/* The layout that takes a set's new keys. Merges may bring in others. */
u8 bs_params_layout(const struct bs_params *params)
{
	if (params->type == BLOOMSET_TYPE_BLOOM && params->bits)
		return BLOOMSET_LAYOUT_CLASSIC;
	return bs_type_of(params->type)->layout;
}
