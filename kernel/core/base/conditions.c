// SPDX-License-Identifier: GPL-2.0
/* One condition of a rule: checking its form, and which values it allows; see conditions.h. */
#include "conditions.h"

/* Whether @element, which comes from outside and is not empty, is a whole condition. */
bool bs_condition_is_valid(const struct bs_key *element)
{
	u8 field = bs_condition_field(element);
	struct bs_condition condition;
	struct bs_addr before = {};
	u32 n;

	if (!bs_is_condition(element) || !field || field > BS_LAST_FIELD)
		return false;
	condition = bs_condition_of(element);
	if (!condition.count || element->len != 1 + 2 * condition.count * condition.size)
		return false;
	for (n = 0; n < condition.count; n++) {
		struct bs_range range = bs_condition_range(&condition, n);

		if (bs_addr_below(range.last, range.first))
			return false;
		if (n && !bs_addr_below(before, range.first))
			return false;
		before = range.last;
	}
	return true;
}

/*
 * Gives the @parts of a @range of IPv6 addresses that lie below and above those which stand for
 * IPv4 addresses, and returns their number. So ::/0 has two parts, and matches no IPv4 packet.
 */
u32 bs_range_without_ipv4(struct bs_range range, struct bs_range parts[2])
{
	const struct bs_range ipv4 = bs_range_block((struct bs_addr){ .lo = BS_MAPPED }, 32);
	u32 count = 0;

	if (bs_addr_below(range.first, ipv4.first)) {
		parts[count] = range;
		if (!bs_addr_below(range.last, ipv4.first))
			parts[count].last = bs_addr_before(ipv4.first);
		count++;
	}
	if (bs_addr_below(ipv4.last, range.last)) {
		parts[count] = range;
		if (!bs_addr_below(ipv4.last, range.first))
			parts[count].first = bs_addr_after(ipv4.last);
		count++;
	}
	return count;
}

/*
 * Gives the values that @element stands for, which bs_field_is_prefix() has passed. Returns the
 * number of @parts, which is 2 only for IPv6 prefixes around the IPv4 addresses.
 */
u32 bs_prefix_ranges(const struct bs_key *element, struct bs_range parts[2])
{
	u8 field = element->bytes[0], bytes[16] = {};
	u32 count = 0, bits = bs_field_bits(field);
	struct bs_range range;
	struct bs_addr value;

	memcpy(bytes, element->bytes + BS_FIELD_HEAD, element->len - BS_FIELD_HEAD);
	value = bs_value_get(bytes, bits / 8);
	if (bs_field_is_ipv4(field))
		value.lo |= BS_MAPPED;
	range = bs_range_block(value, bits - element->bytes[1]);
	if (field == BLOOMSET_PACKET_SRC6 || field == BLOOMSET_PACKET_DST6)
		count = bs_range_without_ipv4(range, parts);
	if (!count)
		parts[count++] = range;
	return count;
}

/*
 * Writes the condition that @field is in one of so many @ranges. @flags is BLOOMSET_PACKET_NOT
 * or 0. Returns the condition's length.
 */
u32 bs_condition_put(u8 *to, u8 field, u8 flags, const struct bs_range *ranges, u32 count)
{
	u32 n, size = bs_field_bits(field) / 8;

	to[0] = field | flags | BLOOMSET_PACKET_RANGES;
	for (n = 0; n < count; n++) {
		bs_value_put(to + 1 + 2 * n * size, size, ranges[n].first);
		bs_value_put(to + 1 + (2 * n + 1) * size, size, ranges[n].last);
	}
	return 1 + 2 * count * size;
}

/* Returns the number of the first range that does not end below @value, or else of the last. */
static __always_inline u32 find_range(const struct bs_condition *condition, struct bs_addr value)
{
	u32 low = 0, high = condition->count - 1;

	while (low < high) {
		u32 middle = (low + high) / 2;

		if (bs_addr_below(bs_condition_range(condition, middle).last, value))
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static __always_inline bool is_within(struct bs_addr value, struct bs_range range)
{
	return !bs_addr_below(value, range.first) && !bs_addr_below(range.last, value);
}

/* Whether @value is in one of the ranges of @condition, be that negated or not. */
bool bs_condition_lists(const struct bs_condition *condition, struct bs_addr value)
{
	return is_within(value, bs_condition_range(condition, find_range(condition, value)));
}

/* Raises @value as little as it takes for @condition to allow it. False if none is left. */
bool bs_condition_raise(const struct bs_condition *condition, struct bs_addr *value)
{
	u32 n = find_range(condition, *value);
	struct bs_range range = bs_condition_range(condition, n);

	if (!condition->negated) {
		if (bs_addr_below(*value, range.first))
			*value = range.first;
		return is_within(*value, range);
	}

	/* Ranges may touch, so the value after one can be the first of the next. */
	while (is_within(*value, range)) {
		if (!bs_addr_below(range.last, bs_field_values(condition->field).last))
			return false;
		*value = bs_addr_after(range.last);
		if (++n < condition->count)
			range = bs_condition_range(condition, n);
	}
	return true;
}

/* Whether @condition allows every value in @range. */
bool bs_condition_allows_all(const struct bs_condition *condition, struct bs_range range)
{
	struct bs_condition opposite = *condition;

	opposite.negated = !condition->negated;
	return !bs_condition_raise(&opposite, &range.first) ||
	       bs_addr_below(range.last, range.first);
}

/* Whether the second value that @header has in the field of @condition, if any, is in a range. */
static noinline bool lists_second_value(const struct bs_condition *condition,
					const struct bs_header *header)
{
	if (condition->field == BLOOMSET_PACKET_PROTO && header->has & BS_HAS_AH)
		return bs_condition_lists(condition, (struct bs_addr){ .lo = BS_PROTO_AH });
	if (condition->field == BLOOMSET_PACKET_IIF && header->has & BS_HAS_OTHER_IIF)
		return bs_condition_lists(condition, bs_addr_get(header->other_iif, 16));
	if (condition->field == BLOOMSET_PACKET_OIF && header->has & BS_HAS_OTHER_OIF)
		return bs_condition_lists(condition, bs_addr_get(header->other_oif, 16));
	return false;
}

/* Whether the packet with @header meets @condition. */
bool bs_condition_is_met(const struct bs_condition *condition, const struct bs_header *header)
{
	const u8 *value = (const u8 *)header + bs_field_columns[condition->field];
	bool listed;

	if (!(header->has & BS_HAS(condition->field)))
		return false;
	listed = bs_condition_lists(condition,
				    bs_value_get(value, bs_field_bits(condition->field) / 8));
	if (unlikely(!listed && header->has >= BS_HAS_AH))
		listed = lists_second_value(condition, header);
	return listed != condition->negated;
}
