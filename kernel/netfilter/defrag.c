// SPDX-License-Identifier: GPL-2.0
/*
 * Turning netfilter's defragmentation on while rules need it, and off after the last of them.
 *
 * That defragmentation is a module for each family. These are looked up when
 * a rule needs them, so that this module loads without them. Where a kernel has
 * none, a fragment that hides a name or a port is unknown, as it is on ingress.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/kmod.h>
#include <linux/module.h>
#include <linux/netfilter.h>
#include <net/netfilter/ipv4/nf_defrag_ipv4.h>
#include <net/netfilter/ipv6/nf_defrag_ipv6.h>
#include <net/netns/generic.h>

#include "defrag.h"

/**
 * struct demand - the need for defragmentation of one family in one namespace
 * @users: the number of rules and hooks that want whole datagrams
 * @disable: the function that turns defragmentation off, or NULL if it has not been turned on.
 *	While this is set, it holds a reference to that function's module.
 */
struct demand {
	unsigned int users;
	void (*disable)(struct net *net);
};

/* Guards every struct demand. A dying namespace takes it, so no module is loaded under it. */
static DEFINE_MUTEX(demands_lock);
static unsigned int net_id __read_mostly;

static struct demand *demand_of(struct net *net, u8 family)
{
	struct demand *demands = net_generic(net, net_id);

	return demands + (family == NFPROTO_IPV6);
}

/*
 * Calls @enable, and keeps the function that undoes it. Needs demands_lock, and a reference to
 * the module of @enable, in which both functions are.
 */
static int turn_on(struct net *net, u8 family, int (*enable)(struct net *net))
{
	struct demand *demand = demand_of(net, family);
	int err = enable(net);

	if (err)
		return err;
	if (family == NFPROTO_IPV4)
		demand->disable = symbol_get(nf_defrag_ipv4_disable);
	else
		demand->disable = symbol_get(nf_defrag_ipv6_disable);
	return 0;
}

static int get_family(struct net *net, u8 family)
{
	struct demand *demand = demand_of(net, family);
	int (*enable)(struct net *net);
	int err = 0;

	if (family == NFPROTO_IPV4)
		enable = symbol_request(nf_defrag_ipv4_enable);
	else
		enable = symbol_request(nf_defrag_ipv6_enable);
	if (!enable)
		pr_warn_ratelimited("nf_defrag_ipv%d is missing, so names and ports in fragments are unknown\n",
				    family == NFPROTO_IPV4 ? 4 : 6);

	mutex_lock(&demands_lock);
	if (enable && !demand->disable)
		err = turn_on(net, family, enable);
	if (!err)
		demand->users++;
	mutex_unlock(&demands_lock);

	if (enable)
		symbol_put_addr(enable);
	return err;
}

static void put_family(struct net *net, u8 family)
{
	struct demand *demand = demand_of(net, family);

	mutex_lock(&demands_lock);
	if (!--demand->users && demand->disable) {
		demand->disable(net);
		symbol_put_addr(demand->disable);
		demand->disable = NULL;
	}
	mutex_unlock(&demands_lock);
}

/*
 * Has the fragments of @family in @net reassembled, until bs_defrag_put(). @family is
 * NFPROTO_IPV4, NFPROTO_IPV6, or NFPROTO_INET for both. Returns 0 or an error; a kernel that
 * cannot reassemble is no error. May load a module, and sleep.
 */
int bs_defrag_get(struct net *net, u8 family)
{
	int err;

	if (family != NFPROTO_INET)
		return get_family(net, family);
	err = get_family(net, NFPROTO_IPV4);
	if (err)
		return err;
	err = get_family(net, NFPROTO_IPV6);
	if (err)
		put_family(net, NFPROTO_IPV4);
	return err;
}

/* Undoes one bs_defrag_get() that had the same arguments. May sleep. */
void bs_defrag_put(struct net *net, u8 family)
{
	if (family != NFPROTO_IPV6)
		put_family(net, NFPROTO_IPV4);
	if (family != NFPROTO_IPV4)
		put_family(net, NFPROTO_IPV6);
}

static struct pernet_operations net_ops = {
	.id	= &net_id,
	.size	= 2 * sizeof(struct demand),
};

/* Gives every namespace its counts of demands. Returns 0 or an error. */
int bs_defrag_init(void)
{
	return register_pernet_subsys(&net_ops);
}

/* Frees the counts of demands, once no rule or hook is left. */
void bs_defrag_exit(void)
{
	unregister_pernet_subsys(&net_ops);
}

/* This has modprobe load them early. Otherwise a rule would, under the lock of nf_tables. */
MODULE_SOFTDEP("pre: nf_defrag_ipv4 nf_defrag_ipv6");
