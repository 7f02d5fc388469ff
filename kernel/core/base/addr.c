// SPDX-License-Identifier: GPL-2.0
/* Cutting a range of addresses into prefixes; see addr.h. */
#include "addr.h"

static u32 trailing_zeros(struct bs_addr addr)
{
	if (addr.lo)
		return __ffs64(addr.lo);
	return addr.hi ? 64 + __ffs64(addr.hi) : 128;
}

/*
 * Cuts the largest prefix off the start of @range and gives its @host_bits.
 * Returns false if that was all of the range, which is then left as it is.
 */
bool bs_range_take_prefix(struct bs_range *range, u32 *host_bits)
{
	u64 hi = range->first.hi ^ range->last.hi, lo = range->first.lo ^ range->last.lo;
	u32 bits = hi ? 64 + fls64(hi) : fls64(lo);
	struct bs_addr end;

	/* It has no more host bits than the ends differ in, or than the start has final zeros. */
	bits = min(bits, trailing_zeros(range->first));
	end = bs_range_block(range->first, bits).last;
	/* If that reaches beyond the range, half of it does not. */
	if (bs_addr_below(range->last, end))
		end = bs_range_block(range->first, --bits).last;

	*host_bits = bits;
	if (!bs_addr_below(end, range->last))
		return false;
	range->first = bs_addr_after(end);
	return true;
}
