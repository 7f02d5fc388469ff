/* SPDX-License-Identifier: GPL-2.0 */
/* A rule of a packet filter, as nft, iptables and pf have them in common. */
#ifndef BL_FILTER_H
#define BL_FILTER_H

#include "userspace/lists/rules.h"

/* What a rule does with the packets that it matches. */
enum bl_verdict {
	BL_NO_VERDICT,
	BL_VERDICT_DROP,
	BL_VERDICT_ACCEPT,
	BL_VERDICT_RETURN,
	BL_VERDICT_JUMP,
	BL_VERDICT_MAP,		/* each address has its own */
};

/* Which of a packet's addresses a rule looks at. */
enum bl_side {
	BL_SOURCE,
	BL_DESTINATION,
	BL_SIDES,
};

/**
 * struct bl_filter_rule - what matters of a packet filter's rule
 * @table: the name of the table that its chain is in
 * @chain: the name of the chain that it is in
 * @rank: its rank within the chain; the highest that matches decides
 * @addresses: for each side, the set that it matches there, or NULL
 * @anonymous: for each side, the rule has those addresses itself; see bl_rule_addresses()
 * @negated: it matches the addresses that are not in the set
 * @narrowed: it also asks for a port, a protocol or the like
 * @on_interface: it also asks for an interface
 * @verdict: what becomes of the packets that match
 * @target: the name of the chain that it jumps to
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
