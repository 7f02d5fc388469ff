// SPDX-License-Identifier: GPL-2.0
/*
 * What the conditions of a rule say together: whether a packet satisfies them, whether any
 * can, and whether all that do also satisfy another rule.
 *
 * The last two come down to one question: which is the least value of a field that several
 * conditions allow? Each raises the value in turn, until none has to:
 *
 *   dport=20-25,80  dport!=20-30       0 -> 20 -> 31 -> 80 -> 80
 */
#include "conditions.h"

#define ALWAYS_THERE (BS_HAS(BLOOMSET_PACKET_SRC6) | BS_HAS(BLOOMSET_PACKET_DST6) | \
		      BS_HAS(BLOOMSET_PACKET_PROTO))

/* Whether the packet with @header meets all conditions of @rule. Never sleeps. */
bool bs_rule_is_met(struct bs_batch rule, const struct bs_header *header)
{
	struct bs_condition condition;

	while (bs_condition_next(&rule, &condition))
		if (!bs_condition_is_met(&condition, header))
			return false;
	return true;
}

/* Returns a BS_HAS() for each field that @rule names. */
static u32 fields_of(struct bs_batch rule)
{
	struct bs_condition condition;
	u32 fields = 0;

	while (bs_condition_next(&rule, &condition))
		fields |= BS_HAS(condition.field);
	return fields;
}

/* Whether a packet of @proto can have all of these @fields. */
static bool proto_has(u8 proto, u32 fields)
{
	return !(fields & ~(ALWAYS_THERE | BS_HAS_DEVICES | bs_fields_of_proto[proto]));
}

/**
 * struct quest - a search for the least value of one field that a rule allows
 * @rule: its conditions, of which those on other fields play no part
 * @field: the field
 * @also: a further condition on the value; may be NULL
 * @behind_ah: the packet has an AH header, which meets every condition that lists AH
 */
struct quest {
	struct bs_batch rule;
	u8 field;
	const struct bs_condition *also;
	bool behind_ah;
};

/* Lets @condition raise @value. Returns false if no value is left. */
static bool raise_by(const struct quest *quest, const struct bs_condition *condition,
		     struct bs_addr *value)
{
	const struct bs_addr ah = { .lo = BS_PROTO_AH };

	if (condition->field != quest->field)
		return true;
	if (quest->behind_ah && bs_condition_lists(condition, ah))
		return !condition->negated;
	return bs_condition_raise(condition, value);
}

/* Raises @value to the least that @quest allows. Returns false if there is none. */
static bool raise_by_all(const struct quest *quest, struct bs_addr *value)
{
	struct bs_addr before;

	do {
		struct bs_batch rest = quest->rule;
		struct bs_condition condition;

		before = *value;
		while (bs_condition_next(&rest, &condition))
			if (!raise_by(quest, &condition, value))
				return false;
		if (quest->also && !raise_by(quest, quest->also, value))
			return false;
	} while (bs_addr_below(before, *value));
	return true;
}

/* Gives the least @value that @quest allows. A protocol also has to have the rule's fields. */
static bool find_least(const struct quest *quest, struct bs_addr *value)
{
	u32 fields = fields_of(quest->rule);

	*value = (struct bs_addr){};
	while (raise_by_all(quest, value)) {
		if (quest->field != BLOOMSET_PACKET_PROTO || proto_has(value->lo, fields))
			return true;
		do
			value->lo++;
		while (value->lo <= 255 && !proto_has(value->lo, fields));
		if (value->lo > 255)
			break;
	}
	return false;
}

/* Gives @header the least value that @quest allows. Returns false if there is none. */
static bool put_least(const struct quest *quest, struct bs_header *header)
{
	struct bs_addr value;

	if (!find_least(quest, &value))
		return false;
	bs_header_put(header, quest->field, value);
	return true;
}

/* Gives @header two addresses that @rule allows: IPv4 ones, or else IPv6 ones if @ipv6. */
static bool put_addresses(struct bs_batch rule, bool ipv6, struct bs_header *header)
{
	static const u8 all_of_ipv4[] = { 0, 0, 0, 0, 255, 255, 255, 255 };
	struct bs_condition family = {
		.ranges = all_of_ipv4, .count = 1, .size = 4, .negated = ipv6,
	};
	struct quest quest = { .rule = rule, .also = &family };

	header->has &= ~(BS_HAS(BLOOMSET_PACKET_SRC4) | BS_HAS(BLOOMSET_PACKET_DST4));
	for (quest.field = BLOOMSET_PACKET_SRC6; quest.field <= BLOOMSET_PACKET_DST6;
	     quest.field++) {
		family.field = quest.field;
		if (!put_least(&quest, header))
			return false;
	}
	return true;
}

static bool put_proto(struct bs_batch rule, struct bs_header *header)
{
	struct quest quest = { .rule = rule, .field = BLOOMSET_PACKET_PROTO };

	if (put_least(&quest, header))
		return true;
	quest.behind_ah = true;
	header->has |= BS_HAS_AH;
	return put_least(&quest, header);
}

/* Whether some value of @field meets those conditions of @rule that are on that field. */
static bool agree_on(struct bs_batch rule, u8 field)
{
	struct quest quest = { .rule = rule, .field = field };
	struct bs_addr value = {};

	return raise_by_all(&quest, &value);
}

static int refuse_contradiction(const char **why)
{
	return bs_refuse(why, -EINVAL,
			 "no value meets all conditions on one field; commas part alternatives, as in dport=80,443");
}

/*
 * Fills in @header as that of a packet which satisfies @rule. It has addresses and a protocol,
 * and otherwise only the fields that the rule names. Returns 0, or -EINVAL with the reason in
 * @why if there can be no such packet.
 */
int bs_rule_example(struct bs_batch rule, struct bs_header *header, const char **why)
{
	u32 others = fields_of(rule) & ~ALWAYS_THERE;
	struct quest quest = { .rule = rule };

	bs_header_clear(header);
	for (quest.field = 1; quest.field <= BS_LAST_FIELD; quest.field++)
		if (others & BS_HAS(quest.field) && !put_least(&quest, header))
			return refuse_contradiction(why);

	if (!put_addresses(rule, false, header) && !put_addresses(rule, true, header)) {
		if (!agree_on(rule, BLOOMSET_PACKET_SRC6) || !agree_on(rule, BLOOMSET_PACKET_DST6))
			return refuse_contradiction(why);
		return bs_refuse(why, -EINVAL, "src and dst are of two address families");
	}
	if (put_proto(rule, header))
		return 0;
	if (!agree_on(rule, BLOOMSET_PACKET_PROTO))
		return refuse_contradiction(why);
	return bs_refuse(why, -EINVAL,
			 "the protocol lacks a field: only tcp, udp, udplite, sctp and dccp have ports, tcp flags, icmp an icmp-type and icmpv6 an icmpv6-type");
}

/* Whether some packet that satisfies @rule, and has no second values, fails @condition. */
static bool can_fail(struct bs_batch rule, struct bs_condition condition)
{
	struct quest quest = { .rule = rule, .field = condition.field, .also = &condition };
	struct bs_addr value;

	condition.negated = !condition.negated;
	return find_least(&quest, &value);
}

/*
 * Whether each packet that satisfies the rule @narrow also satisfies @wide. Packets with
 * second values are left out of account.
 */
bool bs_rule_covers(struct bs_batch wide, struct bs_batch narrow)
{
	u32 there = fields_of(narrow) | ALWAYS_THERE;
	struct bs_condition condition;

	if (there & (BS_HAS_PORTS | BS_HAS(BLOOMSET_PACKET_TCP_FLAGS)))
		there |= BS_HAS_PORTS;
	while (bs_condition_next(&wide, &condition))
		if (!(there & BS_HAS(condition.field)) || can_fail(narrow, condition))
			return false;
	return true;
}
