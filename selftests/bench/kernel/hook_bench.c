// SPDX-License-Identifier: GPL-2.0
/*
 * Times a packet's way through one of netfilter's hooks, and nothing around it.
 * hook_timer.py drives it through an ioctl on /proc/hook_bench.
 *
 * It needs no other module, so that builds of bloomset can take turns beside it.
 */
#include <linux/ip.h>
#include <linux/module.h>
#include <linux/netdevice.h>
#include <linux/netfilter_netdev.h>
#include <linux/nsproxy.h>

#include "proc_file.h"

/* Each request sends the packet once from so many sources. */
#define SOURCES		4096
#define FIRST_SOURCE	0x80000000

/**
 * struct request - an IPv4 packet that comes in on the loopback device
 * @packet: a pointer to it
 * @size: its length
 * @ingress: it passes that hook, and not prerouting
 * @nanoseconds: out: for all packets. No rule may drop one.
 */
struct request {
	__u64 packet;
	__u32 size, ingress;
	__u64 nanoseconds;
};

static bool passes(struct sk_buff *skb, bool ingress)
{
	if (ingress)
		return nf_hook_ingress(skb) >= 0;
	return nf_hook(NFPROTO_IPV4, NF_INET_PRE_ROUTING, dev_net(skb->dev), NULL, skb, skb->dev,
		       NULL, NULL) == 1;
}

/* Sends the packet through the hook from each source. Returns false if a rule took it away. */
static bool time_packets(struct sk_buff *skb, struct request *request)
{
	bool alive = true;
	u64 start;
	u32 i;

	local_bh_disable();
	rcu_read_lock();
	start = ktime_get_ns();
	for (i = 0; alive && i < SOURCES; i++) {
		ip_hdr(skb)->saddr = htonl(FIRST_SOURCE + i);
		alive = passes(skb, request->ingress);
	}
	request->nanoseconds = ktime_get_ns() - start;
	rcu_read_unlock();
	local_bh_enable();
	return alive;
}

static int run(struct request *request)
{
	struct sk_buff *skb = alloc_skb(request->size, GFP_KERNEL);

	if (!skb)
		return -ENOMEM;
	if (copy_from_user(skb_put(skb, request->size), u64_to_user_ptr(request->packet),
			   request->size)) {
		kfree_skb(skb);
		return -EFAULT;
	}
	skb->dev = current->nsproxy->net_ns->loopback_dev;
	skb->protocol = htons(ETH_P_IP);
	skb_reset_network_header(skb);

	if (!time_packets(skb, request))
		return -EPERM;
	consume_skb(skb);
	return 0;
}

static long bench_ioctl(struct file *file, unsigned int command, unsigned long address)
{
	struct request request;
	int err;

	if (copy_from_user(&request, (void __user *)address, sizeof(request)))
		return -EFAULT;
	if (request.size < sizeof(struct iphdr) || request.size > ETH_DATA_LEN)
		return -EINVAL;
	err = run(&request);
	if (err)
		return err;
	return copy_to_user((void __user *)address, &request, sizeof(request)) ? -EFAULT : 0;
}

module_init(bench_init);
module_exit(bench_exit);
MODULE_DESCRIPTION("Benchmark of a packet's way through a netfilter hook");
MODULE_LICENSE("GPL");
