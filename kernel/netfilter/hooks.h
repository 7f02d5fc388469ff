/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The module's own netfilter hooks. A hook looks each packet up in a set, and counts, drops or
 * marks it, without any iptables rule. That serves hosts with no rules, and those with nftables,
 * whose rules cannot name a set of this module but can test a mark.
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

/**
 * struct bs_hook_place - what identifies a hook
 * @set: the name of its set
 * @dev: the name of its device, which may end in +; NULL for a hook on all devices
 * @hook: where in netfilter it is, an enum bloomset_hook
 * @field: the part of a packet that it looks up, an enum bloomset_field
 *
 * In a detach, a member that is 0 or NULL stands for any value.
 */
struct bs_hook_place {
	const char *set;
	const char *dev;
	u8 hook;
	u8 field;
};

/**
 * struct bs_hook_rule - what a hook does
 * @action: what becomes of a packet that matches, an enum bloomset_action
 * @match_unknown: true if a packet whose key cannot be read matches too
 * @add: true if each key is added to the set before it is looked up
 * @mark: the value that BLOOMSET_ACTION_MARK gives the bits of @mask
 * @mask: the bits of a packet's mark that change
 * @min_count: the count that a key must have reached to match; 0 and 1 ask for no count
 * @priority: the hook's netfilter priority; lower ones run earlier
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
 * @name: a device's name, or an empty string for all devices. With a final +, it stands for all
 *	devices whose names start with the rest.
 * @wildcard: true if @name ends in +
 * @prefix: the length of @name without that +
 * @ifindex: the index of the device that has @name at present; 0 if none has, and for a wildcard.
 *	It is written under RTNL, and packets read it without a lock.
 * @was_missing: true if there has been a time when no device had @name; false for a wildcard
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
 * @counters: the packets that it has seen and matched, for each CPU
 * @devices: the devices whose packets it sees
 * @rule: what it does with those packets
 * @hook: where in netfilter it is, an enum bloomset_hook
 * @bindings: its registrations with netfilter: one for each device on ingress, and else just one;
 *	guarded by RTNL
 * @list: its place in the namespace's list, which is sorted by @rule.since; guarded by RTNL
 * @id: a number that no other hook ever gets, so that a dump can go on where it stopped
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

/*
 * Returns true if @dev is among the devices that the hook names. The hook must name some, and not
 * be one for all devices. Needs no lock: as in iptables, a rename that is under way may give
 * either answer.
 */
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

/* hook_bind.c: all of these need RTNL. */
void bs_hook_find_device(struct net *net, struct bs_hook *hook);
int bs_hook_check_devices(struct net *net, const struct bs_hook *hook, const char **why);
int bs_hook_bind(struct net *net, struct list_head *hooks, const struct bs_hook *hook);
void bs_hook_unbind(struct net *net, struct bs_hook *hook);
int bs_hooks_follow_device(struct list_head *hooks, struct net_device *dev, unsigned long event);

/* hook_run.c */
nf_hookfn bs_hook_run, bs_hook_run_ingress;

#endif /* BS_HOOKS_H */
