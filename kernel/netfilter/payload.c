// SPDX-License-Identifier: GPL-2.0
/* The way through a packet's headers. */
#include <linux/tcp.h>
#include <linux/udp.h>
#include <net/ip.h>

#include "payload.h"

/*
 * Only a first fragment has ports. If the name is cut off there, that one is
 * unknown, and dropping it drops the datagram; so later ones have no key.
 * A length of 0 marks a large offloaded packet.
 */
static bool skip_ipv4(struct bs_payload *payload)
{
	struct bs_scan *scan = &payload->scan;
	struct iphdr ip;

	bs_scan_copy(scan, &ip, sizeof(ip));
	payload->protocol = ip.protocol;
	if (scan->fell_short || ip.ihl < 5 || ip.frag_off & htons(IP_OFFSET))
		return false;
	if (ntohs(ip.tot_len) >= sizeof(ip))
		bs_scan_limit(scan, ntohs(ip.tot_len) - sizeof(ip));
	bs_scan_skip(scan, ip.ihl * 4 - sizeof(ip));
	return true;
}

static bool skip_ipv6(struct bs_payload *payload)
{
	struct bs_scan *scan = &payload->scan;
	struct ipv6hdr ip;
	__be16 fragment;
	int end;

	bs_scan_copy(scan, &ip, sizeof(ip));
	if (scan->fell_short)
		return false;
	if (ip.payload_len)
		bs_scan_limit(scan, ntohs(ip.payload_len));
	payload->protocol = ip.nexthdr;
	end = ipv6_skip_exthdr(scan->skb, scan->at, &payload->protocol, &fragment);
	if (end < 0) {
		scan->fell_short = payload->protocol != NEXTHDR_NONE;
		return true;
	}
	bs_scan_skip(scan, end - scan->at);
	return !(fragment & htons(IP6_OFFSET));
}

/* Finds the protocol, and says whether the scan has reached its header. */
bool bs_find_transport(const struct bs_packet *packet, struct bs_payload *payload)
{
	const struct sk_buff *skb = packet->skb;

	*payload = (struct bs_payload){ .scan = { skb, skb_network_offset(skb), skb->len } };
	return payload->scan.at <= payload->scan.end &&
	       (packet->family == NFPROTO_IPV4 ? skip_ipv4(payload) : skip_ipv6(payload));
}

enum bs_finding bs_find_payload(const struct bs_packet *packet, struct bs_payload *payload)
{
	struct bs_scan *scan = &payload->scan;
	struct tcphdr tcp;
	struct udphdr udp;

	if (!bs_find_transport(packet, payload))
		return BS_FOUND_NOTHING;

	if (payload->protocol == IPPROTO_TCP) {
		bs_scan_copy(scan, &tcp, sizeof(tcp));
		bs_scan_skip(scan, max_t(u32, tcp.doff * 4, sizeof(tcp)) - sizeof(tcp));
		payload->port = ntohs(tcp.dest);
	} else if (payload->protocol == IPPROTO_UDP) {
		bs_scan_copy(scan, &udp, sizeof(udp));
		payload->port = ntohs(udp.dest);
	} else if (!scan->fell_short) {
		return BS_FOUND_NOTHING;
	}
	return scan->fell_short ? BS_FOUND_UNKNOWN : BS_FOUND_KEY;
}
