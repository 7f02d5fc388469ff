// SPDX-License-Identifier: GPL-2.0
/* Listening to the events with which the module announces changes to its sets. */
#include "netlink.h"

/**
 * struct listener - one call of bloomset_monitor()
 * @visit: the caller's visitor
 * @context: the first argument of @visit
 */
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

/* Gives events to the caller's visitor until that returns nonzero, or receiving fails. */
static int receive_events(struct bs_request *request, const struct listener *listener)
{
	const struct bloomset_event_info lost = { .event = 0 };
	int err;

	/* A visit with NULL tells the caller that it is listening. */
	err = listener->visit(listener->context, NULL);
	while (!err) {
		err = bs_receive(request);
		if (err == -ENOBUFS && !request->result)
			err = listener->visit(listener->context, &lost);
	}
	return err;
}

int bloomset_monitor(int (*visit)(void *context, const struct bloomset_event_info *info),
		     void *context)
{
	struct listener listener = { .visit = visit, .context = context };
	struct bs_request request = { .visit = visit_event, .context = &listener };
	int err;

	err = bs_listen(&request);
	if (!err)
		err = receive_events(&request, &listener);
	bs_request_end(&request);
	return err;
}
