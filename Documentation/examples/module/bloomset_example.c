// SPDX-License-Identifier: GPL-2.0
/* Drops IPv4 packets from the set "bad", in the namespace of whoever loads it. */
#include <linux/ip.h>
#include <linux/module.h>
#include <linux/netfilter_ipv4.h>
#include <linux/nsproxy.h>

#include "kernel/bloomset.h"

static unsigned int filter(void *set, struct sk_buff *skb, const struct nf_hook_state *state)
{
	return bloomset_test(set, &ip_hdr(skb)->saddr, sizeof(__be32)) ? NF_DROP : NF_ACCEPT;
}

static struct nf_hook_ops hook = {
	.hook		= filter,
	.pf		= NFPROTO_IPV4,
	.hooknum	= NF_INET_LOCAL_IN,
};

static struct net *net;

static int __init example_init(void)
{
	int err;

	net = current->nsproxy->net_ns;
	hook.priv = bloomset_get(net, "bad", BLOOMSET_KEY_IP, false);
	if (IS_ERR(hook.priv))
		return PTR_ERR(hook.priv);
	err = nf_register_net_hook(net, &hook);
	if (err)
		bloomset_put(hook.priv);
	else
		get_net(net);
	return err;
}

static void __exit example_exit(void)
{
	nf_unregister_net_hook(net, &hook);
	synchronize_net();
	bloomset_put(hook.priv);
	put_net(net);
}

module_init(example_init);
module_exit(example_exit);
MODULE_DESCRIPTION("Example of bloomset's interface for modules");
MODULE_LICENSE("GPL");
