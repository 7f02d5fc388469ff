// SPDX-License-Identifier: GPL-2.0
/* The blocked filter that blocked.h describes: its size, its measured rate, and its layer. */
#include "blocked.h"
#include "kernel/core/base/simd.h"

/* Lines that are measured between two pauses. */
#define LINES_PER_ROUND 1024

/* Sets the bits of all probes of the key with @hash. */
void bs_blocked_set(const struct bs_bits *bits, u64 hash, bool concurrent)
{
	u32 n;

	for (n = 0; n < bs_blocked_probes(bits); n++) {
		u64 probe = bs_rehash(hash, n);

		/* With a constant, each of the eight words is spared the test. */
		if (concurrent)
			bs_blocked_mark(bs_blocked_line(bits, probe), probe, true);
		else
			bs_blocked_mark(bs_blocked_line(bits, probe), probe, false);
	}
}

/* A load is the mean number of probes that a line has taken, with so many binary places. */
#define LOAD_SHIFT	16
/* Up to so many keys, a filter takes any further probe that saves memory. */
#define SMALL_SET	100000

/*
 * Returns the chance that one probe passes at @load. A line that took j probes passes
 * with (1 - q^j)^8, where q = 63/64. Expanding the power, and averaging each q^(ij)
 * over the binomial distribution of j, leaves nine terms. They are far larger
 * than their sum, and wrap on the way to it.
 */
static u64 probe_error(u64 load)
{
	static const s8 binomial[] = { 1, -8, 28, -56, 70, -56, 28, -8, 1 };
	u64 sum = 0;
	int i;

	for (i = 1; i <= BS_LINE_WORDS; i++) {
		u64 hit = ~bs_rate_pow(63ULL << 58, i) >> LOAD_SHIFT;

		sum += binomial[i] * bs_rate_pow(~hit, load);
	}
	return sum;
}

/*
 * Returns the highest load at which so many @probes keep the rate @error, or 0 if that is
 * below one probe a line. There the sum in probe_error() drowns in rounding, and no filter
 * so empty is the best choice anyway.
 */
static u64 highest_load(u32 probes, u64 error)
{
	u64 load = 0, step;

	for (step = 256 << LOAD_SHIFT; step; step >>= 1) {
		if (bs_rate_pow(probe_error(load + step), probes) <= error)
			load += step;
		else if (load + step == 1 << LOAD_SHIFT)
			return 0;
	}
	return load;
}

/*
 * Chooses the count of @bits for @capacity keys at the rate @error, and also their hashes if
 * those are 0. Allocates nothing. Returns -E2BIG if no filter can do that.
 */
int bs_blocked_shape(struct bs_bits *bits, u64 capacity, u64 error)
{
	u32 probes = 1, most = BLOOMSET_MAX_HASHES / BS_LINE_WORDS;
	u64 best = 0, lines;

	if (bs_blocked_probes(bits)) {
		probes = bs_blocked_probes(bits);
		most = probes;
	}

	/* Find the number of probes that lets a line take the most keys. */
	for (; probes <= most; probes++) {
		u64 keys = div_u64(highest_load(probes, error), probes);

		/* A probe slows hits and adds, so in a large set it has to save 3%. */
		if (best && keys <= best + (capacity > SMALL_SET ? best / 32 : 0))
			break;
		best = keys;
		bits->hashes = probes * BS_LINE_WORDS;
	}
	if (!best || capacity > BLOOMSET_MAX_CAPACITY)
		return -E2BIG;

	/*
	 * That holds on average. One filter's own rate strays by an amount that
	 * shrinks with the root of its lines; allow for about three deviations.
	 */
	lines = div64_u64(capacity << LOAD_SHIFT, best) + 1;
	lines += (int_sqrt64(lines) * 5 + 4) / 9;
	bits->count = lines * BS_LINE_BITS;
	return bits->count > BLOOMSET_MAX_BITS ? -E2BIG : 0;
}

/*
 * Adds the ones of so many @lines to @ones. Of the 2^48 choices of fields, a line passes as
 * many as the product of its words' ones; returns the sum of that over the lines.
 */
static __always_inline u64 weigh(const __le64 *word, u32 lines, u64 *ones)
{
	u64 total = 0, sum = 0;

	for (; lines--; word += BS_LINE_WORDS) {
		u64 passing = 1;

#define BS_WEIGH(i) ({ u32 weight = hweight64(bs_word(word + (i))); \
		       passing *= weight; total += weight; })
		BS_EACH_WORD(BS_WEIGH);
#undef BS_WEIGH
		sum += passing;
	}
	*ones += total;
	return sum;
}

#ifdef BS_AVX2
/* No vectors, but CPUs with AVX2 can count bits in one instruction. */
static noinline BS_AVX2 u64 weigh_avx2(const __le64 *word, u32 lines, u64 *ones)
{
	return weigh(word, lines, ones);
}
#endif

/*
 * Counts the @ones of @bits, and gives the @error rate for random keys. That is exact: it
 * comes from the bits as they are, not from a model. May sleep. Returns 0 or -EINTR.
 */
int bs_blocked_measure(const struct bs_bits *bits, u64 *ones, u64 *error)
{
	u64 i, mean = 0, lines = bits->count / BS_LINE_BITS, share = bs_rate_of(1, lines);

	*ones = 0;
	for (i = 0; i < lines; i += LINES_PER_ROUND) {
		u64 count = min_t(u64, lines - i, LINES_PER_ROUND);
		u64 passing = bs_simd(weigh, bits->words + i * BS_LINE_WORDS, count, ones);

		/* If all choices pass, the rate is 1, which does not fit and would wrap to 0. */
		passing = min(passing, (count << 48) - 1);
		mean = bs_rate_add(mean, mul_u64_u64_shr(passing, share, 48));
		if (bs_yield())
			return -EINTR;
	}
	*error = bs_rate_pow(mean, bs_blocked_probes(bits));
	return 0;
}

static int blocked_init(struct bs_layer *layer, const struct bs_shape *shape)
{
	if (shape->bits % BS_LINE_BITS || shape->hashes % BS_LINE_WORDS)
		return -EINVAL;
	return bs_layer_alloc_bits(layer, shape->bits, shape->hashes);
}

static bool blocked_test(const struct bs_layer *layer, const struct bs_key *key, u64 hash)
{
	return bs_blocked_test(&layer->bits, hash);
}

static int blocked_insert(struct bs_layer *layer, const struct bs_key *key, u64 hash,
			  bool concurrent)
{
	return bs_filter_insert(layer, hash, concurrent, bs_blocked_set);
}

static int blocked_measure(const struct bs_layer *layer, u64 *ones, u64 *error)
{
	return bs_blocked_measure(&layer->bits, ones, error);
}

const struct bs_layer_ops bs_blocked_ops = {
	.size		= sizeof(struct bs_layer),
	.blocked	= true,
	.can_hold	= bs_holds_singles_or_wildcards,
	.init		= blocked_init,
	.release	= bs_nothing_to_release,
	.room		= bs_filter_room,
	.test		= blocked_test,
	.insert		= blocked_insert,
	.seal		= bs_nothing_to_seal,
	.measure	= blocked_measure,
	.read		= bs_read_plainly,
	.next		= bs_no_keys_to_list,
	.remove		= bs_refuse_remove,
};
