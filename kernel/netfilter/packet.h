/* SPDX-License-Identifier: GPL-2.0 */
/* From a packet to its key, and on to a set. All under rcu_read_lock(). */
#ifndef BS_PACKET_H
#define BS_PACKET_H

#include <linux/netfilter.h>

#include "kernel/set.h"

enum bs_outcome {
	BS_PACKET_NO_KEY,
	BS_PACKET_UNKNOWN,
	BS_PACKET_MISS,
	BS_PACKET_MATCH,
};

/* A key matches if its answer is not 0, and at least @min_count. */
struct bs_question {
	struct bs_set *set;
	u8 field;
	u32 min_count;
};

/**
 * struct bs_packet - a packet on its way through a question
 * @skb: may be unchecked, as on ingress
 * @state: of the hook
 * @family: NFPROTO_IPV4 or NFPROTO_IPV6
 * @answer: out, for a match: the key's answer, or the mark of an array's rule
 */
struct bs_packet {
	const struct sk_buff *skb;
	const struct nf_hook_state *state;
	u8 family;
	u64 answer;
};

static inline u8 bs_field_kind(u32 field)
{
	if (field <= BLOOMSET_FIELD_DST)
		return BLOOMSET_KEY_IP;
	return field == BLOOMSET_FIELD_PACKET ? BLOOMSET_KEY_PACKET : BLOOMSET_KEY_DOMAIN;
}

/* The answer's low bits, moved to where @mask starts. That is not 0. */
static inline u32 bs_packet_mark(const struct bs_packet *packet, u32 mask)
{
	return packet->answer << __ffs(mask) & mask;
}

enum bs_outcome bs_packet_test(const struct bs_question *question, struct bs_packet *packet);
void bs_packet_add(const struct bs_question *question, struct bs_packet *packet);

/* rules.c */
int bs_rules_init(void);
void bs_rules_exit(void);
enum bs_outcome bs_packet_classify(struct bs_set *set, struct bs_packet *packet);

#endif /* BS_PACKET_H */
