// SPDX-License-Identifier: GPL-2.0
/* Hashing and sifting a run of keys in plain code. run.h has a picture. */
#include "counters.h"
#include "kernel/core/base/simd.h"
#include "run.h"

/*
 * Readies @run for so many keys. With a @width those are at @addresses, which may be the run's own
 * copies, and without one they are its keys. The last stretch is filled up with zeros, so that the
 * code for stretches need not know where the keys end.
 */
void bs_run_start(struct bs_run *run, const u8 *addresses, u32 count, u32 width)
{
	const u32 padding = -count % BS_STRETCH;

	run->addresses = addresses;
	run->count = count;
	run->width = width;
	run->hasher = NULL;
	if (!padding)
		return;
	memset(run->hashes + count, 0, padding * sizeof(*run->hashes));
	if (!width)
		return;
	run->addresses = memmove(run->copies, addresses, count * width);
	memset(run->copies + count * width, 0, padding * width);
}

/* Hashes the addresses of @run with a hasher's @secret. Returns their number. */
static u32 bs_run_hash_addresses(struct bs_run *run, const u64 *secret)
{
	u32 i;

	for (i = 0; i < run->count; i++) {
		const struct bs_key key = bs_run_key(run, i);

		run->hashes[i] = bs_hash_address(secret, &key);
	}
	return run->count;
}

/* Whether key @i of @stretch has that @half of its first probe of @bits. */
static __always_inline u64 has_half(const struct bs_bits *bits, const struct bs_stretch *stretch,
				    u32 i, u32 half)
{
	const __le64 *line = (const void *)((const u8 *)bits->words + stretch->offsets[i]);

	return bs_blocked_half(line, stretch->fields[i], half);
}

/* Returns the bits of those keys of @stretch that pass their first probe of @bits. */
static u64 probe_stretch(const struct bs_bits *bits, const struct bs_stretch *stretch)
{
	u64 half = 0, passed = 0;
	u32 i;

	for (i = 0; i < BS_STRETCH; i++)
		half |= has_half(bits, stretch, i, 0) << i;
	for (; half; half &= half - 1)
		passed |= has_half(bits, stretch, __ffs64(half), 1) << __ffs64(half);
	return passed;
}

/*
 * Sifts @run through the blocked filter @bits. With a @secret, it hashes the run's addresses on the
 * way; without one, the hashes are there. Returns the number of stretches.
 */
static u32 bs_run_sift_blocked(struct bs_run *run, const struct bs_bits *bits, const u64 *secret)
{
	const u32 stretches = bs_run_stretches(run);
	struct bs_stretch *stretch = run->turns;
	const struct bs_bits filter = *bits;
	u32 n, i;

	for (n = 0; n < stretches; n++) {
		for (i = n * BS_STRETCH; i < (n + 1) * BS_STRETCH; i++) {
			const __le64 *line;

			if (secret) {
				const struct bs_key key = bs_run_key(run, i);

				run->hashes[i] = bs_hash_address(secret, &key);
			}
			line = bs_blocked_line(&filter, run->hashes[i]);
			prefetch(line);
			stretch->offsets[i % BS_STRETCH] = (line - filter.words) * sizeof(*line);
			stretch->fields[i % BS_STRETCH] = run->hashes[i] * BS_GOLDEN;
		}
		run->passed[n] = probe_stretch(&filter, stretch);
	}
	return stretches;
}

static void sift_sparse(struct bs_run *run, const struct bs_sparse *sparse)
{
	const __le64 *summaries = sparse->summaries;
	const u64 groups = sparse->groups;
	u32 n, i;

	for (n = 0; n < bs_run_stretches(run); n++) {
		const u64 *hashes = run->hashes + n * BS_STRETCH;
		u64 passed = 0, *homes = run->turns->offsets;

		for (i = 0; i < BS_STRETCH; i++) {
			homes[i] = bs_sparse_home(hashes[i], groups);
			prefetch(summaries + homes[i]);
		}
		for (i = 0; i < BS_STRETCH; i++)
			passed |= (u64)bs_sparse_probe(summaries + homes[i], hashes[i]) << i;
		run->passed[n] = passed;
	}
}

static void hash_for(struct bs_run *run, const struct bs_hasher *hasher)
{
	u32 i;

	if (run->width) {
		bs_simd(bs_run_hash_addresses, run, hasher->secret);
		return;
	}
	for (i = 0; i < run->count; i++)
		run->hashes[i] = bs_hash(hasher, run->keys + i);
}

/*
 * Gives @run the hashes of its keys for @layer, and notes which keys have passed: the first
 * probe of a blocked filter, or the summary of sparse counters. All pass in any other layout.
 * Takes no lock.
 */
void bs_run_sift(struct bs_run *run, const struct bs_layer *layer)
{
	const bool has_hashes = run->hasher && bs_hasher_same(run->hasher, &layer->hasher);
	const bool hashes_on_the_way = !has_hashes && run->width && bs_layer_is_probed(layer);
	const u64 *secret = hashes_on_the_way ? layer->hasher.secret : NULL;

	if (!has_hashes && !hashes_on_the_way)
		hash_for(run, &layer->hasher);
	run->hasher = &layer->hasher;

	if (bs_layer_is_sparse(layer))
		sift_sparse(run, &bs_counters_of(layer)->sparse);
	else if (!bs_layer_is_probed(layer))
		memset(run->passed, 0xff, sizeof(run->passed));
	/* The vector code takes the number of lines to have 32 bits. */
	else if (layer->bits.count / BS_LINE_BITS > U32_MAX)
		bs_run_sift_blocked(run, &layer->bits, secret);
	else
		bs_simd(bs_run_sift_blocked, run, &layer->bits, secret);

	if (run->count % BS_STRETCH)
		run->passed[run->count / BS_STRETCH] &= BIT_ULL(run->count % BS_STRETCH) - 1;
}
