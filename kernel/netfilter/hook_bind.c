// SPDX-License-Identifier: GPL-2.0
/* Registering hooks with netfilter, in their order, as devices come, go and change their names. */
#include <linux/rtnetlink.h>

#include "hooks.h"

/* One registration of a hook. Its @ops name the device on ingress, and none elsewhere. */
struct binding {
	struct nf_hook_ops ops;
	struct list_head list;
	struct rcu_head rcu;
};

static bool is_ingress(const struct bs_hook *hook)
{
	return hook->hook == BLOOMSET_HOOK_INGRESS;
}

/* Notes which device has the hook's name now, if only as an alternative one. */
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

/* A bridge or a bond passes a packet on as its own. Only a VRF tells which port it came by. */
static bool is_hidden(const struct bs_hook *hook, struct net_device *dev)
{
	return !is_ingress(hook) && netdev_master_upper_dev_get(dev) && !netif_is_l3_slave(dev);
}

/* Says why the hook can see no packet at present, if it is so. Such a hook waits. */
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
	if (err)
		/* One family's half may have been registered for a moment. */
		kfree_rcu(binding, rcu);
	else
		list_add(&binding->list, &hook->bindings);
	return err;
}

static void remove_binding(struct net *net, struct binding *binding)
{
	nf_unregister_net_hook(net, &binding->ops);
	list_del(&binding->list);
	kfree_rcu(binding, rcu);
}

/* Whether the hook is to be registered on the ingress of @dev; or if that is NULL, with IP. */
static bool belongs_on(struct net *net, const struct bs_hook *hook, const struct net_device *dev)
{
	if (!dev)
		return !is_ingress(hook);
	/* A device has left the namespace's index before it says that it goes. */
	return is_ingress(hook) && __dev_get_by_index(net, dev->ifindex) == dev &&
	       bs_hook_names(hook, dev);
}

/*
 * Makes the registrations on @dev, or with IP, those that @hooks call for. Netfilter
 * puts a new one before its equals, so all younger hooks have to be registered anew
 * after it. Each keeps its old registration until then, and so misses no packet.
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

/* Registers @hook, which has just joined the list @hooks. */
int bs_hook_bind(struct net *net, struct list_head *hooks, const struct bs_hook *hook)
{
	struct net_device *dev;
	int err;

	if (!is_ingress(hook))
		return bind_in_order(net, hooks, NULL);
	for_each_netdev(net, dev) {
		err = bs_hook_names(hook, dev) ? bind_in_order(net, hooks, dev) : 0;
		if (err)
			return err;
	}
	return 0;
}

/* Packets that are running may still see the hook afterwards. */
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
 * Takes a device's event. An error is for events that can be refused: a device
 * that cannot get its hooks must not come up without them.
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
	return event == NETDEV_UNREGISTER || event == NETDEV_CHANGE ? 0 : err;
}
