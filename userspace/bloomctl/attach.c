// SPDX-License-Identifier: GPL-2.0
/* attach and detach. */
#include "bloomctl.h"

static struct bloomset_hook_opts hook_from(const struct args *args)
{
	return (struct bloomset_hook_opts){
		.size = sizeof(struct bloomset_hook_opts),
		.hook = args->hook,
		.field = args->field,
		.dev = args->dev,
		.action = args->drop ? BLOOMSET_ACTION_DROP :
			  args->mark.result ? BLOOMSET_ACTION_RESULT :
			  args->mark.given ? BLOOMSET_ACTION_MARK : BLOOMSET_ACTION_COUNT,
		.mark = args->mark.value,
		.mask = args->mark.mask,
		.priority = args->priority.value,
		.has_priority = args->priority.given,
		.match_unknown = args->match_unknown,
	};
}

static int attach(const struct args *args, struct bloomset *set)
{
	const struct bloomset_hook_opts opts = hook_from(args);

	if (!args->hook || !args->field)
		return fail("attach needs --hook and --field");
	if (args->drop + args->mark.given + args->count_only != 1)
		return fail("attach needs one of --drop, --mark and --count");
	return check(bloomset_attach(set, &opts)) ?: report_done(args);
}

static int detach(const struct args *args, struct bloomset *set)
{
	const struct bloomset_hook_opts opts = hook_from(args);

	return check(bloomset_detach(set, &opts)) ?: report_done(args);
}

const struct command cmd_attach = {
	"attach", "SET", 1, 1, FOR_PLACE | FOR_ATTACH, attach,
	"match packets against a set, with no iptables rule",
	"  bloomctl attach bad --hook ingress --dev eth0 --field src --drop\n"
	"  bloomctl attach ads --hook forward --field sni --mark 0x10/0x10\n"
	"  bloomctl attach rules --hook input --field packet --mark result/0xff00\n"
	"  nft add rule inet filter forward meta mark and 0x10 != 0 reject",
};

const struct command cmd_detach = {
	"detach", "SET", 1, 1, FOR_PLACE, detach,
	"remove a set's hooks, or those that the options name",
	"  bloomctl detach bad\n"
	"  bloomctl detach bad --hook ingress --dev eth0",
};
