// SPDX-License-Identifier: GPL-2.0
/* From a type's number to its table, and from parameters to an empty set. */
#include "kernel/core/set/grow.h"
#include "kernel/core/set/promises.h"
#include "types.h"

#define TABLE_OF(name) (&bs_##name##_type),

static const struct bs_type *const types[] = { BS_EACH_TYPE(TABLE_OF) };

/* The table of the type with @number, an enum bloomset_type; NULL if there is no such type. */
const struct bs_type *bs_type_by_number(u32 number)
{
	u32 i;

	for (i = 0; i < ARRAY_SIZE(types); i++)
		if (types[i]->number == number)
			return types[i];
	return NULL;
}

/*
 * Checks @params as a user or an image has given them, and fills in the tables of types
 * and all defaults but the seed and the capacity. Returns 0, or -EINVAL with a reason.
 */
int bs_params_settle(struct bs_params *params, const char **why)
{
	if (!params->type)
		params->type = bs_bloom_type.number;
	if (!params->revocation)
		params->revocation = bs_exact_type.number;

	params->ops = bs_type_by_number(params->type);
	params->revocation_ops = bs_type_by_number(params->revocation);
	params->exact_ops = &bs_exact_type;
	if (!params->ops)
		return bs_refuse(why, -EINVAL, "unknown set type");
	if (params->revocation_ops != &bs_exact_type && params->revocation_ops != &bs_bloom_type)
		return bs_refuse(why, -EINVAL, "revocations are exact or bloom");
	return bs_params_complete(params, why);
}

/* Makes an empty set with room for its first keys. The @wanted parameters need not be settled. */
int bs_contents_create(struct bs_contents **contents, const struct bs_params *wanted,
		       const char **why)
{
	const struct bs_need one_key = { .census.keys[BLOOMSET_CLASS_SINGLE] = 1 };
	struct bs_params params = *wanted;
	struct bs_contents *draft;
	int err;

	if (!params.capacity && !params.bits)
		params.capacity = BS_DEFAULT_CAPACITY;
	err = bs_params_settle(&params, why);
	if (err)
		return err;
	err = bs_contents_new(&draft, &params);
	if (err)
		return err;
	err = bs_store_grow(&draft->present, &one_key, why);
	return bs_draft_finish(contents, draft, err, why);
}
