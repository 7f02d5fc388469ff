// SPDX-License-Identifier: GPL-2.0
#include <linux/module.h>
#include <linux/netfilter_ipv4.h>
#include <linux/netfilter_ipv6.h>
#include <linux/rtnetlink.h>
#include <net/netns/generic.h>

#include "hooks.h"
#include "kernel/events.h"
#include "kernel/registry.h"

static unsigned int net_id __read_mostly;
static unsigned long last_id;	/* under RTNL */

static struct list_head *hooks_of(struct net *net)
{
	ASSERT_RTNL();
	return net_generic(net, net_id);
}

static u8 family_of(const struct sk_buff *skb, const struct nf_hook_state *state)
{
	if (state->pf != NFPROTO_NETDEV)
		return state->pf;
	if (skb->protocol == htons(ETH_P_IP))
		return NFPROTO_IPV4;
	return skb->protocol == htons(ETH_P_IPV6) ? NFPROTO_IPV6 : NFPROTO_UNSPEC;
}

/* A local packet has its route already, and the mark may ask for another. */
static unsigned int mark(const struct bs_hook *hook, struct sk_buff *skb,
			 const struct nf_hook_state *state, u32 value)
{
	u32 before = skb->mark;
	int err;

	skb->mark = (before & ~hook->rule.mask) | value;
	if (hook->hook != BLOOMSET_HOOK_OUTPUT || skb->mark == before)
		return NF_ACCEPT;
	if (state->pf == NFPROTO_IPV4)
		err = ip_route_me_harder(state->net, state->sk, skb, RTN_UNSPEC);
	else
		err = nf_ip6_route_me_harder(state->net, state->sk, skb);
	return err ? NF_DROP_ERR(err) : NF_ACCEPT;
}

static unsigned int run(void *priv, struct sk_buff *skb, const struct nf_hook_state *state)
{
	struct bs_packet packet = { skb, state, family_of(skb, state) };
	const struct bs_hook *hook = priv;
	enum bs_outcome outcome;

	if (!packet.family || (hook->dev && hook->dev != (state->in ?: state->out)))
		return NF_ACCEPT;

	this_cpu_inc(hook->counters->packets);
	if (hook->rule.add)
		bs_packet_add(&hook->question, &packet);
	outcome = bs_packet_test(&hook->question, &packet);
	if (unlikely(outcome == BS_PACKET_UNKNOWN)) {
		this_cpu_inc(hook->counters->unknown);
		if (!hook->rule.match_unknown)
			return NF_ACCEPT;
	} else if (outcome != BS_PACKET_MATCH) {
		return NF_ACCEPT;
	}

	this_cpu_inc(hook->counters->matches);
	if (hook->rule.action == BLOOMSET_ACTION_MARK)
		return mark(hook, skb, state, hook->rule.mark);
	if (hook->rule.action == BLOOMSET_ACTION_RESULT)
		return mark(hook, skb, state, bs_packet_mark(&packet, hook->rule.mask));
	return hook->rule.action == BLOOMSET_ACTION_DROP ? NF_DROP : NF_ACCEPT;
}

static void announce(const struct bs_hook *hook, enum bloomset_event event)
{
	mutex_lock(&bs_lock);
	bs_event(hook->question.set, event, NULL, 0);
	mutex_unlock(&bs_lock);
}

static struct bs_use use_of(const struct bs_hook *hook)
{
	return (struct bs_use){
		.kind = bs_field_kind(hook->question.field),
		.adds = hook->rule.add,
		.min_count = hook->rule.min_count,
	};
}

static void free_hook(struct bs_hook *hook)
{
	const struct bs_use use = use_of(hook);

	if (hook->question.set)
		bs_registry_unuse(hook->question.set, &use);
	free_percpu(hook->counters);
	kfree(hook);
}

static int start(struct net *net, struct bs_hook *hook)
{
	static const u8 numbers[] = {
		[BLOOMSET_HOOK_INGRESS]		= NF_NETDEV_INGRESS,
		[BLOOMSET_HOOK_PREROUTING]	= NF_INET_PRE_ROUTING,
		[BLOOMSET_HOOK_INPUT]		= NF_INET_LOCAL_IN,
		[BLOOMSET_HOOK_FORWARD]		= NF_INET_FORWARD,
		[BLOOMSET_HOOK_OUTPUT]		= NF_INET_LOCAL_OUT,
	};
	bool ingress = hook->hook == BLOOMSET_HOOK_INGRESS;
	int err;

	hook->ops = (struct nf_hook_ops){
		.hook = run,
		.priv = hook,
		.dev = ingress ? hook->dev : NULL,
		.pf = ingress ? NFPROTO_NETDEV : NFPROTO_INET,
		.hooknum = numbers[hook->hook],
		.priority = hook->rule.priority,
	};
	err = nf_register_net_hook(net, &hook->ops);
	if (err) {
		/* One family's half may have seen packets. */
		synchronize_net();
		return err;
	}

	/* rmmod must not take a firewall away. */
	__module_get(THIS_MODULE);
	hook->id = ++last_id;
	list_add_tail(&hook->list, hooks_of(net));
	announce(hook, BLOOMSET_EVENT_ATTACH);
	return 0;
}

static void stop(struct net *net, struct bs_hook *hook)
{
	nf_unregister_net_hook(net, &hook->ops);
	list_del(&hook->list);
	synchronize_net();
	announce(hook, BLOOMSET_EVENT_DETACH);
	free_hook(hook);
	module_put(THIS_MODULE);
}

/* The set's name cannot change while a hook uses it. */
static bool is_at(const struct bs_hook *hook, const struct bs_hook_place *place)
{
	return !strcmp(hook->question.set->name, place->set) &&
	       (!place->hook || place->hook == hook->hook) &&
	       (!place->field || place->field == hook->question.field) &&
	       (!place->dev || (hook->dev && !strcmp(hook->dev->name, place->dev)));
}

static int check_place(struct net *net, const struct bs_hook_place *place,
		       struct net_device **dev, const char **why)
{
	struct bs_hook *other;

	*dev = place->dev ? __dev_get_by_name(net, place->dev) : NULL;
	if (place->dev && !*dev)
		return bs_refuse(why, -ENODEV, "no such device");
	if (place->hook == BLOOMSET_HOOK_INGRESS && !*dev)
		return bs_refuse(why, -EINVAL, "the ingress hook needs a device");
	list_for_each_entry(other, hooks_of(net), list)
		if (is_at(other, place) && other->dev == *dev)
			return bs_refuse(why, -EEXIST,
					 "the set is attached there already; detach it first");
	return 0;
}

int bs_hooks_attach(struct net *net, const struct bs_hook_place *place,
		    const struct bs_hook_rule *rule, const char **why)
{
	struct bs_hook *hook;
	struct bs_set *set;
	struct bs_use use;
	int err;

	if (rule->mark & ~rule->mask || !rule->mask)
		return bs_refuse(why, -EINVAL, "the mask is 0, or the mark has bits outside it");
	hook = kzalloc(sizeof(*hook), BS_GFP);
	if (!hook)
		return -ENOMEM;
	hook->rule = *rule;
	hook->hook = place->hook;
	hook->question.field = place->field;
	hook->question.min_count = rule->min_count;
	hook->counters = alloc_percpu_gfp(struct bloomset_hook_counters, BS_GFP);
	err = hook->counters ? 0 : -ENOMEM;
	use = use_of(hook);
	err = err ?: bs_registry_use(net, place->set, &use, &set, why);
	if (!err) {
		hook->question.set = set;
		rtnl_lock();
		err = check_place(net, place, &hook->dev, why) ?: start(net, hook);
		rtnl_unlock();
	}
	if (err)
		free_hook(hook);
	return err;
}

int bs_hooks_detach(struct net *net, const struct bs_hook_place *place, const char **why)
{
	struct bs_hook *hook, *next;
	bool found = false;

	rtnl_lock();
	list_for_each_entry_safe(hook, next, hooks_of(net), list)
		if (is_at(hook, place)) {
			stop(net, hook);
			found = true;
		}
	rtnl_unlock();
	return found ? 0 : bs_refuse(why, -ENOENT, "the set is not attached there");
}

const struct bs_hook *bs_hooks_next(struct net *net, unsigned long after)
{
	struct bs_hook *hook;

	list_for_each_entry(hook, hooks_of(net), list)
		if (hook->id > after)
			return hook;
	return NULL;
}

/* A device that moves to another namespace unregisters here too. */
static int device_event(struct notifier_block *block, unsigned long event, void *info)
{
	struct net_device *dev = netdev_notifier_info_to_dev(info);
	struct bs_hook *hook, *next;

	if (event == NETDEV_UNREGISTER)
		list_for_each_entry_safe(hook, next, hooks_of(dev_net(dev)), list)
			if (hook->dev == dev)
				stop(dev_net(dev), hook);
	return NOTIFY_DONE;
}

static struct notifier_block device_notifier = {
	.notifier_call = device_event,
};

static int __net_init net_init(struct net *net)
{
	INIT_LIST_HEAD(net_generic(net, net_id));
	return 0;
}

static void __net_exit net_exit(struct net *net)
{
	struct bs_hook *hook, *next;

	rtnl_lock();
	list_for_each_entry_safe(hook, next, hooks_of(net), list)
		stop(net, hook);
	rtnl_unlock();
}

static struct pernet_operations net_ops = {
	.init	= net_init,
	.exit	= net_exit,
	.id	= &net_id,
	.size	= sizeof(struct list_head),
};

int bs_hooks_init(void)
{
	int err = register_pernet_subsys(&net_ops);

	if (err)
		return err;
	err = register_netdevice_notifier(&device_notifier);
	if (err)
		unregister_pernet_subsys(&net_ops);
	return err;
}

void bs_hooks_exit(void)
{
	unregister_netdevice_notifier(&device_notifier);
	unregister_pernet_subsys(&net_ops);
}
