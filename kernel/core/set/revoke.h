/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The side sets, which make a key that has matched answer no after all.
 *
 * A revocation always wins. Lists of names also have exceptions that yield to a
 * block beneath them, which is called an override:
 *
 *   key        *.ads.example		x.ads.example		matches
 *   yielding   *.ok.ads.example		x.ok.ads.example	does not
 *   override   *.bad.ok.ads.example	x.bad.ok.ads.example	matches again
 *
 * Of the yielding exceptions and overrides that cover a name, the longest decides.
 * A name counts as longer than its own wildcard, and the exception wins a tie. An
 * override is among the keys too, so a name that misses never comes here.
 *
 * Each side set is a struct bs_contents without side sets or generations of its own. They
 * never share a table or a filter, since keys go into those in place.
 * origins.h has the fourth one.
 */
#ifndef BS_REVOKE_H
#define BS_REVOKE_H

#include "merge.h"

static __always_inline bool bs_contents_revokes(const struct bs_contents *data)
{
	return unlikely(data->revoked) || unlikely(data->yielding);
}

bool bs_is_revoked(const struct bs_contents *data, const struct bs_key *key);

u8 bs_side_type(const struct bs_params *params, enum bs_side side);
int bs_side_make(struct bs_contents *data, enum bs_side side);
bool bs_side_is_empty(const struct bs_contents *side);
int bs_side_unite(struct bs_merge *merge, struct bs_contents *data, enum bs_side side,
		  const struct bs_contents *more);
int bs_sides_clone(struct bs_contents *to, const struct bs_contents *from);
int bs_sides_merge(struct bs_merge *merge, struct bs_contents *data, const struct bs_contents *source);

#endif /* BS_REVOKE_H */
