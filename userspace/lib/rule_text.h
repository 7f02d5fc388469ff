/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Rules for packets as people write them: proto=tcp dport=https,8000-8999 src!=192.0.2.0/24.
 *
 *   rule_parse.c    from a rule's text, or a query's, to its keys
 *   rule_values.c   the values of each field
 *   rule_names.c    the names that stand for numbers
 *   rule_format.c   from a rule back to text
 */
#ifndef BS_RULE_TEXT_H
#define BS_RULE_TEXT_H

#include <stdio.h>

#include "entries.h"
#include "kernel/core/base/conditions.h"

/* So many ranges of IPv4 addresses fit in a key. */
#define BS_MAX_CHOICES	((BLOOMSET_KEY_MAX - 1) / 8)
/* What gives a rule its mark, if its label does not. */
#define BS_SET_MARK	"set-mark"

/**
 * struct bs_choices - the values that are given for one field
 * @field: its enum bloomset_packet; for addresses of either family, SRC6 or DST6
 * @of_packet: they describe a packet, and not a rule
 * @count: the number of @ranges
 * @ranges: the values, as they were written. IPv4 addresses are ::ffff:a.b.c.d.
 */
struct bs_choices {
	u8 field;
	bool of_packet;
	u32 count;
	struct bs_range ranges[BS_MAX_CHOICES];
};

/**
 * struct bs_name - a name for a number; a list of them ends with one that has no name
 * @name: the name
 * @number: the number
 */
struct bs_name {
	const char *name;
	u16 number;
};

/* Whether all of @range are IPv4 addresses. */
static inline bool bs_range_is_ipv4(struct bs_range range)
{
	return bs_addr_is_mapped(range.first) && bs_addr_is_mapped(range.last);
}

static inline bool bs_field_is_address(u8 field)
{
	return field == BLOOMSET_PACKET_SRC6 || field == BLOOMSET_PACKET_DST6;
}

/* Returns SRC4 for SRC6, and DST4 for DST6. */
static inline u8 bs_field_of_ipv4(u8 field)
{
	return field + BLOOMSET_PACKET_SRC4 - BLOOMSET_PACKET_SRC6;
}

/* rule_names.c */
extern const char *const bs_field_names[BS_LAST_FIELD + 1];
extern const struct bs_name bs_protocols[], bs_icmp_types[], bs_icmpv6_types[], bs_tcp_flags[];

int bs_number_of(const struct bs_name *names, const char *name);
const char *bs_name_of(const struct bs_name *names, u32 number);
int bs_protocol_number(const char *name);
int bs_service_number(const char *name);

/* rule_values.c */
int bs_parse_value(struct bs_choices *choices, char *value);

/* rule_parse.c */
int bs_draft_rule(struct bs_draft *draft, const char *text, size_t len, bool *marked, u32 *mark);
int bs_draft_packet(struct bs_draft *draft, const char *text, size_t len);
int bs_draft_prefixes(struct bs_draft *draft, u8 field, struct bs_range range);

/* rule_format.c */
bool bs_written_range(const struct bs_condition *condition, u32 *at, struct bs_range *range);
void bs_format_rule(FILE *to, const u8 *head, struct bs_batch rule);

#endif /* BS_RULE_TEXT_H */
