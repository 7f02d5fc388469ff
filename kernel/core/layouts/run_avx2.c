// SPDX-License-Identifier: GPL-2.0
/*
 * Hashing and sifting a run of keys with AVX2, four keys to a vector. run.h has a picture.
 *
 * A whole hash is one long chain of products, each of which waits for the one before. So each
 * third of it has a loop of its own, in which the CPU can work on many vectors at once.
 */
#include "kernel/core/base/simd.h"
#include "run.h"

#ifdef BS_AVX2
#define LANES		4
/* The same 256 bits as four numbers, and in the forms that the compiler's builtins want. */
#define four_u64	u64 __attribute__((__vector_size__(32), __may_alias__))
#define eight_u32	u32 __attribute__((__vector_size__(32)))
#define eight_ints	int __attribute__((__vector_size__(32)))
#define eight_floats	float __attribute__((__vector_size__(32)))
#define sixteen_shorts	short __attribute__((__vector_size__(32)))
#define vector_bytes	char __attribute__((__vector_size__(32)))
#define four_u32	u32 __attribute__((__vector_size__(16), __may_alias__))

static __always_inline BS_AVX2 four_u64 all(u64 number)
{
	return (four_u64){ number, number, number, number };
}

/* Returns the products of the low halves of @a and @b. */
static __always_inline BS_AVX2 four_u64 times_low(four_u64 a, four_u64 b)
{
	return (four_u64)__builtin_ia32_pmuludq256((eight_ints)a, (eight_ints)b);
}

/* Returns @x times @factor. AVX2 multiplies only halves, and one step makes both mixed products. */
static __always_inline BS_AVX2 four_u64 times(four_u64 x, u64 factor)
{
	four_u64 mixed = (four_u64)((eight_u32)x * (eight_u32)all(rol64(factor, 32)));

	return times_low(x, all(factor)) + ((mixed + (mixed >> 32)) << 32);
}

/* The twin of bs_mix(). */
static __always_inline BS_AVX2 four_u64 mix(four_u64 x)
{
	x = times(x ^ x >> 30, BS_MIX_FIRST);
	x = times(x ^ x >> 27, BS_MIX_SECOND);
	return x ^ x >> 31;
}

/* Returns the first or the second @half of each of the four IPv6 addresses at @at. */
static __always_inline BS_AVX2 four_u64 halves(const u8 *at, u32 half)
{
	const u64 *words = (const u64 *)at + half;

	return (four_u64){ words[0], words[2], words[4], words[6] };
}

/* Returns the head of each of the four addresses of @width at @at; see bs_hash_address(). */
static __always_inline BS_AVX2 four_u64 heads(const u8 *at, u32 width)
{
	if (width == 4)
		return __builtin_convertvector(*(const four_u32 *)at, four_u64);
	return halves(at, 0);
}

/* Asks the CPU for two lines of @filter, whose offsets are at @offsets. */
static __always_inline void fetch_two(const u8 *filter, const u64 *offsets)
{
	prefetch(filter + offsets[0]);
	prefetch(filter + offsets[1]);
}

/*
 * Hashes the addresses of stretch @n of @run, which have @width. Unless @filter is NULL, it asks
 * the CPU for the lines of the stretch @waiting meanwhile.
 */
static __always_inline BS_AVX2 void hash_stretch(struct bs_run *run, u32 n, u32 width,
						 const u64 *secret, const u8 *filter,
						 const struct bs_stretch *waiting)
{
	const u8 *addresses = run->addresses + n * BS_STRETCH * width;
	four_u64 *hashes = (void *)(run->hashes + n * BS_STRETCH);
	const u64 salt = secret[0], factor = secret[1], tail_salt = secret[2];
	u32 i;

	for (i = 0; i < BS_STRETCH / LANES; i++) {
		hashes[i] = mix(heads(addresses + i * LANES * width, width) ^ salt);
		if (filter)
			fetch_two(filter, waiting->offsets + 2 * i);
	}
	for (i = 0; i < BS_STRETCH / LANES; i++) {
		four_u64 tails = all(BS_GOLDEN);

		if (width == 16)
			tails = halves(addresses + i * LANES * width, 1) ^ tail_salt;
		hashes[i] = mix(times(hashes[i], factor) + tails);
		if (filter)
			fetch_two(filter, waiting->offsets + BS_STRETCH / 2 + 2 * i);
	}
}

/* Hashes the addresses of @run with a hasher's @secret. Returns their number. */
BS_AVX2 u32 bs_run_hash_addresses_avx2(struct bs_run *run, const u64 *secret)
{
	u32 n;

	for (n = 0; n < bs_run_stretches(run); n++)
		if (run->width == 4)
			hash_stretch(run, n, 4, secret, NULL, NULL);
		else
			hash_stretch(run, n, 16, secret, NULL, NULL);
	return run->count;
}

/* Fills in @stretch for the keys with @hashes, in a filter of so many @lines. */
static __always_inline BS_AVX2 void locate(struct bs_stretch *stretch, const u64 *hashes, u32 lines)
{
	four_u64 *offsets = (void *)stretch->offsets, *fields = (void *)stretch->fields;
	u32 i;

	for (i = 0; i < BS_STRETCH / LANES; i++) {
		four_u64 hash = ((const four_u64 *)hashes)[i];
		/* The upper half of this is bs_scale() of the hash. */
		four_u64 line = times_low(hash >> 32, all(lines)) + (times_low(hash, all(lines)) >> 32);

		offsets[i] = line >> 32 << 6;
		fields[i] = times(hash, BS_GOLDEN);
	}
}

/* Returns the first four words of key @i's line, each with the key's bit shifted to its top. */
static __always_inline BS_AVX2 eight_floats bits_of(const u8 *filter,
						    const struct bs_stretch *stretch, u32 i)
{
	const four_u64 shifts = { 58, 52, 46, 40 };
	const four_u64 *line = (const void *)(filter + stretch->offsets[i]);

	return (eight_floats)(*line << (~(all(stretch->fields[i]) >> shifts) & 63));
}

/* Returns the upper halves of what bits_of() gives for four keys, cut down to 16 bits each. */
static __always_inline BS_AVX2 sixteen_shorts bits_of_four(const u8 *filter,
							   const struct bs_stretch *stretch, u32 i)
{
	eight_floats first = __builtin_ia32_shufps256(bits_of(filter, stretch, i),
						      bits_of(filter, stretch, i + 1), 0xdd);
	eight_floats second = __builtin_ia32_shufps256(bits_of(filter, stretch, i + 2),
						       bits_of(filter, stretch, i + 3), 0xdd);

	/* Packing keeps each number's top bit. */
	return __builtin_ia32_packssdw256((eight_ints)first, (eight_ints)second);
}

/* Returns the even bits of @x, side by side. */
static __always_inline u32 even_bits(u64 x)
{
	x &= 0x5555555555555555ULL;
	x = (x | x >> 1) & 0x3333333333333333ULL;
	x = (x | x >> 2) & 0x0f0f0f0f0f0f0f0fULL;
	x = (x | x >> 4) & 0x00ff00ff00ff00ffULL;
	x = (x | x >> 8) & 0x0000ffff0000ffffULL;
	return x | x >> 16;
}

/* Returns the bits of those of the 32 keys from @first on that have half of their probe. */
static __always_inline BS_AVX2 u32 probe_32(const u8 *filter, const struct bs_stretch *stretch,
					    u32 first)
{
	u64 pairs = 0;
	u32 i, tops;

	for (i = 0; i < 32; i += 8) {
		vector_bytes packed =
			__builtin_ia32_packsswb256(bits_of_four(filter, stretch, first + i),
						   bits_of_four(filter, stretch, first + i + 4));

		/* A key has two bits in the low half for its first two words, and two in the high. */
		tops = __builtin_ia32_pmovmskb256(packed);
		pairs |= (u64)(tops & tops >> 16) << 2 * i;
	}
	return even_bits(pairs & pairs >> 1);
}

/*
 * Sifts @run through the blocked filter @bits. With a @secret, it hashes the run's addresses on the
 * way; without one, the hashes are there. Returns the number of stretches.
 */
BS_AVX2 u32 bs_run_sift_blocked_avx2(struct bs_run *run, const struct bs_bits *bits,
				     const u64 *secret)
{
	const u32 stretches = bs_run_stretches(run), lines = bits->count / BS_LINE_BITS;
	const u8 *filter = (const u8 *)bits->words;
	u32 n, i;

	/* No stretch waits before the first. */
	memset(run->turns[1].offsets, 0, sizeof(run->turns[1].offsets));
	for (n = 0; n <= stretches; n++) {
		const struct bs_stretch *waiting = &run->turns[~n & 1];

		if (n == stretches || !secret)
			for (i = 0; i < BS_STRETCH; i += 2)
				fetch_two(filter, waiting->offsets + i);
		else if (run->width == 4)
			hash_stretch(run, n, 4, secret, filter, waiting);
		else
			hash_stretch(run, n, 16, secret, filter, waiting);

		if (n < stretches)
			locate(&run->turns[n & 1], run->hashes + n * BS_STRETCH, lines);
		if (n)
			run->passed[n - 1] = probe_32(filter, waiting, 0) |
					     (u64)probe_32(filter, waiting, 32) << 32;
	}
	return stretches;
}
#endif
