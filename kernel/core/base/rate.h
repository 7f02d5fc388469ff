/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Probabilities without floating point, which kernel code cannot use freely.
 *
 * A rate is a u64 that counts in 2^-64ths, so that even 1e-12 keeps seven digits. 1 itself
 * does not fit, and the largest u64 stands for it.
 *
 *   1       0xffffffffffffffff
 *   1/4     0x4000000000000000
 *   1e-6    0x000010c6f7a0b5ed
 *
 * The product of two rates is the upper half of their 128-bit product, and ~rate is
 * 1 - rate. For example, bs_rate_of(1, 4) is the quarter above. bs_scale() of it and 1000
 * is 250, and of it and itself 0x1000000000000000, a sixteenth.
 *
 * Results are rounded down, and those above 1 become 1.
 */
#ifndef BS_RATE_H
#define BS_RATE_H

#include "host.h"

#define BS_RATE_ONE U64_MAX

/* Returns the share @rate of @n. With a hash as @rate, that picks evenly among 0 to @n - 1. */
static __always_inline u64 bs_scale(u64 rate, u64 n)
{
#ifdef __x86_64__
	/* User-Mode Linux does not know that this is one instruction, and would take thirty. */
	return (__uint128_t)rate * n >> 64;
#else
	return mul_u64_u64_shr(rate, n, 64);
#endif
}

/* Returns the sum of the rates @a and @b, but at most 1. */
static inline u64 bs_rate_add(u64 a, u64 b)
{
	return a + b < a ? BS_RATE_ONE : a + b;
}

u64 bs_rate_times(u64 rate, u32 times);
u64 bs_rate_of(u64 part, u64 whole);
u64 bs_rate_pow(u64 rate, u64 exponent);
u64 bs_rate_throws(u64 hit, u64 bins);

#endif /* BS_RATE_H */
