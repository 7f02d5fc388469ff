// SPDX-License-Identifier: GPL-2.0
#include <linux/ipv6.h>
#include <net/dst.h>
#include <net/ip.h>

#include "vrf.h"

/* A list of packets takes the first pass together, and mostly has 8 of them. */
#define REMEMBERED 64

/* The latest first passes on one CPU. Bottom halves are off while it is in use. */
struct memory {
	u32 next;
	u64 passes[REMEMBERED];
};

static DEFINE_PER_CPU(struct memory, memories);

/* For a packet whose input device is a VRF: the index of its port, or 0 if it came by none. */
static int port_index(const struct bs_packet *packet)
{
	struct sk_buff *skb = (struct sk_buff *)packet->skb;

	if (packet->state->pf == NFPROTO_NETDEV)
		return 0;
	/* IPv6's neighbour discovery keeps its device. */
	if (skb->dev != packet->state->in)
		return skb->dev ? skb->dev->ifindex : 0;
	return packet->family == NFPROTO_IPV4 ? inet_sdif(skb) : inet6_sdif(skb);
}

/* For a packet whose output device is a VRF: its port, if the route names one already. */
static const struct net_device *routed_port(const struct bs_packet *packet)
{
	const struct dst_entry *route = skb_dst(packet->skb);
	const struct net_device *port = route ? READ_ONCE(route->dev) : NULL;

	return port && netif_is_l3_slave(port) ? port : NULL;
}

/* @dev is the packet's input or output device, and in a VRF. Gives the other one, or NULL. */
const struct net_device *bs_vrf_other_device(const struct bs_packet *packet,
					     const struct net_device *dev)
{
	if (netif_is_l3_slave(dev))
		return netdev_master_upper_dev_get_rcu((struct net_device *)dev);
	if (dev == packet->state->in)
		return dev_get_by_index_rcu(packet->state->net, port_index(packet));
	return routed_port(packet);
}

/* Whether this is the VRF's pass of a packet that is sure to pass the hook as its port's too. */
bool bs_vrf_passes_again(const struct bs_packet *packet)
{
	const struct nf_hook_state *state = packet->state;

	if (!netif_is_l3_master(bs_hook_device(state)))
		return false;
	if (state->hook == NF_INET_PRE_ROUTING)
		return port_index(packet);
	return state->hook == NF_INET_LOCAL_OUT && routed_port(packet);
}

/* Never 0. Buffers are used again, so it takes in the length, and the id or the flow label. */
static u64 name_of_pass(const struct bs_packet *packet, const void *rule)
{
	u64 name = get_unaligned_be32(skb_network_header(packet->skb) + 2);

	name = bs_mix(name << 8 | packet->state->hook);
	name = bs_mix(name ^ (unsigned long)packet->skb);
	return bs_mix(name ^ (unsigned long)rule) | 1;
}

/* Finds a pass, starting from the latest, and forgets it. */
static bool recall(struct memory *memory, u64 pass)
{
	u32 age;

	for (age = 1; age <= REMEMBERED; age++) {
		u64 *place = &memory->passes[(memory->next - age) % REMEMBERED];

		if (*place == pass) {
			*place = 0;
			return true;
		}
	}
	return false;
}

/*
 * Notes a first pass, and knows the second one by that note. No simpler way will do
 * for an iptables rule, whose other matches may let it see either pass or both. A
 * note that is lost makes the packet count twice, which errs on the side of a limit.
 */
bool bs_vrf_remembers(const struct bs_packet *packet, const void *rule)
{
	const struct nf_hook_state *state = packet->state;
	const bool as_port = netif_is_l3_slave(bs_hook_device(state));
	struct memory *memory;
	bool first, known = false;

	if (state->hook == NF_INET_PRE_ROUTING)
		first = as_port;
	else if (state->hook == NF_INET_LOCAL_OUT || state->hook == NF_INET_POST_ROUTING)
		first = !as_port;
	else
		return false;

	local_bh_disable();
	memory = this_cpu_ptr(&memories);
	if (first)
		memory->passes[memory->next++ % REMEMBERED] = name_of_pass(packet, rule);
	else
		known = recall(memory, name_of_pass(packet, rule));
	local_bh_enable();
	return known;
}
