// SPDX-License-Identifier: GPL-2.0
/* Writing, checking and hashing the elements that stand for a packet's fields; see fields.h. */
#include "fields.h"

/* The first shape of a field that has none, since no filter of a rule can have it. */
#define NO_SHAPE BS_SHAPES

/**
 * struct field - the shapes of one field, which are numbered by rising length
 * @first: the number of the shortest
 * @shortest: the length of the shortest prefix that a rule may name
 */
struct field {
	u16 first;
	u8 shortest;
};

const u8 bs_bits_of_field[] = {
	[BLOOMSET_PACKET_SRC4]		= 32,
	[BLOOMSET_PACKET_DST4]		= 32,
	[BLOOMSET_PACKET_SRC6]		= 128,
	[BLOOMSET_PACKET_DST6]		= 128,
	[BLOOMSET_PACKET_SPORT]		= 16,
	[BLOOMSET_PACKET_DPORT]		= 16,
	[BLOOMSET_PACKET_PROTO]		= 8,
	[BLOOMSET_PACKET_IIF]		= 128,
	[BLOOMSET_PACKET_OIF]		= 128,
	[BLOOMSET_PACKET_ICMP]		= 16,
	[BLOOMSET_PACKET_ICMPV6]	= 16,
	[BLOOMSET_PACKET_TCP_FLAGS]	= 8,
};

static const struct field fields[] = {
	[BLOOMSET_PACKET_SRC4]	= { .first = 0, .shortest = 0 },
	[BLOOMSET_PACKET_DST4]	= { .first = 33, .shortest = 0 },
	[BLOOMSET_PACKET_SRC6]	= { .first = 66, .shortest = 0 },
	[BLOOMSET_PACKET_DST6]	= { .first = 195, .shortest = 0 },
	[BLOOMSET_PACKET_SPORT]	= { .first = 324, .shortest = 0 },
	[BLOOMSET_PACKET_DPORT]	= { .first = 341, .shortest = 0 },
	[BLOOMSET_PACKET_PROTO]	= { .first = 358, .shortest = 8 },
	[BLOOMSET_PACKET_IIF]	= { .first = 359, .shortest = 128 },
	[BLOOMSET_PACKET_OIF]	= { .first = 360, .shortest = 128 },
	[BLOOMSET_PACKET_ICMP]	= { .first = NO_SHAPE, .shortest = 0 },
	[BLOOMSET_PACKET_ICMPV6] = { .first = NO_SHAPE, .shortest = 0 },
	[BLOOMSET_PACKET_TCP_FLAGS] = { .first = NO_SHAPE, .shortest = 0 },
};

/* Writes the element for the first @length bits of @value in @field. Returns its size. */
u32 bs_field_put(u8 *to, u8 field, const void *value, u32 length)
{
	u32 size = (length + 7) / 8;

	to[0] = field;
	to[1] = length;
	memcpy(to + BS_FIELD_HEAD, value, size);
	if (length % 8)
		to[BS_FIELD_HEAD + size - 1] &= 0xff00 >> length % 8;
	return BS_FIELD_HEAD + size;
}

/* Whether @element is exactly what bs_field_put() writes. */
bool bs_field_is_prefix(const struct bs_key *element)
{
	u32 field, length;

	if (element->len < BS_FIELD_HEAD)
		return false;
	field = element->bytes[0];
	length = element->bytes[1];
	if (!field || field >= ARRAY_SIZE(fields))
		return false;
	if (length > bs_field_bits(field) || length < fields[field].shortest)
		return false;
	if (element->len != BS_FIELD_HEAD + (length + 7) / 8)
		return false;
	/* The bits after the prefix must be 0. */
	return !(length % 8 && element->bytes[element->len - 1] & 0xff >> length % 8);
}

/* Returns the shape of @element, or -EINVAL if it is no prefix that a rule's filter can have. */
int bs_field_shape(const struct bs_key *element)
{
	const struct field *field;

	if (!bs_field_is_prefix(element))
		return -EINVAL;
	field = &fields[element->bytes[0]];
	if (field->first == NO_SHAPE)
		return -EINVAL;
	return field->first + element->bytes[1] - field->shortest;
}

/* Returns a bit for each field, by enum bloomset_packet, that has one of the @shapes. */
u32 bs_fields_among(const u64 *shapes)
{
	u32 field, shape, last, found = 0;

	for (field = BLOOMSET_PACKET_SRC4; fields[field].first != NO_SHAPE; field++) {
		last = fields[field].first + bs_field_bits(field) - fields[field].shortest;
		for (shape = fields[field].first; shape <= last; shape++)
			if (shapes[shape / 64] & BIT_ULL(shape % 64))
				found |= 1U << field;
	}
	return found;
}

/*
 * Gives the @hashes of those prefixes of @element whose shape has its bit in @shapes. Returns
 * their number, which is at most BS_FIELD_SHAPES, and 0 if @element is no field.
 */
u32 bs_field_hashes(const struct bs_hasher *hasher, const u64 *shapes,
		    const struct bs_key *element, u64 *hashes)
{
	int last = bs_field_shape(element), shape;
	u8 bytes[BS_FIELD_MAX];
	u32 count = 0;

	if (last < 0)
		return 0;
	for (shape = fields[element->bytes[0]].first; shape <= last; shape++) {
		u64 ahead = shapes[shape / 64] >> shape % 64;
		struct bs_key prefix = { .bytes = bytes };

		/* Skip to the next shape that is in use, or else to the end of this word. */
		shape += ahead ? (int)__ffs64(ahead) : 63 - shape % 64;
		if (!ahead || shape > last)
			continue;
		prefix.len = bs_field_put(bytes, element->bytes[0], element->bytes + BS_FIELD_HEAD,
					  element->bytes[1] - (last - shape));
		hashes[count++] = bs_hash(hasher, &prefix);
	}
	return count;
}
