// SPDX-License-Identifier: GPL-2.0
/* The netlink commands for the module's own netfilter hooks: ATTACH, DETACH and HOOKS. */
#include <linux/rtnetlink.h>

#include "handlers.h"
#include "kernel/netfilter/hooks.h"

/* A reply has a row of counters for each CPU, up to this many. The last row sums up the rest. */
#define MAX_CPU_ROWS 128

static struct bs_hook_place get_place(const struct bs_request *request)
{
	return (struct bs_hook_place){
		.set = request->name,
		.dev = bs_get_string(request, BLOOMSET_A_DEV),
		.hook = bs_get_u32(request, BLOOMSET_A_HOOK),
		.field = bs_get_u32(request, BLOOMSET_A_FIELD),
	};
}

/* Handles ATTACH: makes a hook that looks packets up in the set. */
int bs_netlink_attach(struct bs_request *request)
{
	const struct bs_hook_place place = get_place(request);
	struct nlattr **attrs = request->info->attrs;
	struct bs_hook_rule rule = {
		.action = bs_get_u32(request, BLOOMSET_A_ACTION),
		.mark = bs_get_u32(request, BLOOMSET_A_MARK),
		.mask = attrs[BLOOMSET_A_MASK] ? nla_get_u32(attrs[BLOOMSET_A_MASK]) : U32_MAX,
		.match_unknown = bs_get_flag(request, BLOOMSET_A_MATCH_UNKNOWN),
		.add = bs_get_flag(request, BLOOMSET_A_ADD),
		.min_count = bs_get_u32(request, BLOOMSET_A_MIN_COUNT),
		.priority = BLOOMSET_DEFAULT_PRIORITY,
		.since = bs_get_u64(request, BLOOMSET_A_SINCE),
	};

	if (!place.hook || !place.field || !rule.action)
		return bs_refuse(&request->why, -EINVAL, "the hook, field or action is missing");
	if (attrs[BLOOMSET_A_PRIORITY])
		rule.priority = nla_get_s32(attrs[BLOOMSET_A_PRIORITY]);
	return bs_hooks_attach(request->net, &place, &rule, bs_get_flag(request, BLOOMSET_A_WAIT),
			       &request->why);
}

/* Handles DETACH: removes the set's hooks that fit whichever attributes the request has. */
int bs_netlink_detach(struct bs_request *request)
{
	const struct bs_hook_place place = get_place(request);

	return bs_hooks_detach(request->net, &place, &request->why);
}

static int put_counters(struct sk_buff *skb, const struct bs_hook *hook)
{
	struct bloomset_hook_counters row = {};
	int cpu, rows = 0;

	for_each_possible_cpu(cpu) {
		const struct bloomset_hook_counters *own = per_cpu_ptr(hook->counters, cpu);
		bool last = ++rows == num_possible_cpus();

		row.cpu = cpu;
		row.packets += READ_ONCE(own->packets);
		row.matches += READ_ONCE(own->matches);
		row.unknown += READ_ONCE(own->unknown);
		if (rows >= MAX_CPU_ROWS && !last)
			continue;
		if (nla_put_64bit(skb, BLOOMSET_A_HOOK_COUNTERS, sizeof(row), &row, BLOOMSET_A_PAD))
			return -EMSGSIZE;
		row = (struct bloomset_hook_counters){};
	}
	return 0;
}

static int put_hook(struct sk_buff *skb, struct net *net, const struct bs_hook *hook)
{
	const struct bs_hook_rule *rule = &hook->rule;
	const char *dev = hook->devices.name, *why;
	bool waits = bs_hook_check_devices(net, hook, &why);

	if (nla_put_string(skb, BLOOMSET_A_NAME, hook->question.set->name) ||
	    nla_put_u32(skb, BLOOMSET_A_HOOK, hook->hook) ||
	    (*dev && nla_put_string(skb, BLOOMSET_A_DEV, dev)) ||
	    (waits && nla_put_flag(skb, BLOOMSET_A_WAIT)) ||
	    bs_put_u64(skb, BLOOMSET_A_SINCE, rule->since) ||
	    nla_put_u32(skb, BLOOMSET_A_FIELD, hook->question.field) ||
	    nla_put_u32(skb, BLOOMSET_A_ACTION, rule->action) ||
	    nla_put_u32(skb, BLOOMSET_A_MARK, rule->mark) ||
	    nla_put_u32(skb, BLOOMSET_A_MASK, rule->mask) ||
	    (rule->match_unknown && nla_put_flag(skb, BLOOMSET_A_MATCH_UNKNOWN)) ||
	    (rule->add && nla_put_flag(skb, BLOOMSET_A_ADD)) ||
	    nla_put_u32(skb, BLOOMSET_A_MIN_COUNT, rule->min_count) ||
	    nla_put_s32(skb, BLOOMSET_A_PRIORITY, rule->priority))
		return -EMSGSIZE;
	return put_counters(skb, hook);
}

/* Appends a whole message about @hook to a dump, or nothing on failure. Needs RTNL. */
static int dump_hook(const struct genl_family *family, struct sk_buff *skb,
		     struct netlink_callback *cb, const struct bs_hook *hook)
{
	void *header = bs_dump_start(family, skb, cb, BLOOMSET_CMD_HOOKS);
	int err;

	if (!header)
		return -EMSGSIZE;
	err = put_hook(skb, sock_net(cb->skb->sk), hook);
	if (err) {
		genlmsg_cancel(skb, header);
		return err;
	}
	genlmsg_end(skb, header);
	return 0;
}

/*
 * Handles one round of a dump of all hooks: describes the next hook in @skb. @cb->args[0] keeps
 * the id of the last one. Returns the length of @skb, which is 0 after the last hook, or an error.
 * Takes RTNL.
 */
int bs_netlink_dump_hooks(const struct genl_family *family, struct sk_buff *skb,
			  struct netlink_callback *cb)
{
	const struct bs_hook *hook;
	int err = 0;

	rtnl_lock();
	hook = bs_hooks_next(sock_net(cb->skb->sk), cb->args[0]);
	if (hook) {
		cb->args[0] = hook->id;
		err = dump_hook(family, skb, cb, hook);
	}
	rtnl_unlock();
	if (err)
		return err;
	return skb->len;
}
