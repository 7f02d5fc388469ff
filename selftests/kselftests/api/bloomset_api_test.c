// SPDX-License-Identifier: GPL-2.0
/*
 * Uses the exported interface on the string set "api", which has the key
 * "present". Loads only if every check holds, and then keeps the set in use.
 */
#include <linux/module.h>
#include <linux/nsproxy.h>
#include <linux/sched.h>

#include "kernel/bloomset.h"

#define CHECK(condition) ({						\
	bool holds = condition;						\
									\
	if (!holds)							\
		pr_err("bloomset_api_test: %s\n", #condition);		\
	holds;								\
})

static struct bloomset *set;

static bool checks_hold(struct net *net)
{
	return CHECK(PTR_ERR(bloomset_get(net, "nothing", BLOOMSET_KEY_IP, false)) == -ENOENT) &&
	       CHECK(PTR_ERR(bloomset_get(net, "api", BLOOMSET_KEY_IP, false)) == -EPROTOTYPE) &&
	       CHECK(bloomset_test(set, "present", 7)) &&
	       CHECK(!bloomset_test(set, "added", 5)) &&
	       CHECK(!bloomset_add(set, "added", 5)) &&
	       CHECK(bloomset_test(set, "added", 5)) &&
	       CHECK(bloomset_add(set, "", 0) == -EINVAL);
}

static int __init api_test_init(void)
{
	struct net *net = current->nsproxy->net_ns;

	set = bloomset_get(net, "api", BLOOMSET_KEY_STRING, true);
	if (IS_ERR(set))
		return PTR_ERR(set);
	if (checks_hold(net))
		return 0;
	bloomset_put(set);
	return -EINVAL;
}

static void __exit api_test_exit(void)
{
	bloomset_put(set);
}

module_init(api_test_init);
module_exit(api_test_exit);
MODULE_DESCRIPTION("Test of bloomset's exported interface");
MODULE_LICENSE("GPL");
