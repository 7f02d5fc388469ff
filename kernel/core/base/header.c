// SPDX-License-Identifier: GPL-2.0
/* Filling in a header, and writing one out as a query's elements; see header.h. */
#include "header.h"

const u8 bs_field_columns[] = {
	[BLOOMSET_PACKET_SRC4]		= offsetof(struct bs_header, src) + BS_IPV4_AT,
	[BLOOMSET_PACKET_DST4]		= offsetof(struct bs_header, dst) + BS_IPV4_AT,
	[BLOOMSET_PACKET_SRC6]		= offsetof(struct bs_header, src),
	[BLOOMSET_PACKET_DST6]		= offsetof(struct bs_header, dst),
	[BLOOMSET_PACKET_SPORT]		= offsetof(struct bs_header, sport),
	[BLOOMSET_PACKET_DPORT]		= offsetof(struct bs_header, dport),
	[BLOOMSET_PACKET_PROTO]		= offsetof(struct bs_header, proto),
	[BLOOMSET_PACKET_IIF]		= offsetof(struct bs_header, iif),
	[BLOOMSET_PACKET_OIF]		= offsetof(struct bs_header, oif),
	[BLOOMSET_PACKET_ICMP]		= offsetof(struct bs_header, icmp),
	[BLOOMSET_PACKET_ICMPV6]	= offsetof(struct bs_header, icmp),
	[BLOOMSET_PACKET_TCP_FLAGS]	= offsetof(struct bs_header, tcp_flags),
};

const u16 bs_fields_of_proto[] = {
	[BS_PROTO_ICMP]		= BS_HAS(BLOOMSET_PACKET_ICMP),
	[BS_PROTO_ICMPV6]	= BS_HAS(BLOOMSET_PACKET_ICMPV6),
	[BS_PROTO_TCP]		= BS_HAS_PORTS | BS_HAS(BLOOMSET_PACKET_TCP_FLAGS),
	[BS_PROTO_UDP]		= BS_HAS_PORTS,
	[BS_PROTO_DCCP]		= BS_HAS_PORTS,
	[BS_PROTO_SCTP]		= BS_HAS_PORTS,
	[BS_PROTO_UDPLITE]	= BS_HAS_PORTS,
};

/* Gives @header a @value in @field. An address of either family goes to SRC6 or DST6. */
void bs_header_put(struct bs_header *header, u8 field, struct bs_addr value)
{
	bs_value_put((u8 *)header + bs_field_columns[field], bs_field_bits(field) / 8, value);
	header->has |= BS_HAS(field);
	if (field == BLOOMSET_PACKET_SRC6 && bs_addr_is_mapped(value))
		header->has |= BS_HAS(BLOOMSET_PACKET_SRC4);
	if (field == BLOOMSET_PACKET_DST6 && bs_addr_is_mapped(value))
		header->has |= BS_HAS(BLOOMSET_PACKET_DST4);
}

/* Writes the element for the whole @value of @field, and returns the place after it. */
static u8 *put_element(u8 *to, u8 field, const void *value)
{
	u32 len = bs_field_put(to + BS_KEY_HEAD, field, value, bs_field_bits(field));

	put_unaligned_le16(len, to);
	return to + BS_KEY_HEAD + len;
}

/*
 * Returns those fields of @header that a rule's filter can have, as a batch of elements. It is
 * written to BS_HEADER_BATCH_SIZE bytes at @to.
 */
struct bs_batch bs_header_as_batch(const struct bs_header *header, u8 *to)
{
	const u8 ah = BS_PROTO_AH;
	u32 field, has = header->has;
	u8 *end = to;

	if (has & BS_HAS(BLOOMSET_PACKET_SRC4))
		has &= ~BS_HAS(BLOOMSET_PACKET_SRC6);
	if (has & BS_HAS(BLOOMSET_PACKET_DST4))
		has &= ~BS_HAS(BLOOMSET_PACKET_DST6);
	for (field = BLOOMSET_PACKET_SRC4; field <= BLOOMSET_PACKET_OIF; field++)
		if (has & BS_HAS(field))
			end = put_element(end, field, (const u8 *)header + bs_field_columns[field]);
	if (has & BS_HAS_AH)
		end = put_element(end, BLOOMSET_PACKET_PROTO, &ah);
	if (has & BS_HAS_OTHER_IIF)
		end = put_element(end, BLOOMSET_PACKET_IIF, header->other_iif);
	if (has & BS_HAS_OTHER_OIF)
		end = put_element(end, BLOOMSET_PACKET_OIF, header->other_oif);
	return bs_batch_of(BLOOMSET_KEY_PACKET, to, end - to);
}
