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
#define EVEN_BITS	0x5555555555555555ULL
#define VECTORS		(BS_STRETCH / LANES)
/* The same 256 bits as four numbers, and in the forms that the compiler's builtins want. */
#define four_u64	u64 __attribute__((__vector_size__(32), __may_alias__))
#define eight_u32	u32 __attribute__((__vector_size__(32)))
#define eight_ints	int __attribute__((__vector_size__(32)))
#define eight_floats	float __attribute__((__vector_size__(32)))
#define sixteen_shorts	short __attribute__((__vector_size__(32)))
#define four_longs	long long __attribute__((__vector_size__(32)))

static __always_inline BS_AVX2 four_u64 all(u64 number)
{
	const four_u64 copies = { number, number, number, number };

	return copies;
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

/* Returns the 32 bytes at @at, which need not be aligned. */
static __always_inline BS_AVX2 eight_floats load(const u8 *at)
{
	eight_floats bytes;

	asm("vmovdqu %1, %0" : "=x"(bytes) : "m"(*(const u8 (*)[sizeof(bytes)])at));
	return bytes;
}

/* Returns the first or the second @half of each of the four IPv6 addresses at @at. */
static __always_inline BS_AVX2 four_u64 halves(const u8 *at, u32 half)
{
	const eight_floats first = load(at), last = load(at + 32);
	/* This has them in the order 0, 2, 1, 3. */
	eight_floats picked = half ? __builtin_ia32_shufps256(first, last, 0xee) :
				     __builtin_ia32_shufps256(first, last, 0x44);

	return (four_u64)__builtin_ia32_permdi256((four_longs)picked, 0xd8);
}

/* Returns the head of each of the four addresses of @width at @at; see bs_hash_address(). */
static __always_inline BS_AVX2 four_u64 heads(const u8 *at, u32 width)
{
	four_u64 wide;

	if (width == 16)
		return halves(at, 0);
	/* The compilers have no builtin for this in common. */
	asm("vpmovzxdq %1, %0" : "=x"(wide) : "m"(*(const u8 (*)[4 * LANES])at));
	return wide;
}

/**
 * struct fetcher - asks the CPU for the lines of one stretch, a few in each round of other loops
 * @filter: the bits that have the lines
 * @offset: that of the next line
 */
struct fetcher {
	const u8 *filter;
	const u64 *offset;
};

/* Asks for so many further @lines: 0, 1, 2, 4 or 8. The compiler would not unroll a loop. */
static __always_inline void fetch(struct fetcher *fetcher, u32 lines)
{
#define FETCH(i) ((i) < lines ? prefetch(fetcher->filter + fetcher->offset[i]) : (void)0)
	BS_EACH_WORD(FETCH);
#undef FETCH
	fetcher->offset += lines;
}

/*
 * Hashes the addresses of stretch @n of @run, which have @width. In each of its 16 rounds, it has
 * @fetcher ask for so many @lines.
 */
static __always_inline BS_AVX2 void hash_stretch(struct bs_run *run, u32 n, u32 width,
						 const u64 *secret, struct fetcher *fetcher,
						 u32 lines)
{
	const u8 *addresses = run->addresses + n * BS_STRETCH * width;
	four_u64 *hashes = (void *)(run->hashes + n * BS_STRETCH);
	const u64 salt = secret[0], factor = secret[1], tail_salt = secret[2];
	const size_t step = LANES * width;
	size_t i;

	for (i = 0; i < VECTORS; i += 2) {
		hashes[i] = mix(heads(addresses + i * step, width) ^ salt);
		hashes[i + 1] = mix(heads(addresses + (i + 1) * step, width) ^ salt);
		fetch(fetcher, lines);
	}
	for (i = 0; i < VECTORS; i += 2) {
		four_u64 first = all(BS_GOLDEN), second = first;

		if (width == 16) {
			first = halves(addresses + i * step, 1) ^ tail_salt;
			second = halves(addresses + (i + 1) * step, 1) ^ tail_salt;
		}
		hashes[i] = mix(times(hashes[i], factor) + first);
		hashes[i + 1] = mix(times(hashes[i + 1], factor) + second);
		fetch(fetcher, lines);
	}
}

/* Hashes the addresses of @run with a hasher's @secret. Returns their number. */
BS_AVX2 u32 bs_run_hash_addresses_avx2(struct bs_run *run, const u64 *secret)
{
	struct fetcher idle = { .offset = run->turns->offsets };
	u32 n;

	for (n = 0; n < bs_run_stretches(run); n++)
		if (run->width == 4)
			hash_stretch(run, n, 4, secret, &idle, 0);
		else
			hash_stretch(run, n, 16, secret, &idle, 0);
	return run->count;
}

/*
 * Works out the first probes of stretch @n of @run, for a filter of @size lines. In each of its 16
 * rounds, it has @fetcher ask for so many @lines.
 */
static __always_inline BS_AVX2 void locate(struct bs_run *run, u32 n, u32 size,
					   struct fetcher *fetcher, u32 lines)
{
	const four_u64 *hashes = (const void *)(run->hashes + n * BS_STRETCH);
	four_u64 *offsets = (void *)run->turns[n % BS_TURNS].offsets;
	four_u64 *fields = (void *)run->turns[n % BS_TURNS].fields;
	size_t i;

	for (i = 0; i < VECTORS; i++) {
		const four_u64 hash = hashes[i];
		const four_u64 carry = times_low(hash, all(size)) >> 32;
		/* The upper half of this is bs_scale() of the hash. */
		const four_u64 line = times_low(hash >> 32, all(size)) + carry;

		offsets[i] = line >> 32 << 6;
		fields[i] = times(hash, BS_GOLDEN);
		fetch(fetcher, lines);
	}
}

/* Returns the words in a @half of key @i's line, each with the key's bit shifted to its top. */
static __always_inline BS_AVX2 four_u64 bits_of(const u8 *filter, const struct bs_stretch *stretch,
						size_t i, u32 half)
{
	const four_u64 first_shifts = { 58, 52, 46, 40 }, shifts = first_shifts - 24 * half;
	const four_u64 *line = (const void *)(filter + stretch->offsets[i]);

	return line[half] << (~(all(stretch->fields[i]) >> shifts) & 63);
}

/* Returns the upper halves of what bits_of() gives for the first halves of keys @i and @i + 1. */
static __always_inline BS_AVX2 eight_ints bits_of_two(const u8 *filter,
						      const struct bs_stretch *stretch, size_t i)
{
	eight_floats first = (eight_floats)bits_of(filter, stretch, i, 0);
	eight_floats second = (eight_floats)bits_of(filter, stretch, i + 1, 0);

	return (eight_ints)__builtin_ia32_shufps256(first, second, 0xdd);
}

/* Returns two bits for each of eight keys from @i on. Both are set if it has its first half. */
static __always_inline BS_AVX2 u64 bits_of_eight(const u8 *filter, const struct bs_stretch *stretch,
						 size_t i)
{
	/* Packing narrows the numbers, and keeps the top bit of each. */
	sixteen_shorts first = __builtin_ia32_packssdw256(bits_of_two(filter, stretch, i),
							  bits_of_two(filter, stretch, i + 2));
	sixteen_shorts last = __builtin_ia32_packssdw256(bits_of_two(filter, stretch, i + 4),
							 bits_of_two(filter, stretch, i + 6));
	u32 tops = __builtin_ia32_pmovmskb256(__builtin_ia32_packsswb256(first, last));

	/* The low 16 bits are for the words 0 and 1 of each key, and the high for 2 and 3. */
	return tops & (tops >> 16);
}

/*
 * Notes which keys of stretch @n of @run pass their first probe. For every 8 keys, it has @fetcher
 * ask for so many @lines.
 */
static __always_inline BS_AVX2 void probe(struct bs_run *run, u32 n, struct fetcher *fetcher,
					  u32 lines)
{
	const struct bs_stretch *stretch = &run->turns[n % BS_TURNS];
	const u8 *filter = fetcher->filter;
	u64 low = 0, high = 0, half, passed = 0;
	size_t i;

	for (i = 0; i < BS_STRETCH / 2; i += 8) {
		low |= bits_of_eight(filter, stretch, i) << 2 * i;
		fetch(fetcher, lines);
		high |= bits_of_eight(filter, stretch, BS_STRETCH / 2 + i) << 2 * i;
		fetch(fetcher, lines);
	}
	/* Of the keys that have their first half, 0 to 31 get the even bits, the rest the odd. */
	half = (low & (low >> 1) & EVEN_BITS) | (high & (high << 1) & ~EVEN_BITS);
	for (; half; half &= half - 1) {
		four_u64 lacking;

		i = __ffs64(half) / 2 + __ffs64(half) % 2 * (BS_STRETCH / 2);
		lacking = ~bits_of(filter, stretch, i, 1) >> 63;
		passed |= (u64)!bs_vector_any((bs_vector)lacking) << i;
	}
	run->passed[n] = passed;
}

/*
 * Does what is due at step @n in the picture of run.h, for addresses of @width that are to be
 * hashed with @secret. A @width of 0 means that the hashes are there.
 */
static __always_inline BS_AVX2 void take_step(struct bs_run *run, u32 n, const struct bs_bits *bits,
					      const u64 *secret, u32 width)
{
	const u32 stretches = bs_run_stretches(run), size = bits->count / BS_LINE_BITS;
	struct fetcher fetcher = {
		.filter = (const u8 *)bits->words,
		.offset = run->turns[(n - 1) % BS_TURNS].offsets,
	};
	u32 i;

	if (n >= 2 && n < stretches) {
		/* The loops ask for 32 + 16 + 16 lines, or without hashing for 32 + 32. */
		if (width)
			hash_stretch(run, n, width, secret, &fetcher, 2);
		locate(run, n, size, &fetcher, width ? 1 : 2);
		probe(run, n - 2, &fetcher, width ? 2 : 4);
		return;
	}

	/* The first two steps and the last two have less to do, and ask for their lines at once. */
	for (i = 0; n >= 1 && n <= stretches && i < BS_STRETCH; i += 8)
		fetch(&fetcher, 8);
	if (n < stretches && width)
		hash_stretch(run, n, width, secret, &fetcher, 0);
	if (n < stretches)
		locate(run, n, size, &fetcher, 0);
	if (n >= 2)
		probe(run, n - 2, &fetcher, 0);
}

/*
 * Sifts @run through the blocked filter @bits. With a @secret, it hashes the run's addresses on the
 * way; without one, the hashes are there. Returns the number of stretches.
 */
BS_AVX2 u32 bs_run_sift_blocked_avx2(struct bs_run *run, const struct bs_bits *bits,
				     const u64 *secret)
{
	const u32 stretches = bs_run_stretches(run);
	u32 n;

	for (n = 0; n < stretches + 2; n++)
		if (!secret)
			take_step(run, n, bits, NULL, 0);
		else if (run->width == 4)
			take_step(run, n, bits, secret, 4);
		else
			take_step(run, n, bits, secret, 16);
	return stretches;
}
#endif
