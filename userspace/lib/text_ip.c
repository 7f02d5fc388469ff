// SPDX-License-Identifier: GPL-2.0
/* Addresses, prefixes and ranges as people write them. */
#include <arpa/inet.h>
#include <stdio.h>

#include "error.h"
#include "text.h"

static int not_an_address(void)
{
	return bs_fail_plain(-EINVAL, "not an IP address, prefix or range");
}

/*
 * Of 1 to 3 digits; anything else gives more than 999. Zero-padded numbers are
 * decimal, never octal. Lengths are random, so nothing here branches on them.
 */
static __always_inline u32 number_at(const char *at, size_t len)
{
	static const u8 weights[][2] = { { 0, 0 }, { 10, 0 }, { 100, 10 } };
	u32 first, middle, last;

	if (len - 1 > 2)
		return U32_MAX;
	first = at[0] - '0';
	middle = at[len / 2] - '0';
	last = at[len - 1] - '0';
	return (first * weights[len - 1][0] + middle * weights[len - 1][1] + last) |
	       -((first > 9) | (middle > 9) | (last > 9));
}

static __always_inline bool parse_v4(const char *at, const char *end, u8 *bytes)
{
	u32 octet, all = 0;
	int i;

	for (i = 0; i < 3; i++) {
		size_t len;

		if (end - at < 3)
			return false;
		len = 1 + (at[1] != '.') + ((at[1] != '.') & (at[2] != '.'));
		if (at + len == end || at[len] != '.')
			return false;
		octet = number_at(at, len);
		bytes[i] = octet;
		all |= octet;
		at += len + 1;
	}
	octet = number_at(at, end - at);
	bytes[3] = octet;
	return (all | octet) < 256;
}

static bool parse_v6(const char *at, const char *end, u8 *bytes)
{
	char copy[INET6_ADDRSTRLEN];

	if (end - at > 2 && at[0] == '[' && end[-1] == ']') {
		at++;
		end--;
	}
	if ((size_t)(end - at) >= sizeof(copy) || memchr(at, 0, end - at))
		return false;
	*(char *)mempcpy(copy, at, end - at) = 0;
	return inet_pton(AF_INET6, copy, bytes) == 1;
}

/* Returns the address's size, or 0. */
static u32 parse_address(const char *at, const char *end, struct bs_addr *addr)
{
	u8 bytes[16];
	u32 size;

	while (at < end && *at == ' ')
		at++;
	while (at < end && end[-1] == ' ')
		end--;
	size = parse_v4(at, end, bytes) ? 4 : parse_v6(at, end, bytes) ? 16 : 0;
	if (size)
		*addr = bs_addr_get(bytes, size);
	return size;
}

static int parse_host_bits(const char *at, const char *end, u32 size)
{
	u32 length = number_at(at, end - at);
	u8 mask[4];

	if (size == 4 && parse_v4(at, end, mask)) {
		u32 hosts = ~get_unaligned_be32(mask);

		if (hosts & (hosts + 1))
			return bs_fail_plain(-EINVAL, "the netmask has a gap");
		return hweight32(hosts);
	}
	if (length > 999)
		return not_an_address();
	if (length > 8 * size)
		return bs_fail_plain(-EINVAL, "the prefix is longer than its address");
	return 8 * size - length;
}

static bool is_mapped(struct bs_addr addr)
{
	return !addr.hi && addr.lo >> 32 == 0xffff;
}

static noinline int parse_any(const char *text, size_t len, u8 *key)
{
	const char *end = text + len, *slash = memchr(text, '/', len), *dash;
	struct bs_range range;
	u32 size;

	dash = slash ? NULL : memchr(text, '-', len);
	size = parse_address(text, slash ?: dash ?: end, &range.first);
	if (!size)
		return not_an_address();
	range.last = range.first;

	if (slash) {
		int host_bits = parse_host_bits(slash + 1, end, size);

		if (host_bits < 0)
			return host_bits;
		range = bs_range_block(range.first, host_bits);
	} else if (dash) {
		if (parse_address(dash + 1, end, &range.last) != size)
			return not_an_address();
		if (bs_addr_below(range.last, range.first))
			return bs_fail_plain(-EINVAL, "the range ends before it starts");
	}

	if (is_mapped(range.first) && is_mapped(range.last))
		size = 4;
	return bs_range_key(key, size, range).len;
}

int bs_parse_ip(const char *text, size_t len, u8 *key)
{
	return parse_v4(text, text + len, key) ? 4 : parse_any(text, len, key);
}

size_t bs_format_prefix(char *text, u32 size, struct bs_addr addr, u32 host_bits)
{
	u8 bytes[16];
	size_t len;

	bs_addr_put(bytes, size, addr);
	inet_ntop(size == 4 ? AF_INET : AF_INET6, bytes, text, INET6_ADDRSTRLEN);
	len = strlen(text);
	return host_bits ? len + sprintf(text + len, "/%u", 8 * size - host_bits) : len;
}
