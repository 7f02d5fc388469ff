// SPDX-License-Identifier: GPL-2.0
/*
 * Registering hooks with netfilter, in their order, as devices come, go and change their names.
 *
 * One registration is a binding. Netfilter keeps ingress hooks for each device, so a hook on
 * ingress has a binding for each device that it names. Any other hook has a single binding,
 * with IP as a whole, and checks each packet's device itself. Everything here runs under RTNL.
 */
#include <linux/rtnetlink.h>

#include "hooks.h"

/**
 * struct binding - one registration of a hook
 * @ops: what netfilter was given. It names the device on ingress, and none elsewhere.
 * @list: the binding's place among those of its hook
 * @rcu: delays freeing until no packet can see @ops
 */
struct binding {
	struct nf_hook_ops ops;
	struct list_head list;
	struct rcu_head rcu;
};

static bool is_ingress(const struct bs_hook *hook)
{
	return hook->hook == BLOOMSET_HOOK_INGRESS;
}

/*
 * Notes in the hook which device has its name at present, as its own name or as an alternative
 * one. Does nothing for a wildcard, or a hook on all devices. Needs RTNL.
 */
void bs_hook_find_device(struct net *net, struct bs_hook *hook)
{
	struct bs_hook_devices *devices = &hook->devices;
	const struct net_device *dev;

	if (!*devices->name || devices->wildcard)
		return;
	dev = __dev_get_by_name(net, devices->name);
	WRITE_ONCE(devices->ifindex, dev ? dev->ifindex : 0);
	if (!dev)
		devices->was_missing = true;
}

/*
 * Returns true if the hook cannot see the packets of @dev because that is a port. After ingress,
 * a bridge or a bond passes a packet on as its own. Only a VRF tells which port it came by.
 */
static bool is_hidden(const struct bs_hook *hook, struct net_device *dev)
{
	return !is_ingress(hook) && netdev_master_upper_dev_get(dev) && !netif_is_l3_slave(dev);
}

/*
 * Returns 0 if the hook can see the packets of some device. Otherwise the hook is said to wait,
 * and this returns -ENODEV or -EOPNOTSUPP, with @why. Needs RTNL.
 */
int bs_hook_check_devices(struct net *net, const struct bs_hook *hook, const char **why)
{
	struct net_device *dev;
	bool found = false;

	ASSERT_RTNL();
	if (!*hook->devices.name)
		return 0;
	for_each_netdev(net, dev) {
		if (!bs_hook_names(hook, dev))
			continue;
		if (!is_hidden(hook, dev))
			return 0;
		found = true;
	}
	if (!found)
		return bs_refuse(why, -ENODEV, "no such device");
	return bs_refuse(why, -EOPNOTSUPP,
			 "the device is a port of a bridge or a bond, which only the ingress hook can see; use that, or name the bridge");
}

/* Returns the hook's binding on @dev, or with IP if @dev is NULL. Returns NULL if it has none. */
static struct binding *binding_of(const struct bs_hook *hook, const struct net_device *dev)
{
	struct binding *binding;

	list_for_each_entry(binding, &hook->bindings, list)
		if (binding->ops.dev == dev)
			return binding;
	return NULL;
}

static int add_binding(struct net *net, struct bs_hook *hook, struct net_device *dev)
{
	static const u8 numbers[] = {
		[BLOOMSET_HOOK_INGRESS]		= NF_NETDEV_INGRESS,
		[BLOOMSET_HOOK_PREROUTING]	= NF_INET_PRE_ROUTING,
		[BLOOMSET_HOOK_INPUT]		= NF_INET_LOCAL_IN,
		[BLOOMSET_HOOK_FORWARD]		= NF_INET_FORWARD,
		[BLOOMSET_HOOK_OUTPUT]		= NF_INET_LOCAL_OUT,
	};
	struct binding *binding = kzalloc(sizeof(*binding), BS_GFP);
	int err;

	if (!binding)
		return -ENOMEM;
	binding->ops = (struct nf_hook_ops){
		.hook = dev ? bs_hook_run_ingress : bs_hook_run,
		.priv = hook,
		.dev = dev,
		.pf = dev ? NFPROTO_NETDEV : NFPROTO_INET,
		.hooknum = numbers[hook->hook],
		.priority = hook->rule.priority,
	};
	err = nf_register_net_hook(net, &binding->ops);
	if (err) {
		/* It may have been registered for IPv4 for a moment, before IPv6 failed. */
		kfree_rcu(binding, rcu);
		return err;
	}
	list_add(&binding->list, &hook->bindings);
	return 0;
}

static void remove_binding(struct net *net, struct binding *binding)
{
	nf_unregister_net_hook(net, &binding->ops);
	list_del(&binding->list);
	kfree_rcu(binding, rcu);
}

/* Returns true if the hook is to have a binding on @dev, or with IP if @dev is NULL. */
static bool belongs_on(struct net *net, const struct bs_hook *hook, const struct net_device *dev)
{
	if (!dev)
		return !is_ingress(hook);
	/* A device that is going has left the namespace's index by the time of its event. */
	return is_ingress(hook) && __dev_get_by_index(net, dev->ifindex) == dev &&
	       bs_hook_names(hook, dev);
}

/*
 * Adds and removes bindings on @dev, or with IP if @dev is NULL, until they are those that @hooks
 * call for. Netfilter puts a new binding before those of equal priority. So once a hook has got
 * one, all younger hooks are registered anew, to be ahead of it again. Each keeps its old binding
 * until it has the new one, and so misses no packet. Goes on after an error, and returns the
 * last.
 */
static int bind_in_order(struct net *net, struct list_head *hooks, struct net_device *dev)
{
	bool overtaken = false;
	struct bs_hook *hook;
	int failure = 0;

	list_for_each_entry(hook, hooks, list) {
		struct binding *old = binding_of(hook, dev);

		if (belongs_on(net, hook, dev)) {
			int err;

			if (old && !overtaken)
				continue;
			err = add_binding(net, hook, dev);
			if (err) {
				failure = err;
				continue;
			}
			overtaken = true;
		}
		if (old)
			remove_binding(net, old);
	}
	return failure;
}

/*
 * Registers @hook, which has just joined the list @hooks. Returns 0, or an error, after which the
 * caller has to call bs_hook_unbind(). Needs RTNL.
 */
int bs_hook_bind(struct net *net, struct list_head *hooks, const struct bs_hook *hook)
{
	struct net_device *dev;
	int err;

	if (!is_ingress(hook))
		return bind_in_order(net, hooks, NULL);
	for_each_netdev(net, dev) {
		if (!bs_hook_names(hook, dev))
			continue;
		err = bind_in_order(net, hooks, dev);
		if (err)
			return err;
	}
	return 0;
}

/* Removes all bindings of the hook. Packets that are running may still see it. Needs RTNL. */
void bs_hook_unbind(struct net *net, struct bs_hook *hook)
{
	struct binding *binding, *next;

	list_for_each_entry_safe(binding, next, &hook->bindings, list)
		remove_binding(net, binding);
}

static void warn_if_hidden(struct list_head *hooks, struct net_device *dev)
{
	const struct bs_hook *hook;

	list_for_each_entry(hook, hooks, list)
		if (hook->devices.ifindex == dev->ifindex && is_hidden(hook, dev))
			netdev_warn(dev, "is a port now, so only ingress can see it; a hook of bloomset's set %s waits\n",
				    hook->question.set->name);
}

/*
 * Brings the bindings of a namespace's @hooks up to date after @event, a NETDEV_* of @dev.
 * Returns 0, or an error if the event is one that can be refused: a device that cannot get its
 * hooks must not come up without them. Needs RTNL.
 */
int bs_hooks_follow_device(struct list_head *hooks, struct net_device *dev, unsigned long event)
{
	struct bs_hook *hook;
	int err;

	switch (event) {
	case NETDEV_CHANGEUPPER:
		warn_if_hidden(hooks, dev);
		return 0;
	case NETDEV_REGISTER:
	case NETDEV_UNREGISTER:	/* also as it moves to another namespace */
	case NETDEV_CHANGENAME:
	case NETDEV_PRE_UP:
	case NETDEV_CHANGE:	/* the only sign of a new alternative name */
		break;
	default:
		return 0;
	}
	list_for_each_entry(hook, hooks, list)
		bs_hook_find_device(dev_net(dev), hook);
	err = bind_in_order(dev_net(dev), hooks, dev);
	if (event == NETDEV_UNREGISTER || event == NETDEV_CHANGE)
		return 0;
	return err;
}
