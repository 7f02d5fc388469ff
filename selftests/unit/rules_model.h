/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Random rules and packets, and a model that says which packets satisfy a rule. It shares no code
 * with the core. Values are few, so that rules overlap and packets often lie on their edges.
 */
#ifndef RULES_MODEL_H
#define RULES_MODEL_H

#include "unit.h"

enum field { SRC, DST, SPORT, DPORT, PROTO, IIF, OIF, ICMP, ICMPV6, FLAGS, FIELDS };

/*
 * The numbers from @low to @high. An IPv6 address is 2001:db8:: plus its number, unless the value
 * @is_open and so ::/0. For a device @low is its name's number, and for flags @high is their mask.
 */
struct value {
	u32 low, high;
	bool ipv6, is_open;
};

struct term {
	enum field field;
	bool negated;
	u32 count;
	struct value values[3];
};

struct rule {
	u32 count;
	struct term terms[5];
};

/* A field has no value, one, or for the protocol and the devices two. */
struct packet {
	bool ipv6;
	u32 count[FIELDS];
	u32 values[FIELDS][2];
};

/* With @spread, addresses and ports have so many values; with @plain, only five fields are used. */
struct style {
	u32 spread;
	bool plain;
};

struct rule random_rule(struct style style);
size_t write_rule(char *text, const struct rule *rule);
struct packet random_packet(struct style style, const struct rule *near);
bool satisfies(const struct packet *packet, const struct rule *rule);
bool has_second_values(const struct packet *packet);
struct bs_header header_of(const struct packet *packet);
struct bloomset_flow flow_of(const struct packet *packet);
size_t write_packet(char *text, const struct packet *packet);

#endif /* RULES_MODEL_H */
