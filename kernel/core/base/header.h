/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A header: all of a packet that a rule can ask about, each field at a fixed place.
 *
 * Values are in network order, so the header is also a row of bytes, its columns, which an
 * index can look up one by one. An IPv4 address is kept as ::ffff:a.b.c.d, so that one
 * comparison serves both families.
 *
 * Two fields can have a second value. A packet with an IPsec authentication header has the
 * protocol behind that, and AH too. A packet in a VRF has the names of two devices.
 */
#ifndef BS_HEADER_H
#define BS_HEADER_H

#include "addr.h"
#include "fields.h"

#define BS_DEVICE_SIZE	16
/* An IPv4 address has the last four of an address's 16 bytes. */
#define BS_IPV4_AT	12
/* The low half of ::ffff:0.0.0.0. */
#define BS_MAPPED	(0xffffULL << 32)

/* The protocols that decide which fields a packet has. */
enum {
	BS_PROTO_ICMP = 1,
	BS_PROTO_TCP = 6,
	BS_PROTO_UDP = 17,
	BS_PROTO_DCCP = 33,
	BS_PROTO_AH = 51,
	BS_PROTO_ICMPV6 = 58,
	BS_PROTO_SCTP = 132,
	BS_PROTO_UDPLITE = 136,
};

/* The bit for a @field, an enum bloomset_packet, in a mask of fields. */
#define BS_HAS(field)		(1U << (field))
#define BS_HAS_PORTS		(BS_HAS(BLOOMSET_PACKET_SPORT) | BS_HAS(BLOOMSET_PACKET_DPORT))
#define BS_HAS_DEVICES		(BS_HAS(BLOOMSET_PACKET_IIF) | BS_HAS(BLOOMSET_PACKET_OIF))
/* The bits for the second values. */
#define BS_HAS_AH		BS_HAS(BS_LAST_FIELD + 1)
#define BS_HAS_OTHER_IIF	BS_HAS(BS_LAST_FIELD + 2)
#define BS_HAS_OTHER_OIF	BS_HAS(BS_LAST_FIELD + 3)

/**
 * struct bs_header - the fields of one packet; bs_header_clear() starts it
 * @src: the source address
 * @dst: the destination address
 * @sport: the source port
 * @dport: the destination port
 * @icmp: the type and code of ICMP, or of ICMPv6
 * @proto: the transport protocol
 * @tcp_flags: the byte of TCP's header that has SYN
 * @iif: the name of the input device, padded with zeros
 * @oif: the name of the output device, padded with zeros
 * @other_iif: the second name of the input device. No index looks at this or what follows.
 * @other_oif: the second name of the output device
 * @has: a BS_HAS() for each field that the packet has. An address of either family has the
 *	bit of SRC6 or DST6, and an IPv4 address has that of SRC4 or DST4 too.
 */
struct bs_header {
	u8 src[16], dst[16];
	u8 sport[2], dport[2];
	u8 icmp[2];
	u8 proto, tcp_flags;
	u8 iif[BS_DEVICE_SIZE], oif[BS_DEVICE_SIZE];
	u8 other_iif[BS_DEVICE_SIZE], other_oif[BS_DEVICE_SIZE];
	u32 has;
};

#define BS_COLUMNS offsetof(struct bs_header, other_iif)

/* Where each field starts in a header, by enum bloomset_packet. */
extern const u8 bs_field_columns[BS_LAST_FIELD + 1];

/* A BS_HAS() for each field in the header of a protocol. A branch on that is hard to predict. */
extern const u16 bs_fields_of_proto[256];

/*
 * Makes @header that of a packet without fields. The second names are read only if they are set.
 * In the kernel, a memset() of this size takes as long to start as ten rules take to check.
 */
static __always_inline void bs_header_clear(struct bs_header *header)
{
	u32 at;

#pragma GCC unroll 16
	for (at = 0; at < BS_COLUMNS; at += sizeof(u64))
		put_unaligned_le64(0, (u8 *)header + at);
	header->has = 0;
}

static inline bool bs_field_is_ipv4(u8 field)
{
	return field == BLOOMSET_PACKET_SRC4 || field == BLOOMSET_PACKET_DST4;
}

/* Returns SRC6 for SRC4 and DST6 for DST4, which cover both families; and else @field. */
static inline u8 bs_field_of_any_family(u8 field)
{
	if (bs_field_is_ipv4(field))
		return field + BLOOMSET_PACKET_SRC6 - BLOOMSET_PACKET_SRC4;
	return field;
}

/* Whether @addr is an IPv4 address, in the form ::ffff:a.b.c.d. */
static inline bool bs_addr_is_mapped(struct bs_addr addr)
{
	return !addr.hi && addr.lo >> 32 == BS_MAPPED >> 32;
}

/* Gives @header an address of @size bytes, 4 or 16. @field is SRC4 or DST4, for either size. */
static __always_inline void bs_header_put_address(struct bs_header *header, u8 field,
						  const u8 *bytes, u32 size)
{
	u8 *to = field == BLOOMSET_PACKET_SRC4 ? header->src : header->dst;

	if (size == 4) {
		put_unaligned_be32(0xffff, to + 8);
		put_unaligned_le32(get_unaligned_le32(bytes), to + BS_IPV4_AT);
	} else {
		bs_addr_put(to, 16, bs_addr_get(bytes, 16));
	}
	header->has |= BS_HAS(bs_field_of_any_family(field));
	if (size == 4 || bs_addr_is_mapped(bs_addr_get(bytes, 16)))
		header->has |= BS_HAS(field);
}

/* Reads a field's value of @size bytes, which is 1, 2, 4 or 16, as a number. */
static __always_inline struct bs_addr bs_value_get(const u8 *bytes, u32 size)
{
	if (size == 1)
		return (struct bs_addr){ .lo = *bytes };
	if (size == 2)
		return (struct bs_addr){ .lo = get_unaligned_be16(bytes) };
	return bs_addr_get(bytes, size);
}

/* Writes the low @size bytes of @value, in network order. */
static inline void bs_value_put(u8 *bytes, u32 size, struct bs_addr value)
{
	u8 whole[16];

	bs_addr_put(whole, sizeof(whole), value);
	memcpy(bytes, whole + sizeof(whole) - size, size);
}

/* Enough for both addresses, both ports, two protocols and four names of devices. */
#define BS_HEADER_BATCH_SIZE (10 * (BS_KEY_HEAD + BS_FIELD_MAX))

void bs_header_put(struct bs_header *header, u8 field, struct bs_addr value);
struct bs_batch bs_header_as_batch(const struct bs_header *header, u8 *to);

#endif /* BS_HEADER_H */
