// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "bloomctl.h"

static const char *const event_names[] = {
	[BLOOMSET_EVENT_CREATE] = "create",
	[BLOOMSET_EVENT_DESTROY] = "destroy",
	[BLOOMSET_EVENT_FLUSH] = "flush",
	[BLOOMSET_EVENT_RENAME] = "rename",
	[BLOOMSET_EVENT_SWAP] = "swap",
	[BLOOMSET_EVENT_LOAD] = "load",
	[BLOOMSET_EVENT_MERGE] = "merge",
	[BLOOMSET_EVENT_ADD] = "add",
	[BLOOMSET_EVENT_DEL] = "del",
	[BLOOMSET_EVENT_REVOKE] = "revoke",
	[BLOOMSET_EVENT_GROW] = "grow",
	[BLOOMSET_EVENT_ATTACH] = "attach",
	[BLOOMSET_EVENT_DETACH] = "detach",
	[BLOOMSET_EVENT_ROTATE] = "rotate",
	NULL
};

static void print_event(const struct args *args, const struct bloomset_event_info *info)
{
	const char *event = info->event ? name_in(event_names, info->event) : "lost";

	if (args->json) {
		print_json(json_pack("{ss ss* ss* so}", "event", event, "name", info->set,
				     "other", info->other, "changed", json_count(info->changed)));
		return;
	}
	printf("%s %s", event, info->set ?: "events");
	if (info->other)
		printf(" %s", info->other);
	if (info->changed)
		printf(" %llu", (u64)info->changed);
	putchar('\n');
}

static int visit(void *context, const struct bloomset_event_info *info)
{
	const struct args *args = context;

	if (info)
		print_event(args, info);
	else if (!args->quiet)
		note("listening");
	return !!fflush(stdout);
}

static int monitor(const struct args *args, struct bloomset *unused)
{
	return check(bloomset_monitor(visit, (void *)args));
}

const struct command cmd_monitor = {
	"monitor", "", 0, 0, 0, monitor,
	"print a line for each change to a kernel set",
	"  bloomctl monitor -j",
};
