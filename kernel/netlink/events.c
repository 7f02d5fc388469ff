// SPDX-License-Identifier: GPL-2.0
/* Sending the events of sets to the processes that have joined the family's multicast group. */
#include "handlers.h"
#include "kernel/sets/events.h"

/* Enough bytes for the attributes of any event. */
#define EVENT_SIZE	256
/* The index of the group among those of the family, which has no other. */
#define EVENTS_GROUP	0

static int put_event(const struct genl_family *family, struct sk_buff *skb,
		     const struct bs_event *event)
{
	void *header = genlmsg_put(skb, 0, 0, family, 0, BLOOMSET_CMD_EVENT);

	if (!header ||
	    nla_put_u32(skb, BLOOMSET_A_EVENT, event->what) ||
	    nla_put_string(skb, BLOOMSET_A_NAME, event->name) ||
	    (event->other && nla_put_string(skb, BLOOMSET_A_OTHER, event->other)) ||
	    (event->changed && bs_put_u64(skb, BLOOMSET_A_CHANGED, event->changed)))
		return -EMSGSIZE;
	genlmsg_end(skb, header);
	return 0;
}

/*
 * Sends @event to the listeners in its namespace. If memory is short they get -ENOBUFS instead,
 * and so know that they have missed something. Called under bs_lock; may sleep.
 */
void bs_netlink_send_event(const struct genl_family *family, const struct bs_event *event)
{
	struct sk_buff *skb;

	if (!genl_has_listeners(family, event->net, EVENTS_GROUP))
		return;

	skb = genlmsg_new(EVENT_SIZE, GFP_KERNEL);
	if (!skb || put_event(family, skb, event)) {
		nlmsg_free(skb);
		genl_set_err(family, event->net, 0, EVENTS_GROUP, -ENOBUFS);
		return;
	}
	genlmsg_multicast_netns(family, event->net, skb, 0, EVENTS_GROUP, GFP_KERNEL);
}
