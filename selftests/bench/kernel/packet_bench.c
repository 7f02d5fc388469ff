// SPDX-License-Identifier: GPL-2.0
/*
 * Times the whole way of packets, from their allocation to the rule that drops them.
 * packets.py drives it through an ioctl on /proc/packet_bench.
 *
 * The packets come in on the loopback device of the caller's namespace, and never leave that.
 */
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/module.h>
#include <linux/netdevice.h>
#include <linux/nsproxy.h>
#include <net/ip.h>

#include "proc_file.h"

/* Each request sends so many packets. That is enough to warm what a system call has made cold. */
#define PACKETS 32768

/**
 * struct request - packets without a payload
 * @sources: a pointer to the source address of each
 * @destination: the address that all go to
 * @size: that of an address, 4 or 16
 * @unused: 0
 * @nanoseconds: out: for all packets
 */
struct request {
	__u64 sources;
	__u8 destination[16];
	__u32 size, unused;
	__u64 nanoseconds;
};

static void put_ipv4(struct sk_buff *skb, const u8 *source, const u8 *destination)
{
	struct iphdr *header = skb_put_zero(skb, sizeof(*header));

	header->version = 4;
	header->ihl = sizeof(*header) / 4;
	header->tot_len = htons(sizeof(*header));
	header->ttl = 64;
	header->protocol = NEXTHDR_NONE;
	memcpy(&header->saddr, source, sizeof(header->saddr));
	memcpy(&header->daddr, destination, sizeof(header->daddr));
	ip_send_check(header);
	skb->protocol = htons(ETH_P_IP);
}

static void put_ipv6(struct sk_buff *skb, const u8 *source, const u8 *destination)
{
	struct ipv6hdr *header = skb_put_zero(skb, sizeof(*header));

	header->version = 6;
	header->nexthdr = NEXTHDR_NONE;
	header->hop_limit = 64;
	memcpy(&header->saddr, source, sizeof(header->saddr));
	memcpy(&header->daddr, destination, sizeof(header->daddr));
	skb->protocol = htons(ETH_P_IPV6);
}

static int send_packet(const struct request *request, const u8 *source)
{
	struct sk_buff *skb = alloc_skb(sizeof(struct ipv6hdr), GFP_ATOMIC);

	if (!skb)
		return -ENOMEM;
	skb->dev = current->nsproxy->net_ns->loopback_dev;
	skb_reset_mac_header(skb);
	if (request->size == 4)
		put_ipv4(skb, source, request->destination);
	else
		put_ipv6(skb, source, request->destination);
	netif_receive_skb(skb);
	return 0;
}

static int time_packets(struct request *request, const u8 *sources)
{
	int err = 0;
	u64 start;
	u32 i;

	local_bh_disable();
	start = ktime_get_ns();
	for (i = 0; !err && i < PACKETS; i++)
		err = send_packet(request, sources + i * request->size);
	request->nanoseconds = ktime_get_ns() - start;
	local_bh_enable();
	return err;
}

static long bench_ioctl(struct file *file, unsigned int command, unsigned long address)
{
	struct request request;
	u8 *sources;
	int err;

	if (copy_from_user(&request, (void __user *)address, sizeof(request)))
		return -EFAULT;
	if (request.size != 4 && request.size != 16)
		return -EINVAL;
	sources = vmemdup_user(u64_to_user_ptr(request.sources), PACKETS * request.size);
	if (IS_ERR(sources))
		return PTR_ERR(sources);
	err = time_packets(&request, sources);
	kvfree(sources);
	if (err)
		return err;
	return copy_to_user((void __user *)address, &request, sizeof(request)) ? -EFAULT : 0;
}

module_init(bench_init);
module_exit(bench_exit);
MODULE_DESCRIPTION("Benchmark of a packet's whole way to the rule that drops it");
MODULE_LICENSE("GPL");
