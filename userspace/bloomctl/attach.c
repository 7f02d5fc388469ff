// SPDX-License-Identifier: GPL-2.0
/* attach and detach: the commands for the module's own netfilter hooks. */
#include <errno.h>

#include "bloomctl.h"

static enum bloomset_action action_from(const struct args *args)
{
	if (args->drop)
		return BLOOMSET_ACTION_DROP;
	if (args->mark.result)
		return BLOOMSET_ACTION_RESULT;
	if (args->mark.given)
		return BLOOMSET_ACTION_MARK;
	return BLOOMSET_ACTION_COUNT;
}

static struct bloomset_hook_opts hook_opts_from(const struct args *args)
{
	return (struct bloomset_hook_opts){
		.size = sizeof(struct bloomset_hook_opts),
		.hook = args->hook,
		.field = args->field,
		.dev = args->dev,
		.action = action_from(args),
		.mark = args->mark.value,
		.mask = args->mark.mask,
		.priority = args->priority.value,
		.has_priority = args->priority.given,
		.match_unknown = args->match_unknown,
		.min_count = args->threshold,
		.add = args->add,
		.wait = args->wait,
	};
}

static int attach(const struct args *args, struct bloomset *set)
{
	const struct bloomset_hook_opts opts = hook_opts_from(args);
	int actions = args->drop + args->mark.given + args->count_only;
	int err;

	if (!args->hook || !args->field)
		return fail("attach needs --hook and --field");
	if (actions > 1 || (!actions && !args->add))
		return fail("attach needs one of --drop, --mark and --count, or just --add");
	if (args->wait && !args->dev)
		return fail("--wait needs --dev");
	if (args->threshold > U32_MAX)
		return fail("--min-count is at most 2^32 - 1 for packets");
	if (check_threshold(args, set))
		return EXIT_ERROR;
	err = bloomset_attach(set, &opts);
	if (err == -ENODEV && !args->wait)
		return fail("%s; with --wait, the hook waits for it", bloomset_errmsg());
	return report_result(args, err);
}

static int detach(const struct args *args, struct bloomset *set)
{
	const struct bloomset_hook_opts opts = hook_opts_from(args);

	return report_result(args, bloomset_detach(set, &opts));
}

const struct command cmd_attach = {
	.name = "attach",
	.operands = "SET",
	.min_operands = 1,
	.max_operands = 1,
	.groups = FOR_PLACE | FOR_ATTACH,
	.run = attach,
	.purpose = "match packets against a set, with no iptables rule",
	.examples =
		"  bloomctl attach bad --hook ingress --dev eth0 --field src --drop\n"
		"  bloomctl attach bad --hook ingress --dev ppp+ --wait --field src --drop\n"
		"  bloomctl attach ads --hook forward --field sni --mark 0x10/0x10\n"
		"  bloomctl attach rules --hook input --field packet --mark result/0xff00\n"
		"  bloomctl attach rates --hook input --field src --add --min-count 1000 --drop\n"
		"  nft add rule inet filter forward meta mark and 0x10 != 0 reject",
};

const struct command cmd_detach = {
	.name = "detach",
	.operands = "SET",
	.min_operands = 1,
	.max_operands = 1,
	.groups = FOR_PLACE,
	.run = detach,
	.purpose = "remove a set's hooks, or those that the options name",
	.examples =
		"  bloomctl detach bad\n"
		"  bloomctl detach bad --hook ingress --dev eth0",
};
