/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A VRF is a device that gives other devices, its ports, a routing table of their own. A packet
 * in a VRF has two devices, the port and the VRF's own, and passes some hooks once for each:
 *
 *   prerouting			first as the port's, then as the VRF's
 *   input, forward		once, as the VRF's
 *   output, postrouting	first as the VRF's, then as the port's
 *
 * It is one packet all the same: it counts once, and either name finds it.
 * All of this runs under rcu_read_lock().
 */
#ifndef BS_VRF_H
#define BS_VRF_H

#include <linux/netdevice.h>

#include "packet.h"

/* Returns true if @dev is a VRF, or a port of one. */
static __always_inline bool bs_is_in_vrf(const struct net_device *dev)
{
	return unlikely(netif_is_l3_master(dev) || netif_is_l3_slave(dev));
}

/*
 * Returns the device by which a hook knows a packet: the output device at postrouting and for a
 * packet that has no input device, and else the input device.
 */
static __always_inline const struct net_device *bs_hook_device(const struct nf_hook_state *state)
{
	if (state->hook == NF_INET_POST_ROUTING || !state->in)
		return state->out;
	return state->in;
}

const struct net_device *bs_vrf_other_device(const struct bs_packet *packet,
					     const struct net_device *dev);
bool bs_vrf_passes_again(const struct bs_packet *packet);
bool bs_vrf_remembers(const struct bs_packet *packet, const void *rule);

/*
 * Returns true if @rule, which is about to add the packet's keys, has done so in an earlier pass.
 */
static __always_inline bool bs_vrf_has_added(const struct bs_packet *packet, const void *rule)
{
	const struct net_device *dev = bs_hook_device(packet->state);

	return dev && bs_is_in_vrf(dev) && bs_vrf_remembers(packet, rule);
}

#endif /* BS_VRF_H */
