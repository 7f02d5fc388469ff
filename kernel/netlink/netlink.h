/* SPDX-License-Identifier: GPL-2.0 */
/* The generic netlink family, as uapi/bloomset.yaml specifies it. */
#ifndef BS_NETLINK_H
#define BS_NETLINK_H

#include <net/genetlink.h>
#include <net/sock.h>

#include "kernel/sets/registry.h"

/* Room for any reply but a query's. */
#define BS_REPLY_SIZE 15000

/**
 * struct bs_request - a command on one set
 * @info: the message
 * @net: the sender's namespace
 * @name: of the set
 * @reply: made by bs_reply_start(), and sent if the command succeeds
 * @header: of @reply
 * @why: the sentence for a refusal
 */
struct bs_request {
	struct genl_info *info;
	struct net *net;
	const char *name;
	struct sk_buff *reply;
	void *header;
	const char *why;
};

extern struct genl_family bs_netlink_family;

static inline int bs_put_u64(struct sk_buff *skb, int type, u64 value)
{
	static_assert((int)BLOOMSET_A_PAD == (int)BLOOMSET_A_LAYER_PAD);
	return nla_put_u64_64bit(skb, type, value, BLOOMSET_A_PAD);
}

static inline u32 bs_get_u32(const struct bs_request *request, int type)
{
	return request->info->attrs[type] ? nla_get_u32(request->info->attrs[type]) : 0;
}

static inline u64 bs_get_u64(const struct bs_request *request, int type)
{
	return request->info->attrs[type] ? nla_get_u64(request->info->attrs[type]) : 0;
}

static inline const char *bs_get_string(const struct bs_request *request, int type)
{
	return request->info->attrs[type] ? nla_data(request->info->attrs[type]) : NULL;
}

int bs_netlink_init(void);
void bs_netlink_exit(void);
int bs_reply_start(struct bs_request *request, size_t size);
void *bs_dump_start(struct sk_buff *skb, struct netlink_callback *cb, u8 command);

int bs_netlink_keys(struct bs_request *request);
int bs_netlink_list(struct bs_request *request);
int bs_netlink_dump_sets(struct sk_buff *skb, struct netlink_callback *cb);
int bs_netlink_attach(struct bs_request *request);
int bs_netlink_detach(struct bs_request *request);
int bs_netlink_dump_hooks(struct sk_buff *skb, struct netlink_callback *cb);

#endif /* BS_NETLINK_H */
