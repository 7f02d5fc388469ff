/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Revocations, which make a key that has matched answer no after all.
 *
 * A filter cannot forget a key. So a set has side stores beside its keys, and a lookup
 * asks those after a match. A key in the side "revoked" always answers no.
 *
 * Lists of names also have exceptions that yield to a block beneath them. Such a block
 * is called an override:
 *
 *   key        *.ads.example		x.ads.example		matches
 *   yielding   *.ok.ads.example		x.ok.ads.example	does not
 *   override   *.bad.ok.ads.example	x.bad.ok.ads.example	matches again
 *
 * Of the yielding exceptions and overrides that cover a name, the longest decides.
 * A name counts as longer than its own wildcard, and the exception wins a tie. An
 * override is among the keys too, so a name that misses never comes here.
 *
 * Side stores do not expire. No two of them share a table or a filter, since keys go
 * into those in place.
 */
#ifndef BS_REVOCATIONS_H
#define BS_REVOCATIONS_H

#include "store.h"

/**
 * enum bs_side - the side stores, in the order in which an image has them
 * @BS_SIDE_REVOKED: keys that answer no
 * @BS_SIDE_YIELDING: names that answer no unless an override is longer
 * @BS_SIDE_OVERRIDES: names that beat a shorter yielding exception
 * @BS_SIDE_BY_HAND: a note of the revoked keys that no list has brought; see origins.h
 * @BS_SIDES: their number
 */
enum bs_side {
	BS_SIDE_REVOKED,
	BS_SIDE_YIELDING,
	BS_SIDE_OVERRIDES,
	BS_SIDE_BY_HAND,
	BS_SIDES
};

/**
 * struct bs_revocations - the side stores of a set
 * @sides: by enum bs_side; NULL for one that the set has never needed
 * @origins: where the keys in the side "revoked" came from; see origins.h
 */
struct bs_revocations {
	struct bs_store *sides[BS_SIDES];
	u8 origins;
};

/* Whether a key that has matched may still answer no, so that bs_is_revoked() has to be asked. */
static __always_inline bool bs_may_revoke(const struct bs_revocations *revocations)
{
	return unlikely(revocations->sides[BS_SIDE_REVOKED]) ||
	       unlikely(revocations->sides[BS_SIDE_YIELDING]);
}

/*
 * Whether the user chooses the type of @side, so that merges may mix tables and filters
 * in it. The other sides are always exact, since a false override would block a name.
 */
static inline bool bs_side_is_mixed(enum bs_side side)
{
	return side == BS_SIDE_REVOKED || side == BS_SIDE_BY_HAND;
}

/* The type of @side in a set with @params. */
static inline const struct bs_type *bs_side_type(const struct bs_params *params, enum bs_side side)
{
	return bs_side_is_mixed(side) ? params->revocation_ops : params->exact_ops;
}

bool bs_is_revoked(const struct bs_revocations *revocations, const struct bs_key *key);

int bs_side_make(struct bs_revocations *revocations, enum bs_side side,
		 const struct bs_params *of_set);
int bs_revocations_clone(struct bs_revocations *clone, const struct bs_revocations *revocations);
bool bs_revocations_same(const struct bs_revocations *a, const struct bs_revocations *b);
void bs_revocations_release(struct bs_revocations *revocations);

#endif /* BS_REVOCATIONS_H */
