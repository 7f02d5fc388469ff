// SPDX-License-Identifier: GPL-2.0
/* monitor: prints the module's events as they come. */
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
	[BLOOMSET_EVENT_OVERFULL] = "overfull",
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

/*
 * Prints an event at once. @info is NULL in the first call, which says that the library listens.
 * Returns 1, which ends the command, if standard output cannot be written.
 */
static int show_event(void *context, const struct bloomset_event_info *info)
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
	return fail_on_error(bloomset_monitor(show_event, (void *)args));
}

const struct command cmd_monitor = {
	.name = "monitor",
	.operands = "",
	.min_operands = 0,
	.max_operands = 0,
	.run = monitor,
	.purpose = "print a line for each change to a kernel set",
	.examples =
		"  bloomctl monitor -j",
};
