// SPDX-License-Identifier: GPL-2.0
/*
 * A blocked filter's work on a group of keys. It goes in rounds: ask for every
 * key's line, then probe them all, and ask for the survivors' next lines. The
 * group so waits for memory about as long as one key would.
 */
#include "blocked.h"
#include "kernel/core/base/simd.h"

/* Returns the mask of those keys in @alive whose probe passes its line. */
static u32 probe_lines(__le64 *const *lines, const u64 *probes, u32 alive)
{
	u32 i, rest, passed = 0;

	bs_for_each_in_group(i, rest, alive)
		passed |= (u32)bs_blocked_probe(lines[i], probes[i]) << i;
	return passed;
}

/* Sets the bits of @count probes, and returns the mask of those whose line lacked some. */
static u32 fill_lines(__le64 *const *lines, const u64 *probes, u32 count)
{
	u32 i, fresh = 0;

	for (i = 0; i < count; i++) {
		fresh |= (u32)!bs_blocked_probe(lines[i], probes[i]) << i;
		bs_blocked_mark(lines[i], probes[i], false);
	}
	return fresh;
}

#ifdef BS_AVX2
/* The bits that bs_blocked_field() picks in one half of a line. */
static __always_inline BS_AVX2 bs_vector half_mask(u64 probe, u32 half)
{
	const bs_vector shifts = { 58, 52, 46, 40 }, zero = {};

	return (zero + 1) << (__builtin_ia32_psrlv4di(zero + (s64)(probe * BS_GOLDEN),
						      shifts - 24 * half) & 63);
}

static __always_inline BS_AVX2 bool has_masks(const bs_vector *line, bs_vector low, bs_vector high)
{
	return !bs_vector_any((low & ~line[0]) | (high & ~line[1]));
}

static noinline BS_AVX2 u32 probe_lines_avx2(__le64 *const *lines, const u64 *probes, u32 alive)
{
	u32 i, rest, passed = 0;

	bs_for_each_in_group(i, rest, alive)
		passed |= (u32)has_masks((void *)lines[i], half_mask(probes[i], 0),
					 half_mask(probes[i], 1)) << i;
	return passed;
}

/* A store that tears between words still shows a reader every older bit. */
static noinline BS_AVX2 u32 fill_lines_avx2(__le64 *const *lines, const u64 *probes, u32 count)
{
	u32 i, fresh = 0;

	for (i = 0; i < count; i++) {
		bs_vector low = half_mask(probes[i], 0), high = half_mask(probes[i], 1);
		bs_vector *line = (void *)lines[i];

		fresh |= (u32)!has_masks(line, low, high) << i;
		line[0] |= low;
		line[1] |= high;
	}
	return fresh;
}
#endif

/* Notes a key's @probe and its @line for this round, and asks the CPU for the line. */
static __always_inline void locate(const struct bs_bits *bits, u64 probe, __le64 **line,
				   u64 *probes)
{
	*probes = probe;
	*line = bs_blocked_line(bits, probe);
	prefetch(*line);
}

/*
 * Gives the keys in the mask @alive, which have @hashes, all probes but the first. Returns the mask
 * of those that pass.
 */
u32 bs_blocked_sieve(const struct bs_bits *filter, const u64 *hashes, u32 alive)
{
	const struct bs_bits bits = *filter;
	__le64 *lines[BS_GROUP];
	u64 probes[BS_GROUP];
	u32 i, rest, n;

	for (n = 1; alive && n < bs_blocked_probes(&bits); n++) {
		bs_for_each_in_group(i, rest, alive)
			locate(&bits, bs_rehash(hashes[i], n), lines + i, probes + i);
		alive = bs_simd(probe_lines, lines, probes, alive);
	}
	return alive;
}

/*
 * Sets the bits of a group of @count keys, and returns how many of them lacked some. The
 * caller must be the filter's only writer.
 */
u32 bs_blocked_fill(const struct bs_bits *filter, const u64 *hashes, u32 count)
{
	const struct bs_bits bits = *filter;
	__le64 *lines[BS_GROUP];
	u64 probes[BS_GROUP];
	u32 i, n, fresh = 0;

	for (n = 0; n < bs_blocked_probes(&bits); n++) {
		for (i = 0; i < count; i++)
			locate(&bits, bs_rehash(hashes[i], n), lines + i, probes + i);
		fresh |= bs_simd(fill_lines, lines, probes, count);
	}
	return hweight32(fresh);
}
