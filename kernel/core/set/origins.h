/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where revocations came from.
 *
 * A reload replaces the revocations that lists have brought, and keeps those that were
 * made by hand. Lookups need all of them in one store. So that store has a few flags for
 * its origins, and only when those are mixed is there a note beside it: the side store
 * BS_SIDE_BY_HAND.
 *
 *   origins			which revocations were made by hand
 *   ----------------------------------------------------------------------
 *   only BLOOMSET_SET_BY_HAND	all of them
 *   any of BS_LOADED		those in the note, if there is one
 *   0				unknown: release 1 has written the set, or it is shared
 *
 * For example, a list has an exception for a.example, and a user revokes b.example. The
 * side "revoked" then has both names, and the note has b.example. A reload starts from
 * the new list's exceptions, and adds the note to them.
 *
 * Lookups never read the note. An image that has one is of version 2.
 */
#ifndef BS_ORIGINS_H
#define BS_ORIGINS_H

#include "merge.h"

#define BS_LOADED	(BLOOMSET_SET_FROM_LISTS | BLOOMSET_SET_FROM_ALLOWED)
#define BS_ORIGINS	(BS_LOADED | BLOOMSET_SET_BY_HAND)

u8 bs_origins_of(const struct bs_contents *contents);

/* These edit a draft. */
void bs_origins_set(struct bs_contents *draft, u8 origins);
int bs_origins_admit(struct bs_contents *draft, u8 origin);
int bs_merge_revocations(struct bs_merge *merge, struct bs_contents *draft,
			 const struct bs_revocations *source);

/* These give new contents. */
int bs_origins_drop_note(struct bs_contents **contents, const char **why);
int bs_origins_carry(struct bs_contents **result, const struct bs_contents *fresh,
		     const struct bs_contents *old, bool allowed, const char **why);

#endif /* BS_ORIGINS_H */
