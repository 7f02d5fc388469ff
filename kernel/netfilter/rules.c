// SPDX-License-Identifier: GPL-2.0
/*
 * Classifying a packet by an array of rules. Each rule is a set of conditions, such as
 * {protocol tcp, destination port 22}. The packet's fields are copied into a struct bs_header,
 * and the core finds the first rule that they satisfy.
 */
#include <linux/interrupt.h>
#include <linux/local_lock.h>
#include <net/ip.h>

#include "kernel/core/types/array/classify.h"
#include "payload.h"
#include "vrf.h"

/* The fields that lie in the transport header. */
#define TRANSPORT_FIELDS (BS_HAS_PORTS | BS_HAS(BLOOMSET_PACKET_TCP_FLAGS) | \
			  BS_HAS(BLOOMSET_PACKET_ICMP) | BS_HAS(BLOOMSET_PACKET_ICMPV6))
/* The ports end, and TCP has its flags, so many bytes into the transport header. */
#define PORTS_END	4
#define TCP_FLAGS_AT	13

/* Hardened kernels zero each local variable, and for a large one that is slow to start. */
#if __has_attribute(__uninitialized__)
#define NOT_ZEROED __attribute__((__uninitialized__))
#else
#define NOT_ZEROED
#endif

/**
 * struct scratch - one CPU's memory for rules that are kept as filters, which is too large for
 *	the stack
 * @lock: guards @array, and is taken with bottom halves off
 * @array: what the core works in
 */
struct scratch {
	local_lock_t lock;
	struct bs_packet_scratch array;
};

static struct scratch __percpu *scratch;

/* Takes the source or the destination address; @which is an enum bloomset_field. */
static __always_inline void put_address(struct bs_header *header, const struct bs_packet *packet,
					u8 which)
{
	u8 field = which == BLOOMSET_FIELD_SRC ? BLOOMSET_PACKET_SRC4 : BLOOMSET_PACKET_DST4;
	struct in6_addr copy;
	struct bs_key key;

	if (bs_find_address(packet, which, &copy, &key))
		bs_header_put_address(header, field, key.bytes, key.len);
}

/* Writes the name of @dev, which may be NULL, @to a header. Returns whether it has one. */
static bool put_name(u8 *to, const struct net_device *dev)
{
	return dev && strscpy_pad(to, dev->name, BS_DEVICE_SIZE) > 0;
}

/* Takes the names of the devices. In a VRF, both the port's and the VRF's count. */
static noinline void put_devices(struct bs_header *header, const struct bs_packet *packet)
{
	const struct net_device *in = packet->state->in, *out = packet->state->out;

	if (put_name(header->iif, in)) {
		header->has |= BS_HAS(BLOOMSET_PACKET_IIF);
		if (bs_is_in_vrf(in) &&
		    put_name(header->other_iif, bs_vrf_other_device(packet, in)))
			header->has |= BS_HAS_OTHER_IIF;
	}
	if (put_name(header->oif, out)) {
		header->has |= BS_HAS(BLOOMSET_PACKET_OIF);
		if (bs_is_in_vrf(out) &&
		    put_name(header->other_oif, bs_vrf_other_device(packet, out)))
			header->has |= BS_HAS_OTHER_OIF;
	}
}

/* Reads the fields of the transport header at @scan, as far as the packet has them. */
static void read_transport(struct bs_header *header, struct bs_scan *scan, u32 fields)
{
	if (!(fields & BS_HAS_PORTS)) {
		put_unaligned_be16(bs_scan_number(scan, 2), header->icmp);
		header->has |= scan->fell_short ? 0 : fields;
		return;
	}
	put_unaligned_be16(bs_scan_number(scan, 2), header->sport);
	put_unaligned_be16(bs_scan_number(scan, 2), header->dport);
	header->has |= scan->fell_short ? 0 : BS_HAS_PORTS;
	if (fields & BS_HAS(BLOOMSET_PACKET_TCP_FLAGS)) {
		bs_scan_skip(scan, TCP_FLAGS_AT - PORTS_END);
		header->tcp_flags = bs_scan_number(scan, 1);
		header->has |= scan->fell_short ? 0 : fields;
	}
}

/*
 * Takes the protocol and the fields of its header. Returns a BS_HAS() for each field that is
 * hidden: the packet is cut off before it, and a later fragment may have it.
 */
static u32 put_transport(struct bs_header *header, const struct bs_packet *packet)
{
	struct bs_payload payload;
	enum bs_reach reach = bs_find_transport(packet, &payload);
	u32 fields = bs_fields_of_proto[payload.protocol];

	if (reach == BS_REACH_NOTHING)
		return 0;
	if (payload.authenticated) {
		header->proto = IPPROTO_AH;
		header->has |= BS_HAS(BLOOMSET_PACKET_PROTO) | BS_HAS_AH;
	}
	if (reach == BS_REACH_CUT_OFF)
		return BS_HAS(BLOOMSET_PACKET_PROTO) | TRANSPORT_FIELDS;

	header->proto = payload.protocol;
	header->has |= BS_HAS(BLOOMSET_PACKET_PROTO);
	if (reach == BS_REACH_LATER_FRAGMENT || !fields)
		return 0;
	read_transport(header, &payload.scan, fields);
	return fields & ~header->has;
}

/* Takes all but the devices of any packet. Returns its hidden fields, as put_transport() does. */
static noinline u32 put_any_packet(struct bs_header *header, const struct bs_packet *packet)
{
	put_address(header, packet, BLOOMSET_FIELD_SRC);
	put_address(header, packet, BLOOMSET_FIELD_DST);
	return put_transport(header, packet);
}

/*
 * Takes all but the devices of the usual packet: TCP or UDP right behind a short IPv4 header, with
 * the fields in one piece. Returns false for any other, and then has taken nothing.
 */
static __always_inline bool put_usual_packet(struct bs_header *header,
					     const struct bs_packet *packet)
{
	u32 needed = sizeof(struct iphdr) + PORTS_END, at = bs_ip_offset(packet);
	u32 length = skb_headlen(packet->skb);
	const struct iphdr *ip;
	const u8 *transport;
	u8 proto;

	if (unlikely(packet->family != NFPROTO_IPV4 || at > length || length - at < needed))
		return false;
	ip = (const void *)(packet->skb->data + at);
	transport = (const u8 *)(ip + 1);
	proto = ip->protocol;
	if (proto == IPPROTO_TCP)
		needed = sizeof(struct iphdr) + TCP_FLAGS_AT + 1;
	if (unlikely((proto != IPPROTO_TCP && proto != IPPROTO_UDP) || ip->ihl != 5 ||
		     ip->frag_off & htons(IP_OFFSET) || length - at < needed ||
		     ntohs(ip->tot_len) < needed))
		return false;

	bs_header_put_address(header, BLOOMSET_PACKET_SRC4, (const u8 *)&ip->saddr, 4);
	bs_header_put_address(header, BLOOMSET_PACKET_DST4, (const u8 *)&ip->daddr, 4);
	put_unaligned_be16(get_unaligned_be16(transport), header->sport);
	put_unaligned_be16(get_unaligned_be16(transport + 2), header->dport);
	/* That is TCP's flags, and for UDP a byte that nobody reads. */
	header->tcp_flags = ((const u8 *)ip)[needed - 1];
	header->proto = proto;
	header->has |= BS_HAS(BLOOMSET_PACKET_PROTO) | bs_fields_of_proto[proto];
	return true;
}

static noinline bool classify_in_scratch(const struct bs_contents *contents,
					 const struct bs_header *header, struct bs_match *match)
{
	bool matched;

	local_bh_disable();
	local_lock(&scratch->lock);
	matched = bs_array_classify(contents, header, &this_cpu_ptr(scratch)->array, match);
	local_unlock(&scratch->lock);
	local_bh_enable();
	return matched;
}

/* Answers for a packet that satisfies a rule, and counts it there if the rule has counters. */
static u8 take_match(struct bs_set *set, struct bs_packet *packet, const struct bs_match *match)
{
	if (unlikely(match->hits)) {
		atomic64_inc(&match->hits->packets);
		atomic64_add(packet->skb->len - bs_ip_offset(packet), &match->hits->bytes);
	}
	packet->answer = match->mark;
	bs_set_count(set, BS_MATCHED, 1);
	return BS_PACKET_MATCH;
}

/*
 * Finds the first rule of the array @set that the packet satisfies, and stores its mark in
 * @packet->answer. Returns BS_PACKET_MATCH or BS_PACKET_MISS. A field that the packet lacks, as a
 * later fragment lacks its ports, satisfies no condition. If a first fragment is cut off before a
 * field that the rules ask about, a miss also has BS_PACKET_UNKNOWN. Needs rcu_read_lock().
 */
u8 bs_packet_classify(struct bs_set *set, struct bs_packet *packet)
{
	const struct bs_contents *contents = rcu_dereference(set->contents);
	u32 hidden = 0, needs = bs_array_needs(contents);
	struct bs_header header NOT_ZEROED;
	struct bs_match match;
	bool matched;

	bs_header_clear(&header);
	if (unlikely(!put_usual_packet(&header, packet)))
		hidden = put_any_packet(&header, packet);
	if (unlikely(needs & BS_HAS_DEVICES))
		put_devices(&header, packet);

	if (unlikely(needs & BS_NEEDS_SCRATCH))
		matched = classify_in_scratch(contents, &header, &match);
	else
		matched = bs_array_classify(contents, &header, NULL, &match);
	if (matched)
		return take_match(set, packet, &match);

	packet->answer = 0;
	bs_set_count(set, BS_REJECTED, 1);
	if (likely(!(hidden & needs)))
		return BS_PACKET_MISS;
	bs_set_count(set, BS_COUNT_UNKNOWN, 1);
	return BS_PACKET_MISS | BS_PACKET_UNKNOWN;
}

/* Allocates each CPU's scratch memory. Returns 0 or -ENOMEM. */
int bs_rules_init(void)
{
	int cpu;

	scratch = alloc_percpu(struct scratch);
	if (!scratch)
		return -ENOMEM;
	for_each_possible_cpu(cpu)
		local_lock_init(&per_cpu_ptr(scratch, cpu)->lock);
	return 0;
}

/* Frees the scratch memory, once no packet can be classified any more. */
void bs_rules_exit(void)
{
	free_percpu(scratch);
}
