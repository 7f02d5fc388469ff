// SPDX-License-Identifier: GPL-2.0
/* Classifying the flows of a program, and packets by filters; see classify.h. */
#include "classify.h"
#include "forms.h"

/* AF_INET and AF_INET6, which are the same on every architecture of Linux. */
#define FAMILY_IPV4	2
#define FAMILY_IPV6	10

#define FLOW_FLAGS (BLOOMSET_FLOW_ICMP | BLOOMSET_FLOW_TCP_FLAGS | BLOOMSET_FLOW_NO_PORTS)

/* Does what bs_array_classify() does, for one @layer of rules that are kept as filters. */
bool bs_classify_by_filters(const struct bs_layer *layer, const struct bs_header *header,
			    struct bs_packet_scratch *scratch, struct bs_match *match)
{
	match->hits = NULL;
	return bs_filter_classify(bs_array_of(layer), bs_header_as_batch(header, scratch->elements),
				  scratch, &match->mark);
}

/* Takes a device's @name, after whose end there may be any bytes. */
static void put_device(struct bs_header *header, u8 field, const char *name)
{
	memcpy((u8 *)header + bs_field_columns[field], name, strnlen(name, BS_DEVICE_SIZE));
	header->has |= BS_HAS(field);
}

/* Takes those fields of @flow that most flows lack. */
static noinline void put_rare_fields(struct bs_header *header, const struct bloomset_flow *flow)
{
	u32 given = 0;

	header->icmp[0] = flow->icmp_type;
	header->icmp[1] = flow->icmp_code;
	header->tcp_flags = flow->tcp_flags;
	if (flow->flags & BLOOMSET_FLOW_ICMP)
		given |= BS_HAS(BLOOMSET_PACKET_ICMP) | BS_HAS(BLOOMSET_PACKET_ICMPV6);
	if (flow->flags & BLOOMSET_FLOW_TCP_FLAGS)
		given |= BS_HAS(BLOOMSET_PACKET_TCP_FLAGS);
	header->has |= bs_fields_of_proto[flow->proto] & given;
	if (flow->flags & BLOOMSET_FLOW_NO_PORTS)
		header->has &= ~BS_HAS_PORTS;
	if (*flow->iif)
		put_device(header, BLOOMSET_PACKET_IIF, flow->iif);
	if (*flow->oif)
		put_device(header, BLOOMSET_PACKET_OIF, flow->oif);
}

/* Fills in all of @header from a caller's @flow. Returns 0, or -EINVAL with the reason in @why. */
static int take_flow(struct bs_header *header, const struct bloomset_flow *flow, const char **why)
{
	bs_header_clear(header);
	if (flow->family == FAMILY_IPV4) {
		bs_header_put_address(header, BLOOMSET_PACKET_SRC4, flow->src, 4);
		bs_header_put_address(header, BLOOMSET_PACKET_DST4, flow->dst, 4);
	} else if (flow->family == FAMILY_IPV6) {
		bs_header_put_address(header, BLOOMSET_PACKET_SRC4, flow->src, 16);
		bs_header_put_address(header, BLOOMSET_PACKET_DST4, flow->dst, 16);
	} else {
		return bs_refuse(why, -EINVAL, "a flow's family is AF_INET or AF_INET6");
	}
	put_unaligned_be16(flow->sport, header->sport);
	put_unaligned_be16(flow->dport, header->dport);
	header->proto = flow->proto;
	header->has |= BS_HAS(BLOOMSET_PACKET_PROTO);
	header->has |= bs_fields_of_proto[flow->proto] & BS_HAS_PORTS;

	if (likely(!(flow->flags | *flow->iif | *flow->oif)))
		return 0;
	if (flow->flags & ~FLOW_FLAGS)
		return bs_refuse(why, -EINVAL, "a flow has unknown flags");
	put_rare_fields(header, flow);
	return 0;
}

static s64 classify_each(const struct bs_contents *contents, const struct bloomset_flow *flows,
			 size_t count, u32 *marks, struct bs_packet_scratch *scratch,
			 const char **why)
{
	struct bs_header header;
	s64 matched = 0;
	size_t i;

	for (i = 0; i < count; i++) {
		struct bs_match match = {};

		if (take_flow(&header, &flows[i], why))
			return -EINVAL;
		matched += bs_array_classify(contents, &header, scratch, &match);
		marks[i] = match.mark;
		if (bs_yield())
			return -EINTR;
	}
	return matched;
}

/*
 * Writes to @marks the mark of the first rule that each of so many @flows satisfies, or 0. The
 * rules do not count them. May sleep. Returns how many matched, or a negative errno, mostly with
 * a reason in @why.
 */
s64 bs_array_classify_flows(const struct bs_contents *contents, const struct bloomset_flow *flows,
			    size_t count, u32 *marks, const char **why)
{
	struct bs_packet_scratch *scratch = NULL;
	s64 result;

	if (bs_params_of(contents)->key != BLOOMSET_KEY_PACKET)
		return bs_refuse(why, -EINVAL, "the set is no array of rules");
	if (bs_array_needs(contents) & BS_NEEDS_SCRATCH) {
		scratch = kvmalloc(sizeof(*scratch), BS_GFP);
		if (!scratch)
			return -ENOMEM;
	}
	result = classify_each(contents, flows, count, marks, scratch, why);
	if (scratch)
		kvfree(scratch);
	return result;
}
