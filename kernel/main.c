// SPDX-License-Identifier: GPL-2.0
/*
 * The module's start and end. Its parts use only those that are listed below them:
 *
 *   netlink/, device/, api.c	the ways in: for commands, for bulk data, and for other modules
 *   netfilter/			from a packet to its keys; the iptables rules and the hooks
 *   sets/			named sets, with their locks, users and workers
 *   core/			the contents of a set; userspace builds the same files
 *   memory.c			the large allocations that the core asks its host for
 */
#include <linux/module.h>
#include <net/genetlink.h>

#include "device/device.h"
#include "memory.h"
#include "netfilter/defrag.h"
#include "netfilter/hooks.h"
#include "netfilter/xtables.h"
#include "netlink/netlink.h"
#include "sets/registry.h"

/* The parts start in this order and stop in the opposite one, so each can use the earlier ones. */
static const struct {
	int (*init)(void);
	void (*exit)(void);
} parts[] = {
	{ .init = bs_workers_init,	.exit = bs_workers_exit },
	{ .init = bs_registry_init,	.exit = bs_registry_exit },
	{ .init = bs_rules_init,	.exit = bs_rules_exit },
	{ .init = bs_defrag_init,	.exit = bs_defrag_exit },
	{ .init = bs_hooks_init,	.exit = bs_hooks_exit },
	{ .init = bs_netlink_init,	.exit = bs_netlink_exit },
	{ .init = bs_device_init,	.exit = bs_device_exit },
	{ .init = bs_xtables_init,	.exit = bs_xtables_exit },
};

/* Stops the first @count parts. */
static void stop_parts(size_t count)
{
	while (count--)
		parts[count].exit();
	/* Replaced contents are freed by RCU callbacks, whose code is in this module. */
	rcu_barrier();
}

static int __init bloomset_init(void)
{
	size_t i;

	bs_memory_init();
	for (i = 0; i < ARRAY_SIZE(parts); i++) {
		int err = parts[i].init();

		if (err) {
			stop_parts(i);
			return err;
		}
	}
	return 0;
}

static void __exit bloomset_exit(void)
{
	stop_parts(ARRAY_SIZE(parts));
}

module_init(bloomset_init);
module_exit(bloomset_exit);
MODULE_DESCRIPTION("Named Bloom filter sets for netfilter and userspace");
MODULE_LICENSE("GPL");
MODULE_ALIAS_GENL_FAMILY(BLOOMSET_FAMILY_NAME);
MODULE_ALIAS("ipt_bloomset");
MODULE_ALIAS("ip6t_bloomset");
MODULE_ALIAS("ipt_BLOOMSET");
MODULE_ALIAS("ip6t_BLOOMSET");
