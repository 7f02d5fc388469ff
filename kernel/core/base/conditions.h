/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Rules for packets, as lists of conditions. uapi/bloomset.h has their form in a batch.
 *
 * A condition names a field and some ranges of its values. A packet meets it if it has the
 * field, with a value in one of the ranges, or for a negated condition in none of them. Where a
 * field has two values, either will do, and for a negated condition both have to be outside.
 *
 *                        field   ranges
 *   dport=80,8000-8999    86     00 50  00 50    1f 40  23 27
 *   proto!=udp            c7     11  11
 *
 * Values of every field are handled as the 128-bit numbers of addr.h, and IPv4 addresses as
 * ::ffff:a.b.c.d. A rule is a batch of conditions, which ends with the batch or an empty key.
 */
#ifndef BS_CONDITIONS_H
#define BS_CONDITIONS_H

#include "header.h"

/**
 * struct bs_condition - a condition, whose ranges belong to a batch
 * @ranges: the first and the last value of each range, in rising order
 * @count: the number of ranges
 * @size: the bytes of one value in @ranges; 4 only for IPv4 addresses
 * @field: an enum bloomset_packet, which for addresses of either family is SRC6 or DST6
 * @negated: the value has to be outside the ranges
 */
struct bs_condition {
	const u8 *ranges;
	u32 count;
	u8 size;
	u8 field;
	bool negated;
};

/* Whether the @element of a rule has the form of a condition, and not that of a prefix. */
static inline bool bs_is_condition(const struct bs_key *element)
{
	return element->bytes[0] & BLOOMSET_PACKET_RANGES;
}

/* Returns the enum bloomset_packet that the condition in @element is written for. */
static inline u8 bs_condition_field(const struct bs_key *element)
{
	return element->bytes[0] & ~(BLOOMSET_PACKET_RANGES | BLOOMSET_PACKET_NOT);
}

/* Returns the condition in @element, which bs_condition_is_valid() has passed. */
static __always_inline struct bs_condition bs_condition_of(const struct bs_key *element)
{
	u8 field = bs_condition_field(element);
	u32 size = bs_field_bits(field) / 8;

	return (struct bs_condition){
		.ranges = element->bytes + 1,
		.count = (element->len - 1) >> __ffs(2 * size),
		.size = size,
		.field = bs_field_of_any_family(field),
		.negated = element->bytes[0] & BLOOMSET_PACKET_NOT,
	};
}

/* Takes the next @condition off a @rule. Returns false after the last. */
static __always_inline bool bs_condition_next(struct bs_batch *rule, struct bs_condition *condition)
{
	struct bs_key element;

	if (!bs_batch_next(rule, &element) || !element.len)
		return false;
	*condition = bs_condition_of(&element);
	return true;
}

/* Returns the range numbered @n of @condition. */
static __always_inline struct bs_range bs_condition_range(const struct bs_condition *condition,
							  u32 n)
{
	const u8 *bytes = condition->ranges + 2 * n * condition->size;
	struct bs_range range = {
		.first = bs_value_get(bytes, condition->size),
		.last = bs_value_get(bytes + condition->size, condition->size),
	};

	if (condition->size == 4) {
		range.first.lo |= BS_MAPPED;
		range.last.lo |= BS_MAPPED;
	}
	return range;
}

/* Returns all values that @field can have. */
static inline struct bs_range bs_field_values(u8 field)
{
	return bs_range_block((struct bs_addr){}, bs_field_bits(field));
}

/* conditions.c: one condition */
bool bs_condition_is_valid(const struct bs_key *element);
u32 bs_range_without_ipv4(struct bs_range range, struct bs_range parts[2]);
u32 bs_prefix_ranges(const struct bs_key *element, struct bs_range parts[2]);
u32 bs_condition_put(u8 *to, u8 field, u8 flags, const struct bs_range *ranges, u32 count);
bool bs_condition_lists(const struct bs_condition *condition, struct bs_addr value);
bool bs_condition_raise(const struct bs_condition *condition, struct bs_addr *value);
bool bs_condition_allows_all(const struct bs_condition *condition, struct bs_range range);
bool bs_condition_is_met(const struct bs_condition *condition, const struct bs_header *header);

/* rule.c: all conditions of a rule */
bool bs_rule_is_met(struct bs_batch rule, const struct bs_header *header);
int bs_rule_example(struct bs_batch rule, struct bs_header *header, const char **why);
bool bs_rule_covers(struct bs_batch wide, struct bs_batch narrow);

#endif /* BS_CONDITIONS_H */
