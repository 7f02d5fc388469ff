// SPDX-License-Identifier: GPL-2.0
/*
 * Times lookups of addresses in bloomset and its peers, and of names in bloomset, from within
 * the kernel. peers.py drives it through an ioctl on /proc/bloomset_bench.
 *
 * Each lookup is that peer's own function for one key, with the set at hand.
 */
#include <linux/bpf.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/module.h>
#include <linux/netfilter/ipset/ip_set.h>
#include <net/netfilter/nf_tables.h>

#include "kernel/bloomset.h"
#include "proc_file.h"

/* Lookups between two pauses, which are not timed. */
#define STRETCH 4096
/* All names have this length. */
#define NAME_SIZE 24

enum peer { BLOOMSET, IPSET, NFT, BPF, BPF_FILL };

struct request {
	char name[32];
	__u64 keys;
	__u32 count, len;
	__u32 peer;
	__s32 map_fd;
	__u64 nanoseconds, found;
};

struct target {
	struct net *net;
	u32 len;
	union {
		struct bloomset *bloomset;
		ip_set_id_t ipset;
		const struct nft_set *nft;
		struct bpf_map *map;
	};
	struct sk_buff *skb;
};

static bool ask_ipset(const struct target *target, const u32 *key)
{
	u8 family = target->len == 4 ? NFPROTO_IPV4 : NFPROTO_IPV6;
	struct ip_set_adt_opt options = { family, 1, IPSET_DIM_ONE_SRC };
	struct nf_hook_state state = { .net = target->net, .pf = family };
	struct xt_action_param par = { .state = &state };

	if (target->len == 4)
		ip_hdr(target->skb)->saddr = (__force __be32)*key;
	else
		memcpy(&ipv6_hdr(target->skb)->saddr, key, 16);
	return ip_set_test(target->ipset, target->skb, &par, &options);
}

static bool ask_nft(const struct target *target, const u32 *key)
{
#ifdef BS_NFT_LOOKUP_EXT
	return target->nft->ops->lookup(target->net, target->nft, key);
#else
	const struct nft_set_ext *ext;

	return target->nft->ops->lookup(target->net, target->nft, key, &ext);
#endif
}

static __always_inline u32 ask_all(const struct target *target, enum peer peer, u32 *keys,
				   u32 count)
{
	u32 found = 0;

	for (; count--; keys += target->len / 4)
		if (peer == BLOOMSET)
			found += bloomset_test(target->bloomset, keys, target->len);
		else if (peer == IPSET)
			found += ask_ipset(target, keys);
		else if (peer == NFT)
			found += ask_nft(target, keys);
		else if (peer == BPF)
			found += !target->map->ops->map_peek_elem(target->map, keys);
		else
			found += !target->map->ops->map_push_elem(target->map, keys, BPF_ANY);
	return found;
}

static int run(const struct target *target, struct request *request)
{
	u32 *keys = kmalloc_array(STRETCH, request->len, GFP_KERNEL), done, count;
	int err = keys ? 0 : -ENOMEM;

	for (done = 0; !err && done < request->count; done += count) {
		u64 start;

		count = min_t(u32, request->count - done, STRETCH);
		if (copy_from_user(keys, u64_to_user_ptr(request->keys + (u64)done * request->len),
				   count * request->len)) {
			err = -EFAULT;
			break;
		}
		rcu_read_lock();
		start = ktime_get_ns();
		request->found += ask_all(target, request->peer, keys, count);
		request->nanoseconds += ktime_get_ns() - start;
		rcu_read_unlock();
		cond_resched();
	}
	kfree(keys);
	return err;
}

static int run_bloomset(struct target *target, struct request *request)
{
	enum bloomset_key kind = request->len == NAME_SIZE ? BLOOMSET_KEY_DOMAIN : BLOOMSET_KEY_IP;
	int err;

	target->bloomset = bloomset_get(target->net, request->name, kind, false);
	if (IS_ERR(target->bloomset))
		return PTR_ERR(target->bloomset);
	err = run(target, request);
	bloomset_put(target->bloomset);
	return err;
}

/* Times lookups in the first ipset of the namespace, which is the only one. */
static int run_ipset(struct target *target, struct request *request)
{
	int err = -ENOMEM;

	target->ipset = ip_set_nfnl_get_byindex(target->net, 0);
	if (target->ipset == IPSET_INVALID_ID)
		return -ENOENT;
	target->skb = alloc_skb(sizeof(struct ipv6hdr), GFP_KERNEL);
	if (target->skb) {
		skb_put_zero(target->skb, sizeof(struct ipv6hdr));
		skb_reset_network_header(target->skb);
		err = run(target, request);
	}
	kfree_skb(target->skb);
	ip_set_nfnl_put(target->net, target->ipset);
	return err;
}

/*
 * Times lookups in an nft set. No export leads to a table, so it is found through the base
 * chain on the forward hook. The caller must keep that chain in place.
 */
static int run_nft(struct target *target, struct request *request)
{
	const struct nf_hook_entries *hooks =
		rcu_dereference_raw(target->net->nf.hooks_ipv4[NF_INET_FORWARD]);
	const struct nft_chain *chain;

	if (!hooks || nf_hook_entries_get_hook_ops(hooks)[0]->hook_ops_type != NF_HOOK_OP_NF_TABLES)
		return -ENOENT;
	chain = hooks->hooks[0].priv;
	list_for_each_entry(target->nft, &chain->table->sets, list)
		if (!strcmp(target->nft->name, request->name) && target->nft->klen == request->len)
			return run(target, request);
	return -ENOENT;
}

static int run_bpf(struct target *target, struct request *request)
{
	int err = -EINVAL;

	target->map = bpf_map_get(request->map_fd);
	if (IS_ERR(target->map))
		return PTR_ERR(target->map);
	if (target->map->map_type == BPF_MAP_TYPE_BLOOM_FILTER &&
	    target->map->value_size == request->len)
		err = run(target, request);
	bpf_map_put(target->map);
	return err;
}

static long bench_ioctl(struct file *file, unsigned int command, unsigned long address)
{
	static int (*const runs[])(struct target *target, struct request *request) = {
		run_bloomset, run_ipset, run_nft, run_bpf, run_bpf
	};
	struct target target = { .net = current->nsproxy->net_ns };
	struct request request;
	int err;

	if (copy_from_user(&request, (void __user *)address, sizeof(request)))
		return -EFAULT;
	if (request.peer >= ARRAY_SIZE(runs) || request.name[sizeof(request.name) - 1])
		return -EINVAL;
	if (request.len != 4 && request.len != 16 &&
	    (request.len != NAME_SIZE || request.peer != BLOOMSET))
		return -EINVAL;
	target.len = request.len;
	err = runs[request.peer](&target, &request);
	if (err)
		return err;
	if (copy_to_user((void __user *)address, &request, sizeof(request)))
		return -EFAULT;
	return 0;
}

module_init(bench_init);
module_exit(bench_exit);
MODULE_DESCRIPTION("Benchmark of bloomset beside ipset, nftables and the BPF Bloom map");
MODULE_LICENSE("GPL");
#ifdef BS_QUOTED_NAMESPACES
MODULE_IMPORT_NS("BPF_INTERNAL");
#else
MODULE_IMPORT_NS(BPF_INTERNAL);
#endif
