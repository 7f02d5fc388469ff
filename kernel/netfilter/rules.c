// SPDX-License-Identifier: GPL-2.0
/* A packet as the set of its fields, against an array of rules. */
#include <linux/interrupt.h>
#include <linux/local_lock.h>

#include "kernel/core/types/array/array.h"
#include "payload.h"
#include "vrf.h"

/* Two addresses and two ports, AH and the protocol behind it, and two names for each device. */
#define FIELDS 10

struct scratch {
	local_lock_t lock;	/* guards the rest, with bottom halves off */
	struct bs_packet_scratch array;
};

static struct scratch __percpu *scratch;

struct fields {
	size_t size;
	u8 bytes[FIELDS * (BS_KEY_HEAD + BS_FIELD_MAX)];
};

static void put(struct fields *fields, u8 field, const void *value)
{
	u8 *to = fields->bytes + fields->size;
	u32 len = bs_field_put(to + BS_KEY_HEAD, field, value, bs_field_bits(field));

	put_unaligned_le16(len, to);
	fields->size += BS_KEY_HEAD + len;
}

static void put_address(struct fields *fields, const struct bs_packet *packet, u8 which)
{
	struct in6_addr copy;
	struct bs_key key;

	if (bs_find_address(packet, which, &copy, &key))
		put(fields, (key.len == 4 ? BLOOMSET_PACKET_SRC4 : BLOOMSET_PACKET_SRC6) +
			    (which == BLOOMSET_FIELD_DST), key.bytes);
}

static void put_name(struct fields *fields, u8 field, const struct net_device *dev)
{
	char name[IFNAMSIZ];

	if (dev && strscpy_pad(name, dev->name, sizeof(name)) > 0)
		put(fields, field, name);
}

static void put_interface(struct fields *fields, const struct bs_packet *packet, u8 field,
			  const struct net_device *dev)
{
	put_name(fields, field, dev);
	if (dev && bs_is_in_vrf(dev))
		put_name(fields, field, bs_vrf_other_device(packet, dev));
}

static bool has_ports(u8 protocol)
{
	return protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_SCTP ||
	       protocol == IPPROTO_UDPLITE || protocol == IPPROTO_DCCP;
}

/* Gives a bit for each field that the packet may have in a later fragment. */
static u32 put_transport(struct fields *fields, const struct bs_packet *packet)
{
	const u32 both_ports = BIT(BLOOMSET_PACKET_SPORT) | BIT(BLOOMSET_PACKET_DPORT);
	const u8 ah = IPPROTO_AH;
	struct bs_payload payload;
	enum bs_reach reach = bs_find_transport(packet, &payload);
	__be16 ports[2];

	if (payload.authenticated)
		put(fields, BLOOMSET_PACKET_PROTO, &ah);
	if (reach == BS_REACH_NOTHING)
		return 0;
	if (reach == BS_REACH_CUT_OFF)
		return BIT(BLOOMSET_PACKET_PROTO) | both_ports;

	put(fields, BLOOMSET_PACKET_PROTO, &payload.protocol);
	if (reach == BS_REACH_LATER_FRAGMENT || !has_ports(payload.protocol))
		return 0;
	bs_scan_copy(&payload.scan, ports, sizeof(ports));
	if (payload.scan.fell_short)
		return both_ports;
	put(fields, BLOOMSET_PACKET_SPORT, &ports[0]);
	put(fields, BLOOMSET_PACKET_DPORT, &ports[1]);
	return 0;
}

/*
 * A field that the packet lacks, as a later fragment does its ports, satisfies no
 * rule. If that is why a first fragment satisfies none, it is also unknown.
 */
u8 bs_packet_classify(struct bs_set *set, struct bs_packet *packet)
{
	const struct bs_contents *contents = rcu_dereference(set->contents);
	u32 hidden, mark = 0;
	struct fields fields;
	bool matched;

	fields.size = 0;
	put_address(&fields, packet, BLOOMSET_FIELD_SRC);
	put_address(&fields, packet, BLOOMSET_FIELD_DST);
	hidden = put_transport(&fields, packet);
	put_interface(&fields, packet, BLOOMSET_PACKET_IIF, packet->state->in);
	put_interface(&fields, packet, BLOOMSET_PACKET_OIF, packet->state->out);

	local_bh_disable();
	local_lock(&scratch->lock);
	matched = bs_array_classify(contents,
				    bs_batch_of(BLOOMSET_KEY_PACKET, fields.bytes, fields.size),
				    &this_cpu_ptr(scratch)->array, &mark);
	local_unlock(&scratch->lock);
	local_bh_enable();

	packet->answer = mark;
	bs_set_count(set, matched ? BS_MATCHED : BS_REJECTED, 1);
	if (matched)
		return BS_PACKET_MATCH;
	if (likely(!hidden) || !(hidden & bs_array_fields(contents)))
		return BS_PACKET_MISS;
	bs_set_count(set, BS_COUNT_UNKNOWN, 1);
	return BS_PACKET_MISS | BS_PACKET_UNKNOWN;
}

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

void bs_rules_exit(void)
{
	free_percpu(scratch);
}
