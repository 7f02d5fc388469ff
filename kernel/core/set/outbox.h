/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The outbox of a shared set: those of its layers that the other machines do not have yet.
 *
 * If twelve machines each set the bits of 20,000 keys in a filter for 65,536, their union is
 * far too full, and no bit can be moved to another filter. So a shared set never writes to the
 * filters that it has in common with the others. New keys wait in layers that are marked as
 * unsent, and lookups ask those like any others:
 *
 *   tallies    the hashes of keys that were added or counted down; see layouts/tally.h
 *   filters    those of a set that was merged in, or that the set had before it was shared
 *   counters   the counts of packets, which need a layer that is never full
 *
 * To send them, the outbox is sealed. Sealed layers take no more keys, and later ones start
 * new layers. The sender then pours the sealed layers into the latest common filters, as
 * image/pour.h tells. When the result comes back, it replaces them in one step:
 *
 *   add a, b     [common] [tally a b]
 *   seal         [common] (tally a b)
 *   add c        [common] (tally a b) [tally c]
 *   sent         [common a b]         [tally c]
 *
 * Tables and ranges have their keys, so they need no outbox, and are changed in place.
 */
#ifndef BS_OUTBOX_H
#define BS_OUTBOX_H

#include "contents.h"
#include "grow.h"

/* outbox.c: the layers of an outbox. The functions that edit are for drafts only. */
void bs_outbox_turn(struct bs_contents *draft, bool on, bool repaired);
bool bs_outbox_has_layers(const struct bs_contents *contents);
bool bs_outbox_has_keys(const struct bs_contents *contents);
bool bs_outbox_lacks(const struct bs_store *store, const struct bs_key *key);
int bs_outbox_take_filter(struct bs_store *store, const struct bs_layer *filter, const char **why);
void bs_outbox_seal(struct bs_contents *draft, u64 ticket);
void bs_outbox_drop_sealed(struct bs_contents *draft);

/* outbox_count.c: counting in a store that has an outbox. */
int bs_outbox_count_up(const struct bs_store *store, const struct bs_key *key);
int bs_outbox_count_down(const struct bs_contents *contents, const struct bs_key *key);
s64 bs_outbox_tallied(const struct bs_store *store, const struct bs_key *key);
bool bs_outbox_has_deletions(const struct bs_contents *contents);
int bs_outbox_cancel_deletions(struct bs_store *store, const struct bs_layer *patch);
struct bs_layer *bs_outbox_packet_counters(const struct bs_store *store);
int bs_outbox_stock_counters(struct bs_store *store, const char **why);

#endif /* BS_OUTBOX_H */
