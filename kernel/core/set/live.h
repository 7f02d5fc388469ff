/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Live contents are those that packets add to.
 *
 * A packet can neither wait nor allocate, and the next packet has to see its key. So the
 * place for that key must be there before the packet is, whatever else happens to the
 * set. Two spares are made in advance, each a store with one blank layer:
 *
 *   closed <-- present -- next_generation	takes the keys once the period is over
 *                 |              |
 *            next_layer     next_layer		takes the keys once the filters are full
 *
 * The first packet that needs a spare marks it as used, and from then on lookups ask it
 * too. That packet also tells the host to call bs_live_renew(), which makes the spare an
 * ordinary layer or generation, and makes a new spare. For example, with a bloom set whose
 * one filter A holds 65,536 keys:
 *
 *   key 49,153   less than BS_HEADROOM is left   renewal: [A], and a spare B
 *   key 65,537   A is full; the key goes into B  renewal: [A] [B]
 *
 * An exact set has only one table, and so no next layer. Its table is replaced while it
 * still has room. Meanwhile the new table is the old one's heir: it gets every key that
 * the old one gets. Merges replace layers in the same way; see handover.h.
 *
 * Commands add and delete in place, beside the packets, once bs_live_renew() has made room
 * for their keys. live_add.h has the adding itself. The functions here are for the one
 * holder of the set's lock, and may sleep.
 */
#ifndef BS_LIVE_H
#define BS_LIVE_H

#include "change.h"

/* So many new keys find room, at least, while the host is on its way to make more. */
#define BS_HEADROOM 16384

/**
 * struct bs_renewal - what bs_live_renew() is to do beyond keeping up with packets
 * @change: an add that is to follow, and needs room; NULL if there is none
 * @step: make all keys a period older
 * @before_merge: make the next layer an ordinary one, so that a merge sees it
 * @strict: fail if there is no memory for the room that packets may need
 * @shortage: out: unless @strict, the error that stood in the way of that room, or 0
 * @why: out: the reason for a refusal
 */
struct bs_renewal {
	struct bs_change *change;
	bool step;
	bool before_merge;
	bool strict;
	int shortage;
	const char *why;
};

/* live.c */
int bs_live_renew(struct bs_contents **result, const struct bs_contents *contents,
		  struct bs_renewal *renewal);
int bs_live_settle(struct bs_contents **result, const struct bs_contents *contents);
bool bs_live_has_blanks(const struct bs_contents *contents);
int bs_live_drop_blanks(struct bs_contents **result, const struct bs_contents *contents);

/* live_stock.c */
struct bs_room bs_live_headroom(const struct bs_store *store);
int bs_live_larger_table(struct bs_layer **table, const struct bs_store *store,
			 struct bs_room needed, const char **why);
int bs_live_stock(struct bs_contents *draft, u64 expected, const char **why);

static inline struct bs_room bs_room_plus(struct bs_room a, struct bs_room b)
{
	return (struct bs_room){ .keys = a.keys + b.keys, .bytes = a.bytes + b.bytes };
}

#endif /* BS_LIVE_H */
