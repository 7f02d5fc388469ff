/* SPDX-License-Identifier: GPL-2.0 */
/* What the handler of a netlink command works with: the request's attributes, and the reply. */
#ifndef BS_REQUEST_H
#define BS_REQUEST_H

#include <net/genetlink.h>
#include <net/sock.h>

#include "kernel/core/base/host.h"

/* Enough bytes for the description of any set or hook. */
#define BS_REPLY_SIZE 15000

/**
 * struct bs_request - a command on one set
 * @family: the family that has received it, and that replies
 * @info: the message, whose attributes have passed the command's policy
 * @net: the sender's namespace
 * @name: the name of the set
 * @reply: made by bs_reply_start(), and sent if the command succeeds; NULL if there is no reply
 * @header: the generic netlink header in @reply
 * @why: the sentence for a refusal; NULL if the errno says it all
 */
struct bs_request {
	const struct genl_family *family;
	struct genl_info *info;
	struct net *net;
	const char *name;
	struct sk_buff *reply;
	void *header;
	const char *why;
};

/* Returns the request's 32-bit attribute @type, or 0 if it has none. */
static inline u32 bs_get_u32(const struct bs_request *request, int type)
{
	return request->info->attrs[type] ? nla_get_u32(request->info->attrs[type]) : 0;
}

/* Returns the request's 64-bit attribute @type, or 0 if it has none. */
static inline u64 bs_get_u64(const struct bs_request *request, int type)
{
	return request->info->attrs[type] ? nla_get_u64(request->info->attrs[type]) : 0;
}

/* Returns the request's string attribute @type, or NULL if it has none. */
static inline const char *bs_get_string(const struct bs_request *request, int type)
{
	return request->info->attrs[type] ? nla_data(request->info->attrs[type]) : NULL;
}

/* Returns true if the request has the flag attribute @type. */
static inline bool bs_get_flag(const struct bs_request *request, int type)
{
	return nla_get_flag(request->info->attrs[type]);
}

/* Appends a 64-bit attribute to a message, or to a layer's nest in it. Returns 0 or -EMSGSIZE. */
static inline int bs_put_u64(struct sk_buff *skb, int type, u64 value)
{
	static_assert((int)BLOOMSET_A_PAD == (int)BLOOMSET_A_LAYER_PAD);
	return nla_put_u64_64bit(skb, type, value, BLOOMSET_A_PAD);
}

/*
 * Makes @request->reply, with room for @size bytes of attributes. Returns 0 or an error. The
 * handler only fills the reply in: family.c sends or frees it.
 */
static inline int bs_reply_start(struct bs_request *request, size_t size)
{
	request->reply = genlmsg_new(size, GFP_KERNEL);
	if (!request->reply)
		return -ENOMEM;
	request->header = genlmsg_put_reply(request->reply, request->info, request->family, 0,
					    request->info->genlhdr->cmd);
	return request->header ? 0 : -EMSGSIZE;
}

/* Starts one message of a dump in @skb. Returns its header, or NULL if @skb has no room. */
static inline void *bs_dump_start(const struct genl_family *family, struct sk_buff *skb,
				  struct netlink_callback *cb, u8 command)
{
	return genlmsg_put(skb, NETLINK_CB(cb->skb).portid, cb->nlh->nlmsg_seq, family,
			   NLM_F_MULTI, command);
}

#endif /* BS_REQUEST_H */
