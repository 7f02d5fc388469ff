// SPDX-License-Identifier: GPL-2.0
/*
 * xtables IMAGES: gives the kernel the match and the target as release 1's iptables extension
 * laid them out, and sends packets through them on loopback. It replaces the filter table, so it
 * first moves into a network namespace of its own. The rules are:
 *
 *   -A OUTPUT -m bloomset --match-set counts dst --min-count 2 -j DROP
 *   -A OUTPUT -j BLOOMSET --add-set counts dst
 */
#include <errno.h>
#include <net/if.h>
#include <netinet/in.h>
#include <sched.h>
#include <stddef.h>

#include <linux/netfilter_ipv4/ip_tables.h>

#include "device.h"
#include "uapi/xt_bloomset.h"

struct verdict_rule {
	struct ipt_entry entry;
	struct xt_standard_target verdict;
};

/* The chains INPUT, FORWARD and OUTPUT each end with their policy, and the table with an error. */
struct rules {
	struct verdict_rule input, forward;
	struct {
		struct ipt_entry entry;
		struct xt_entry_match match;
		struct xt_bloomset_info info;
		struct xt_standard_target verdict;
	} drop;
	struct {
		struct ipt_entry entry;
		struct xt_entry_target target;
		struct xt_bloomset_info info;
	} add;
	struct verdict_rule output;
	struct {
		struct ipt_entry entry;
		struct xt_error_target error;
	} end;
};

#define ENTRY(rule, last) {								\
	.target_offset = offsetof(struct rules, rule.last) - offsetof(struct rules, rule),	\
	.next_offset = sizeof(((struct rules *)0)->rule),				\
}

static struct xt_standard_target verdict_of(int verdict)
{
	return (struct xt_standard_target){
		.target.u.target_size = sizeof(struct xt_standard_target),
		.verdict = -verdict - 1,
	};
}

static struct rules the_rules(void)
{
	const __u16 size = sizeof(struct xt_entry_match) + sizeof(struct xt_bloomset_info);
	const struct verdict_rule accept = {
		.entry = ENTRY(input, verdict),
		.verdict = verdict_of(NF_ACCEPT),
	};

	return (struct rules){
		.input = accept,
		.forward = accept,
		.drop.entry = ENTRY(drop, verdict),
		.drop.match.u.user = { .match_size = size, .name = "bloomset" },
		.drop.info = { .name = "counts", .field = BLOOMSET_FIELD_DST, .min_count = 2 },
		.drop.verdict = verdict_of(NF_DROP),
		.add.entry = ENTRY(add, target),
		.add.target.u.user = { .target_size = size, .name = "BLOOMSET" },
		.add.info = { .name = "counts", .field = BLOOMSET_FIELD_DST },
		.output = accept,
		.end.entry = ENTRY(end, error),
		.end.error.target.u.user = {
			.target_size = sizeof(struct xt_error_target),
			.name = XT_ERROR_TARGET,
		},
	};
}

static void install_rules(void)
{
	int sock = socket(AF_INET, SOCK_RAW, IPPROTO_RAW);
	struct ipt_getinfo present = { .name = "filter" };
	socklen_t size = sizeof(present);
	struct xt_counters old_counters[4];
	struct {
		struct ipt_replace head;
		struct rules rules;
	} table = {
		.head = {
			.name = "filter", .num_entries = 6, .size = sizeof(struct rules),
			.hook_entry[NF_INET_FORWARD] = offsetof(struct rules, forward),
			.underflow[NF_INET_FORWARD] = offsetof(struct rules, forward),
			.hook_entry[NF_INET_LOCAL_OUT] = offsetof(struct rules, drop),
			.underflow[NF_INET_LOCAL_OUT] = offsetof(struct rules, output),
			.num_counters = 4, .counters = old_counters,
		},
		.rules = the_rules(),
	};

	EQUAL(0, getsockopt(sock, IPPROTO_IP, IPT_SO_GET_INFO, &present, &size));
	table.head.valid_hooks = present.valid_hooks;
	EQUAL(0, setsockopt(sock, IPPROTO_IP, IPT_SO_SET_REPLACE, &table, sizeof(table)));
}

/* Sends a datagram to 127.0.0.1. Returns 0, or EPERM if a rule dropped it. */
static int send_packet(int sock)
{
	const struct sockaddr_in to = {
		.sin_family = AF_INET,
		.sin_port = htons(9),
		.sin_addr.s_addr = htonl(INADDR_LOOPBACK),
	};

	/* With a listener, no ICMP error passes the rules too. */
	CHECK(!bind(sock, (const struct sockaddr *)&to, sizeof(to)) || errno == EINVAL);
	return sendto(sock, "", 0, 0, (const struct sockaddr *)&to, sizeof(to)) ? errno : 0;
}

int main(int argc, char **argv)
{
	struct ifreq loopback = { .ifr_name = "lo", .ifr_flags = IFF_UP };
	int sock, tries;

	CHECK(argc == 2 && !chdir(argv[1]));
	EQUAL(0, unshare(CLONE_NEWNET));
	sock = socket(AF_INET, SOCK_DGRAM, 0);
	EQUAL(0, ioctl(sock, SIOCSIFFLAGS, &loopback));
	commit_image("counts", "ip/counting.bloom", 0);
	install_rules();

	EQUAL(0, send_packet(sock));
	EQUAL(0, send_packet(sock));
	/* A count may wait in a backlog for a while. */
	for (tries = 0; tries < 100 && !send_packet(sock); tries++)
		usleep(50000);
	EQUAL(EPERM, send_packet(sock));
	return 0;
}
