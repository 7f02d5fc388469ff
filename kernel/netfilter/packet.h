/* SPDX-License-Identifier: GPL-2.0 */
/* From a packet to its keys, and on to a set. All under rcu_read_lock(). */
#ifndef BS_PACKET_H
#define BS_PACKET_H

#include <linux/ip.h>
#include <linux/netfilter.h>
#include <net/ipv6.h>

#include "kernel/sets/set.h"

/* What came of a question. A packet may have several names, and so several of these; or none. */
#define BS_PACKET_MATCH		BIT(0)	/* it has a key that matches */
#define BS_PACKET_MISS		BIT(1)	/* it has a key that does not */
#define BS_PACKET_UNKNOWN	BIT(2)	/* it may have a key that cannot be read */

/**
 * struct bs_question - what a rule asks of packets
 * @set: in use by the rule
 * @field: enum bloomset_field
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
 * @skb: may be unchecked, as on ingress
 * @state: of the hook
 * @family: NFPROTO_IPV4 or NFPROTO_IPV6
 * @wrapping: the bytes of VLAN tags and PPPoE between the network offset and the IP header
 * @answer: out, for a match: the key's answer, or the mark of an array's rule
 */
struct bs_packet {
	const struct sk_buff *skb;
	const struct nf_hook_state *state;
	u8 family;
	u32 wrapping;
	u64 answer;
};

static inline u8 bs_field_kind(u32 field)
{
	if (field <= BLOOMSET_FIELD_DST)
		return BLOOMSET_KEY_IP;
	return field == BLOOMSET_FIELD_PACKET ? BLOOMSET_KEY_PACKET : BLOOMSET_KEY_DOMAIN;
}

/* Whether the field lies beyond the IP header, where a single fragment may not reach. */
static inline bool bs_field_is_deep(u32 field)
{
	return bs_field_kind(field) != BLOOMSET_KEY_IP;
}

/* The answer's low bits, moved to where @mask starts. That is not 0. */
static inline u32 bs_packet_mark(const struct bs_packet *packet, u32 mask)
{
	return packet->answer << __ffs(mask) & mask;
}

static __always_inline int bs_ip_offset(const struct bs_packet *packet)
{
	return skb_network_offset(packet->skb) + packet->wrapping;
}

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
	*key = (struct bs_key){ skb_header_pointer(skb, bs_ip_offset(packet) + at, size, copy),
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

/* Asks the set for one key of the packet. */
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
u8 bs_packet_names(const struct bs_question *question, struct bs_packet *packet, bool add,
		   bool ask);

/* rules.c */
int bs_rules_init(void);
void bs_rules_exit(void);
u8 bs_packet_classify(struct bs_set *set, struct bs_packet *packet);

/* Gives the BS_PACKET_* that hold. Inline, since a call would be much of an address's cost. */
static __always_inline u8 bs_packet_test(const struct bs_question *question,
					 struct bs_packet *packet)
{
	struct in6_addr copy;
	struct bs_key key;

	if (unlikely(question->field == BLOOMSET_FIELD_PACKET))
		return bs_packet_classify(question->set, packet);
	if (unlikely(bs_field_is_deep(question->field)))
		return bs_packet_names(question, packet, false, true);
	if (!bs_find_address(packet, question->field, &copy, &key))
		return 0;
	return bs_packet_ask(question, packet, &key);
}

#endif /* BS_PACKET_H */
