// SPDX-License-Identifier: GPL-2.0
/* Writing, checking and hashing the elements that stand for a packet's fields; see fields.h. */
#include "fields.h"

/**
 * struct field - the shapes of one field, which are numbered by rising length
 * @first: the number of the shortest
 * @bits: the length of the whole field
 * @shortest: the length of the shortest prefix that a rule may name
 */
struct field {
	u16 first;
	u8 bits, shortest;
};

static const struct field fields[] = {
	[BLOOMSET_PACKET_SRC4]	= { .first = 0, .bits = 32, .shortest = 0 },
	[BLOOMSET_PACKET_DST4]	= { .first = 33, .bits = 32, .shortest = 0 },
	[BLOOMSET_PACKET_SRC6]	= { .first = 66, .bits = 128, .shortest = 0 },
	[BLOOMSET_PACKET_DST6]	= { .first = 195, .bits = 128, .shortest = 0 },
	[BLOOMSET_PACKET_SPORT]	= { .first = 324, .bits = 16, .shortest = 0 },
	[BLOOMSET_PACKET_DPORT]	= { .first = 341, .bits = 16, .shortest = 0 },
	[BLOOMSET_PACKET_PROTO]	= { .first = 358, .bits = 8, .shortest = 8 },
	[BLOOMSET_PACKET_IIF]	= { .first = 359, .bits = 128, .shortest = 128 },
	[BLOOMSET_PACKET_OIF]	= { .first = 360, .bits = 128, .shortest = 128 },
};

/* Returns the length in bits of a whole @field, an enum bloomset_packet. */
u32 bs_field_bits(u8 field)
{
	return fields[field].bits;
}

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

/* Returns the shape of @element, or -EINVAL unless it is exactly what bs_field_put() writes. */
int bs_field_shape(const struct bs_key *element)
{
	u32 field, length;

	if (element->len < BS_FIELD_HEAD)
		return -EINVAL;
	field = element->bytes[0];
	length = element->bytes[1];
	if (!field || field >= ARRAY_SIZE(fields))
		return -EINVAL;
	if (length > fields[field].bits || length < fields[field].shortest)
		return -EINVAL;
	if (element->len != BS_FIELD_HEAD + (length + 7) / 8)
		return -EINVAL;
	/* The bits after the prefix must be 0. */
	if (length % 8 && element->bytes[element->len - 1] & 0xff >> length % 8)
		return -EINVAL;
	return fields[field].first + length - fields[field].shortest;
}

/* Returns a bit for each field, by enum bloomset_packet, that has one of the @shapes. */
u32 bs_fields_among(const u64 *shapes)
{
	u32 field, shape, last, found = 0;

	for (field = BLOOMSET_PACKET_SRC4; field < ARRAY_SIZE(fields); field++) {
		last = fields[field].first + fields[field].bits - fields[field].shortest;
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
