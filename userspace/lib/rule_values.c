// SPDX-License-Identifier: GPL-2.0
/* Parsing one value of a rule's field, such as "192.0.2.0/24", "8000-8999" or "eth+". */
#include "error.h"
#include "rule_text.h"
#include "text.h"

static int add_range(struct bs_choices *choices, struct bs_range range)
{
	if (choices->count == BS_MAX_CHOICES)
		return bs_fail_plain(-E2BIG, "a field has too many values");
	choices->ranges[choices->count++] = range;
	return 0;
}

static int add_numbers(struct bs_choices *choices, u32 first, u32 last)
{
	return add_range(choices, (struct bs_range){ .first.lo = first, .last.lo = last });
}

/* Returns the decimal number that is all of @text, or -EINVAL unless it is at most @most. */
static int number_in(const char *text, u32 most)
{
	char *end;
	u64 number;

	if (!bs_is_digit(*text))
		return -EINVAL;
	number = strtoull(text, &end, 10);
	return *end || number > most ? -EINVAL : (int)number;
}

/* Ends @text at the first @separator, and returns what follows that; or NULL if there is none. */
static char *cut_at(char *text, char separator)
{
	char *rest = strchr(text, separator);

	if (!rest)
		return NULL;
	*rest = 0;
	return rest + 1;
}

static int parse_addresses(struct bs_choices *choices, const char *value)
{
	u8 bytes[32];
	int len = bs_parse_ip(value, strlen(value), bytes);
	struct bs_key key = { .bytes = bytes, .len = len };
	struct bs_range range;

	if (len < 0)
		return len;
	range = bs_range_of(&key);
	if (bs_key_addr_size(&key) == 4) {
		range.first.lo |= BS_MAPPED;
		range.last.lo |= BS_MAPPED;
	}
	return add_range(choices, range);
}

static int port_in(const char *text)
{
	if (strspn(text, "0123456789-:") == strlen(text))
		return number_in(text, 65535);
	return bs_service_number(text);
}

/* A service's name may have a dash, so a value is a range only if it is no name. */
static int parse_ports(struct bs_choices *choices, char *value)
{
	int first = port_in(value), last = first;

	if (first < 0) {
		const char *rest = cut_at(value, ':') ?: cut_at(value, '-');

		first = port_in(value);
		last = rest ? port_in(rest) : -EINVAL;
	}
	if (first < 0 || last < first)
		return bs_fail_plain(-EINVAL, "not a port, a range of ports or a known service");
	return add_numbers(choices, first, last);
}

static int parse_protocol(struct bs_choices *choices, const char *value)
{
	int number = number_in(value, 255);

	if (number < 0)
		number = bs_protocol_number(value);
	if (number < 0)
		return bs_fail_plain(-EINVAL, "not a known protocol; give its number");
	return add_numbers(choices, number, number);
}

/* A final + stands for any ending, as in iptables, and so does the * of nftables. */
static int parse_device(struct bs_choices *choices, const char *value)
{
	size_t len = strlen(value);
	bool is_open = len && strchr("+*", value[len - 1]);
	u8 name[BS_DEVICE_SIZE] = {};

	if (!len || len - is_open >= sizeof(name))
		return bs_fail_plain(-EINVAL, "a device's name has 1 to 15 characters");
	len -= is_open;
	if (*value == '!' || strcspn(value, "/:*") < len)
		return bs_fail_plain(-EINVAL, "not a device's name; a final + stands for any ending, and != negates");
	memcpy(name, value, len);
	return add_range(choices, bs_range_block(bs_addr_get(name, sizeof(name)),
						 is_open ? 8 * (sizeof(name) - len) : 0));
}

/* Parses "TYPE" or "TYPE/CODE". A packet's code is 0 unless it is given. */
static int parse_icmp(struct bs_choices *choices, char *value, const struct bs_name *names)
{
	const char *rest = cut_at(value, '/');
	int type = number_in(value, 255), code = rest ? number_in(rest, 255) : 0;

	if (type < 0)
		type = bs_number_of(names, value);
	if (type < 0 || code < 0)
		return bs_fail_plain(-EINVAL, "not a known type of message; give TYPE or TYPE/CODE as numbers");
	return add_numbers(choices, type << 8 | code,
			   type << 8 | (rest || choices->of_packet ? code : 255));
}

/* Returns the flags that @text names with + between them, or -ENOENT. */
static int flags_in(char *text)
{
	int flag, flags = 0;
	char *rest;

	for (; text; text = rest) {
		rest = cut_at(text, '+');
		flag = bs_number_of(bs_tcp_flags, text);
		if (flag < 0)
			return flag;
		flags |= flag;
	}
	return flags;
}

/*
 * Parses "SET" or "SET/EXAMINED". Without the second part a rule examines only the flags that it
 * names, and a packet has no others.
 */
static int parse_tcp_flags(struct bs_choices *choices, char *value)
{
	char *rest = cut_at(value, '/');
	int set = flags_in(value), examined = rest ? flags_in(rest) : set;
	int err = 0;
	u32 run, flags;

	if (set < 0 || examined < 0 || set & ~examined)
		return bs_fail_plain(-EINVAL, "not flags of TCP, such as syn+ack, or syn/syn+ack for syn without ack");
	if (!rest && (choices->of_packet || !set))
		examined = 0xff;
	/* The flags below the lowest that is examined make a run of values. */
	run = examined ? examined & -examined : 256;
	for (flags = 0; !err && flags < 256; flags += run)
		if ((flags & examined) == (u32)set)
			err = add_numbers(choices, flags, flags + run - 1);
	return err;
}

/* Adds the ranges of @value to @choices, and may change @value. Returns 0 or a negative errno. */
int bs_parse_value(struct bs_choices *choices, char *value)
{
	switch (choices->field) {
	case BLOOMSET_PACKET_SRC6:
	case BLOOMSET_PACKET_DST6:
		return parse_addresses(choices, value);
	case BLOOMSET_PACKET_SPORT:
	case BLOOMSET_PACKET_DPORT:
		return parse_ports(choices, value);
	case BLOOMSET_PACKET_PROTO:
		return parse_protocol(choices, value);
	case BLOOMSET_PACKET_IIF:
	case BLOOMSET_PACKET_OIF:
		return parse_device(choices, value);
	case BLOOMSET_PACKET_ICMP:
		return parse_icmp(choices, value, bs_icmp_types);
	case BLOOMSET_PACKET_ICMPV6:
		return parse_icmp(choices, value, bs_icmpv6_types);
	default:
		return parse_tcp_flags(choices, value);
	}
}
