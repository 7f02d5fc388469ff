/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The promises of a set, and the one place that every change passes to keep them.
 *
 *  1. A key that was added is found, until it is deleted, revoked or expired.
 *  2. The error rate that a set reports holds for a whole lookup.
 *  3. A change is all or nothing.
 *
 * A change can do three things, and each has its door here.
 *
 * It can rearrange layers. That happens in a draft, and a draft becomes contents only
 * through bs_promises_check(). It refuses a draft in which a lookup could miss a key
 * (1), and raises the promised rate to what the layers add up to (2). A draft that
 * fails, here or earlier, is thrown away unseen (3).
 *
 *   command, merge, delta, repair, load, ageing, room for packets
 *        |
 *      draft --> bs_promises_check() --> contents, which the host may publish
 *
 * It can write a key into a layer that has passed that check. A layer keeps its rate
 * for as many keys as its capacity. So commands and packets ask here which layer may
 * take a key, and only bs_promises_layer_beyond_room() ever offers a full one. It puts
 * the first promise before the second: the key is kept, and the set's figures then
 * report the rate that they measure in the bits, in place of the one that was promised.
 *
 *   key of a command or a packet --> bs_promises_insert() --> a layer with room
 *
 * Bits and counts that come in bulk, from a merge or a delta, cannot be counted key by key. The
 * filter that they would make is measured by bs_promises_keeps_rate() instead.
 */
#ifndef BS_PROMISES_H
#define BS_PROMISES_H

#include "contents.h"

/* The door for drafts. */
int bs_promises_check(struct bs_contents *draft, const char **why);
int bs_draft_finish(struct bs_contents **result, struct bs_contents *draft, int err,
		    const char **why);
int bs_contents_copy(struct bs_contents **copy, const struct bs_contents *contents,
		     const char **why);
bool bs_promises_may_hold(const struct bs_store *store, const struct bs_layer *layer, bool mixed);

/* The door for whole filters and patches. */
int bs_promises_keeps_rate(const struct bs_layer *joined, const struct bs_layer *before, u64 *ones,
			   u64 *measured);
int bs_promises_may_unite(const struct bs_layer *joined, const struct bs_layer *a,
			  const struct bs_layer *b, u64 *ones, u64 *measured);

/* The door for keys. None of these sleeps. */
struct bs_layer *bs_promises_layer_with_room(const struct bs_store *store,
					     const struct bs_key *key);
struct bs_layer *bs_promises_layer_beyond_room(const struct bs_store *store, u8 class);
int bs_promises_insert(const struct bs_store *store, const struct bs_key *key, bool concurrent);

/* The rate that a set reports: the @promised one, unless the @measured one is worse. */
static inline u64 bs_promises_reported_rate(u64 promised, u64 measured)
{
	return max(promised, measured);
}

#endif /* BS_PROMISES_H */
