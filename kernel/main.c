// SPDX-License-Identifier: GPL-2.0
#include <linux/module.h>

#include "device/device.h"
#include "netfilter/defrag.h"
#include "netfilter/hooks.h"
#include "netfilter/xtables.h"
#include "netlink/netlink.h"
#include "kernel/sets/registry.h"

/* In the order of their dependencies. */
static const struct {
	int (*init)(void);
	void (*exit)(void);
} parts[] = {
	{ bs_upkeep_init, bs_upkeep_exit },
	{ bs_registry_init, bs_registry_exit },
	{ bs_rules_init, bs_rules_exit },
	{ bs_defrag_init, bs_defrag_exit },
	{ bs_hooks_init, bs_hooks_exit },
	{ bs_netlink_init, bs_netlink_exit },
	{ bs_device_init, bs_device_exit },
	{ bs_xtables_init, bs_xtables_exit },
};

static void stop(size_t count)
{
	while (count--)
		parts[count].exit();
	/* Replaced contents are freed by callbacks in this module. */
	rcu_barrier();
}

static int __init bloomset_init(void)
{
	size_t i;

	bs_memory_init();
	for (i = 0; i < ARRAY_SIZE(parts); i++) {
		int err = parts[i].init();

		if (err) {
			stop(i);
			return err;
		}
	}
	return 0;
}

static void __exit bloomset_exit(void)
{
	stop(ARRAY_SIZE(parts));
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
