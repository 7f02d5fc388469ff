/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Live contents are those that packets add to. A packet can neither wait nor
 * allocate, and the next packet has to see its key. So the place for that key
 * must be there before the packet is, whatever else happens to the set.
 *
 * Two spares are made in advance. Each is contents of its own, with one blank layer:
 *
 *   older <-- present -- next_generation	takes the keys once the period is over
 *                |              |
 *           next_layer     next_layer		takes the keys once the filters are full
 *
 * The first packet that needs a spare marks it as used, and from then on lookups
 * ask it too. That packet also tells the host to call bs_live_renew(), which makes
 * the spare an ordinary layer or generation, and a new spare.
 *
 * An exact set has only one table, and so no next layer. Its table is replaced
 * while it still has room. Meanwhile the new table is the old one's heir: it gets
 * every key that the old one gets. Merges replace layers likewise; see handover.h.
 *
 * Commands add and delete in place, beside the packets, once bs_live_renew() has
 * made room for their keys.
 */
#ifndef BS_LIVE_H
#define BS_LIVE_H

#include "change.h"

/* So many new keys find room, at least, while the host is on its way to make more. */
#define BS_HEADROOM 16384

/**
 * struct bs_renewal - what bs_live_renew() is to do beyond keeping up with packets
 * @change: an add that is to follow, and needs room; or NULL
 * @step: make all keys a period older
 * @before_merge: make the next layer an ordinary one, which a merge can see
 * @strict: fail if there is no memory for the room that packets may need
 * @shortage: out: unless @strict, the error that stood in the way of that room, or 0
 * @why: out: the reason for a refusal
 */
struct bs_renewal {
	struct bs_change *change;
	bool step, before_merge, strict;
	int shortage;
	const char *why;
};

/* live.c: for the one holder of the set's lock. */
int bs_live_renew(struct bs_contents **result, const struct bs_contents *data, struct bs_renewal *renewal);
int bs_live_stock(struct bs_contents *data, u64 expected, const char **why);
int bs_live_settle(struct bs_contents **result, const struct bs_contents *data);
bool bs_live_has_blanks(const struct bs_contents *data);
int bs_live_drop_blanks(struct bs_contents **result, const struct bs_contents *data);
u64 bs_live_spare_bytes(const struct bs_contents *data);

/* live_add.c: for any number of writers at once. */
#define BS_WANTS_RENEWAL 1

int bs_live_add(const struct bs_contents *data, const struct bs_key *key);
int bs_live_add_for_command(const struct bs_contents *data, const struct bs_key *key);

#endif /* BS_LIVE_H */
