// SPDX-License-Identifier: GPL-2.0
/* What a hook of the module's own does with a packet. */
#include <linux/netfilter_ipv4.h>
#include <linux/netfilter_ipv6.h>

#include "hooks.h"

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

unsigned int bs_hook_run(void *priv, struct sk_buff *skb, const struct nf_hook_state *state)
{
	struct bs_packet packet = { skb, state, family_of(skb, state) };
	const struct bs_hook *hook = priv;
	enum bs_outcome outcome;

	if (!packet.family ||
	    (*hook->devices.name && !bs_hook_names(hook, state->in ?: state->out)))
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
