/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The blocked filter.
 *
 * A classic Bloom filter scatters a key's bits over the whole array, and pays
 * a cache miss for each. Here a hash picks one 64-byte line, and eight 6-bit
 * fields pick one bit in each of the line's eight words. Testing those eight bits
 * is a probe.
 *
 * Example. In a filter of 4 lines, the hash 0x8000000000000001 is half of 2^64, and
 * so picks line 2. Times BS_GOLDEN it is 0x1e3779b97f4a7c15, whose top 48 bits are
 * the fields:
 *
 *   fields    7   35   29   57   46   23   61   10
 *   line 2  [w0] [w1] [w2] [w3] [w4] [w5] [w6] [w7]
 *   probe   w0 >> 7 & w1 >> 35 & w2 >> 29 & ... & w7 >> 10 & 1
 *
 * Once the line has taken 32 keys, about 40% of each word is set, and an absent key
 * passes with a chance of 0.4^8, or about 6 in 10,000.
 *
 * A probe is one miss and no branch. The price is that lines fill unevenly, which
 * matters more the lower the rate: one line reaches 1e-3 with 9% more bits
 * than the classic filter, but 1e-6 only with over 35% more. So a low rate
 * takes several probes, each to a line of its own: 1e-6 is 1e-3 twice. An
 * absent key nearly always fails the first, and still costs one miss.
 */
#ifndef BS_BLOCKED_H
#define BS_BLOCKED_H

#include "layer.h"

/*
 * A group is up to so many keys that are worked on together, so that their cache misses
 * overlap. A mask, a u32 with a bit for each key, names some of them.
 */
#define BS_GROUP	24
/* The mask of all keys in a group of @count. */
#define bs_group_all(count) ((u32)(BIT_ULL(count) - 1))
/* Sets @i to the number of each key in the mask @some. @rest is a u32 for the loop's own use. */
#define bs_for_each_in_group(i, rest, some) \
	for (rest = (some); rest && (i = __ffs(rest), true); rest &= rest - 1)

/* Returns the number of lines that each key has. */
static __always_inline u32 bs_blocked_probes(const struct bs_bits *bits)
{
	return bits->hashes / BS_LINE_WORDS;
}

/* Returns the line that the probe with @hash goes to. */
static __always_inline __le64 *bs_blocked_line(const struct bs_bits *bits, u64 hash)
{
	return bits->words + bs_scale(hash, bits->count / BS_LINE_BITS) * BS_LINE_WORDS;
}

/*
 * Returns the bit that the probe with @hash has in @word of its line. All probes of one line
 * have much the same top bits, so the hash is multiplied to bring its other bits up.
 */
static __always_inline u32 bs_blocked_field(u64 hash, u32 word)
{
	return (hash * BS_GOLDEN) >> (58 - 6 * word) & 63;
}

/* Does @f for each word of a line. The compiler would not always unroll a loop. */
#define BS_EACH_WORD(f) (f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7))

/* Whether @line has all eight bits of the probe with @hash. */
static __always_inline bool bs_blocked_probe(const __le64 *line, u64 hash)
{
	u64 all = 1;

#define BS_PROBE(i) (all &= bs_word(line + (i)) >> bs_blocked_field(hash, i))
	BS_EACH_WORD(BS_PROBE);
#undef BS_PROBE
	return all;
}

/*
 * Whether @line has four bits of a probe, whose hash times BS_GOLDEN is @fields: those in the
 * first @half of the line, or with 1 in the second. About 3 of 100 absent keys pass a half.
 */
static __always_inline bool bs_blocked_half(const __le64 *line, u64 fields, u32 half)
{
	u64 all = 1;

	line += half * BS_LINE_WORDS / 2;
	fields = rol64(fields, half * 24);
#define BS_HALF(i) (fields = rol64(fields, 6), all &= bs_word(line + (i)) >> (fields & 63))
	BS_HALF(0), BS_HALF(1), BS_HALF(2), BS_HALF(3);
#undef BS_HALF
	return all;
}

/**
 * struct bs_blocked_holes - the first half of a probe, made ready for testing many lines
 * @in_word: for each word, all ones but for the probe's bit
 */
struct bs_blocked_holes {
	u64 in_word[BS_LINE_WORDS / 2];
};

/* Returns the holes of the probe with @hash. */
static __always_inline struct bs_blocked_holes bs_blocked_holes_of(u64 hash)
{
#define BS_HOLE(i) rol64(~1ULL, bs_blocked_field(hash, i))
	return (struct bs_blocked_holes){ { BS_HOLE(0), BS_HOLE(1), BS_HOLE(2), BS_HOLE(3) } };
#undef BS_HOLE
}

/* Whether @line fills all @holes. That is what bs_blocked_half() says, but needs no shifts. */
static __always_inline bool bs_blocked_fills(const __le64 *line, struct bs_blocked_holes holes)
{
#define BS_FILLED(i) (bs_word(line + (i)) | holes.in_word[i])
	return (BS_FILLED(0) & BS_FILLED(1) & BS_FILLED(2) & BS_FILLED(3)) == U64_MAX;
#undef BS_FILLED
}

/* Sets the eight bits of the probe with @hash in @line. */
static __always_inline void bs_blocked_mark(__le64 *line, u64 hash, bool concurrent)
{
#define BS_MARK(i) bs_word_set(line + (i), bs_blocked_field(hash, i), concurrent)
	BS_EACH_WORD(BS_MARK);
#undef BS_MARK
}

/* Whether the key with @hash passes all its probes. Takes no lock. */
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

void bs_blocked_set(const struct bs_bits *bits, u64 hash, bool concurrent);
u32 bs_blocked_sieve(const struct bs_bits *filter, const u64 *hashes, u32 alive);
u32 bs_blocked_fill(const struct bs_bits *filter, const u64 *hashes, u32 count);
int bs_blocked_shape(struct bs_bits *bits, u64 capacity, u64 error);
int bs_blocked_measure(const struct bs_bits *bits, u64 *ones, u64 *error);

#endif /* BS_BLOCKED_H */
