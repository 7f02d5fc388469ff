// SPDX-License-Identifier: GPL-2.0
/*
 * The statistics that the regional registries exchange:
 *
 *   ripencc|NL|ipv4|192.0.2.0|128|20200101|allocated		a number of addresses
 *   ripencc|NL|ipv6|2001:db8::|32|20200101|assigned		a prefix length
 */
#include "userspace/lists/format.h"

/* The fields of a record, in their order. */
enum { REGISTRY, COUNTRY, TYPE, START, VALUE, DATE, STATUS, HOLDER, FIELDS };

/* What --where may call each field. */
static const char *const field_names[FIELDS] = {
	[REGISTRY] = "registry 1", [COUNTRY] = "country cc 2", [TYPE] = "type 3",
	[START] = "start 4", [VALUE] = "value 5", [DATE] = "date 6", [STATUS] = "status 7",
	[HOLDER] = "opaque-id 8",
};

static enum bl_field compare_field(const void *record, struct span name, struct span value)
{
	const struct span *fields = record;
	size_t i;

	for (i = 0; i < FIELDS; i++)
		if (span_is_any(name, field_names[i]))
			return span_equals(fields[i], value) ? BL_FIELD_EQUALS : BL_FIELD_DIFFERS;
	return BL_FIELD_ABSENT;
}

/* Takes the @count addresses from @start on. The count need not be a power of two. */
static void take_ipv4(struct bl_reader *reader, struct span start, struct span count)
{
	char last[BLOOMSET_RANGE_TEXT_SIZE];
	u8 address[BL_IP_KEY_SIZE];
	u64 number;

	if (bl_parse_address(start, address) != 4 || !span_number(count, &number) ||
	    number - 1 > U32_MAX || bloomset_address_advance(address, 4, number - 1)) {
		bl_fault(reader, reader->text, "not an address and a number of addresses");
		return;
	}
	bl_take_range(reader, start, bl_format_address(last, address, 4));
}

/*
 * Whether @fields are those of the first line: a version, a registry, a serial number, a count
 * and dates.
 */
static bool is_version(const struct span *fields)
{
	return span_has_only(fields[0], "0123456789.") && fields[0].len <= 3 &&
	       span_has_only(fields[2], "0123456789") && span_has_only(fields[3], "0123456789") &&
	       fields[5].len == 8 && fields[6].len;
}

static void delegated_line(struct bl_reader *reader, struct span line)
{
	bool by_status = bl_where_names(reader->job, span_of("status")) ||
			 bl_where_names(reader->job, span_of("7"));
	struct span fields[FIELDS], rest = span_unquote(line);
	char prefix[BL_KEY_SIZE];
	size_t i;

	if (span_has(rest, "\""))
		rest = line;
	for (i = 0; i < FIELDS; i++)
		fields[i] = span_unquote(span_cut(&rest, "|,;\t"));

	if (!reader->good && is_version(fields)) {
		bl_vote(reader);
		return;
	}
	/* A line that is cut short may have lost digits of its count. */
	if (!span_is_any(fields[TYPE], "ipv4 ipv6 asn") ||
	    (!fields[STATUS].len && !span_is(fields[DATE], "summary"))) {
		bl_bad(reader, line, "not a registry's record");
		return;
	}
	bl_vote(reader);
	if (span_is(fields[DATE], "summary"))
		return;
	if (!bl_is_chosen(reader, fields, compare_field))
		bl_skip(reader, BL_NOT_CHOSEN);
	else if (span_is(fields[TYPE], "asn"))
		bl_skip(reader, "AS numbers");
	else if (!by_status && span_is_any(fields[STATUS], "available reserved ianapool"))
		bl_skip(reader, "addresses that are not delegated");
	else if (span_is(fields[TYPE], "ipv4"))
		take_ipv4(reader, fields[START], fields[VALUE]);
	else
		bl_take(reader, bl_join(prefix, fields[START], '/', fields[VALUE]), BL_KEY);
}

const struct bl_format bl_delegated = {
	.names		= "delegated rir",
	.help		= "the registries' statistics; --where country=, type= or status=",
	.kind		= BLOOMSET_KEY_IP,
	.distinct	= true,
	.fields		= true,
	.line		= delegated_line,
};
