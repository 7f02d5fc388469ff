/* SPDX-License-Identifier: GPL-2.0 */
/* Probabilities without floats: fractions of 2^64, with U64_MAX for 1. */
#ifndef BS_RATE_H
#define BS_RATE_H

#include "host.h"

#define BS_RATE_ONE U64_MAX

/* The share @rate of @n. Also maps a hash evenly onto [0, n). */
static inline u64 bs_scale(u64 rate, u64 n)
{
	return mul_u64_u64_shr(rate, n, 64);
}

static inline u64 bs_rate_add(u64 a, u64 b)
{
	return a + b < a ? BS_RATE_ONE : a + b;
}

u64 bs_rate_times(u64 rate, u32 times);
u64 bs_rate_of(u64 part, u64 whole);
u64 bs_rate_pow(u64 rate, u64 exponent);
u64 bs_rate_throws(u64 hit, u64 bins);

#endif /* BS_RATE_H */
