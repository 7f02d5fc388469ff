/* SPDX-License-Identifier: GPL-2.0 */
/* Addresses of either family as numbers. IPv4 lies in the low 32 bits. */
#ifndef BS_ADDR_H
#define BS_ADDR_H

#include "key.h"

struct bs_addr {
	u64 hi, lo;
};

struct bs_range {
	struct bs_addr first, last;
};

static __always_inline bool bs_addr_below(struct bs_addr a, struct bs_addr b)
{
	return (a.hi < b.hi) | ((a.hi == b.hi) & (a.lo < b.lo));
}

static inline struct bs_addr bs_addr_after(struct bs_addr a)
{
	return (struct bs_addr){ a.hi + !~a.lo, a.lo + 1 };
}

static inline struct bs_addr bs_addr_before(struct bs_addr a)
{
	return (struct bs_addr){ a.hi - !a.lo, a.lo - 1 };
}

/* @size is 4 or 16. */
static __always_inline struct bs_addr bs_addr_get(const u8 *bytes, u32 size)
{
	if (size == 4)
		return (struct bs_addr){ 0, get_unaligned_be32(bytes) };
	return (struct bs_addr){ get_unaligned_be64(bytes), get_unaligned_be64(bytes + 8) };
}

static inline void bs_addr_put(u8 *bytes, u32 size, struct bs_addr addr)
{
	if (size == 4) {
		put_unaligned_be32(addr.lo, bytes);
	} else {
		put_unaligned_be64(addr.hi, bytes);
		put_unaligned_be64(addr.lo, bytes + 8);
	}
}

/* The size of the addresses in an ip key, or in a layer of ranges. */
static inline u32 bs_key_addr_size(const struct bs_key *key)
{
	return key->len <= 8 ? 4 : 16;
}

static inline u32 bs_class_addr_size(u8 class)
{
	return class == BLOOMSET_CLASS_RANGE4 ? 4 : 16;
}

static inline u8 bs_range_class(u32 size)
{
	return size == 4 ? BLOOMSET_CLASS_RANGE4 : BLOOMSET_CLASS_RANGE6;
}

/* Any ip key as a range; an address is a range of one. */
static inline struct bs_range bs_range_of(const struct bs_key *key)
{
	u32 size = bs_key_addr_size(key);

	return (struct bs_range){ bs_addr_get(key->bytes, size),
				  bs_addr_get(key->bytes + key->len - size, size) };
}

/* The canonical key for @range, written to @bytes. */
static inline struct bs_key bs_range_key(u8 *bytes, u32 size, struct bs_range range)
{
	bs_addr_put(bytes, size, range.first);
	if (!bs_addr_below(range.first, range.last))
		return bs_key_of(BLOOMSET_KEY_IP, bytes, size);
	bs_addr_put(bytes + size, size, range.last);
	return bs_key_of(BLOOMSET_KEY_IP, bytes, 2 * size);
}

/* The aligned block of 2^@host_bits addresses around @addr. */
static inline struct bs_range bs_range_block(struct bs_addr addr, u32 host_bits)
{
	u64 hi = host_bits > 64 ? U64_MAX >> (128 - host_bits) : 0;
	u64 lo = host_bits >= 64 ? U64_MAX : BIT_ULL(host_bits) - 1;

	return (struct bs_range){ { addr.hi & ~hi, addr.lo & ~lo },
				  { addr.hi | hi, addr.lo | lo } };
}

bool bs_range_take_prefix(struct bs_range *range, u32 *host_bits);

#endif /* BS_ADDR_H */
