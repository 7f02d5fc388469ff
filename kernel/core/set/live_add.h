/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Adding one single key to live contents, beside any number of other writers. Nothing
 * here sleeps or allocates; live.h tells how the room comes to be there.
 */
#ifndef BS_LIVE_ADD_H
#define BS_LIVE_ADD_H

#include "contents.h"

/* What bs_live_add() returns if the key is there, but bs_live_renew() is due. */
#define BS_WANTS_RENEWAL 1

int bs_live_add(const struct bs_contents *contents, const struct bs_key *key);
int bs_live_add_for_command(const struct bs_contents *contents, const struct bs_key *key);
int bs_add_if_new(const struct bs_store *store, const struct bs_key *key, bool summable);

#endif /* BS_LIVE_ADD_H */
