// SPDX-License-Identifier: GPL-2.0
/* The public functions for address ranges. They check their arguments, and the core calculates. */
#include "error.h"
#include "range.h"
#include "text.h"

static int check_address_size(size_t size)
{
	if (size != 4 && size != 16)
		return bs_fail_plain(-EINVAL, "an address has 4 or 16 bytes");
	return 0;
}

/* Checks a caller's range, and sets @to to it in the core's form. */
static __always_inline int import_range(struct bs_range *to, const struct bloomset_range *range)
{
	if (check_address_size(range->address_size))
		return -EINVAL;
	to->first = bs_addr_get(range->first, range->address_size);
	to->last = bs_addr_get(range->last, range->address_size);
	if (bs_addr_below(to->last, to->first))
		return bs_fail_plain(-EINVAL, "the range ends before it starts");
	return 0;
}

int bloomset_range_from_key(struct bloomset_range *range, const void *bytes, size_t len)
{
	struct bs_key key;
	const char *why;

	if (bs_key_check(BLOOMSET_KEY_IP, bytes, len, &why))
		return bs_fail_plain(-EINVAL, why);
	key = bs_key_of(BLOOMSET_KEY_IP, bytes, len);
	bs_range_export(range, bs_key_addr_size(&key), bs_range_of(&key));
	return 0;
}

int bloomset_range_format(const struct bloomset_range *given, char *text)
{
	u32 size = given->address_size, host_bits;
	struct bs_range range, rest;
	size_t len;
	int err;

	err = import_range(&range, given);
	if (err)
		return err;
	rest = range;
	if (!bs_range_take_prefix(&rest, &host_bits))
		return bs_format_prefix(text, size, range.first, host_bits);

	len = bs_format_prefix(text, size, range.first, 0);
	text[len++] = '-';
	return len + bs_format_prefix(text + len, size, range.last, 0);
}

int bloomset_range_widen(struct bloomset_range *given, unsigned int prefix_length)
{
	u32 size = given->address_size, host_bits;
	struct bs_range range;
	int err;

	err = import_range(&range, given);
	if (err)
		return err;
	if (prefix_length > 8 * size)
		return bs_fail_plain(-EINVAL, "the prefix is longer than its address");
	host_bits = 8 * size - prefix_length;
	range.first = bs_range_block(range.first, host_bits).first;
	range.last = bs_range_block(range.last, host_bits).last;
	bs_range_export(given, size, range);
	return 0;
}

int bloomset_range_take_prefix(struct bloomset_range *rest, struct bloomset_range *prefix)
{
	u32 size = rest->address_size, host_bits;
	struct bs_range range;
	struct bs_addr first;
	bool more;
	int err;

	err = import_range(&range, rest);
	if (err)
		return err;
	first = range.first;
	more = bs_range_take_prefix(&range, &host_bits);
	bs_range_export(rest, size, range);
	bs_range_export(prefix, size, bs_range_block(first, host_bits));
	return more;
}

int bloomset_address_advance(uint8_t *address, size_t size, int64_t steps)
{
	struct bs_addr from, to;
	bool wrapped;
	int err;

	err = check_address_size(size);
	if (err)
		return err;
	from = bs_addr_get(address, size);

	/* A sum of 128 bits: the high half takes the carry, and the sign of @steps. */
	to.lo = from.lo + steps;
	to.hi = from.hi + (to.lo < from.lo) - (steps < 0);
	wrapped = bs_addr_below(to, from) != (steps < 0);
	if (wrapped || (size == 4 && to.lo > U32_MAX))
		return bs_fail_plain(-ERANGE, "there is no such address in the family");
	bs_addr_put(address, size, to);
	return 0;
}
