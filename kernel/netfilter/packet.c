// SPDX-License-Identifier: GPL-2.0
#include <linux/netfilter.h>
#include <linux/tcp.h>
#include <linux/udp.h>
#include <net/ip.h>
#include <net/ipv6.h>

#include "packet.h"
#include "scan.h"

#define DNS_PORT	53
/* Of the DNS messages in one TCP segment. What follows them is unknown. */
#define DNS_MESSAGES	16

struct payload {
	struct bs_scan scan;
	u8 protocol;
	u16 port;	/* the destination's */
};

static __always_inline bool find_address(const struct sk_buff *skb, u8 family, u8 field,
					 struct in6_addr *copy, struct bs_key *key)
{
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

/*
 * Only a first fragment has ports. If the name is cut off there, that one is
 * unknown, and dropping it drops the datagram; so later ones have no key.
 * A length of 0 marks a large offloaded packet.
 */
static bool skip_ipv4(struct payload *payload)
{
	struct bs_scan *scan = &payload->scan;
	struct iphdr ip;

	bs_scan_copy(scan, &ip, sizeof(ip));
	if (scan->fell_short || ip.ihl < 5 || ip.frag_off & htons(IP_OFFSET))
		return false;
	if (ntohs(ip.tot_len) >= sizeof(ip))
		bs_scan_limit(scan, ntohs(ip.tot_len) - sizeof(ip));
	bs_scan_skip(scan, ip.ihl * 4 - sizeof(ip));
	payload->protocol = ip.protocol;
	return true;
}

static bool skip_ipv6(struct payload *payload)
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

static enum bs_finding find_payload(const struct sk_buff *skb, u8 family, struct payload *payload)
{
	struct bs_scan *scan = &payload->scan;
	struct tcphdr tcp;
	struct udphdr udp;

	*payload = (struct payload){ .scan = { skb, skb_network_offset(skb), skb->len } };
	if (scan->at > scan->end ||
	    !(family == NFPROTO_IPV4 ? skip_ipv4(payload) : skip_ipv6(payload)))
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

/* Reads one message; over TCP, each follows its length. */
static enum bs_finding next_name(struct payload *payload, u8 field, struct bs_name *name)
{
	bool tcp = payload->protocol == IPPROTO_TCP;
	u32 size = bs_scan_left(&payload->scan);
	struct bs_scan message;

	if (field == BLOOMSET_FIELD_DNS && tcp)
		size = bs_scan_number(&payload->scan, 2);
	message = payload->scan;
	bs_scan_limit(&message, size);
	bs_scan_skip(&payload->scan, size);

	if (field == BLOOMSET_FIELD_DNS)
		return bs_dns_name(&message, name);
	return tcp ? bs_tls_name(&message, name) : BS_FOUND_NOTHING;
}

static bool make_key(struct bs_name *name, struct bs_key *key)
{
	const char *why;
	u32 i;

	if (name->len && name->bytes[name->len - 1] == '.')
		name->len--;
	/* Not tolower(), which knows Latin-1. */
	for (i = 0; i < name->len; i++)
		if (name->bytes[i] >= 'A' && name->bytes[i] <= 'Z')
			name->bytes[i] |= 0x20;
	*key = (struct bs_key){ name->bytes, name->len, BLOOMSET_CLASS_SINGLE };
	return !bs_key_check(BLOOMSET_KEY_DOMAIN, key->bytes, key->len, &why) &&
	       key->bytes[0] != '.';
}

/* Out of line, so that a lookup of an address does not pay for this frame. */
static noinline enum bs_outcome each_name(struct bs_set *set, const struct sk_buff *skb, u8 family,
					  u8 field, bool add)
{
	enum bs_finding finding;
	struct payload payload;
	bool missed = false, unknown;
	struct bs_name name;
	struct bs_key key;
	int n;

	finding = find_payload(skb, family, &payload);
	unknown = finding == BS_FOUND_UNKNOWN;
	if (finding != BS_FOUND_KEY)
		goto out;

	for (n = 0; n < DNS_MESSAGES && bs_scan_left(&payload.scan); n++) {
		finding = next_name(&payload, field, &name);
		if (finding == BS_FOUND_NOTHING)
			continue;
		if (finding == BS_FOUND_UNKNOWN || !make_key(&name, &key))
			unknown = true;
		else if (add)
			bs_feed(set, &key);
		else if (!bs_set_test(set, &key))
			missed = true;
		else
			return BS_PACKET_MATCH;
	}
	/* DNS is read on any port, but only on its own is the unreadable a suspect. */
	unknown |= !!bs_scan_left(&payload.scan);
	unknown &= field != BLOOMSET_FIELD_DNS || payload.port == DNS_PORT;
out:
	if (!unknown)
		return missed ? BS_PACKET_MISS : BS_PACKET_NO_KEY;
	bs_set_count(set, BS_COUNT_UNKNOWN, 1);
	return BS_PACKET_UNKNOWN;
}

enum bs_outcome bs_packet_test(struct bs_set *set, const struct sk_buff *skb, u8 family, u8 field)
{
	struct in6_addr copy;
	struct bs_key key;

	if (bs_field_kind(field) != BLOOMSET_KEY_IP)
		return each_name(set, skb, family, field, false);
	if (!find_address(skb, family, field, &copy, &key))
		return BS_PACKET_NO_KEY;
	return bs_set_test(set, &key) ? BS_PACKET_MATCH : BS_PACKET_MISS;
}

void bs_packet_add(struct bs_set *set, const struct sk_buff *skb, u8 family, u8 field)
{
	struct in6_addr copy;
	struct bs_key key;

	if (bs_field_kind(field) != BLOOMSET_KEY_IP)
		each_name(set, skb, family, field, true);
	else if (find_address(skb, family, field, &copy, &key))
		bs_feed(set, &key);
}
