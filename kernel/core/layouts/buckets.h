/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The buckets in which a table keeps its keys.
 *
 * A bucket is one cache line. Each key has a home bucket, and takes a slot there. A slot
 * has a tag of one byte, so that few slots are compared, and a body of two to four bytes:
 *
 *   tag[20]  body[20]  spilled  used       or 15 bodies of three bytes, or 12 of four
 *
 * A long key lies in an arena, after its length, and its body is the offset. A key of four
 * bytes, such as an IPv4 address, is short, and lies in the slot itself. It need not be there
 * whole. A secret permutation turns it into a number, whose top bits pick the home. Those bits
 * follow from the bucket, so the slot keeps only the low ones. The more buckets there are, the
 * more bits they tell, and the narrower a body can be.
 *
 * Example. A million addresses have 62,501 buckets, so each is home to 68,719 numbers in a
 * row, which their low 17 bits tell apart. Say that 192.0.2.1 becomes the number 0x000794d5:
 *
 *   home   0x000794d5 * 62,501 / 2^32 = 7
 *   rest   0x194d5, the low 17 bits
 *   tag    0x80 | 0x55                  0x80 for a short key, and seven bits of the rest
 *   body   hops << 10 | 0x329           the other ten bits
 *
 * A key whose bucket is full hops on to one that its rest picks, and leaves one of the 16
 * bits in "spilled" set. A search hops only if it sees its own bit. The body of a short key
 * has the number of its hops, from which its home, and so the key, can be worked out again.
 *
 * Slots and arena are written once. Removing a key only clears its tag, so a reader never
 * sees a slot change its meaning, and needs no lock. There is one writer at a time.
 */
#ifndef BS_BUCKETS_H
#define BS_BUCKETS_H

#include "layer.h"

/**
 * struct bs_buckets - the keys of a table
 * @lines: the buckets
 * @count: their number
 * @arena: the long keys, each after its 16-bit length
 * @salt: the first secret of the permutation
 * @factor: its second secret, which is odd
 * @slots: the number of slots in a bucket
 * @body_size: the bytes of a slot's body
 * @rest_bits: how many low bits of a short key's number a slot keeps
 */
struct bs_buckets {
	u8 *lines;
	u64 count;
	u8 *arena;
	u32 salt, factor;
	u8 slots, body_size, rest_bits;
};

u64 bs_buckets_bytes(struct bs_room room);
int bs_buckets_init(struct bs_buckets *buckets, struct bs_layer *layer, struct bs_room room);
void bs_buckets_release(struct bs_buckets *buckets, u64 arena_size);
void bs_buckets_prefetch(const struct bs_buckets *buckets, const struct bs_key *key, u64 hash);
u8 *bs_buckets_find(const struct bs_buckets *buckets, const struct bs_key *key, u64 hash);
int bs_buckets_store(struct bs_buckets *buckets, const struct bs_key *key, u64 hash, u32 offset);
bool bs_buckets_next(const struct bs_buckets *buckets, struct bs_cursor *cursor,
		     struct bs_key *key);

#endif /* BS_BUCKETS_H */
