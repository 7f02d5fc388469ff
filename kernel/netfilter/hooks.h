/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The module's own netfilter hooks, for nftables and for hosts with no rules.
 * RTNL guards their lists, since they come and go with devices.
 */
#ifndef BS_HOOKS_H
#define BS_HOOKS_H

#include "packet.h"

/* Identifies a hook. In a detach, what is 0 or NULL stands for any. */
struct bs_hook_place {
	const char *set;
	const char *dev;
	u8 hook;
	u8 field;
};

struct bs_hook_rule {
	u8 action;
	bool match_unknown, add;
	u32 mark, mask, min_count;
	s32 priority;
};

struct bs_hook {
	struct bs_question question;
	struct net_device *dev;	/* or NULL; not counted, the hook goes first */
	struct bloomset_hook_counters __percpu *counters;
	struct bs_hook_rule rule;
	u8 hook;
	struct nf_hook_ops ops;
	struct list_head list;	/* by rising @id */
	unsigned long id;
};

int bs_hooks_init(void);
void bs_hooks_exit(void);
int bs_hooks_attach(struct net *net, const struct bs_hook_place *place,
		    const struct bs_hook_rule *rule, const char **why);
int bs_hooks_detach(struct net *net, const struct bs_hook_place *place, const char **why);
const struct bs_hook *bs_hooks_next(struct net *net, unsigned long after);

#endif /* BS_HOOKS_H */
