// SPDX-License-Identifier: GPL-2.0
/*
 * Attaching and detaching hooks, and each namespace's list of them.
 *
 * RTNL guards the lists. To become a user of a set may mean waiting for a long change of that set,
 * so a hook takes hold of its set before RTNL is taken, and lets go after RTNL is released.
 */
#include <linux/module.h>
#include <linux/rtnetlink.h>
#include <net/netns/generic.h>

#include "defrag.h"
#include "hooks.h"
#include "kernel/sets/events.h"
#include "kernel/sets/registry.h"

static unsigned int net_id __read_mostly;
static unsigned long last_id;	/* of the latest hook; guarded by RTNL */

static struct list_head *hooks_of(struct net *net)
{
	ASSERT_RTNL();
	return net_generic(net, net_id);
}

static struct bs_use use_of(const struct bs_hook *hook)
{
	return (struct bs_use){
		.kind = bs_field_kind(hook->question.field),
		.adds = hook->rule.add,
		.min_count = hook->rule.min_count,
	};
}

/*
 * Returns true if the hook needs whole datagrams. Ingress comes before reassembly, and gets none.
 */
static bool needs_defrag(const struct bs_hook *hook)
{
	return hook->hook != BLOOMSET_HOOK_INGRESS && bs_field_is_deep(hook->question.field);
}

static struct bs_hook *new_hook(const struct bs_hook_place *place, const struct bs_hook_rule *rule)
{
	struct bs_hook *hook = kzalloc(sizeof(*hook), BS_GFP);

	if (!hook)
		return NULL;
	hook->counters = alloc_percpu_gfp(struct bloomset_hook_counters, BS_GFP);
	if (!hook->counters) {
		kfree(hook);
		return NULL;
	}
	hook->rule = *rule;
	hook->hook = place->hook;
	hook->question.field = place->field;
	hook->question.wanted = BS_PACKET_MATCH;
	hook->question.min_count = rule->min_count;
	INIT_LIST_HEAD(&hook->bindings);
	return hook;
}

static void free_hook(struct bs_hook *hook)
{
	free_percpu(hook->counters);
	kfree(hook);
}

/* Takes hold of what the hook needs: the set @set, defragmentation, and this module. */
static int take_hold(struct net *net, struct bs_hook *hook, const char *set, const char **why)
{
	const struct bs_use use = use_of(hook);
	int err;

	err = bs_registry_use(net, set, &use, &hook->question.set, why);
	if (err)
		return err;
	if (needs_defrag(hook)) {
		err = bs_defrag_get(net, NFPROTO_INET);
		if (err) {
			bs_registry_unuse(hook->question.set, &use);
			return err;
		}
	}
	/* rmmod must not take a firewall away. */
	__module_get(THIS_MODULE);
	return 0;
}

/* Undoes take_hold(), once no packet sees the hook any more. */
static void let_go(struct net *net, struct bs_hook *hook)
{
	const struct bs_use use = use_of(hook);

	if (needs_defrag(hook))
		bs_defrag_put(net, NFPROTO_INET);
	bs_registry_unuse(hook->question.set, &use);
	module_put(THIS_MODULE);
}

/*
 * Fills in the hook's devices from @name, which is NULL for all devices. An alternative name of a
 * device that exists is replaced by that device's own name. Needs RTNL.
 */
static int name_devices(struct net *net, struct bs_hook *hook, const char *name, const char **why)
{
	struct bs_hook_devices *devices = &hook->devices;
	const struct net_device *dev;

	if (!name) {
		if (hook->hook == BLOOMSET_HOOK_INGRESS)
			return bs_refuse(why, -EINVAL, "the ingress hook needs a device");
		return 0;
	}
	devices->wildcard = *name && name[strlen(name) - 1] == '+';
	dev = devices->wildcard ? NULL : __dev_get_by_name(net, name);
	if (dev)
		name = dev->name;
	if (!dev_valid_name(name))
		return bs_refuse(why, -ENODEV, "no device can have that name");

	strscpy(devices->name, name, sizeof(devices->name));
	devices->prefix = strlen(name) - devices->wildcard;
	bs_hook_find_device(net, hook);
	return 0;
}

/* Returns true if @name is the hook's name for its devices, or another name of its one device. */
static bool is_named(struct net *net, const struct bs_hook *hook, const char *name)
{
	const struct net_device *dev = __dev_get_by_name(net, name);

	return !strcmp(hook->devices.name, name) || (dev && dev->ifindex == hook->devices.ifindex);
}

/*
 * Returns true if the hook fits @place. The set's name needs no lock, since a set in use keeps
 * it.
 */
static bool is_at(struct net *net, const struct bs_hook *hook, const struct bs_hook_place *place)
{
	return !strcmp(hook->question.set->name, place->set) &&
	       (!place->hook || place->hook == hook->hook) &&
	       (!place->field || place->field == hook->question.field) &&
	       (!place->dev || is_named(net, hook, place->dev));
}

/*
 * Returns true if a hook is at @place that does not give way to a new one. Scripts attach a hook
 * each time that its device appears, as ppp's ip-up does. So a hook whose device has been missing
 * gives way, unless the new one is to @wait for its device too.
 */
static bool is_taken(struct net *net, const struct bs_hook_place *place, bool wait)
{
	const struct bs_hook *other;

	list_for_each_entry(other, hooks_of(net), list) {
		if (!is_at(net, other, place) || (!place->dev && *other->devices.name))
			continue;
		if (wait || !other->devices.was_missing)
			return true;
	}
	return false;
}

/*
 * Unregisters the hooks at @place, or all hooks if that is NULL, and moves them to @stopped. The
 * hook @keep stays, unless that is NULL. Needs RTNL.
 */
static void stop_hooks(struct net *net, const struct bs_hook_place *place,
		       const struct bs_hook *keep, struct list_head *stopped)
{
	struct bs_hook *hook, *next;

	list_for_each_entry_safe(hook, next, hooks_of(net), list) {
		if (hook == keep || (place && !is_at(net, hook, place)))
			continue;
		bs_hook_unbind(net, hook);
		list_move_tail(&hook->list, stopped);
		bs_announce(hook->question.set, BLOOMSET_EVENT_DETACH, 0);
	}
}

/* Waits for the packets that still see the hooks in @stopped, and frees them. RTNL is not held. */
static void free_stopped(struct net *net, struct list_head *stopped)
{
	struct bs_hook *hook, *next;

	if (list_empty(stopped))
		return;
	synchronize_net();
	list_for_each_entry_safe(hook, next, stopped, list) {
		let_go(net, hook);
		free_hook(hook);
	}
}

/*
 * Puts the hook into the list, by its age. A new hook becomes the youngest, whatever the clock
 * says. One that is being restored brings its time along, and so gets its old place. Needs RTNL.
 */
static void link_hook(struct net *net, struct bs_hook *hook)
{
	struct list_head *hooks = hooks_of(net);
	struct bs_hook *other;

	if (!hook->rule.since) {
		hook->rule.since = max_t(s64, ktime_to_us(ktime_get_real()), 1);
		list_for_each_entry(other, hooks, list)
			hook->rule.since = max(hook->rule.since, other->rule.since + 1);
	}
	hook->id = ++last_id;
	list_for_each_entry(other, hooks, list)
		if (other->rule.since > hook->rule.since) {
			list_add_tail(&hook->list, &other->list);
			return;
		}
	list_add_tail(&hook->list, hooks);
}

/*
 * Puts the hook into the list, and registers it. Needs RTNL. Even after a failure, packets may
 * have seen the hook.
 */
static int start_hook(struct net *net, struct bs_hook *hook, const struct bs_hook_place *place,
		      bool wait, const char **why)
{
	int err;

	err = name_devices(net, hook, place->dev, why);
	if (err)
		return err;
	if (is_taken(net, place, wait))
		return bs_refuse(why, -EEXIST,
				 "the set is attached there already; detach it first");
	if (!wait) {
		err = bs_hook_check_devices(net, hook, why);
		if (err)
			return err;
	}

	link_hook(net, hook);
	err = bs_hook_bind(net, hooks_of(net), hook);
	if (err) {
		bs_hook_unbind(net, hook);
		list_del(&hook->list);
	}
	return err;
}

/*
 * Attaches a hook that does @rule at @place. With @wait, it is no error if the hook can see no
 * device yet. Returns 0, -EEXIST if there is such a hook already, or another error. Takes RTNL,
 * and may wait for the set's lock before that.
 */
int bs_hooks_attach(struct net *net, const struct bs_hook_place *place,
		    const struct bs_hook_rule *rule, bool wait, const char **why)
{
	struct bs_hook *hook;
	LIST_HEAD(stopped);
	int err;

	if ((rule->mark & ~rule->mask) || !rule->mask)
		return bs_refuse(why, -EINVAL, "the mask is 0, or the mark has bits outside it");
	if (rule->since > S64_MAX / 2)
		return bs_refuse(why, -EINVAL, "no hook can have been attached at that time");
	hook = new_hook(place, rule);
	if (!hook)
		return -ENOMEM;
	err = take_hold(net, hook, place->set, why);
	if (err) {
		free_hook(hook);
		return err;
	}

	rtnl_lock();
	err = start_hook(net, hook, place, wait, why);
	if (err) {
		/* Packets may have seen the hook, so it is freed like one that has run. */
		list_add(&hook->list, &stopped);
	} else {
		/* A hook that gives way goes only now, so that no packet misses both. */
		if (place->dev)
			stop_hooks(net, place, hook, &stopped);
		bs_announce(hook->question.set, BLOOMSET_EVENT_ATTACH, 0);
	}
	rtnl_unlock();
	free_stopped(net, &stopped);
	return err;
}

/* Removes the hooks at @place, or all hooks if that is NULL. Returns true if there were any. */
static bool remove_hooks(struct net *net, const struct bs_hook_place *place)
{
	LIST_HEAD(stopped);
	bool found;

	rtnl_lock();
	stop_hooks(net, place, NULL, &stopped);
	rtnl_unlock();
	found = !list_empty(&stopped);
	free_stopped(net, &stopped);
	return found;
}

/* Removes all hooks that fit @place. Returns 0, or -ENOENT if there is none. Takes RTNL. */
int bs_hooks_detach(struct net *net, const struct bs_hook_place *place, const char **why)
{
	if (!remove_hooks(net, place))
		return bs_refuse(why, -ENOENT, "the set is not attached there");
	return 0;
}

/* Returns the hook with the lowest id above @after, or NULL if there is none. Needs RTNL. */
const struct bs_hook *bs_hooks_next(struct net *net, unsigned long after)
{
	const struct bs_hook *hook, *found = NULL;

	list_for_each_entry(hook, hooks_of(net), list)
		if (hook->id > after && (!found || hook->id < found->id))
			found = hook;
	return found;
}

static int device_event(struct notifier_block *block, unsigned long event, void *info)
{
	struct net_device *dev = netdev_notifier_info_to_dev(info);
	struct list_head *hooks = net_generic(dev_net(dev), net_id);

	return notifier_from_errno(bs_hooks_follow_device(hooks, dev, event));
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
	remove_hooks(net, NULL);
}

static struct pernet_operations net_ops = {
	.init	= net_init,
	.exit	= net_exit,
	.id	= &net_id,
	.size	= sizeof(struct list_head),
};

/* Gives every namespace a list of hooks, and starts to follow devices. Returns 0 or an error. */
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

/*
 * Stops following devices, and frees the lists. They are empty, since each hook holds the module.
 */
void bs_hooks_exit(void)
{
	unregister_netdevice_notifier(&device_notifier);
	unregister_pernet_subsys(&net_ops);
}
