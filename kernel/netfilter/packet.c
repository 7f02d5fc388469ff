// SPDX-License-Identifier: GPL-2.0
/* Adding a packet's keys to a set. Addresses are added here, and names by names.c. */
#include "payload.h"

/*
 * Offloading may merge several UDP datagrams into one packet. A counting set is to count each, so
 * this adds @key, which has been added once, again for every datagram after the first.
 */
static noinline void count_the_other_datagrams(struct bs_set *set, const struct bs_packet *packet,
					       const struct bs_key *key)
{
	struct bs_payload payload;
	u32 count;

	if (!bs_type_of(rcu_dereference(set->contents))->counts ||
	    bs_find_payload(packet, &payload) != BS_FOUND_KEY || !payload.datagram_size)
		return;
	count = DIV_ROUND_UP(bs_scan_left(&payload.scan), payload.datagram_size);
	for (; count > 1; count--)
		bs_set_add(set, key);
}

static __always_inline void add_address(struct bs_set *set, const struct bs_packet *packet,
					const struct bs_key *key)
{
	bs_set_add(set, key);
	if (unlikely(bs_has_merged_datagrams(packet->skb)))
		count_the_other_datagrams(set, packet, key);
}

/*
 * Adds each of the packet's keys to the question's set, of which the caller is a writer. That set
 * is never an array. Needs rcu_read_lock().
 */
void bs_packet_add(const struct bs_question *question, struct bs_packet *packet)
{
	struct in6_addr copy;
	struct bs_key key;

	if (unlikely(bs_field_is_deep(question->field)))
		bs_packet_names(question, packet, BS_NAMES_ADD);
	else if (bs_find_address(packet, question->field, &copy, &key))
		add_address(question->set, packet, &key);
}

/*
 * Adds each of the packet's keys and then asks for it, in one pass over the packet. Returns the
 * BS_PACKET_* bits that hold. The caller is a writer of the set, and holds rcu_read_lock().
 */
u8 bs_packet_add_and_test(const struct bs_question *question, struct bs_packet *packet)
{
	struct in6_addr copy;
	struct bs_key key;

	if (unlikely(bs_field_is_deep(question->field)))
		return bs_packet_names(question, packet, BS_NAMES_ADD | BS_NAMES_ASK);
	if (!bs_find_address(packet, question->field, &copy, &key))
		return 0;
	add_address(question->set, packet, &key);
	return bs_packet_ask(question, packet, &key);
}
