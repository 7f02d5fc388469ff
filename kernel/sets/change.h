/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Changing one set. The core makes the next contents from the present ones; these functions
 * publish them, announce the change, and wake the worker if it may have something to do.
 *
 * Contents are live while packets may add to them, and to renew live contents is to make room
 * for further keys; see core/set/live.h.
 */
#ifndef BS_SETS_CHANGE_H
#define BS_SETS_CHANGE_H

#include "set.h"

/* This one takes the set's lock itself. */
int bs_set_change(struct bs_set *set, struct bs_change *change);

/* These need the set's lock, and a set that has not been destroyed. */
void bs_set_update(struct bs_set *set, struct bs_contents *contents);
int bs_set_renew(struct bs_set *set, struct bs_renewal *renewal);
int bs_set_make_live(struct bs_set *set, const char **why);
int bs_set_rotate(struct bs_set *set, bool step, const char **why);
int bs_set_replace(struct bs_set *set, struct bs_contents *contents, enum bloomset_event event,
		   const char **why);
int bs_set_swap(struct bs_set *a, struct bs_set *b, const char **why);

#endif /* BS_SETS_CHANGE_H */
