/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_MATH64_H
#define SHIM_MATH64_H

#include <linux/types.h>

#define div_u64(a, b)	((u64)(a) / (u32)(b))
#define div64_u64(a, b)	((u64)(a) / (u64)(b))

static inline u64 div_u64_rem(u64 a, u32 b, u32 *rest)
{
	*rest = a % b;
	return a / b;
}

static inline u64 div64_u64_rem(u64 a, u64 b, u64 *rest)
{
	*rest = a % b;
	return a / b;
}

/* Returns the 128-bit product of @a and @b, shifted right by @shift, which must be 1 to 64. */
static inline u64 mul_u64_u64_shr(u64 a, u64 b, u32 shift)
{
#ifdef __SIZEOF_INT128__
	return (__uint128_t)a * b >> shift;
#else
	u64 mid = (a >> 32) * (u32)b + ((u64)(u32)a * (u32)b >> 32);
	u64 other = (b >> 32) * (u32)a + (u32)mid;
	u64 high = (a >> 32) * (b >> 32) + (mid >> 32) + (other >> 32);

	return high << (64 - shift) | a * b >> (shift - 1) >> 1;
#endif
}

static inline u32 int_sqrt64(u64 x)
{
	u64 root = 0, step;

	for (step = 1U << 31; step; step >>= 1)
		if ((root + step) * (root + step) <= x)
			root += step;
	return root;
}

#endif /* SHIM_MATH64_H */
