// SPDX-License-Identifier: GPL-2.0
/*
 * What a hook of the module's own does with a packet. Netfilter calls the two exported functions
 * under rcu_read_lock(). They and their helpers return its verdict, NF_ACCEPT or NF_DROP.
 */
#include <linux/netfilter_ipv4.h>
#include <linux/netfilter_ipv6.h>

#include "hooks.h"
#include "payload.h"
#include "vrf.h"

/*
 * Gives the hook's bits of the packet's mark the @value. A local packet has its route by the time
 * of the output hook, and its new mark may ask for another, so it is routed again.
 */
static unsigned int set_mark(const struct bs_hook *hook, struct sk_buff *skb,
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

/* Does the hook's action to a packet that matches. */
static unsigned int act(const struct bs_hook *hook, struct sk_buff *skb,
			const struct bs_packet *packet)
{
	this_cpu_inc(hook->counters->matches);
	if (hook->rule.action == BLOOMSET_ACTION_MARK)
		return set_mark(hook, skb, packet->state, hook->rule.mark);
	if (hook->rule.action == BLOOMSET_ACTION_RESULT)
		return set_mark(hook, skb, packet->state, bs_packet_mark(packet, hook->rule.mask));
	return hook->rule.action == BLOOMSET_ACTION_DROP ? NF_DROP : NF_ACCEPT;
}

/* Looks the packet up, after adding its keys if @add is true. Counts it, and acts if it matches. */
static __always_inline unsigned int judge(const struct bs_hook *hook, struct sk_buff *skb,
					  struct bs_packet *packet, bool add)
{
	u8 outcome;

	this_cpu_inc(hook->counters->packets);
	if (add)
		outcome = bs_packet_add_and_test(&hook->question, packet);
	else
		outcome = bs_packet_test(&hook->question, packet);

	if (outcome & BS_PACKET_MATCH)
		return act(hook, skb, packet);
	if (likely(!(outcome & BS_PACKET_UNKNOWN)))
		return NF_ACCEPT;
	this_cpu_inc(hook->counters->unknown);
	return hook->rule.match_unknown ? act(hook, skb, packet) : NF_ACCEPT;
}

/* Returns true if the hook is for the packets of @dev. */
static __always_inline bool is_for(const struct bs_hook *hook, const struct net_device *dev)
{
	return !*hook->devices.name || bs_hook_names(hook, dev);
}

/* Judges a packet whose device @dev is in a VRF: once, and by the name of either of its devices. */
static noinline unsigned int run_in_vrf(const struct bs_hook *hook, struct sk_buff *skb,
					struct bs_packet *packet, const struct net_device *dev)
{
	const struct net_device *other;

	if (bs_vrf_passes_again(packet))
		return NF_ACCEPT;
	other = bs_vrf_other_device(packet, dev);
	if (!is_for(hook, dev) && !(other && is_for(hook, other)))
		return NF_ACCEPT;
	/* If the VRF has a queue, its pass on output comes before any port is known. */
	return judge(hook, skb, packet, hook->rule.add && !bs_vrf_remembers(packet, hook));
}

/* Judges a packet at any hook but ingress. @priv is the struct bs_hook. Returns the verdict. */
unsigned int bs_hook_run(void *priv, struct sk_buff *skb, const struct nf_hook_state *state)
{
	struct bs_packet packet = { .skb = skb, .state = state, .family = state->pf };
	const struct net_device *dev = state->in ?: state->out;
	const struct bs_hook *hook = priv;

	if (bs_is_in_vrf(dev))
		return run_in_vrf(hook, skb, &packet, dev);
	if (!is_for(hook, dev))
		return NF_ACCEPT;
	return judge(hook, skb, &packet, hook->rule.add);
}

/*
 * Returns true if the hook has already seen each packet of @dev on a device below it. A hook for
 * eth+ sees a packet of eth0.5 on eth0 first, and must not add its keys twice.
 */
static noinline bool has_seen_below(const struct bs_hook *hook, struct net_device *dev)
{
	struct list_head *place = &dev->adj_list.lower;
	const struct net_device *lower;
	bool seen = false;

	/* What comes in on a VRF's own device is local traffic, and not that of its ports. */
	if (netif_is_l3_master(dev))
		return false;
	while ((lower = netdev_next_lower_dev_rcu(dev, &place))) {
		if (!net_eq(dev_net(lower), dev_net(dev)) || !bs_hook_names(hook, lower))
			return false;
		seen = true;
	}
	return seen;
}

/*
 * Judges a frame on a device's ingress. @priv is the struct bs_hook. Returns the verdict, which
 * is NF_ACCEPT for a frame that carries no IP.
 */
unsigned int bs_hook_run_ingress(void *priv, struct sk_buff *skb, const struct nf_hook_state *state)
{
	struct bs_packet packet = { .skb = skb, .state = state, .family = NFPROTO_IPV4 };
	const struct bs_hook *hook = priv;
	bool add = hook->rule.add;

	if (skb->protocol == htons(ETH_P_IPV6))
		packet.family = NFPROTO_IPV6;
	else if (skb->protocol != htons(ETH_P_IP) && !bs_unwrap(&packet))
		return NF_ACCEPT;

	if (add && hook->devices.wildcard && has_seen_below(hook, state->in))
		add = false;
	return judge(hook, skb, &packet, add);
}
