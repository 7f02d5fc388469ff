/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The keyed hash: 64 bits, the same on every architecture.
 *
 * Names, digests and strings go through SipHash-2-4. Addresses are looked up
 * for every packet and have a fixed size, so they take two rounds of a
 * multiply-xorshift mixer with secrets between the rounds. On IPv4 that is a
 * bijection: no two addresses share a hash.
 */
#ifndef BS_HASH_H
#define BS_HASH_H

#include <linux/siphash.h>

#include "key.h"

/**
 * struct bs_hasher - the hash of one layer
 * @secret: what the mixer for addresses uses; derived from @seed
 * @addresses: the keys are addresses, and take the mixer in place of SipHash
 * @seed: the key of SipHash
 */
struct bs_hasher {
	u64 secret[3];
	bool addresses;
	siphash_key_t seed;
};

void bs_hasher_init(struct bs_hasher *hasher, u8 kind, const u8 *seed);
void bs_hasher_seed(const struct bs_hasher *hasher, u8 *seed);

/* Whether both have the same seed, and so give keys of one kind the same hashes. */
static inline bool bs_hasher_same(const struct bs_hasher *a, const struct bs_hasher *b)
{
	return a->seed.key[0] == b->seed.key[0] && a->seed.key[1] == b->seed.key[1];
}

/* The factors of bs_mix(), which are Stafford's variant 13, as in SplitMix64. */
#define BS_MIX_FIRST	0xbf58476d1ce4e5b9ULL
#define BS_MIX_SECOND	0x94d049bb133111ebULL

/* Returns @x with each bit spread over all others. No two numbers give the same result. */
static __always_inline u64 bs_mix(u64 x)
{
	x = (x ^ (x >> 30)) * BS_MIX_FIRST;
	x = (x ^ (x >> 27)) * BS_MIX_SECOND;
	return x ^ (x >> 31);
}

/* 2^64 divided by the golden ratio: an odd number whose multiples spread evenly. */
#define BS_GOLDEN 0x9e3779b97f4a7c15ULL

/* Returns a digest of @a and @b, in that order. format.rst calls it both(). */
static inline u64 bs_mix_both(u64 a, u64 b)
{
	return bs_mix(bs_mix(a + BS_GOLDEN) + b);
}

/* Returns the @n-th of any number of unrelated hashes of one key. Number 0 is @hash itself. */
static __always_inline u64 bs_rehash(u64 hash, u32 n)
{
	return n ? bs_mix(hash + n * BS_GOLDEN) : hash;
}

/* Returns the hash of @key, an address of 4 or 16 bytes, under a hasher's @secret. */
static __always_inline u64 bs_hash_address(const u64 *secret, const struct bs_key *key)
{
	u64 head, tail;

	if (key->len == 4) {
		head = get_unaligned_le32(key->bytes);
		tail = BS_GOLDEN;
	} else {
		head = get_unaligned_le64(key->bytes);
		tail = get_unaligned_le64(key->bytes + 8) ^ secret[2];
	}
	return bs_mix(bs_mix(head ^ secret[0]) * secret[1] + tail);
}

/* Returns the hash of @key. Its class and source play no part. */
static __always_inline u64 bs_hash(const struct bs_hasher *hasher, const struct bs_key *key)
{
	if (hasher->addresses)
		return bs_hash_address(hasher->secret, key);
	return siphash(key->bytes, key->len, &hasher->seed);
}

#endif /* BS_HASH_H */
