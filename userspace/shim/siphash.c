// SPDX-License-Identifier: GPL-2.0
/* SipHash-2-4 (Aumasson and Bernstein), which the kernel has and libc has not. */
#include <linux/bitops.h>
#include <linux/siphash.h>
#include <linux/unaligned.h>

static __always_inline void half_round(u64 *a, u64 *b, u64 *c, u64 *d, u32 first, u32 second)
{
	*a += *b;
	*c += *d;
	*b = rol64(*b, first) ^ *a;
	*d = rol64(*d, second) ^ *c;
	*a = rol64(*a, 32);
}

static __always_inline void two_rounds(u64 *v)
{
	half_round(v, v + 1, v + 2, v + 3, 13, 16);
	half_round(v + 2, v + 1, v, v + 3, 17, 21);
	half_round(v, v + 1, v + 2, v + 3, 13, 16);
	half_round(v + 2, v + 1, v, v + 3, 17, 21);
}

static __always_inline void absorb(u64 *v, u64 word)
{
	v[3] ^= word;
	two_rounds(v);
	v[0] ^= word;
}

u64 siphash(const void *data, size_t len, const siphash_key_t *key)
{
	static const char start[] = "somepseudorandomlygeneratedbytes";
	u64 v[4], last = (u64)len << 56;
	const u8 *bytes = data;
	size_t i;

	for (i = 0; i < 4; i++)
		v[i] = get_unaligned_be64(start + 8 * i) ^ key->key[i % 2];
	for (; len >= 8; len -= 8, bytes += 8)
		absorb(v, get_unaligned_le64(bytes));
	for (i = 0; i < len; i++)
		last |= (u64)bytes[i] << 8 * i;
	absorb(v, last);

	v[2] ^= 0xff;
	two_rounds(v);
	two_rounds(v);
	return v[0] ^ v[1] ^ v[2] ^ v[3];
}
