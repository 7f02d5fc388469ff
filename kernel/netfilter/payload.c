// SPDX-License-Identifier: GPL-2.0
/*
 * The way through a packet's headers, from the outside in:
 *
 *   VLAN tags, PPPoE | IP, options, extension headers | TCP or UDP | payload
 *        bs_unwrap() ^            bs_find_transport() ^            ^ bs_find_payload()
 */
#include <linux/if_vlan.h>
#include <linux/ppp_defs.h>
#include <linux/tcp.h>
#include <linux/udp.h>
#include <net/ip.h>

#include "payload.h"

/* Version and type, code, session and length. Linux 6.1's if_pppox.h does not pass sparse. */
#define PPPOE_HEADER_SIZE 6

/* Passes over a PPPoE session's header. Returns the Ethernet type of the IP that follows, or 0. */
static u32 skip_pppoe(struct bs_scan *scan)
{
	u32 protocol;

	bs_scan_skip(scan, PPPOE_HEADER_SIZE);
	/* PPP's protocols are odd numbers, and may come without a first byte of 0. */
	protocol = bs_scan_number(scan, 1);
	if (!(protocol & 1))
		protocol = protocol << 8 | bs_scan_number(scan, 1);

	if (protocol == PPP_IP)
		return ETH_P_IP;
	return protocol == PPP_IPV6 ? ETH_P_IPV6 : 0;
}

/*
 * Finds the IP header of a frame on ingress, behind any VLAN tags and PPPoE, and fills in the
 * packet's family and wrapping. Returns false if the frame carries no IP.
 */
bool bs_unwrap(struct bs_packet *packet)
{
	const struct sk_buff *skb = packet->skb;
	struct bs_scan scan = { .skb = skb, .at = skb_network_offset(skb), .end = skb->len };
	u32 type = ntohs(skb->protocol);

	if (scan.at > scan.end)
		return false;
	while (eth_type_vlan(htons(type)) || type == ETH_P_QINQ1) {
		bs_scan_skip(&scan, sizeof_field(struct vlan_hdr, h_vlan_TCI));
		type = bs_scan_number(&scan, 2);
	}
	if (type == ETH_P_PPP_SES)
		type = skip_pppoe(&scan);

	packet->wrapping = scan.at - skb_network_offset(skb);
	packet->family = type == ETH_P_IP ? NFPROTO_IPV4 : NFPROTO_IPV6;
	return type == ETH_P_IP || type == ETH_P_IPV6;
}

/*
 * Ends the payload after the @size bytes that the IP header names, and notes if some are missing.
 */
static void end_after(struct bs_payload *payload, u32 size)
{
	payload->goes_on |= size > bs_scan_left(&payload->scan);
	bs_scan_limit(&payload->scan, size);
}

/* Passes over an AH header, or any IPv6 extension header but that of a fragment. */
static void skip_extension(struct bs_payload *payload)
{
	struct bs_scan *scan = &payload->scan;
	struct ipv6_opt_hdr head;

	bs_scan_copy(scan, &head, sizeof(head));
	if (payload->protocol == IPPROTO_AH) {
		payload->authenticated = true;
		bs_scan_skip(scan, ipv6_authlen(&head) - sizeof(head));
	} else {
		bs_scan_skip(scan, ipv6_optlen(&head) - sizeof(head));
	}
	payload->protocol = head.nexthdr;
}

static enum bs_reach skip_ipv4(struct bs_payload *payload)
{
	struct bs_scan *scan = &payload->scan;
	struct iphdr ip;

	bs_scan_copy(scan, &ip, sizeof(ip));
	if (scan->fell_short || ip.ihl < 5)
		return BS_REACH_NOTHING;
	payload->protocol = ip.protocol;
	if (ip.frag_off & htons(IP_OFFSET))
		return BS_REACH_LATER_FRAGMENT;

	payload->goes_on = ip.frag_off & htons(IP_MF);
	/* A length of 0 marks a large offloaded packet. */
	if (ntohs(ip.tot_len) >= sizeof(ip))
		end_after(payload, ntohs(ip.tot_len) - sizeof(ip));
	bs_scan_skip(scan, ip.ihl * 4 - sizeof(ip));
	while (payload->protocol == IPPROTO_AH && !scan->fell_short)
		skip_extension(payload);
	return scan->fell_short ? BS_REACH_CUT_OFF : BS_REACH_TRANSPORT;
}

static bool is_extension(u8 protocol)
{
	return protocol == NEXTHDR_HOP || protocol == NEXTHDR_ROUTING || protocol == NEXTHDR_DEST ||
	       protocol == NEXTHDR_AUTH || protocol == NEXTHDR_FRAGMENT;
}

static enum bs_reach skip_ipv6(struct bs_payload *payload)
{
	struct bs_scan *scan = &payload->scan;
	struct frag_hdr fragment;
	struct ipv6hdr ip;

	bs_scan_copy(scan, &ip, sizeof(ip));
	if (scan->fell_short)
		return BS_REACH_NOTHING;
	/* A length of 0 marks a large offloaded packet. */
	if (ip.payload_len)
		end_after(payload, ntohs(ip.payload_len));

	payload->protocol = ip.nexthdr;
	while (is_extension(payload->protocol) && !scan->fell_short) {
		if (payload->protocol != NEXTHDR_FRAGMENT) {
			skip_extension(payload);
			continue;
		}
		bs_scan_copy(scan, &fragment, sizeof(fragment));
		payload->protocol = fragment.nexthdr;
		if (fragment.frag_off & htons(IP6_OFFSET))
			return BS_REACH_LATER_FRAGMENT;
		payload->goes_on |= !!(fragment.frag_off & htons(IP6_MF));
	}
	return scan->fell_short ? BS_REACH_CUT_OFF : BS_REACH_TRANSPORT;
}

/*
 * Fills in @payload by passing over the IP header, and its options or extension headers. Returns
 * how far it came.
 */
enum bs_reach bs_find_transport(const struct bs_packet *packet, struct bs_payload *payload)
{
	const struct sk_buff *skb = packet->skb;

	*payload = (struct bs_payload){
		.scan = { .skb = skb, .at = bs_ip_offset(packet), .end = skb->len },
	};
	if (payload->scan.at > payload->scan.end)
		return BS_REACH_NOTHING;
	return packet->family == NFPROTO_IPV4 ? skip_ipv4(payload) : skip_ipv6(payload);
}

static void skip_tcp(struct bs_payload *payload)
{
	struct tcphdr tcp;

	bs_scan_copy(&payload->scan, &tcp, sizeof(tcp));
	bs_scan_skip(&payload->scan, max_t(u32, tcp.doff * 4, sizeof(tcp)) - sizeof(tcp));
	payload->port = ntohs(tcp.dest);
}

static void skip_udp(struct bs_payload *payload)
{
	struct bs_scan *scan = &payload->scan;
	struct udphdr udp;

	bs_scan_copy(scan, &udp, sizeof(udp));
	payload->port = ntohs(udp.dest);
	/* Over IPv6, a length of 0 means that the datagram is as long as the packet. */
	if (ntohs(udp.len) >= sizeof(udp))
		payload->size = ntohs(udp.len) - sizeof(udp);
	else
		payload->size = payload->goes_on ? U16_MAX : bs_scan_left(scan);
	if (bs_has_merged_datagrams(scan->skb))
		payload->datagram_size = skb_shinfo(scan->skb)->gso_size;
}

/*
 * Fills in @payload, and moves its scan to what TCP or UDP carries. Returns BS_FOUND_KEY if it
 * got there, BS_FOUND_UNKNOWN if the packet ends within its headers, and else BS_FOUND_NOTHING. A
 * fragment other than the first has nothing: if a name is cut off, the first fragment is unknown,
 * and to drop that one drops the whole datagram.
 */
enum bs_finding bs_find_payload(const struct bs_packet *packet, struct bs_payload *payload)
{
	enum bs_reach reach = bs_find_transport(packet, payload);

	if (reach != BS_REACH_TRANSPORT)
		return reach == BS_REACH_CUT_OFF ? BS_FOUND_UNKNOWN : BS_FOUND_NOTHING;
	if (payload->protocol == IPPROTO_TCP)
		skip_tcp(payload);
	else if (payload->protocol == IPPROTO_UDP)
		skip_udp(payload);
	else
		return BS_FOUND_NOTHING;
	return payload->scan.fell_short ? BS_FOUND_UNKNOWN : BS_FOUND_KEY;
}
