// SPDX-License-Identifier: GPL-2.0
/* Listening to the module's events. */
#include "netlink.h"

struct listener {
	int (*visit)(void *context, const struct bloomset_event_info *info);
	void *context;
};

static int visit_event(void *context, const struct bs_reply *reply)
{
	const struct bloomset_event_info info = {
		.event = bs_attr_u32(reply->attrs[BLOOMSET_A_EVENT]),
		.set = bs_attr_string(reply->attrs[BLOOMSET_A_NAME]),
		.other = bs_attr_string(reply->attrs[BLOOMSET_A_OTHER]),
		.changed = bs_attr_u64(reply->attrs[BLOOMSET_A_CHANGED]),
	};
	const struct listener *listener = context;

	return listener->visit(listener->context, &info);
}

int bloomset_monitor(int (*visit)(void *context, const struct bloomset_event_info *info),
		     void *context)
{
	struct listener listener = { visit, context };
	struct bs_request request = { .visit = visit_event, .context = &listener };
	int err = bs_listen(&request) ?: visit(context, NULL);

	while (!err) {
		err = bs_receive(&request);
		if (err == -ENOBUFS && !request.result)
			err = visit(context, &(struct bloomset_event_info){});
	}
	bs_request_end(&request);
	return err;
}
