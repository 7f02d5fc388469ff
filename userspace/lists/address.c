// SPDX-License-Identifier: GPL-2.0
/* Single addresses, for formats that build their keys from parts. The library does the work. */
#include "format.h"

/*
 * Writes the address @text to @address, which has BL_IP_KEY_SIZE bytes. Returns its size,
 * 4 or 16, or 0 if @text is anything but a single address.
 */
int bl_parse_address(struct span text, u8 *address)
{
	int len = bloomset_key_parse(BLOOMSET_KEY_IP, text.at, text.len, address);

	return len == 4 || len == 16 ? len : 0;
}

/* Returns the text of an address of @size bytes. It is in @to, of BLOOMSET_RANGE_TEXT_SIZE. */
struct span bl_format_address(char *to, const u8 *address, u32 size)
{
	struct bloomset_range range;

	bloomset_range_from_key(&range, address, size);
	return span_at(to, bloomset_range_format(&range, to));
}

/*
 * Whether an address of @size bytes has bits set after its first @prefix_length bits. That
 * length has to be less than the address's.
 */
bool bl_has_host_bits(const u8 *address, u32 size, u32 prefix_length)
{
	u32 i = prefix_length / 8;
	u8 host_bits = address[i] << prefix_length % 8;

	while (++i < size)
		host_bits |= address[i];
	return host_bits;
}
