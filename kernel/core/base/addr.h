/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Addresses of either family as 128-bit numbers, and ranges of them.
 *
 * A key has an address as 4 or 16 bytes in network order, which are awkward to compare
 * and to count with. As numbers, both families can share one piece of code:
 *
 *                 hi                   lo
 *   192.0.2.1     0                    0xc0000201
 *   2001:db8::1   0x20010db800000000   1
 *
 * A number does not say which family it is of, so functions take a @size, 4 or 16.
 *
 * A range is its first and its last address. A prefix is a range of 2^n addresses that
 * starts at a multiple of 2^n, and n is its number of host bits. Any range is a run of
 * prefixes: 192.0.2.4 to 192.0.2.10 is .4/30, .8/31 and .10/32.
 */
#ifndef BS_ADDR_H
#define BS_ADDR_H

#include "key.h"

/**
 * struct bs_addr - an address as a number
 * @hi: the upper 64 bits; 0 for IPv4
 * @lo: the lower 64 bits
 */
struct bs_addr {
	u64 hi, lo;
};

/**
 * struct bs_range - one address, or several in a row
 * @first: the lowest
 * @last: the highest, which is part of the range
 */
struct bs_range {
	struct bs_addr first, last;
};

/* Whether @a is less than @b. It has no branch, which a search could not predict. */
static __always_inline bool bs_addr_below(struct bs_addr a, struct bs_addr b)
{
	return (a.hi < b.hi) | ((a.hi == b.hi) & (a.lo < b.lo));
}

/* Returns @a + 1. */
static inline struct bs_addr bs_addr_after(struct bs_addr a)
{
	return (struct bs_addr){ .hi = a.hi + (a.lo == U64_MAX), .lo = a.lo + 1 };
}

/* Returns @a - 1. */
static inline struct bs_addr bs_addr_before(struct bs_addr a)
{
	return (struct bs_addr){ .hi = a.hi - (a.lo == 0), .lo = a.lo - 1 };
}

/* Reads an address of @size bytes, 4 or 16, in network order. */
static __always_inline struct bs_addr bs_addr_get(const u8 *bytes, u32 size)
{
	if (size == 4)
		return (struct bs_addr){ .lo = get_unaligned_be32(bytes) };
	return (struct bs_addr){
		.hi = get_unaligned_be64(bytes),
		.lo = get_unaligned_be64(bytes + 8),
	};
}

/* Writes @addr as @size bytes, 4 or 16, in network order. */
static inline void bs_addr_put(u8 *bytes, u32 size, struct bs_addr addr)
{
	if (size == 4) {
		put_unaligned_be32(addr.lo, bytes);
	} else {
		put_unaligned_be64(addr.hi, bytes);
		put_unaligned_be64(addr.lo, bytes + 8);
	}
}

/* Returns the size of the one or two addresses in an ip key: 4 or 16. */
static inline u32 bs_key_addr_size(const struct bs_key *key)
{
	return key->len <= 8 ? 4 : 16;
}

/* Returns the size of the addresses in a @class of ranges: 4 or 16. */
static inline u32 bs_class_addr_size(u8 class)
{
	return class == BLOOMSET_CLASS_RANGE4 ? 4 : 16;
}

/* Returns the class of the ranges whose addresses have @size bytes. */
static inline u8 bs_range_class(u32 size)
{
	return size == 4 ? BLOOMSET_CLASS_RANGE4 : BLOOMSET_CLASS_RANGE6;
}

/* Returns an ip key as a range. An address is a range of one. */
static inline struct bs_range bs_range_of(const struct bs_key *key)
{
	u32 size = bs_key_addr_size(key);

	return (struct bs_range){
		.first = bs_addr_get(key->bytes, size),
		.last = bs_addr_get(key->bytes + key->len - size, size),
	};
}

/* Returns the canonical key for @range, written to @bytes, which has room for two addresses. */
static inline struct bs_key bs_range_key(u8 *bytes, u32 size, struct bs_range range)
{
	bs_addr_put(bytes, size, range.first);
	if (!bs_addr_below(range.first, range.last))
		return bs_key_of(BLOOMSET_KEY_IP, bytes, size);
	bs_addr_put(bytes + size, size, range.last);
	return bs_key_of(BLOOMSET_KEY_IP, bytes, 2 * size);
}

/* Returns the prefix with so many @host_bits that @addr lies in. */
static inline struct bs_range bs_range_block(struct bs_addr addr, u32 host_bits)
{
	u64 hi = host_bits > 64 ? U64_MAX >> (128 - host_bits) : 0;
	u64 lo = host_bits >= 64 ? U64_MAX : BIT_ULL(host_bits) - 1;

	return (struct bs_range){
		.first = { .hi = addr.hi & ~hi, .lo = addr.lo & ~lo },
		.last = { .hi = addr.hi | hi, .lo = addr.lo | lo },
	};
}

bool bs_range_take_prefix(struct bs_range *range, u32 *host_bits);

#endif /* BS_ADDR_H */
