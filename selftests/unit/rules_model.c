// SPDX-License-Identifier: GPL-2.0
#define UNIT_HELPERS
#include <sys/socket.h>

#include "rules_model.h"

#define FIRST_ADDRESS 0x0a00ff80

static const char *const names[] = {
	"src", "dst", "sport", "dport", "proto", "iif", "oif", "icmp-type", "icmpv6-type",
	"tcp-flags",
};

static const char *const devices[] = {
	"e", "eth", "eth0", "eth1", "eth10", "wg0", "fifteen-letters"
};

/* The protocols that have the fields from ICMP on. */
static const u8 protocols_of_fields[] = { 1, 58, 6 };
static const char *const flags[] = { "fin", "syn", "rst", "psh", "ack", "urg", "ece", "cwr" };
static const u8 protocols[] = { 6, 6, 6, 17, 17, 1, 58, 47, 51, 132, 0, 255 };

static u32 random_number(struct style style, enum field field)
{
	if (field <= DST)
		return FIRST_ADDRESS + random_below(style.spread);
	if (field <= DPORT)
		return (65500 + random_below(style.spread)) % 65536;
	if (field == PROTO)
		return protocols[random_below(ARRAY_SIZE(protocols))];
	if (field <= OIF)
		return random_below(ARRAY_SIZE(devices));
	if (field == FLAGS)
		return random_below(256) & random_below(256);
	return random_below(3) * 127 << 8 | random_below(2) * 255;
}

static struct value random_value(struct style style, enum field field, bool ipv6)
{
	struct value value = { .low = random_number(style, field), .ipv6 = ipv6 };
	u32 span = random_below(3) ? random_below(1 << random_below(9)) : 0;

	value.high = value.low;
	if (field <= DST) {
		value.ipv6 ^= !style.plain && !random_below(12);
		value.is_open = value.ipv6 && !random_below(style.spread / 16);
		value.high += span;
	} else if (field <= DPORT) {
		value.high = min(value.low + span, 65535U);
	} else if (field == IIF || field == OIF) {
		value.is_open = !style.plain && random_below(2);
	} else if (field == FLAGS) {
		value.high = value.low | 1 << random_below(8);
	} else if (field != PROTO && random_below(2)) {
		value.low &= ~255;
		value.high |= 255;
	}
	return value;
}

struct rule random_rule(struct style style)
{
	struct rule rule = { .count = 2 + random_below(4) };
	bool ipv6 = !random_below(4);
	struct term *term;
	u32 i;

	for (term = rule.terms; term < rule.terms + rule.count; term++) {
		term->field = random_below(style.plain || random_below(2) ? IIF : FIELDS);
		/* Rules without a narrow field would take all packets from those after them. */
		if (term == rule.terms)
			term->field = random_below(PROTO);
		term->negated = term > rule.terms && !style.plain && !random_below(4);
		term->count = random_below(3) ? 1 : 1 + random_below(3);
		for (i = 0; i < term->count; i++)
			term->values[i] = random_value(style, term->field, ipv6);
	}
	return rule;
}

static int write_address(char *text, u32 n, bool ipv6)
{
	if (ipv6)
		return sprintf(text, "2001:db8::%x:%x", n >> 16, n & 0xffff);
	return sprintf(text, "%u.%u.%u.%u", n >> 24, n >> 16 & 255, n >> 8 & 255, n & 255);
}

static int write_flags(char *text, u32 set)
{
	int i, len = sprintf(text, "none");

	for (i = 0; i < 8; i++)
		if (set & 1 << i)
			len += sprintf(text + len, "+%s", flags[i]);
	return len;
}

static int write_value(char *text, enum field field, const struct value *value)
{
	int len;

	if (field <= DST && value->is_open)
		return sprintf(text, "::/0");
	if (field <= DST) {
		len = write_address(text, value->low, value->ipv6);
		text[len++] = '-';
		return len + write_address(text + len, value->high, value->ipv6);
	}
	if (field <= DPORT)
		return sprintf(text, "%u-%u", value->low, value->high);
	if (field == PROTO)
		return sprintf(text, "%u", value->low);
	if (field <= OIF)
		return sprintf(text, "%s%s", devices[value->low], value->is_open ? "+" : "");
	if (field == FLAGS) {
		len = write_flags(text, value->low);
		text[len++] = '/';
		return len + write_flags(text + len, value->high);
	}
	if (value->low != value->high)
		return sprintf(text, "%u", value->low >> 8);
	return sprintf(text, "%u/%u", value->low >> 8, value->low & 255);
}

size_t write_rule(char *text, const struct rule *rule)
{
	const struct term *term;
	char *end = text;
	u32 i;

	for (term = rule->terms; term < rule->terms + rule->count; term++) {
		end += sprintf(end, " %s%s", names[term->field], term->negated ? "!" : "");
		for (i = 0; i < term->count; i++) {
			*end++ = i ? ',' : '=';
			end += write_value(end, term->field, &term->values[i]);
		}
	}
	return end - text;
}

/* Gives @packet the values at the edges of the terms of @near, or just beyond them. */
static void move_near(struct packet *packet, const struct rule *near)
{
	const struct term *term;

	for (term = near->terms; term < near->terms + near->count; term++) {
		const struct value *value = &term->values[random_below(term->count)];
		u32 *own = packet->values[term->field];

		if (term->negated && random_below(2))
			continue;
		*own = term->field == FLAGS || random_below(2) ? value->low : value->high;
		if (term->field <= DST)
			packet->ipv6 = value->ipv6;
		if (term->field <= DST && !random_below(8))
			*own += random_below(2) ? 1 : -1;
		if (term->field >= ICMP)
			packet->values[PROTO][0] = protocols_of_fields[term->field - ICMP];
	}
}

struct packet random_packet(struct style style, const struct rule *near)
{
	struct packet packet = { .ipv6 = !random_below(4), .count = { 1, 1, [PROTO] = 1 } };
	bool is_whole = random_below(16);
	enum field field;
	u32 proto;

	for (field = 0; field < FIELDS; field++) {
		packet.values[field][0] = random_number(style, field);
		packet.values[field][1] = field == PROTO ? 51 : random_number(style, field);
	}
	if (near)
		move_near(&packet, near);
	proto = packet.values[PROTO][0];
	packet.count[PROTO] += !random_below(16);
	packet.count[SPORT] = is_whole && (proto == 6 || proto == 17 || proto == 132);
	packet.count[DPORT] = packet.count[SPORT];
	packet.count[FLAGS] = is_whole && proto == 6;
	packet.count[ICMP] = is_whole && proto == 1;
	packet.count[ICMPV6] = is_whole && proto == 58;
	packet.count[IIF] = random_below(4) ? 1 : random_below(3);
	packet.count[OIF] = random_below(4) ? 1 : random_below(3);
	return packet;
}

static bool is_in(const struct packet *packet, enum field field, u32 own, const struct value *value)
{
	if (field <= DST && value->ipv6 != packet->ipv6)
		return false;
	if (field == FLAGS)
		return (own & value->high) == value->low;
	if (value->is_open)
		return field <= DST ||
		       !strncmp(devices[own], devices[value->low], strlen(devices[value->low]));
	return own >= value->low && own <= value->high;
}

bool satisfies(const struct packet *packet, const struct rule *rule)
{
	const struct term *term;
	u32 i, n;

	for (term = rule->terms; term < rule->terms + rule->count; term++) {
		bool listed = false;

		for (n = 0; n < packet->count[term->field]; n++)
			for (i = 0; i < term->count; i++)
				listed |= is_in(packet, term->field, packet->values[term->field][n],
						&term->values[i]);
		if (!packet->count[term->field] || listed == term->negated)
			return false;
	}
	return true;
}

bool has_second_values(const struct packet *packet)
{
	return packet->count[PROTO] > 1 || packet->count[IIF] > 1 || packet->count[OIF] > 1;
}

struct bloomset_flow flow_of(const struct packet *packet)
{
	u32 icmp = packet->values[packet->count[ICMP] ? ICMP : ICMPV6][0];
	struct bloomset_flow flow = {
		.family = packet->ipv6 ? AF_INET6 : AF_INET,
		.proto = packet->values[PROTO][0],
		.sport = packet->values[SPORT][0],
		.dport = packet->values[DPORT][0],
		.src = { 0x20, 0x01, 0x0d, 0xb8 },
		.dst = { 0x20, 0x01, 0x0d, 0xb8 },
		.icmp_type = icmp >> 8,
		.icmp_code = icmp,
		.tcp_flags = packet->values[FLAGS][0],
	};

	put_unaligned_be32(packet->values[SRC][0], flow.src + 12 * packet->ipv6);
	put_unaligned_be32(packet->values[DST][0], flow.dst + 12 * packet->ipv6);
	flow.flags |= packet->count[SPORT] ? 0 : BLOOMSET_FLOW_NO_PORTS;
	flow.flags |= packet->count[FLAGS] ? BLOOMSET_FLOW_TCP_FLAGS : 0;
	flow.flags |= packet->count[ICMP] || packet->count[ICMPV6] ? BLOOMSET_FLOW_ICMP : 0;
	if (packet->count[IIF])
		sprintf(flow.iif, "%s", devices[packet->values[IIF][0]]);
	if (packet->count[OIF])
		sprintf(flow.oif, "%s", devices[packet->values[OIF][0]]);
	return flow;
}

struct bs_header header_of(const struct packet *packet)
{
	const struct bloomset_flow flow = flow_of(packet);
	struct bs_header header = {};
	enum field field;

	bs_header_put_address(&header, BLOOMSET_PACKET_SRC4, flow.src, packet->ipv6 ? 16 : 4);
	bs_header_put_address(&header, BLOOMSET_PACKET_DST4, flow.dst, packet->ipv6 ? 16 : 4);
	for (field = SPORT; field < FIELDS; field++)
		if (packet->count[field])
			bs_header_put(&header, BLOOMSET_PACKET_SPORT + field - SPORT,
				      (struct bs_addr){ .lo = packet->values[field][0] });
	memcpy(header.iif, flow.iif, sizeof(header.iif));
	memcpy(header.oif, flow.oif, sizeof(header.oif));
	sprintf((char *)header.other_iif, "%s", devices[packet->values[IIF][1]]);
	sprintf((char *)header.other_oif, "%s", devices[packet->values[OIF][1]]);
	header.has |= packet->count[PROTO] > 1 ? BS_HAS_AH : 0;
	header.has |= packet->count[IIF] > 1 ? BS_HAS_OTHER_IIF : 0;
	header.has |= packet->count[OIF] > 1 ? BS_HAS_OTHER_OIF : 0;
	return header;
}

size_t write_packet(char *text, const struct packet *packet)
{
	enum field field;
	char *end = text;
	u32 n;

	for (field = 0; field < FIELDS; field++)
		for (n = 0; n < packet->count[field]; n++) {
			u32 own = packet->values[field][n], other = field == FLAGS ? 255 : own;
			const struct value value = { own, other, packet->ipv6 };

			end += sprintf(end, " %s=", names[field]);
			end += write_value(end, field, &value);
		}
	return end - text;
}
