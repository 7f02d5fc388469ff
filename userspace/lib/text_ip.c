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
 * Returns the value of 1 to 3 digits, and more than 999 for any other text. Zero-padded numbers
 * are decimal, never octal. The lengths of octets are random, so nothing here branches on them.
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

/* Whether the text from @at to @end is an IPv4 address. It is written to the 4 @bytes. */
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

/* Whether the text is an IPv6 address, perhaps in brackets. It is written to the 16 @bytes. */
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

/* Parses an address of either family into @addr. Returns its size, or 0 if it is none. */
static u32 parse_address(const char *at, const char *end, struct bs_addr *addr)
{
	u8 bytes[16];
	u32 size;

	while (at < end && *at == ' ')
		at++;
	while (at < end && end[-1] == ' ')
		end--;
	if (parse_v4(at, end, bytes))
		size = 4;
	else if (parse_v6(at, end, bytes))
		size = 16;
	else
		return 0;
	*addr = bs_addr_get(bytes, size);
	return size;
}

/* Parses the length or netmask after a slash. Returns the host bits that it leaves, or -EINVAL. */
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

/* Parses an address, "ADDRESS/LENGTH", "ADDRESS/NETMASK" or "FIRST-LAST", as bs_parse_ip() does. */
static noinline int parse_any(const char *text, size_t len, u8 *key)
{
	const char *end = text + len, *slash = memchr(text, '/', len), *dash, *separator;
	struct bs_range range;
	u32 size;

	dash = slash ? NULL : memchr(text, '-', len);
	separator = slash ? slash : dash;
	size = parse_address(text, separator ?: end, &range.first);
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

	if (bs_addr_is_mapped(range.first) && bs_addr_is_mapped(range.last))
		size = 4;
	return bs_range_key(key, size, range).len;
}

/*
 * Writes the canonical key for an address, prefix or range to the 32 bytes at @key. Returns its
 * length, or -EINVAL. A single IPv4 address is by far the commonest, and is tried first.
 */
int bs_parse_ip(const char *text, size_t len, u8 *key)
{
	return parse_v4(text, text + len, key) ? 4 : parse_any(text, len, key);
}

/*
 * Writes the prefix at @addr that has @host_bits, and a NUL, to @text. Without host bits it is
 * just the address. @size is that of the address, 4 or 16. Returns the length, at most 49.
 */
size_t bs_format_prefix(char *text, u32 size, struct bs_addr addr, u32 host_bits)
{
	u8 bytes[16];
	size_t len;

	bs_addr_put(bytes, size, addr);
	inet_ntop(size == 4 ? AF_INET : AF_INET6, bytes, text, INET6_ADDRSTRLEN);
	len = strlen(text);
	return host_bits ? len + sprintf(text + len, "/%u", 8 * size - host_bits) : len;
}
