/* SPDX-License-Identifier: GPL-2.0 */
/*
 * From a packet to its keys, and on to a set. An iptables rule (xtables.c) or a hook of the
 * module's own (hook_run.c) puts a question to each packet. The question's field says where the
 * keys are:
 *
 *   src, dst	one address, which bs_find_address() reads here
 *   dns, sni	any number of names, which names.c finds with dns.c and tls.c
 *   packet	addresses, ports, protocol and devices together, for an array; see rules.c
 *
 * All functions that take a packet run under rcu_read_lock(), and never sleep.
 */
#ifndef BS_PACKET_H
#define BS_PACKET_H

#include <linux/ip.h>
#include <linux/netfilter.h>
#include <net/ipv6.h>

#include "kernel/sets/set.h"

/*
 * The outcome of a question is a mask of these bits. A packet with several names may have several
 * of them, and one that lacks the field has none.
 */
#define BS_PACKET_MATCH		BIT(0)	/* it has a key that matches */
#define BS_PACKET_MISS		BIT(1)	/* it has a key that does not */
#define BS_PACKET_UNKNOWN	BIT(2)	/* it may have a key that cannot be read */

/**
 * struct bs_question - what a rule asks of packets
 * @set: the set to ask, of which the rule is a user
 * @field: the part of the packet that has the keys, an enum bloomset_field
 * @wanted: BS_PACKET_MATCH or BS_PACKET_MISS; once a key gives this, no other is asked
 * @min_count: a key matches if its answer is not 0, and at least this
 */
struct bs_question {
	struct bs_set *set;
	u8 field;
	u8 wanted;
	u32 min_count;
};

/**
 * struct bs_packet - a packet on its way through a question
 * @skb: its bytes. On ingress nothing has checked its headers, so no length can be trusted.
 * @state: netfilter's description of where it is: the hook, and the devices
 * @family: NFPROTO_IPV4 or NFPROTO_IPV6
 * @wrapping: the bytes of VLAN tags and PPPoE between the network offset and the IP header
 * @answer: set by a match, to the key's answer or to the mark of an array's rule
 */
struct bs_packet {
	const struct sk_buff *skb;
	const struct nf_hook_state *state;
	u8 family;
	u32 wrapping;
	u64 answer;
};

/* Returns the enum bloomset_key that a set must have to be asked about @field. */
static inline u8 bs_field_kind(u32 field)
{
	if (field <= BLOOMSET_FIELD_DST)
		return BLOOMSET_KEY_IP;
	return field == BLOOMSET_FIELD_PACKET ? BLOOMSET_KEY_PACKET : BLOOMSET_KEY_DOMAIN;
}

/* Returns true if @field lies beyond the IP header, where a single fragment may not reach. */
static inline bool bs_field_is_deep(u32 field)
{
	return bs_field_kind(field) != BLOOMSET_KEY_IP;
}

/* Returns the low bits of a match's answer, moved into the bits of @mask, which is not 0. */
static inline u32 bs_packet_mark(const struct bs_packet *packet, u32 mask)
{
	return (packet->answer << __ffs(mask)) & mask;
}

/* Returns the offset of the packet's IP header from skb->data. */
static __always_inline int bs_ip_offset(const struct bs_packet *packet)
{
	return skb_network_offset(packet->skb) + packet->wrapping;
}

/*
 * Makes @key of the packet's source or destination address, as @field says. The key points into
 * the packet, or into @copy if the address is not in one piece there. Returns false if the packet
 * is too short to have the address.
 */
static __always_inline bool bs_find_address(const struct bs_packet *packet, u8 field,
					    struct in6_addr *copy, struct bs_key *key)
{
	const struct sk_buff *skb = packet->skb;
	const u8 family = packet->family;
	u32 size = family == NFPROTO_IPV4 ? 4 : 16;
	u32 at = family == NFPROTO_IPV4 ? offsetof(struct iphdr, saddr) :
					  offsetof(struct ipv6hdr, saddr);
	const u8 *bytes;

	if (field == BLOOMSET_FIELD_DST)
		at += size;
	bytes = skb_header_pointer(skb, bs_ip_offset(packet) + at, size, copy);
	if (unlikely(!bytes))
		return false;
	*key = bs_key_of_address(bytes, size);
	return true;
}

/* Asks the set for one key of the packet. Returns BS_PACKET_MATCH or BS_PACKET_MISS. */
static __always_inline u8 bs_packet_ask(const struct bs_question *question,
					struct bs_packet *packet, const struct bs_key *key)
{
	u64 answer = bs_set_test(question->set, key);

	if (answer < (question->min_count ?: 1))
		return BS_PACKET_MISS;
	packet->answer = answer;
	return BS_PACKET_MATCH;
}

/* packet.c */
void bs_packet_add(const struct bs_question *question, struct bs_packet *packet);
u8 bs_packet_add_and_test(const struct bs_question *question, struct bs_packet *packet);

/* names.c */
#define BS_NAMES_ADD	BIT(0)	/* add each name to the set */
#define BS_NAMES_ASK	BIT(1)	/* look each name up, after any add */

u8 bs_packet_names(const struct bs_question *question, struct bs_packet *packet, u8 steps);

/* rules.c */
int bs_rules_init(void);
void bs_rules_exit(void);
u8 bs_packet_classify(struct bs_set *set, struct bs_packet *packet);

/*
 * Asks the set for the packet's keys, and returns the BS_PACKET_* bits that hold. This is inline
 * because a call would be a large part of what an address costs.
 */
static __always_inline u8 bs_packet_test(const struct bs_question *question,
					 struct bs_packet *packet)
{
	struct in6_addr copy;
	struct bs_key key;

	if (unlikely(question->field == BLOOMSET_FIELD_PACKET))
		return bs_packet_classify(question->set, packet);
	if (unlikely(bs_field_is_deep(question->field)))
		return bs_packet_names(question, packet, BS_NAMES_ASK);
	if (!bs_find_address(packet, question->field, &copy, &key))
		return 0;
	return bs_packet_ask(question, packet, &key);
}

#endif /* BS_PACKET_H */
