/* SPDX-License-Identifier: GPL-2.0 */
/* Requests to the module, on libnl. */
#ifndef BS_LIB_NETLINK_H
#define BS_LIB_NETLINK_H

#include <netlink/genl/genl.h>

#include "set.h"

/* @head and @len span the attributes; @attrs has the last of each type. */
struct bs_reply {
	struct nlattr *attrs[BLOOMSET_A_MAX + 1];
	struct nlattr *head;
	int len;
};

/**
 * struct bs_request - made by bs_request_start(), used up by bs_request_send()
 * @socket: its own, so that it is in the caller's present namespace
 * @message: has room for the largest request, so puts need no check
 * @name: the set's; NULL makes it a dump
 * @visit: takes each reply, or is NULL
 * @context: for @visit
 * @result: the first failure, or what stopped @visit
 * @done: the kernel has had its last word
 */
struct bs_request {
	struct nl_sock *socket;
	struct nl_msg *message;
	const char *name;
	int (*visit)(void *context, const struct bs_reply *reply);
	void *context;
	int result;
	bool done;
};

int bs_no_module(void);
int bs_no_privilege(void);
int bs_kernel_refused(const char *name, int err, const char *sentence);

void bs_request_module(void);
int bs_request_start(struct bs_request *request, u8 command, const char *name);
int bs_request_send(struct bs_request *request);
int bs_listen(struct bs_request *request);
int bs_receive(struct bs_request *request);
void bs_request_end(struct bs_request *request);

static inline u32 bs_attr_u32(const struct nlattr *attr)
{
	return attr ? nla_get_u32(attr) : 0;
}

static inline u64 bs_attr_u64(const struct nlattr *attr)
{
	return attr ? nla_get_u64(attr) : 0;
}

static inline const char *bs_attr_string(const struct nlattr *attr)
{
	return attr ? nla_get_string(attr) : NULL;
}

#endif /* BS_LIB_NETLINK_H */
