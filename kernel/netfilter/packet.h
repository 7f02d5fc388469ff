/* SPDX-License-Identifier: GPL-2.0 */
/* From a packet to its key, and on to a set. All under rcu_read_lock(). */
#ifndef BS_PACKET_H
#define BS_PACKET_H

#include <linux/skbuff.h>

#include "kernel/set.h"

enum bs_outcome {
	BS_PACKET_NO_KEY,
	BS_PACKET_UNKNOWN,
	BS_PACKET_MISS,
	BS_PACKET_MATCH,
};

static inline u8 bs_field_kind(u32 field)
{
	return field <= BLOOMSET_FIELD_DST ? BLOOMSET_KEY_IP : BLOOMSET_KEY_DOMAIN;
}

/* @family is NFPROTO_IPV4 or NFPROTO_IPV6. The packet may be unchecked, as on ingress. */
enum bs_outcome bs_packet_test(struct bs_set *set, const struct sk_buff *skb, u8 family, u8 field);
void bs_packet_add(struct bs_set *set, const struct sk_buff *skb, u8 family, u8 field);

#endif /* BS_PACKET_H */
