// SPDX-License-Identifier: GPL-2.0
/*
 * What an index needs to know of one rule: the values that each byte of the header can have in
 * its packets, and bounds around them. Both may say too much, but never too little. For
 * dport=250-260, the high byte is 0 or 1, and the low byte is 250 to 255 or 0 to 4.
 */
#include "tcam_build.h"

static const struct bs_values all_values = { { U64_MAX, U64_MAX, U64_MAX, U64_MAX } };

/* Lists the columns of the fields that some rule of @list names; one at least. */
void bs_columns_of(struct bs_columns *columns, const struct bs_rule_list *list)
{
	u32 field, place, fields = list->fields ?: BS_HAS(BLOOMSET_PACKET_PROTO);
	bool named[BS_COLUMNS] = {};

	for (field = 1; field <= BS_LAST_FIELD; field++)
		if (fields & BS_HAS(field))
			memset(named + bs_field_columns[field], true, bs_field_bits(field) / 8);
	columns->count = 0;
	for (place = 0; place < BS_COLUMNS; place++)
		if (named[place])
			columns->places[columns->count++] = place;
}

/* Adds the values from @first to @last, which are at most 255. */
static void add_values(struct bs_values *values, u32 first, u32 last)
{
	u32 word;

	for (word = first / 64; word <= last / 64; word++) {
		u64 bits = U64_MAX;

		if (word == first / 64)
			bits &= U64_MAX << first % 64;
		if (word == last / 64)
			bits &= U64_MAX >> (63 - last % 64);
		values->words[word] |= bits;
	}
}

static struct bs_addr shift_down(struct bs_addr value, u32 bits)
{
	if (bits >= 64)
		return (struct bs_addr){ .lo = value.hi >> (bits - 64) };
	if (!bits)
		return value;
	return (struct bs_addr){
		.hi = value.hi >> bits,
		.lo = value.hi << (64 - bits) | value.lo >> bits,
	};
}

/* Adds the values that a byte has within @range, if so many bits come @after that byte. */
static void admit_range(struct bs_values *values, struct bs_range range, u32 after)
{
	struct bs_addr first = shift_down(range.first, after), last = shift_down(range.last, after);
	u8 low = first.lo, high = last.lo;

	if (last.hi - first.hi - (last.lo < first.lo) || last.lo - first.lo >= 255) {
		*values = all_values;
	} else if (low <= high) {
		add_values(values, low, high);
	} else {
		add_values(values, low, 255);
		add_values(values, 0, high);
	}
}

/* Returns the values that @condition allows for the byte that so many bits come @after. */
static struct bs_values values_of(const struct bs_condition *condition, u32 after)
{
	struct bs_range gap = bs_field_values(condition->field);
	const struct bs_addr top = gap.last;
	struct bs_values values = {};
	u32 n;

	for (n = 0; n < condition->count; n++) {
		struct bs_range range = bs_condition_range(condition, n);

		if (!condition->negated) {
			admit_range(&values, range, after);
			continue;
		}
		gap.last = bs_addr_before(range.first);
		if (bs_addr_below(gap.first, range.first))
			admit_range(&values, gap, after);
		if (!bs_addr_below(range.last, top))
			return values;
		gap.first = bs_addr_after(range.last);
	}
	gap.last = top;
	if (condition->negated)
		admit_range(&values, gap, after);
	return values;
}

/* Whether AH can meet @condition, and so a packet of any protocol behind that. */
static bool is_met_by_ah(const struct bs_condition *condition)
{
	return condition->field == BLOOMSET_PACKET_PROTO && !condition->negated &&
	       bs_condition_lists(condition, (struct bs_addr){ .lo = BS_PROTO_AH });
}

/*
 * Returns the values that the byte at @column can have in a packet that satisfies @rule.
 *
 * A packet with two names for a device is looked up once for each. Each may meet another
 * condition, so only the first that asks for a name counts here.
 */
struct bs_values bs_values_allowed(struct bs_batch rule, u8 column)
{
	struct bs_values allowed = all_values;
	struct bs_condition condition;
	bool asked = false;

	while (bs_condition_next(&rule, &condition)) {
		u32 word, size = bs_field_bits(condition.field) / 8;
		u32 byte = column - bs_field_columns[condition.field];
		struct bs_values own;

		if (byte >= size || is_met_by_ah(&condition))
			continue;
		if (asked && !condition.negated && BS_HAS(condition.field) & BS_HAS_DEVICES)
			continue;
		asked |= !condition.negated;
		own = values_of(&condition, 8 * (size - 1 - byte));
		for (word = 0; word < ARRAY_SIZE(own.words); word++)
			allowed.words[word] &= own.words[word];
	}
	return allowed;
}

/* Returns the least of @values that is @from or more, or 256 if there is none. */
u32 bs_values_next(const struct bs_values *values, u32 from)
{
	for (; from < 256; from += 64 - from % 64) {
		u64 ahead = values->words[from / 64] >> from % 64;

		if (ahead)
			return from + __ffs64(ahead);
	}
	return 256;
}

/* Returns the greatest of @values, or 0 if there is none. */
u32 bs_values_last(const struct bs_values *values)
{
	u32 word = ARRAY_SIZE(values->words);

	while (word--)
		if (values->words[word])
			return 64 * word + fls64(values->words[word]) - 1;
	return 0;
}

/* Bounds one field of @box by @condition, which is not negated. False if a box cannot. */
static bool bound(struct bs_box *box, const struct bs_condition *condition)
{
	u32 first = bs_condition_range(condition, 0).first.lo;
	u32 span = bs_condition_range(condition, condition->count - 1).last.lo - first;

	if (condition->field == BLOOMSET_PACKET_SRC6 && condition->size == 4) {
		box->needs |= BS_HAS(BLOOMSET_PACKET_SRC4);
		box->src = first;
		box->src_span = span;
	} else if (condition->field == BLOOMSET_PACKET_DST6 && condition->size == 4) {
		box->needs |= BS_HAS(BLOOMSET_PACKET_DST4);
		box->dst = first;
		box->dst_span = span;
	} else if (condition->field == BLOOMSET_PACKET_SPORT) {
		box->sport = first;
		box->sport_span = span;
	} else if (condition->field == BLOOMSET_PACKET_DPORT) {
		box->dport = first;
		box->dport_span = span;
	} else if (condition->field == BLOOMSET_PACKET_PROTO && !is_met_by_ah(condition)) {
		box->proto = first;
		box->proto_span = span;
	} else {
		return false;
	}
	return true;
}

/* Returns the box of the rule of @list that has @number. */
struct bs_box bs_box_around(const struct bs_rule_list *list, u32 number)
{
	struct bs_batch rule = bs_rule_at(list, number);
	struct bs_condition condition;
	struct bs_box box = {
		.src_span = U32_MAX,
		.dst_span = U32_MAX,
		.sport_span = 0xffff,
		.dport_span = 0xffff,
		.proto_span = 0xff,
		.number = number,
		.mark = bs_head_mark(bs_rule_head(list, number)),
	};

	while (bs_condition_next(&rule, &condition)) {
		bool is_second = box.needs & BS_HAS(condition.field);

		box.needs |= BS_HAS(condition.field);
		if (condition.negated || is_second || !bound(&box, &condition) ||
		    condition.count > 1)
			box.needs |= BS_BOX_IS_LOOSE;
	}
	return box;
}
