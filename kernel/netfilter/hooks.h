/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The module's own netfilter hooks, for nftables and for hosts with no rules.
 *
 * A hook belongs to a device's name, and outlives any device. hooks.c keeps the
 * list, hook_bind.c registers each hook wherever it applies at present, and
 * hook_run.c judges packets. RTNL guards the lists, since they follow the devices.
 *
 * Hooks run by rising priority. Of equal ones the youngest runs first, as is
 * netfilter's way.
 */
#ifndef BS_HOOKS_H
#define BS_HOOKS_H

#include <linux/netdevice.h>

#include "packet.h"

/* Identifies a hook. In a detach, what is 0 or NULL stands for any. */
struct bs_hook_place {
	const char *set;
	const char *dev;
	u8 hook;
	u8 field;
};

/**
 * struct bs_hook_rule - what a hook does
 * @action: enum bloomset_action
 * @match_unknown: a key that cannot be read matches too
 * @add: each key is first added to the set
 * @mark: for BLOOMSET_ACTION_MARK
 * @mask: the bits of a packet's mark that change
 * @min_count: that a key's count must reach
 * @priority: netfilter's
 * @since: when it was first attached, in microseconds since 1970; 0 asks for now
 */
struct bs_hook_rule {
	u8 action;
	bool match_unknown, add;
	u32 mark, mask, min_count;
	s32 priority;
	u64 since;
};

/**
 * struct bs_hook_devices - the devices that a hook is for
 * @name: empty for all. With a final +, it stands for all that start with the rest.
 * @wildcard: it has that +
 * @prefix: the length of the rest
 * @ifindex: without a wildcard, that of the device which has the name now; else 0
 * @was_missing: without a wildcard, there has been a time when no device had the name
 */
struct bs_hook_devices {
	char name[IFNAMSIZ];
	bool wildcard;
	u8 prefix;
	int ifindex;
	bool was_missing;
};

/**
 * struct bs_hook - a set that is attached
 * @question: what it asks of each packet
 * @counters: of its packets
 * @devices: whose packets it sees
 * @rule: what it does with them
 * @hook: enum bloomset_hook
 * @bindings: its registrations: one for each device on ingress, and else just one
 * @list: in its namespace's list, by rising @rule.since
 * @id: never used again; lets a dump go on where it stopped
 */
struct bs_hook {
	struct bs_question question;
	struct bloomset_hook_counters __percpu *counters;
	struct bs_hook_devices devices;
	struct bs_hook_rule rule;
	u8 hook;
	struct list_head bindings;
	struct list_head list;
	unsigned long id;
};

/* For a hook that names devices. Like iptables, it does not mind a rename that is under way. */
static inline bool bs_hook_names(const struct bs_hook *hook, const struct net_device *dev)
{
	const struct bs_hook_devices *devices = &hook->devices;

	if (devices->wildcard)
		return !strncmp(dev->name, devices->name, devices->prefix);
	return dev->ifindex == READ_ONCE(devices->ifindex);
}

/* hooks.c */
int bs_hooks_init(void);
void bs_hooks_exit(void);
int bs_hooks_attach(struct net *net, const struct bs_hook_place *place,
		    const struct bs_hook_rule *rule, bool wait, const char **why);
int bs_hooks_detach(struct net *net, const struct bs_hook_place *place, const char **why);
const struct bs_hook *bs_hooks_next(struct net *net, unsigned long after);

/* hook_bind.c; all under RTNL */
void bs_hook_find_device(struct net *net, struct bs_hook *hook);
int bs_hook_check_devices(struct net *net, const struct bs_hook *hook, const char **why);
int bs_hook_bind(struct net *net, struct list_head *hooks, const struct bs_hook *hook);
void bs_hook_unbind(struct net *net, struct bs_hook *hook);
int bs_hooks_follow_device(struct list_head *hooks, struct net_device *dev, unsigned long event);

/* hook_run.c */
nf_hookfn bs_hook_run, bs_hook_run_ingress;

#endif /* BS_HOOKS_H */
