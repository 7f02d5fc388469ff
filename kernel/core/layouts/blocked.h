/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The blocked filter.
 *
 * A classic Bloom filter scatters a key's bits over the whole array, and pays
 * a cache miss for each. Here a hash picks one 64-byte line, and eight 6-bit
 * fields pick one bit in each of the line's eight words:
 *
 *   fields   17    3   60   41    8   22   35    0
 *   line    [w0] [w1] [w2] [w3] [w4] [w5] [w6] [w7]
 *   probe   w0 >> 17 & w1 >> 3 & w2 >> 60 & ... & w7 >> 0 & 1
 *
 * That is one miss and no branch. The price is that lines fill unevenly, which
 * matters more the lower the rate: one line reaches 1e-3 with 9% more bits
 * than the classic filter, but 1e-6 only with over 35% more. So a low rate
 * takes several probes, each to a line of its own: 1e-6 is 1e-3 twice. An
 * absent key nearly always fails the first, and still costs one miss.
 */
#ifndef BS_BLOCKED_H
#define BS_BLOCKED_H

#include "kernel/core/base/hash.h"
#include "kernel/core/base/rate.h"

#define BS_LINE_WORDS	8
#define BS_LINE_BITS	512

/* Keys whose cache misses overlap. A word with a bit for each names some of them. */
#define BS_GROUP	24
#define bs_group_all(count) ((u32)(BIT_ULL(count) - 1))
#define bs_for_each_in_group(i, rest, some) \
	for (rest = (some); rest && (i = __ffs(rest), true); rest &= rest - 1)

/* The bits of any filter. Words are little-endian, as in the image. */
struct bs_bits {
	__le64 *words;
	u64 count;
	u32 hashes;
};

static __always_inline u64 bs_word(const __le64 *word)
{
	return le64_to_cpu(READ_ONCE(*word));
}

/* Only one writer at a time may pass @shared as false. Readers never mind. */
static __always_inline void bs_word_set(__le64 *word, u32 bit, bool shared)
{
	u64 old = bs_word(word);

	if (!shared)
		WRITE_ONCE(*word, cpu_to_le64(old | BIT_ULL(bit)));
	else if (!(old & BIT_ULL(bit)))
		set_bit_le(bit, word);
}

static __always_inline u32 bs_blocked_probes(const struct bs_bits *bits)
{
	return bits->hashes / BS_LINE_WORDS;
}

static __always_inline __le64 *bs_blocked_line(const struct bs_bits *bits, u64 hash)
{
	return bits->words + bs_scale(hash, bits->count / BS_LINE_BITS) * BS_LINE_WORDS;
}

/* The hash's top bits chose the line; the product frees the fields of that. */
static __always_inline u32 bs_blocked_field(u64 hash, u32 word)
{
	return (hash * BS_GOLDEN) >> (58 - 6 * word) & 63;
}

#define BS_EACH_WORD(f) (f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7))

static __always_inline bool bs_blocked_probe(const __le64 *line, u64 hash)
{
	u64 all = 1;

#define BS_PROBE(i) (all &= bs_word(line + (i)) >> bs_blocked_field(hash, i))
	BS_EACH_WORD(BS_PROBE);
#undef BS_PROBE
	return all;
}

static __always_inline void bs_blocked_mark(__le64 *line, u64 hash, bool shared)
{
#define BS_MARK(i) bs_word_set(line + (i), bs_blocked_field(hash, i), shared)
	BS_EACH_WORD(BS_MARK);
#undef BS_MARK
}

static __always_inline bool bs_blocked_test(const struct bs_bits *bits, u64 hash)
{
	u32 n = 0;

	do {
		u64 probe = bs_rehash(hash, n);

		if (!bs_blocked_probe(bs_blocked_line(bits, probe), probe))
			return false;
	} while (++n < bs_blocked_probes(bits));
	return true;
}

extern const struct bs_layer_ops bs_blocked_ops;

void bs_blocked_set(const struct bs_bits *bits, u64 hash, bool shared);
u32 bs_blocked_sieve(const struct bs_bits *filter, const u64 *hashes, u32 alive);
u32 bs_blocked_fill(const struct bs_bits *filter, const u64 *hashes, u32 count);
int bs_blocked_shape(struct bs_bits *bits, u64 capacity, u64 error);
int bs_blocked_measure(const struct bs_bits *bits, u64 *ones, u64 *error);

#endif /* BS_BLOCKED_H */
