/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Requests to the module, on libnl. A caller fills in @visit and @context of a request if it
 * wants the replies, calls bs_request_start(), puts its attributes into the message, and calls
 * bs_request_send().
 */
#ifndef BS_LIB_NETLINK_H
#define BS_LIB_NETLINK_H

#include <netlink/genl/genl.h>

#include "set.h"

/**
 * struct bs_reply - one message from the module
 * @attrs: for each type of attribute, the last of that type, or NULL
 * @head: the first attribute, for a walk over those that repeat
 * @len: the size of all attributes
 */
struct bs_reply {
	struct nlattr *attrs[BLOOMSET_A_MAX + 1];
	struct nlattr *head;
	int len;
};

/**
 * struct bs_request - made by bs_request_start(), used up by bs_request_send()
 * @socket: a socket of its own, so that it is in the caller's present network namespace
 * @message: what is sent; it has room for the largest request, so puts need no check
 * @name: the name of the set, or NULL for a dump of all sets
 * @visit: takes each reply, and returns nonzero to be given no more; may be NULL
 * @context: the first argument of @visit
 * @result: the first failure, or the result that stopped @visit; else 0
 * @done: the module's last message for this request has come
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

/* Returns the value of a 32-bit attribute, or 0 if @attr is NULL. */
static inline u32 bs_attr_u32(const struct nlattr *attr)
{
	return attr ? nla_get_u32(attr) : 0;
}

/* Returns the value of a 64-bit attribute, or 0 if @attr is NULL. */
static inline u64 bs_attr_u64(const struct nlattr *attr)
{
	return attr ? nla_get_u64(attr) : 0;
}

/* Returns the text of a string attribute, or NULL if @attr is NULL. */
static inline const char *bs_attr_string(const struct nlattr *attr)
{
	return attr ? nla_get_string(attr) : NULL;
}

#endif /* BS_LIB_NETLINK_H */
