// SPDX-License-Identifier: GPL-2.0
/*
 * Classifying a packet by an array of rules. Each rule is a set of conditions, such as
 * {protocol tcp, destination port 22}. The packet's fields are written out as a batch of elements,
 * in the form that uapi/bloomset.h gives, and the core finds the first rule that they satisfy.
 */
#include <linux/interrupt.h>
#include <linux/local_lock.h>

#include "kernel/core/types/array/array.h"
#include "payload.h"
#include "vrf.h"

/*
 * The most fields of one packet: two addresses, two ports, AH and the protocol behind it, and two
 * names each for the input and the output device.
 */
#define FIELDS 10

/**
 * struct scratch - one CPU's memory for classifying, kept off the stack
 * @lock: guards @array, and is taken with bottom halves off
 * @array: what the core works in
 */
struct scratch {
	local_lock_t lock;
	struct bs_packet_scratch array;
};

static struct scratch __percpu *scratch;

/**
 * struct fields - the fields of a packet, as a batch of elements
 * @size: the number of @bytes in use
 * @bytes: the batch
 */
struct fields {
	size_t size;
	u8 bytes[FIELDS * (BS_KEY_HEAD + BS_FIELD_MAX)];
};

/* Appends the whole @value of @field, an enum bloomset_packet. */
static void put_field(struct fields *fields, u8 field, const void *value)
{
	u8 *to = fields->bytes + fields->size;
	u32 len = bs_field_put(to + BS_KEY_HEAD, field, value, bs_field_bits(field));

	put_unaligned_le16(len, to);
	fields->size += BS_KEY_HEAD + len;
}

/* Appends the source or the destination address; @which is an enum bloomset_field. */
static void put_address(struct fields *fields, const struct bs_packet *packet, u8 which)
{
	struct in6_addr copy;
	struct bs_key key;
	u8 field;

	if (!bs_find_address(packet, which, &copy, &key))
		return;
	if (which == BLOOMSET_FIELD_SRC)
		field = key.len == 4 ? BLOOMSET_PACKET_SRC4 : BLOOMSET_PACKET_SRC6;
	else
		field = key.len == 4 ? BLOOMSET_PACKET_DST4 : BLOOMSET_PACKET_DST6;
	put_field(fields, field, key.bytes);
}

static void put_name(struct fields *fields, u8 field, const struct net_device *dev)
{
	char name[IFNAMSIZ];

	if (dev && strscpy_pad(name, dev->name, sizeof(name)) > 0)
		put_field(fields, field, name);
}

/* Appends the name of @dev, which may be NULL. In a VRF, both the port's and the VRF's count. */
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

/*
 * Appends the protocol and the ports. Returns a mask with bit n set if the field n is hidden: the
 * packet is cut off before it, and a later fragment may have it.
 */
static u32 put_transport(struct fields *fields, const struct bs_packet *packet)
{
	const u32 both_ports = BIT(BLOOMSET_PACKET_SPORT) | BIT(BLOOMSET_PACKET_DPORT);
	const u8 ah = IPPROTO_AH;
	struct bs_payload payload;
	enum bs_reach reach = bs_find_transport(packet, &payload);
	__be16 ports[2];

	if (payload.authenticated)
		put_field(fields, BLOOMSET_PACKET_PROTO, &ah);
	if (reach == BS_REACH_NOTHING)
		return 0;
	if (reach == BS_REACH_CUT_OFF)
		return BIT(BLOOMSET_PACKET_PROTO) | both_ports;

	put_field(fields, BLOOMSET_PACKET_PROTO, &payload.protocol);
	if (reach == BS_REACH_LATER_FRAGMENT || !has_ports(payload.protocol))
		return 0;
	bs_scan_copy(&payload.scan, ports, sizeof(ports));
	if (payload.scan.fell_short)
		return both_ports;
	put_field(fields, BLOOMSET_PACKET_SPORT, &ports[0]);
	put_field(fields, BLOOMSET_PACKET_DPORT, &ports[1]);
	return 0;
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
