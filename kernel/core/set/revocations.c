// SPDX-License-Identifier: GPL-2.0
/* Asking, making and freeing the side stores. revocations.h has an example. */
#include "find.h"
#include "revocations.h"

/* How many keys the first layer of a side store holds. */
#define SIDE_CAPACITY 1024

/*
 * The length of the longest entry of @side that covers @name, or 0 if none does. The name
 * itself counts one more than its own wildcard. @side may be NULL.
 */
static u32 longest_cover(const struct bs_store *side, const struct bs_key *name)
{
	struct bs_suffixes suffixes;
	u32 longest = 0;

	if (!side)
		return 0;
	if (name->class == BLOOMSET_CLASS_SINGLE && bs_find_stored(side, name) == BS_MATCHED)
		return name->len + 1;
	suffixes = bs_suffixes_of(side, name);
	while (bs_suffixes_next(&suffixes))
		if (bs_find_stored(side, &suffixes.key) == BS_MATCHED)
			longest = suffixes.key.len;
	return longest;
}

/* Whether @key, which is no range, has to answer no. Takes no lock and never sleeps. */
bool bs_is_revoked(const struct bs_revocations *revocations, const struct bs_key *key)
{
	const struct bs_store *revoked = revocations->sides[BS_SIDE_REVOKED];
	u32 exception;

	if (revoked && bs_find(revoked, key) == BS_MATCHED)
		return true;
	exception = longest_cover(revocations->sides[BS_SIDE_YIELDING], key);
	if (!exception)
		return false;
	return exception >= longest_cover(revocations->sides[BS_SIDE_OVERRIDES], key);
}

/*
 * Gives the @revocations of a draft an empty store for @side, unless they have one.
 * It gets the seed of its set, so that like sets have side filters that can be ORed.
 */
int bs_side_make(struct bs_revocations *revocations, enum bs_side side,
		 const struct bs_params *of_set)
{
	const struct bs_type *type = bs_side_type(of_set, side);
	struct bs_params params = {
		.type = type->number,
		.ops = type,
		.revocation = of_set->exact_ops->number,
		.revocation_ops = of_set->exact_ops,
		.exact_ops = of_set->exact_ops,
		.key = of_set->key,
		.capacity = SIDE_CAPACITY,
		.has_outbox = of_set->has_outbox,
	};
	const char *why;
	int err;

	if (revocations->sides[side])
		return 0;
	/* The rate of an exact set is only that of the filter before its table, and too high. */
	if (!type->exact && !of_set->ops->exact)
		params.error = of_set->error;
	memcpy(params.seed, of_set->seed, sizeof(params.seed));
	err = bs_params_complete(&params, &why);
	if (err)
		return err;
	return bs_store_new(&revocations->sides[side], &params);
}

/* Gives zeroed @clone a clone of each side store. It has to be released even on failure. */
int bs_revocations_clone(struct bs_revocations *clone, const struct bs_revocations *revocations)
{
	int side, err;

	clone->origins = revocations->origins;
	for (side = 0; side < BS_SIDES; side++) {
		err = bs_store_clone(&clone->sides[side], revocations->sides[side]);
		if (err)
			return err;
	}
	return 0;
}

/* Whether both have the very same layers on each side, and from the same origins. */
bool bs_revocations_same(const struct bs_revocations *a, const struct bs_revocations *b)
{
	int side;

	for (side = 0; side < BS_SIDES; side++)
		if (!bs_store_same(a->sides[side], b->sides[side]))
			return false;
	return a->origins == b->origins;
}

/* Frees the side stores. */
void bs_revocations_release(struct bs_revocations *revocations)
{
	int side;

	for (side = 0; side < BS_SIDES; side++)
		bs_store_free(revocations->sides[side]);
}
