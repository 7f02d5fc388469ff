/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where revocations came from. A reload replaces those of the lists, and keeps
 * those that were made by hand. Lookups need one set of them all, so that has
 * a few flags, and a note beside it only when they are mixed:
 *
 *   revoked->origins			made by hand
 *   ----------------------------------------------------------------------
 *   only BLOOMSET_SET_BY_HAND		all of them
 *   any of BS_LOADED			those in the side set "by_hand", if any
 *   0					unknown: release 1 has written the set
 *
 * Lookups never read the note. An image that has one is of version 2.
 */
#ifndef BS_ORIGINS_H
#define BS_ORIGINS_H

#include "merge.h"

#define BS_LOADED	(BLOOMSET_SET_FROM_LISTS | BLOOMSET_SET_FROM_ALLOWED)
#define BS_ORIGINS	(BS_LOADED | BLOOMSET_SET_BY_HAND)

u8 bs_origins_of(const struct bs_contents *data);
int bs_origins_admit(struct bs_contents *data, u8 origin);
int bs_origins_merge(struct bs_merge *merge, struct bs_contents *data, const struct bs_contents *source);
void bs_origins_set(struct bs_contents *data, u8 origins);
int bs_origins_drop_note(struct bs_contents **data);
int bs_origins_carry(struct bs_contents *fresh, const struct bs_contents *old, bool allowed,
		     const char **why);

#endif /* BS_ORIGINS_H */
