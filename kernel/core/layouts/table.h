/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The exact layout: a lookup table behind a small blocked filter.
 *
 * A table of the keys never errs, but is too large to stay in the CPU's cache. So a
 * filter, which does stay there, turns away most absent keys. For the rest, the key's
 * hash picks one bucket, which is one cache line:
 *
 *   tag[12]  used  spilled  slot[12]
 *
 * A slot holds a key of four bytes itself, and otherwise the key's offset in an arena,
 * where it follows its length. The slot's tag says which, and has six bits of the hash,
 * so that few slots are compared. A key whose bucket is full moves on to the next, and
 * leaves one of the 16 bits in "spilled" set; a search moves on only if it sees its own
 * bit. At ten keys a bucket an IPv4 address takes 6.4 bytes here and 1.3 in the filter.
 *
 * Example. Say that the hash of 192.0.2.1 picks bucket 7, the six bits 0x15 and spill
 * bit 9. Its tag is 0x55, with 0x40 for a key in the slot. Bucket 7 is full:
 *
 *              tags             used   spilled   slots
 *   bucket 7   4a 71 ... 63      12    0x0200    ...
 *   bucket 8   5c 55 00 ...       2    0x0000    [198.51.100.7] [192.0.2.1]
 *
 * A search finds no tag 0x55 in bucket 7, sees bit 9, and compares one slot of bucket 8.
 * A search of bucket 7 for an absent key with spill bit 3 ends there.
 *
 * Slots and arena are written once. Removing a key only clears its tag, so a reader never
 * sees a slot change its meaning, and needs no lock. The dead slots, and their bits in
 * the filter, go when the full table is rebuilt.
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
u64 bs_table_bytes(u64 capacity);
void bs_table_prefetch(const struct bs_layer *layer, u64 hash);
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
