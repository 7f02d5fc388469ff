/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_BITOPS_H
#define SHIM_BITOPS_H

#include <linux/types.h>

#define BIT_ULL(n)	(1ULL << (n))
#define hweight32(x)	((u32)__builtin_popcount(x))
#define hweight64(x)	((u32)__builtin_popcountll(x))
#define __ffs(x)	((u32)__builtin_ctzl(x))
#define __ffs64(x)	((u32)__builtin_ctzll(x))

static inline u32 fls64(u64 x)
{
	return x ? 64 - __builtin_clzll(x) : 0;
}

static inline u64 rol64(u64 x, u32 by)
{
	return x << (by & 63) | x >> (-by & 63);
}

static inline u64 ror64(u64 x, u32 by)
{
	return rol64(x, -by);
}

static inline void set_bit_le(u32 bit, void *words)
{
	__atomic_fetch_or((u64 *)words + bit / 64, htole64(BIT_ULL(bit % 64)), __ATOMIC_RELAXED);
}

#endif /* SHIM_BITOPS_H */
