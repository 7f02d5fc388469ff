// SPDX-License-Identifier: GPL-2.0
/* Writing a rule as text that rule_parse.c reads back as the same rule. */
#include "kernel/core/base/entry.h"
#include "rule_text.h"
#include "text.h"

static bool is_same(struct bs_addr a, struct bs_addr b)
{
	return a.hi == b.hi && a.lo == b.lo;
}

/* Returns the range that starts right above the IPv4 addresses, or the number of ranges. */
static u32 find_upper_part(const struct bs_condition *condition)
{
	const struct bs_addr above = { .lo = BS_MAPPED + BIT_ULL(32) };
	u32 n = 0;

	while (n < condition->count && !is_same(bs_condition_range(condition, n).first, above))
		n++;
	return n;
}

static bool is_lower_part(struct bs_range range)
{
	return is_same(range.last, (struct bs_addr){ .lo = BS_MAPPED - 1 });
}

/* Whether the range numbered @n is the upper part of IPv6 addresses that have a lower one. */
static bool is_second_part(const struct bs_condition *condition, u32 n)
{
	if (bs_condition_range(condition, n).first.hi || n != find_upper_part(condition))
		return false;
	while (n--)
		if (is_lower_part(bs_condition_range(condition, n)))
			return true;
	return false;
}

/*
 * Gives the next @range of @condition as it was written, and moves @at on, which starts as 0.
 * IPv6 addresses on both sides of the IPv4 ones are one range again. False after the last.
 */
bool bs_written_range(const struct bs_condition *condition, u32 *at, struct bs_range *range)
{
	bool has_ipv6 = bs_field_is_address(condition->field) && condition->size == 16;

	if (has_ipv6 && *at < condition->count && is_second_part(condition, *at))
		++*at;
	if (*at == condition->count)
		return false;
	*range = bs_condition_range(condition, (*at)++);
	if (has_ipv6 && is_lower_part(*range) && find_upper_part(condition) < condition->count)
		range->last = bs_condition_range(condition, find_upper_part(condition)).last;
	return true;
}

static void format_addresses(FILE *to, struct bs_range range)
{
	u32 host_bits, size = bs_range_is_ipv4(range) ? 4 : 16;
	char text[BLOOMSET_RANGE_TEXT_SIZE];
	struct bs_range rest = range;
	bool is_prefix = !bs_range_take_prefix(&rest, &host_bits);

	bs_format_prefix(text, size, range.first, is_prefix ? host_bits : 0);
	fputs(text, to);
	if (is_prefix)
		return;
	bs_format_prefix(text, size, range.last, 0);
	fprintf(to, "-%s", text);
}

static void format_device(FILE *to, struct bs_range range)
{
	u8 first[BS_DEVICE_SIZE], last[BS_DEVICE_SIZE];
	size_t i;

	bs_addr_put(first, sizeof(first), range.first);
	bs_addr_put(last, sizeof(last), range.last);
	for (i = 0; i < sizeof(first) && first[i] && first[i] == last[i]; i++)
		fputc(first[i], to);
	if (!is_same(range.first, range.last))
		fputc('+', to);
}

static void format_named(FILE *to, const struct bs_name *names, u32 number)
{
	const char *name = bs_name_of(names, number);

	if (name)
		fputs(name, to);
	else
		fprintf(to, "%u", number);
}

static void format_protocols(FILE *to, u32 first, u32 last)
{
	for (; first <= last; first++) {
		format_named(to, bs_protocols, first);
		fputs(first < last ? "," : "", to);
	}
}

/* Writes the types and codes from @first to @last, and only the type where it has all codes. */
static void format_messages(FILE *to, const struct bs_name *names, u32 first, u32 last)
{
	while (first <= last) {
		bool all_codes = !(first % 256) && last - first >= 255;

		format_named(to, names, first / 256);
		if (!all_codes)
			fprintf(to, "/%u", first % 256);
		first += all_codes ? 256 : 1;
		fputs(first <= last ? "," : "", to);
	}
}

static void format_range(FILE *to, u8 field, struct bs_range range)
{
	u32 first = range.first.lo, last = range.last.lo;

	if (bs_field_is_address(field))
		format_addresses(to, range);
	else if (BS_HAS(field) & BS_HAS_DEVICES)
		format_device(to, range);
	else if (field == BLOOMSET_PACKET_PROTO)
		format_protocols(to, first, last);
	else if (field == BLOOMSET_PACKET_ICMP)
		format_messages(to, bs_icmp_types, first, last);
	else if (field == BLOOMSET_PACKET_ICMPV6)
		format_messages(to, bs_icmpv6_types, first, last);
	else if (first == last)
		fprintf(to, "%u", first);
	else
		fprintf(to, "%u-%u", first, last);
}

static void format_flag_names(FILE *to, u32 flags)
{
	if (bs_name_of(bs_tcp_flags, flags)) {
		fputs(bs_name_of(bs_tcp_flags, flags), to);
		return;
	}
	for (; flags; flags &= flags - 1)
		fprintf(to, "%s%s", bs_name_of(bs_tcp_flags, flags & -flags),
			flags & (flags - 1) ? "+" : "");
}

/* Whether @condition lists every value that agrees with @flags in those that are @examined. */
static bool lists_all_like(const struct bs_condition *condition, u32 flags, u32 examined)
{
	struct bs_addr other = {};

	for (; other.lo < 256; other.lo++)
		if (!((other.lo ^ flags) & examined) && !bs_condition_lists(condition, other))
			return false;
	return true;
}

/* Takes each value that is not written yet, and examines as few of its flags as will do. */
static void format_tcp_flags(FILE *to, const struct bs_condition *condition)
{
	u32 flags, other, flag, examined;
	const char *separator = "";
	bool written[256] = {};

	for (flags = 0; flags < 256; flags++) {
		if (written[flags] || !lists_all_like(condition, flags, 0xff))
			continue;
		for (examined = 0xff, flag = 1; flag < 256; flag *= 2)
			if (lists_all_like(condition, flags, examined & ~flag))
				examined &= ~flag;
		for (other = 0; other < 256; other++)
			written[other] |= !((other ^ flags) & examined);

		fputs(separator, to);
		separator = ",";
		format_flag_names(to, flags & examined);
		if (examined == (flags & examined ?: 0xff))
			continue;
		fputc('/', to);
		format_flag_names(to, examined);
	}
}

static void format_condition(FILE *to, const struct bs_condition *condition)
{
	const char *separator = "";
	struct bs_range range;
	u32 at = 0;

	fprintf(to, "%s%s", bs_field_names[condition->field], condition->negated ? "!=" : "=");
	if (condition->field == BLOOMSET_PACKET_TCP_FLAGS) {
		format_tcp_flags(to, condition);
		return;
	}
	for (; bs_written_range(condition, &at, &range); separator = ",") {
		fputs(separator, to);
		format_range(to, condition->field, range);
	}
}

/* Writes the conditions of @rule, and the mark in its @head unless the label there gives that. */
void bs_format_rule(FILE *to, const u8 *head, struct bs_batch rule)
{
	struct bs_key label = bs_head_label(head);
	struct bs_condition condition;
	const char *separator = "";
	u32 mark;

	for (; bs_condition_next(&rule, &condition); separator = " ") {
		fputs(separator, to);
		format_condition(to, &condition);
	}
	if (!*separator)
		fputs("any", to);
	if (!bs_label_gives_mark(&label, &mark) || mark != bs_head_mark(head))
		fprintf(to, " " BS_SET_MARK "=%u", bs_head_mark(head));
}
