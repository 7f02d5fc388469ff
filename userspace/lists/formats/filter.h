/* SPDX-License-Identifier: GPL-2.0 */
/* A rule of a packet filter, as nft, iptables and pf have them in common. */
#ifndef BL_FILTER_H
#define BL_FILTER_H

#include "userspace/lists/rules.h"

enum bl_verdict {
	BL_NO_VERDICT,
	BL_VERDICT_DROP,
	BL_VERDICT_ACCEPT,
	BL_VERDICT_RETURN,
	BL_VERDICT_JUMP,
	BL_VERDICT_MAP,		/* each address has its own */
};

enum bl_side {
	BL_SOURCE,
	BL_DESTINATION,
	BL_SIDES,
};

/**
 * struct bl_filter_rule - what matters of a rule
 * @table: where its chain is
 * @chain: where it is
 * @rank: within the chain; the highest that matches decides
 * @addresses: the set that it matches on each side, or NULL
 * @anonymous: the rule has those addresses itself; see bl_rule_addresses()
 * @negated: it matches the addresses that are not in the set
 * @narrowed: it also asks for a port, a protocol or the like
 * @on_interface: it also asks for an interface
 * @verdict: for the packets that match
 * @target: the chain that it jumps to
 */
struct bl_filter_rule {
	struct span table, chain;
	s64 rank;
	struct bl_group *addresses[BL_SIDES];
	bool anonymous[BL_SIDES], negated, narrowed, on_interface;
	enum bl_verdict verdict;
	struct span target;
};

struct bl_group *bl_rule_addresses(struct bl_reader *reader, struct bl_filter_rule *rule,
				   enum bl_side side);
enum bl_verdict bl_verdict_of(struct span word, struct span target);
void bl_apply_filter_rule(struct bl_reader *reader, const struct bl_filter_rule *rule);

#endif /* BL_FILTER_H */
