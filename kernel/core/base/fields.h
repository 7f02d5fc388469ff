/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The fields of packets, as elements of an array; see uapi/bloomset.h. Queries have this
 * form, and so have the rules that release 1 keeps in filters. conditions.h has the others.
 *
 * Such a rule is a set of elements, and a packet satisfies it if it has them all. An element
 * is a field's number, a prefix length, and the bytes that the prefix touches. A shape is one
 * length of one field, and all shapes are numbered:
 *
 *                       field   length   bytes      shape
 *   src=192.0.2.0/24     01       18     c0 00 02     24
 *   dport=443            06       10     01 bb       357
 *
 * Elements match only if they are equal, so a packet needs one for each prefix of its
 * address: 33 for IPv4, and 129 for IPv6. To save most of those, an array notes which
 * shapes its rules have. If they name sources only by /8 and /24, a packet from 192.0.2.1
 * gets two elements for its source, 192.0.0.0/8 and 192.0.2.0/24.
 */
#ifndef BS_FIELDS_H
#define BS_FIELDS_H

#include "hash.h"

/* Two addresses of each family and two ports at any length; a protocol and two devices. */
#define BS_SHAPES	(2 * 33 + 2 * 129 + 2 * 17 + 3)
/* The bytes for the field and the length, with which an element starts. */
#define BS_FIELD_HEAD	2
/* The bytes of the longest element. */
#define BS_FIELD_MAX	(BS_FIELD_HEAD + 16)
/* The most shapes that one field has, and so the most elements that it can become. */
#define BS_FIELD_SHAPES	129
/* The bits of the widest filter that a rule can have. */
#define BS_RULE_WIDTH	32768

#define BS_LAST_FIELD	BLOOMSET_PACKET_TCP_FLAGS

extern const u8 bs_bits_of_field[BS_LAST_FIELD + 1];

/* Returns the length in bits of a whole @field, an enum bloomset_packet. */
static __always_inline u32 bs_field_bits(u8 field)
{
	return bs_bits_of_field[field];
}

u32 bs_field_put(u8 *to, u8 field, const void *value, u32 length);
bool bs_field_is_prefix(const struct bs_key *element);
int bs_field_shape(const struct bs_key *element);
u32 bs_fields_among(const u64 *shapes);
u32 bs_field_hashes(const struct bs_hasher *hasher, const u64 *shapes,
		    const struct bs_key *element, u64 *hashes);

#endif /* BS_FIELDS_H */
