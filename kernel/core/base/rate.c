// SPDX-License-Identifier: GPL-2.0
/* Arithmetic on rates; see rate.h. */
#include "rate.h"

/* Returns so many @times the @rate, but at most 1. */
u64 bs_rate_times(u64 rate, u32 times)
{
	return bs_scale(rate, times) ? BS_RATE_ONE : rate * times;
}

/* Returns the rate @part / @whole, by long division. @whole is at most 2^63. */
u64 bs_rate_of(u64 part, u64 whole)
{
	u64 rate = 0;
	int i;

	if (part >= whole)
		return BS_RATE_ONE;
	for (i = 0; i < 64; i++) {
		part <<= 1;
		rate <<= 1;
		if (part >= whole) {
			part -= whole;
			rate |= 1;
		}
	}
	return rate;
}

/* Returns @rate to the power of @exponent: the chance that so many tries all succeed. */
u64 bs_rate_pow(u64 rate, u64 exponent)
{
	u64 result = BS_RATE_ONE;

	for (; exponent; exponent >>= 1) {
		if (exponent & 1)
			result = bs_scale(result, rate);
		rate = bs_scale(rate, rate);
	}
	return result;
}

/*
 * Returns how many random throws it takes to hit @hit of so many @bins: the largest n with
 * (1 - 1/bins)^n >= 1 - hit/bins, but at least @hit. For 50 of 100 bins that is 68. If all
 * are hit, any number could have done it, and half a bin is taken to be left.
 */
u64 bs_rate_throws(u64 hit, u64 bins)
{
	u64 spared = bs_rate_of(bins - 1, bins);
	u64 empty = bs_rate_of(2 * (bins - hit) + (hit == bins), 2 * bins);
	u64 throws = 0, step;

	for (step = BIT_ULL(48); step; step >>= 1)
		if (bs_rate_pow(spared, throws + step) >= empty)
			throws += step;
	return max(throws, hit);
}
