// SPDX-License-Identifier: GPL-2.0
/*
 * The names of fields, and those that stand for their values. The commonest protocols and
 * services are here, because /etc/protocols and /etc/services may be missing, and are slow to ask.
 * Letter case makes no difference.
 */
#include <arpa/inet.h>
#include <ctype.h>
#include <netdb.h>
#include <strings.h>

#include "rule_text.h"

/* Room for an entry of /etc/protocols or /etc/services, with its aliases. */
#define ENTRY_SIZE	1024
#define NAME_SIZE	64

const char *const bs_field_names[] = {
	[BLOOMSET_PACKET_SRC6]		= "src",
	[BLOOMSET_PACKET_DST6]		= "dst",
	[BLOOMSET_PACKET_SPORT]		= "sport",
	[BLOOMSET_PACKET_DPORT]		= "dport",
	[BLOOMSET_PACKET_PROTO]		= "proto",
	[BLOOMSET_PACKET_IIF]		= "iif",
	[BLOOMSET_PACKET_OIF]		= "oif",
	[BLOOMSET_PACKET_ICMP]		= "icmp-type",
	[BLOOMSET_PACKET_ICMPV6]	= "icmpv6-type",
	[BLOOMSET_PACKET_TCP_FLAGS]	= "tcp-flags",
};

const struct bs_name bs_protocols[] = {
	{ "icmp", 1 }, { "igmp", 2 }, { "tcp", 6 }, { "udp", 17 }, { "dccp", 33 }, { "gre", 47 },
	{ "esp", 50 }, { "ah", 51 }, { "icmpv6", 58 }, { "ipv6-icmp", 58 }, { "ospf", 89 },
	{ "vrrp", 112 }, { "sctp", 132 }, { "udplite", 136 },
	{}
};

static const struct bs_name services[] = {
	{ "ftp-data", 20 }, { "ftp", 21 }, { "ssh", 22 }, { "telnet", 23 }, { "smtp", 25 },
	{ "domain", 53 }, { "bootps", 67 }, { "bootpc", 68 }, { "http", 80 }, { "www", 80 },
	{ "pop3", 110 }, { "ntp", 123 }, { "imap", 143 }, { "snmp", 161 }, { "bgp", 179 },
	{ "ldap", 389 }, { "https", 443 }, { "submission", 587 }, { "imaps", 993 },
	{ "pop3s", 995 }, { "openvpn", 1194 }, { "mysql", 3306 }, { "postgresql", 5432 },
	{ "http-alt", 8080 },
	{}
};

const struct bs_name bs_icmp_types[] = {
	{ "echo-reply", 0 }, { "destination-unreachable", 3 }, { "source-quench", 4 },
	{ "redirect", 5 }, { "echo-request", 8 }, { "router-advertisement", 9 },
	{ "router-solicitation", 10 }, { "time-exceeded", 11 }, { "parameter-problem", 12 },
	{ "timestamp-request", 13 }, { "timestamp-reply", 14 }, { "address-mask-request", 17 },
	{ "address-mask-reply", 18 },
	{}
};

/* Where iptables and nftables differ, both names are here. */
const struct bs_name bs_icmpv6_types[] = {
	{ "destination-unreachable", 1 }, { "packet-too-big", 2 }, { "time-exceeded", 3 },
	{ "parameter-problem", 4 }, { "echo-request", 128 }, { "echo-reply", 129 },
	{ "mld-listener-query", 130 }, { "mld-listener-report", 131 }, { "mld-listener-done", 132 },
	{ "router-solicitation", 133 }, { "nd-router-solicit", 133 },
	{ "router-advertisement", 134 }, { "nd-router-advert", 134 },
	{ "neighbor-solicitation", 135 }, { "neighbour-solicitation", 135 },
	{ "nd-neighbor-solicit", 135 },
	{ "neighbor-advertisement", 136 }, { "neighbour-advertisement", 136 },
	{ "nd-neighbor-advert", 136 },
	{ "redirect", 137 }, { "nd-redirect", 137 }, { "mld2-listener-report", 143 },
	{}
};

const struct bs_name bs_tcp_flags[] = {
	{ "fin", 0x01 }, { "syn", 0x02 }, { "rst", 0x04 }, { "psh", 0x08 }, { "ack", 0x10 },
	{ "urg", 0x20 }, { "ece", 0x40 }, { "cwr", 0x80 }, { "none", 0 }, { "all", 0xff },
	{}
};

/* Returns the number that @name has among @names, or -ENOENT. */
int bs_number_of(const struct bs_name *names, const char *name)
{
	for (; names->name; names++)
		if (!strcasecmp(names->name, name))
			return names->number;
	return -ENOENT;
}

/* Returns the first of @names that has @number, or NULL. */
const char *bs_name_of(const struct bs_name *names, u32 number)
{
	for (; names->name; names++)
		if (names->number == number)
			return names->name;
	return NULL;
}

/* Writes as much of @name as fits in NAME_SIZE bytes @to, in lower case, and returns that. */
static const char *lower_case(char *to, const char *name)
{
	size_t i;

	for (i = 0; i < NAME_SIZE - 1 && name[i]; i++)
		to[i] = tolower((u8)name[i]);
	to[i] = 0;
	return to;
}

/* Returns the number of the protocol with @name, or -ENOENT. */
int bs_protocol_number(const char *name)
{
	int number = bs_number_of(bs_protocols, name);
	char lower[NAME_SIZE], buffer[ENTRY_SIZE];
	struct protoent entry, *found = NULL;

	if (number >= 0)
		return number;
	getprotobyname_r(name, &entry, buffer, sizeof(buffer), &found);
	if (!found)
		getprotobyname_r(lower_case(lower, name), &entry, buffer, sizeof(buffer), &found);
	/* The file also has numbers that are only for sockets, such as 262 for mptcp. */
	return found && found->p_proto <= 255 ? found->p_proto : -ENOENT;
}

/* Returns the port of the service with @name, or -ENOENT. */
int bs_service_number(const char *name)
{
	static const char *const protocols[] = { "tcp", "udp", "sctp", "dccp" };
	int number = bs_number_of(services, name);
	char lower[NAME_SIZE], buffer[ENTRY_SIZE];
	struct servent entry, *found = NULL;
	size_t i;

	if (number >= 0)
		return number;
	for (i = 0; !found && i < 2 * ARRAY_SIZE(protocols); i++)
		getservbyname_r(i % 2 ? lower_case(lower, name) : name, protocols[i / 2], &entry,
				buffer, sizeof(buffer), &found);
	return found ? ntohs(found->s_port) : -ENOENT;
}
