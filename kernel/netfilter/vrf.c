// SPDX-License-Identifier: GPL-2.0
/* Finding a packet's second device in a VRF, and knowing its second pass through a hook. */
#include <linux/ipv6.h>
#include <net/dst.h>
#include <net/ip.h>

#include "vrf.h"

/*
 * The number of first passes that a CPU remembers. The kernel takes a list of packets, usually 8,
 * through their first pass before any of them takes its second.
 */
#define REMEMBERED 64

/**
 * struct memory - the latest first passes on one CPU; used with bottom halves off
 * @next: counts the passes; modulo REMEMBERED, it is the place for the next one
 * @passes: a ring of values from name_of_pass(), with 0 in the places that are free
 */
struct memory {
	u32 next;
	u64 passes[REMEMBERED];
};

static DEFINE_PER_CPU(struct memory, memories);

/* Returns the index of the port by which a packet has come into a VRF, or 0 if it came by none. */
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

/* Returns the port by which a packet will leave a VRF, or NULL if its route names none yet. */
static const struct net_device *routed_port(const struct bs_packet *packet)
{
	const struct dst_entry *route = skb_dst(packet->skb);
	const struct net_device *port = route ? READ_ONCE(route->dev) : NULL;

	return port && netif_is_l3_slave(port) ? port : NULL;
}

/*
 * @dev is the packet's input or output device, and is a VRF or a port of one. Returns the VRF of
 * a port, the packet's port in a VRF, or NULL if there is none. Needs rcu_read_lock().
 */
const struct net_device *bs_vrf_other_device(const struct bs_packet *packet,
					     const struct net_device *dev)
{
	if (netif_is_l3_slave(dev))
		return netdev_master_upper_dev_get_rcu((struct net_device *)dev);
	if (dev == packet->state->in)
		return dev_get_by_index_rcu(packet->state->net, port_index(packet));
	return routed_port(packet);
}

/*
 * Returns true if the packet is at this hook as the VRF's, and is sure to pass it as its port's
 * too, before or afterwards. Needs rcu_read_lock().
 */
bool bs_vrf_passes_again(const struct bs_packet *packet)
{
	const struct nf_hook_state *state = packet->state;

	if (!netif_is_l3_master(bs_hook_device(state)))
		return false;
	if (state->hook == NF_INET_PRE_ROUTING)
		return port_index(packet);
	return state->hook == NF_INET_LOCAL_OUT && routed_port(packet);
}

/*
 * Returns a hash that identifies this packet at this hook and @rule, and is never 0. The address
 * of a buffer is soon used again, so the hash also takes in the packet's length and id, or its
 * flow label.
 */
static u64 name_of_pass(const struct bs_packet *packet, const void *rule)
{
	u64 name = get_unaligned_be32(skb_network_header(packet->skb) + 2);

	name = bs_mix(name << 8 | packet->state->hook);
	name = bs_mix(name ^ (unsigned long)packet->skb);
	return bs_mix(name ^ (unsigned long)rule) | 1;
}

/* Looks for @pass, starting from the latest. If it is there, forgets it and returns true. */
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
 * Returns true if this is the packet's second pass through a hook, and @rule has seen the first.
 * For that it takes a note of each first pass. No simpler way will do for an iptables rule, whose
 * other matches may let it see either pass or both. If a note is lost the packet counts twice, so
 * a limit is reached too early and never too late. Needs rcu_read_lock().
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
