/* SPDX-License-Identifier: GPL-2.0 */
/* Where a packet has what. */
#ifndef BS_PAYLOAD_H
#define BS_PAYLOAD_H

#include <linux/ip.h>
#include <net/ipv6.h>

#include "packet.h"
#include "scan.h"

struct bs_payload {
	struct bs_scan scan;
	u8 protocol;
	u16 port;	/* the destination's */
};

static __always_inline bool bs_find_address(const struct bs_packet *packet, u8 field,
					    struct in6_addr *copy, struct bs_key *key)
{
	const struct sk_buff *skb = packet->skb;
	const u8 family = packet->family;
	u32 size = family == NFPROTO_IPV4 ? 4 : 16;
	u32 at = family == NFPROTO_IPV4 ? offsetof(struct iphdr, saddr) :
					  offsetof(struct ipv6hdr, saddr);

	if (field == BLOOMSET_FIELD_DST)
		at += size;
	*key = (struct bs_key){ skb_header_pointer(skb, skb_network_offset(skb) + at, size, copy),
				size, BLOOMSET_CLASS_SINGLE };
	if (unlikely(!key->bytes))
		return false;

	/* A mapped address is stored as the IPv4 address that it stands for. */
	if (size == 16 && !get_unaligned_be64(key->bytes) &&
	    get_unaligned_be32(key->bytes + 8) == 0xffff) {
		key->bytes += 12;
		key->len = 4;
	}
	return true;
}

bool bs_find_transport(const struct bs_packet *packet, struct bs_payload *payload);
enum bs_finding bs_find_payload(const struct bs_packet *packet, struct bs_payload *payload);

#endif /* BS_PAYLOAD_H */
