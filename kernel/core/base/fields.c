// SPDX-License-Identifier: GPL-2.0
#include "fields.h"

/* A field's shapes are numbered from @first, by their length from @shortest. */
static const struct {
	u16 first;
	u8 bits, shortest;
} fields[] = {
	[BLOOMSET_PACKET_SRC4]	= { 0, 32, 0 },
	[BLOOMSET_PACKET_DST4]	= { 33, 32, 0 },
	[BLOOMSET_PACKET_SRC6]	= { 66, 128, 0 },
	[BLOOMSET_PACKET_DST6]	= { 195, 128, 0 },
	[BLOOMSET_PACKET_SPORT]	= { 324, 16, 0 },
	[BLOOMSET_PACKET_DPORT]	= { 341, 16, 0 },
	[BLOOMSET_PACKET_PROTO]	= { 358, 8, 8 },
	[BLOOMSET_PACKET_IIF]	= { 359, 128, 128 },
	[BLOOMSET_PACKET_OIF]	= { 360, 128, 128 },
};

u32 bs_field_bits(u8 field)
{
	return fields[field].bits;
}

/* Writes the element for the first @length bits of @value, and returns its size. */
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

/* -EINVAL unless the element is a field in its one true form. */
int bs_field_shape(const struct bs_key *element)
{
	u32 field, length;

	if (element->len < BS_FIELD_HEAD)
		return -EINVAL;
	field = element->bytes[0];
	length = element->bytes[1];
	if (!field || field >= ARRAY_SIZE(fields) || length > fields[field].bits ||
	    length < fields[field].shortest || element->len != BS_FIELD_HEAD + (length + 7) / 8 ||
	    (length % 8 && element->bytes[element->len - 1] & 0xff >> length % 8))
		return -EINVAL;
	return fields[field].first + length - fields[field].shortest;
}

/* A bit for each field that has one of the @shapes. */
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

/* Hashes each prefix of @element that has one of the @shapes. Returns their number. */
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

		shape += ahead ? (int)__ffs64(ahead) : 63 - shape % 64;
		if (!ahead || shape > last)
			continue;
		prefix.len = bs_field_put(bytes, element->bytes[0], element->bytes + BS_FIELD_HEAD,
					  element->bytes[1] - (last - shape));
		hashes[count++] = bs_hash(hasher, &prefix);
	}
	return count;
}
