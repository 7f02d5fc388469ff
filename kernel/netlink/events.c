// SPDX-License-Identifier: GPL-2.0
/* Tells the namespace's listeners what happened. Events hold no key and no seed. */
#include "kernel/sets/events.h"
#include "netlink.h"

#define EVENT_SIZE 256

/* Under bs_lock, which keeps the set's name and namespace. */
void bs_event(const struct bs_set *set, enum bloomset_event event, const char *other, u64 changed)
{
	struct sk_buff *skb;
	void *header;

	lockdep_assert_held(&bs_lock);
	if (!set->net || !genl_has_listeners(&bs_netlink_family, set->net, 0))
		return;

	skb = genlmsg_new(EVENT_SIZE, GFP_KERNEL);
	header = skb ? genlmsg_put(skb, 0, 0, &bs_netlink_family, 0, BLOOMSET_CMD_EVENT) : NULL;
	if (!header || nla_put_u32(skb, BLOOMSET_A_EVENT, event) ||
	    nla_put_string(skb, BLOOMSET_A_NAME, set->name) ||
	    (other && nla_put_string(skb, BLOOMSET_A_OTHER, other)) ||
	    (changed && bs_put_u64(skb, BLOOMSET_A_CHANGED, changed))) {
		nlmsg_free(skb);
		genl_set_err(&bs_netlink_family, set->net, 0, 0, -ENOBUFS);
		return;
	}
	genlmsg_end(skb, header);
	genlmsg_multicast_netns(&bs_netlink_family, set->net, skb, 0, 0, GFP_KERNEL);
}

/* Like bs_event(), for a caller that does not hold bs_lock. */
void bs_announce(const struct bs_set *set, enum bloomset_event event, u64 changed)
{
	mutex_lock(&bs_lock);
	bs_event(set, event, NULL, changed);
	mutex_unlock(&bs_lock);
}
