/* SPDX-License-Identifier: GPL-2.0 */
/* Finding a packet's transport header, and the payload that TCP or UDP carries. */
#ifndef BS_PAYLOAD_H
#define BS_PAYLOAD_H

#include "packet.h"
#include "scan.h"

/**
 * struct bs_payload - what follows a packet's IP headers
 * @scan: stands at the transport header after bs_find_transport(), and behind that header after
 *	bs_find_payload()
 * @protocol: the transport protocol, an IPPROTO_*
 * @authenticated: true if an IPsec AH header came before the transport header
 * @goes_on: true if the datagram has more bytes than @scan, as with a first fragment
 * @port: the destination port; set by bs_find_payload()
 * @size: the length of a UDP payload, as its header says; set by bs_find_payload()
 * @datagram_size: if offloading has merged UDP datagrams, the payload's length in each but the
 *	last, and else 0; set by bs_find_payload()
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
	BS_REACH_NOTHING,		/* there is no IP header to go by */
	BS_REACH_CUT_OFF,		/* the packet ends within its IP headers */
	BS_REACH_LATER_FRAGMENT,	/* the protocol is known; its header is in another packet */
	BS_REACH_TRANSPORT,		/* the scan stands at the transport header */
};

/*
 * Returns true if offloading has merged several UDP datagrams into @skb. A tunnel's packet does
 * not count, because there the merged datagrams are the inner ones.
 */
static __always_inline bool bs_has_merged_datagrams(const struct sk_buff *skb)
{
	return skb_is_gso(skb) && skb_shinfo(skb)->gso_type & SKB_GSO_UDP_L4 &&
	       !(skb_shinfo(skb)->gso_type & (SKB_GSO_UDP_TUNNEL | SKB_GSO_UDP_TUNNEL_CSUM));
}

bool bs_unwrap(struct bs_packet *packet);
enum bs_reach bs_find_transport(const struct bs_packet *packet, struct bs_payload *payload);
enum bs_finding bs_find_payload(const struct bs_packet *packet, struct bs_payload *payload);

#endif /* BS_PAYLOAD_H */
