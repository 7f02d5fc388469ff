/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The functions that family.c calls. The handler of a command is called with no lock held, and may
 * sleep. It returns 0, or a negative errno and perhaps a sentence in @request->why.
 */
#ifndef BS_HANDLERS_H
#define BS_HANDLERS_H

#include "request.h"

struct bs_event;

/* sets.c: commands on a set as a whole. */
int bs_netlink_create(struct bs_request *request);
int bs_netlink_destroy(struct bs_request *request);
int bs_netlink_flush(struct bs_request *request);
int bs_netlink_rotate(struct bs_request *request);
int bs_netlink_rename(struct bs_request *request);
int bs_netlink_swap(struct bs_request *request);
int bs_netlink_merge(struct bs_request *request);

/* keys.c: commands that carry keys. */
int bs_netlink_add(struct bs_request *request);
int bs_netlink_del(struct bs_request *request);
int bs_netlink_revoke(struct bs_request *request);
int bs_netlink_query(struct bs_request *request);
int bs_netlink_search(struct bs_request *request);

/* list.c: descriptions of sets. */
int bs_netlink_list(struct bs_request *request);
int bs_netlink_dump_sets(const struct genl_family *family, struct sk_buff *skb,
			 struct netlink_callback *cb);

/* hooks.c: the module's own netfilter hooks. */
int bs_netlink_attach(struct bs_request *request);
int bs_netlink_detach(struct bs_request *request);
int bs_netlink_dump_hooks(const struct genl_family *family, struct sk_buff *skb,
			  struct netlink_callback *cb);

/* events.c: the multicast group. */
void bs_netlink_send_event(const struct genl_family *family, const struct bs_event *event);

#endif /* BS_HANDLERS_H */
