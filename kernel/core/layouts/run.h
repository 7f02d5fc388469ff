/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A run: many single keys that are looked up together, one layer after the other.
 *
 * Most keys of a run are absent, and cost a hash and a wait for one line. So the run is sifted
 * by that line alone, and mostly by its first half, which turns away 97 of 100 absent keys.
 * Those that pass the line get the rest of the layer's test, which is the caller's business.
 *
 * Keys go through in stretches. While one stretch is hashed and another is probed, the CPU is
 * asked for the lines of the one between, a few at a time, so that it computes and waits at once:
 *
 *   hash and locate     0     1     2     3
 *   fetch the lines           0     1     2     3
 *   probe                           0     1     2     3
 *
 * Addresses of one width lie side by side, where vector code can hash four at a time.
 */
#ifndef BS_RUN_H
#define BS_RUN_H

#include "blocked.h"

#define BS_RUN_KEYS	2048
/* A stretch has so many keys, and a u64 has a bit for each. */
#define BS_STRETCH	64
#define BS_STRETCHES	(BS_RUN_KEYS / BS_STRETCH)
/* Three stretches are under way at a time. A power of two spares a division. */
#define BS_TURNS	4

/**
 * struct bs_stretch - the first probes of the keys of one stretch
 * @offsets: where each key's line is, in bytes from the start of the filter
 * @fields: each key's hash times BS_GOLDEN, whose top bits are the fields of its probe
 */
struct bs_stretch {
	u64 offsets[BS_STRETCH];
	u64 fields[BS_STRETCH];
};

/**
 * struct bs_run - up to BS_RUN_KEYS single keys
 * @keys: if the run has no @width, the keys
 * @copies: room for @addresses that do not lie side by side elsewhere
 * @hashes: the keys' hashes by @hasher
 * @turns: the stretches that are under way, which take these places in turns
 * @passed: a bit for each key that the layer which was last sifted may have
 * @addresses: if the run has a @width, the keys, and any bytes up to a whole stretch
 * @hasher: that of the layer which the keys were last hashed for; NULL before the first
 * @count: the number of keys
 * @width: 4 or 16 if all keys are addresses of that size, and otherwise 0
 */
struct bs_run {
	union {
		struct bs_key keys[BS_RUN_KEYS];
		u8 copies[BS_RUN_KEYS * 16];
	};
	u64 hashes[BS_RUN_KEYS];
	struct bs_stretch turns[BS_TURNS];
	u64 passed[BS_STRETCHES];
	const u8 *addresses;
	const struct bs_hasher *hasher;
	u32 count, width;
} __aligned(64);

/* Returns key number @i of @run. */
static __always_inline struct bs_key bs_run_key(const struct bs_run *run, u32 i)
{
	if (!run->width)
		return run->keys[i];
	return (struct bs_key){ .bytes = run->addresses + i * run->width, .len = run->width };
}

/* Returns the number of stretches that have keys of @run. */
static __always_inline u32 bs_run_stretches(const struct bs_run *run)
{
	return (run->count + BS_STRETCH - 1) / BS_STRETCH;
}

void bs_run_start(struct bs_run *run, const u8 *addresses, u32 count, u32 width);
void bs_run_sift(struct bs_run *run, const struct bs_layer *layer);

/* run_avx2.c: the twins of two functions in run.c. */
u32 bs_run_hash_addresses_avx2(struct bs_run *run, const u64 *secret);
u32 bs_run_sift_blocked_avx2(struct bs_run *run, const struct bs_bits *bits, const u64 *secret);

#endif /* BS_RUN_H */
