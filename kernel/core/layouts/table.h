/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The exact layout: a lookup table behind a small blocked filter.
 *
 * A table of the keys never errs, but is too large to stay in the CPU's cache. So a
 * filter, which does stay there, turns away most absent keys. The rest go on to one
 * bucket, which is one cache line; buckets.h tells how that holds its keys:
 *
 *   key --> filter -- no ------------------------> BS_REJECTED    99 of 100 absent keys
 *             | maybe
 *           bucket -- lacks the key -------------> BS_CAUGHT
 *             | has it
 *         BS_MATCHED
 *
 * Each of a million IPv4 addresses takes 4 bytes in the buckets, and 1.3 in the filter.
 *
 * Readers need no lock. A key that is removed leaves a dead slot, and its bits in the
 * filter. Those go when the full table is rebuilt.
 */
#ifndef BS_TABLE_H
#define BS_TABLE_H

#include "blocked.h"

extern const struct bs_layer_ops bs_table_ops;

int bs_table_take(struct bs_layer *layer, const struct bs_key *key);
struct bs_room bs_table_room(const struct bs_layer *layer);
struct bs_room bs_table_load(const struct bs_layer *layer);
bool bs_table_hold(struct bs_layer *layer, struct bs_room room);
int bs_table_insert_held(struct bs_layer *layer, const struct bs_key *key);
void bs_table_hand_over(struct bs_layer *layer, struct bs_layer *heir,
			const struct bs_layer *unless);
void bs_table_prefetch(const struct bs_layer *layer, const struct bs_key *key, u64 hash);
enum bs_verdict bs_table_search(const struct bs_layer *layer, const struct bs_key *key, u64 hash);
void bs_table_census(const struct bs_layer *table, const struct bs_layer *unless,
		     struct bs_census *census);

/* Looks up @key, which has @hash, in the filter and then in the table. Takes no lock. */
static __always_inline enum bs_verdict bs_table_test(const struct bs_layer *layer,
						     const struct bs_key *key, u64 hash)
{
	if (!bs_blocked_test(&layer->bits, hash))
		return BS_REJECTED;
	return bs_table_search(layer, key, hash);
}

#endif /* BS_TABLE_H */
