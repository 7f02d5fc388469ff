// SPDX-License-Identifier: GPL-2.0
/* Hashing and sifting a run of keys in plain code. run.h has a picture. */
#include "counters.h"
#include "kernel/core/base/simd.h"
#include "run.h"

/*
 * Readies @run, which has been given so many keys of that @width. The last stretch is filled up
 * with zeros, so that the code for stretches need not know where the keys end.
 */
void bs_run_start(struct bs_run *run, u32 count, u32 width)
{
	u32 padding;

	run->count = count;
	run->width = width;
	run->hasher = NULL;
	padding = bs_run_stretches(run) * BS_STRETCH - count;
	memset(run->addresses + count * width, 0, padding * width);
	memset(run->hashes + count, 0, padding * sizeof(*run->hashes));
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

/* Returns the bits of the keys in @stretch that have the first half of their probe. */
static u64 probe_stretch(const struct bs_bits *bits, const struct bs_stretch *stretch)
{
	u64 passed = 0;
	u32 i;

	for (i = 0; i < BS_STRETCH; i++) {
		const __le64 *line = (const void *)((const u8 *)bits->words + stretch->offsets[i]);

		passed |= (u64)bs_blocked_half(line, stretch->fields[i], 0) << i;
	}
	return passed;
}

/*
 * Sifts @run through the blocked filter @bits. With a @secret, it hashes the run's addresses on the
 * way; without one, the hashes are there. Returns the number of stretches.
 */
static u32 bs_run_sift_blocked(struct bs_run *run, const struct bs_bits *bits, const u64 *secret)
{
	const u32 stretches = bs_run_stretches(run);
	const struct bs_bits filter = *bits;
	u32 n, i;

	for (n = 0; n < stretches; n++) {
		struct bs_stretch *stretch = run->turns;

		for (i = 0; i < BS_STRETCH; i++) {
			u64 *hash = run->hashes + n * BS_STRETCH + i;
			const __le64 *line;

			if (secret) {
				const struct bs_key key = bs_run_key(run, n * BS_STRETCH + i);

				*hash = bs_hash_address(secret, &key);
			}
			line = bs_blocked_line(&filter, *hash);
			prefetch(line);
			stretch->offsets[i] = (line - filter.words) * sizeof(*line);
			stretch->fields[i] = *hash * BS_GOLDEN;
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
 * Gives @run the hashes of its keys for @layer, and notes which keys have passed. Those that have
 * not are surely not in the layer. All pass if the layout has no quick test. Takes no lock.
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
