// SPDX-License-Identifier: GPL-2.0
/* The fields of packets as people write them: proto=tcp dport=80,8000-8999 src=192.0.2.0/24. */
#include <netinet/in.h>
#include <strings.h>

#include "error.h"
#include "text.h"

#define VALUE_MAX 96

/**
 * struct field_name - a field that a rule may name
 * @name: how it is written, with the equals sign
 * @field: its enum bloomset_packet; for an address, that of IPv4
 * @parse: adds the elements for one of its values to the choices; returns 0 or a negative
 *	errno
 */
struct field_name {
	const char *name;
	u8 field;
	int (*parse)(struct bs_choices *choices, u8 field, const char *value);
};

/* Adds the element that matches the first @length bits of @value in @field. */
static int add_choice(struct bs_choices *choices, u8 field, const void *value, u32 length)
{
	u8 *to;

	if (choices->count == BS_MAX_CHOICES)
		return bs_fail_plain(-E2BIG, "a field has at most 1024 values and prefixes");
	to = choices->elements[choices->count];
	choices->lens[choices->count++] = bs_field_put(to, field, value, length);
	return 0;
}

/* Adds an element for each of the prefixes that make up @range, of addresses or of ports. */
static int add_range(struct bs_choices *choices, u8 field, struct bs_range range)
{
	u32 host_bits, bits = bs_field_bits(field);
	u8 bytes[16];
	bool more;
	int err;

	do {
		bs_addr_put(bytes, sizeof(bytes), range.first);
		more = bs_range_take_prefix(&range, &host_bits);
		err = add_choice(choices, field, bytes + sizeof(bytes) - bits / 8,
				 bits - host_bits);
	} while (more && !err);
	return err;
}

static int parse_addresses(struct bs_choices *choices, u8 field, const char *value)
{
	u8 bytes[32];
	int len = bs_parse_ip(value, strlen(value), bytes);
	struct bs_key key = { .bytes = bytes, .len = len };

	if (len < 0)
		return len;
	if (bs_key_addr_size(&key) == 16)
		field += BLOOMSET_PACKET_SRC6 - BLOOMSET_PACKET_SRC4;
	return add_range(choices, field, bs_range_of(&key));
}

/* Takes a decimal number off @text. Returns false if there is none, or it is above @most. */
static bool take_number(const char **text, u64 most, u64 *number)
{
	char *end;

	if (!bs_is_digit(**text))
		return false;
	*number = strtoull(*text, &end, 10);
	*text = end;
	return *number <= most;
}

static int parse_ports(struct bs_choices *choices, u8 field, const char *value)
{
	struct bs_range range = {};
	bool good = take_number(&value, 65535, &range.first.lo);

	range.last = range.first;
	if (good && (*value == '-' || *value == ':')) {
		value++;
		good = take_number(&value, 65535, &range.last.lo);
	}
	if (!good || *value || range.last.lo < range.first.lo)
		return bs_fail_plain(-EINVAL, "not a port or a range of ports");
	return add_range(choices, field, range);
}

/* Takes a protocol's name or number. The names are here because /etc/protocols may be missing. */
static int parse_protocol(struct bs_choices *choices, u8 field, const char *value)
{
	static const char *const names[256] = {
		[IPPROTO_ICMP] = "icmp", [IPPROTO_IGMP] = "igmp", [IPPROTO_TCP] = "tcp",
		[IPPROTO_UDP] = "udp", [IPPROTO_DCCP] = "dccp", [IPPROTO_GRE] = "gre",
		[IPPROTO_ESP] = "esp", [IPPROTO_AH] = "ah", [IPPROTO_ICMPV6] = "icmpv6",
		[IPPROTO_SCTP] = "sctp", [IPPROTO_UDPLITE] = "udplite",
	};
	u64 number = 0;

	while (number < ARRAY_SIZE(names) && (!names[number] || strcasecmp(names[number], value)))
		number++;
	if (number == ARRAY_SIZE(names) && (!take_number(&value, 255, &number) || *value))
		return bs_fail_plain(-EINVAL, "not a known protocol; give its number");
	return add_choice(choices, field, &(u8){ number }, 8);
}

static int parse_device(struct bs_choices *choices, u8 field, const char *value)
{
	char name[16] = {};

	if (!*value || strlen(value) >= sizeof(name))
		return bs_fail_plain(-EINVAL, "a device's name has 1 to 15 characters");
	memcpy(name, value, strlen(value));
	return add_choice(choices, field, name, 8 * sizeof(name));
}

static const struct field_name fields[] = {
	{ .name = "src=",	.field = BLOOMSET_PACKET_SRC4,	.parse = parse_addresses },
	{ .name = "dst=",	.field = BLOOMSET_PACKET_DST4,	.parse = parse_addresses },
	{ .name = "sport=",	.field = BLOOMSET_PACKET_SPORT,	.parse = parse_ports },
	{ .name = "dport=",	.field = BLOOMSET_PACKET_DPORT,	.parse = parse_ports },
	{ .name = "proto=",	.field = BLOOMSET_PACKET_PROTO,	.parse = parse_protocol },
	{ .name = "iif=",	.field = BLOOMSET_PACKET_IIF,	.parse = parse_device },
	{ .name = "oif=",	.field = BLOOMSET_PACKET_OIF,	.parse = parse_device },
};

/* Parses each of the values from @at to @end, which have commas between them. */
static int parse_values(struct bs_choices *choices, const struct field_name *field, const char *at,
			const char *end)
{
	const char *stop;
	int err = 0;

	do {
		char value[VALUE_MAX] = {};

		stop = memchr(at, ',', end - at) ?: end;
		if (stop - at >= VALUE_MAX || memchr(at, 0, stop - at))
			return bs_fail_plain(-EINVAL, "not a field's value");
		memcpy(value, at, stop - at);
		err = field->parse(choices, field->field, value);
		at = stop + 1;
	} while (!err && stop < end);
	return err;
}

/*
 * Sets @choices to the elements for a field such as "dport=80,443", of which a packet needs any
 * one. Returns 0, -ENOENT if @text names no field, or another negative errno.
 */
int bs_parse_field(const char *text, size_t len, struct bs_choices *choices)
{
	const struct field_name *field;

	choices->count = 0;
	for (field = fields; field < fields + ARRAY_SIZE(fields); field++)
		if (len >= strlen(field->name) &&
		    !strncasecmp(text, field->name, strlen(field->name)))
			return parse_values(choices, field, text + strlen(field->name), text + len);
	return bs_fail_plain(-ENOENT, "a rule has only src, dst, sport, dport, proto, iif and oif; other elements need --key string");
}
