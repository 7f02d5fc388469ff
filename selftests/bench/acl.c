// SPDX-License-Identifier: GPL-2.0
#include <rte_acl.h>
#include <rte_eal.h>
#include <rte_string_fns.h>
#include <stdio.h>
#include <stdlib.h>

#include "acl.h"

#define FIELDS		5
#define MOST_AT_ONCE	32

struct acl_rule {
	struct rte_acl_rule_data data;
	struct rte_acl_field fields[FIELDS];
};

static void check(int failed, const char *step)
{
	if (!failed)
		return;
	fprintf(stderr, "DPDK cannot %s\n", step);
	exit(1);
}

#define PLACE_OF(field) offsetof(struct five_packet, field)

void acl_start(void)
{
	char line[] = "acl --no-huge --no-pci --no-shconf --no-telemetry -m 2048 --log-level error";
	char *words[16];
	int count = rte_strsplit(line, sizeof(line), words, RTE_DIM(words), ' ');

	check(rte_eal_init(count, words) < 0, "start");
}

static void add_rule(struct rte_acl_ctx *acl, const struct five_rule *rule, size_t number)
{
	struct acl_rule out = {
		.data = { 1, RTE_ACL_MAX_PRIORITY - number, number + 1 },
		.fields[0] = { .value.u8 = rule->proto, .mask_range.u8 = rule->proto_mask },
	};
	int i;

	for (i = 0; i < 2; i++) {
		out.fields[1 + i].value.u32 = rule->address[i];
		out.fields[1 + i].mask_range.u32 = __builtin_popcount(rule->mask[i]);
		out.fields[3 + i].value.u16 = rule->low[i];
		out.fields[3 + i].mask_range.u16 = rule->high[i];
	}
	check(rte_acl_add_rules(acl, (void *)&out, 1), "take a rule");
}

struct rte_acl_ctx *acl_new(const struct five_rule *rules, size_t count)
{
	const struct rte_acl_param param = {
		"rules", SOCKET_ID_ANY, sizeof(struct acl_rule), count
	};
	const struct rte_acl_config config = {
		.num_categories = 1,
		.num_fields = FIELDS,
		.defs = {
			{ RTE_ACL_FIELD_TYPE_BITMASK, 1, 0, 0, PLACE_OF(proto) },
			{ RTE_ACL_FIELD_TYPE_MASK, 4, 1, 1, PLACE_OF(address[0]) },
			{ RTE_ACL_FIELD_TYPE_MASK, 4, 2, 2, PLACE_OF(address[1]) },
			{ RTE_ACL_FIELD_TYPE_RANGE, 2, 3, 3, PLACE_OF(port[0]) },
			{ RTE_ACL_FIELD_TYPE_RANGE, 2, 4, 3, PLACE_OF(port[1]) },
		},
	};
	struct rte_acl_ctx *acl = rte_acl_create(&param);
	size_t i;

	check(!acl, "make a classifier");
	for (i = 0; i < count; i++)
		add_rule(acl, rules + i, i);
	check(rte_acl_build(acl, &config), "build its tries");
	return acl;
}

void acl_classify(struct rte_acl_ctx *acl, const struct five_packet *packets, size_t count,
		  size_t burst, uint32_t *marks)
{
	const uint8_t *data[MOST_AT_ONCE];
	size_t at, i;

	for (at = 0; at + burst <= count; at += burst) {
		for (i = 0; i < burst; i++)
			data[i] = (const uint8_t *)(packets + at + i);
		rte_acl_classify(acl, data, marks + at, burst, 1);
	}
}

void acl_free(struct rte_acl_ctx *acl)
{
	rte_acl_free(acl);
}
