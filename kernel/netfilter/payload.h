/* SPDX-License-Identifier: GPL-2.0 */
/* Where a packet has what, beyond its addresses. */
#ifndef BS_PAYLOAD_H
#define BS_PAYLOAD_H

#include "packet.h"
#include "scan.h"

/**
 * struct bs_payload - what follows a packet's IP headers
 * @scan: at the transport header; after bs_find_payload(), behind it
 * @protocol: the transport's
 * @authenticated: an AH header came before it
 * @goes_on: the packet is longer than @scan, as a first fragment's is
 * @port: the destination's. This and all below are from bs_find_payload().
 * @size: of a UDP datagram's payload, as its header says
 * @datagram_size: if offloading has merged UDP datagrams, that of each but the last; else 0
 */
struct bs_payload {
	struct bs_scan scan;
	u8 protocol;
	bool authenticated, goes_on;
	u16 port;
	u32 size, datagram_size;
};

/* How far bs_find_transport() came. */
enum bs_reach {
	BS_REACH_NOTHING,	/* there is no IP header to go by */
	BS_REACH_CUT_OFF,	/* the packet ends within its IP headers */
	BS_REACH_LATER_FRAGMENT, /* the protocol is known, but its header was in the first */
	BS_REACH_TRANSPORT,
};

/* In a tunnel's packet, the merged datagrams are the inner ones. */
static __always_inline bool bs_has_merged_datagrams(const struct sk_buff *skb)
{
	return skb_is_gso(skb) && skb_shinfo(skb)->gso_type & SKB_GSO_UDP_L4 &&
	       !(skb_shinfo(skb)->gso_type & (SKB_GSO_UDP_TUNNEL | SKB_GSO_UDP_TUNNEL_CSUM));
}

bool bs_unwrap(struct bs_packet *packet);
enum bs_reach bs_find_transport(const struct bs_packet *packet, struct bs_payload *payload);
enum bs_finding bs_find_payload(const struct bs_packet *packet, struct bs_payload *payload);

#endif /* BS_PAYLOAD_H */
