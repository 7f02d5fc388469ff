/* SPDX-License-Identifier: GPL-2.0 */
/* DPDK's classifier, behind calls that need none of its headers. */
#ifndef BENCH_ACL_H
#define BENCH_ACL_H

#include <stddef.h>
#include <stdint.h>

/* A rule with ClassBench's five fields, in host order. Index 0 is the source. */
struct five_rule {
	uint32_t address[2], mask[2];
	uint16_t low[2], high[2];
	uint8_t proto, proto_mask;
};

/* A packet as rte_acl reads it, in network order. */
struct five_packet {
	uint8_t proto;
	uint32_t address[2];
	uint16_t port[2];
};

struct rte_acl_ctx;

void acl_start(void);
struct rte_acl_ctx *acl_new(const struct five_rule *rules, size_t count);
/* Writes the number of each packet's rule, from 1, to @marks. @burst packets go in one call. */
void acl_classify(struct rte_acl_ctx *acl, const struct five_packet *packets, size_t count,
		  size_t burst, uint32_t *marks);
void acl_free(struct rte_acl_ctx *acl);

#endif /* BENCH_ACL_H */
