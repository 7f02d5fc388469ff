// SPDX-License-Identifier: GPL-2.0
/*
 * The generic netlink family: which attributes each command takes, and which function handles it.
 * Every command needs CAP_NET_ADMIN. Commands run in parallel, so a long one holds up no other.
 */
#include <linux/if.h>
#include <linux/module.h>

#include "handlers.h"
#include "kernel/core/types/types.h"
#include "kernel/sets/events.h"
#include "netlink.h"

static struct genl_family family;

#define NAME_POLICY	{ .type = NLA_NUL_STRING, .len = BLOOMSET_NAME_SIZE - 1 }
#define SOURCE_POLICY	{ .type = NLA_NUL_STRING, .len = BLOOMSET_SOURCE_SIZE - 1 }
#define KEY_POLICY	NLA_POLICY_RANGE(NLA_U32, BLOOMSET_KEY_IP, BLOOMSET_KEY_PACKET)
#define HOOK_POLICY	NLA_POLICY_RANGE(NLA_U32, BLOOMSET_HOOK_INGRESS, BLOOMSET_HOOK_OUTPUT)
#define FIELD_POLICY	NLA_POLICY_RANGE(NLA_U32, BLOOMSET_FIELD_SRC, BLOOMSET_FIELD_PACKET)
#define DEV_POLICY	{ .type = NLA_NUL_STRING, .len = ALTIFNAMSIZ - 1 }

static const struct nla_policy name_policy[] = {
	[BLOOMSET_A_NAME]		= NAME_POLICY,
};

static const struct nla_policy pair_policy[] = {
	[BLOOMSET_A_NAME]		= NAME_POLICY,
	[BLOOMSET_A_OTHER]		= NAME_POLICY,
};

static const struct nla_policy create_policy[] = {
	[BLOOMSET_A_NAME]		= NAME_POLICY,
	[BLOOMSET_A_TYPE]		= NLA_POLICY_RANGE(NLA_U32, 1, BS_NR_TYPES),
	[BLOOMSET_A_KEY]		= KEY_POLICY,
	[BLOOMSET_A_TARGET_ERROR]	= { .type = NLA_U64 },
	[BLOOMSET_A_CAPACITY]		= { .type = NLA_U64 },
	[BLOOMSET_A_SEED]		= NLA_POLICY_EXACT_LEN(BLOOMSET_SEED_SIZE),
	[BLOOMSET_A_BITS]		= { .type = NLA_U64 },
	[BLOOMSET_A_HASHES]		= NLA_POLICY_RANGE(NLA_U32, 1, BLOOMSET_MAX_HASHES),
	[BLOOMSET_A_REVOCATION]		= NLA_POLICY_RANGE(NLA_U32, 1, BLOOMSET_TYPE_EXACT),
	[BLOOMSET_A_QUERY_SIZE]		= { .type = NLA_U32 },
	[BLOOMSET_A_CELL_BITS]		= NLA_POLICY_MAX(NLA_U32, 32),
	[BLOOMSET_A_BASE_BITS]		= NLA_POLICY_MAX(NLA_U32, 30),
	[BLOOMSET_A_SLOTS]		= NLA_POLICY_MAX(NLA_U32, 255),
	[BLOOMSET_A_UPDATE]		= NLA_POLICY_RANGE(NLA_U32, 1, BLOOMSET_UPDATE_ALL),
	[BLOOMSET_A_EXPIRE]		= { .type = NLA_U32 },
	[BLOOMSET_A_EXACT]		= { .type = NLA_FLAG },
	[BLOOMSET_A_RULE_COUNTERS]	= { .type = NLA_FLAG },
	[BLOOMSET_A_SPARSE]		= { .type = NLA_FLAG },
};

static const struct nla_policy keys_policy[] = {
	[BLOOMSET_A_NAME]		= NAME_POLICY,
	[BLOOMSET_A_KEY]		= KEY_POLICY,
	[BLOOMSET_A_KEYS]		= { .type = NLA_BINARY },
};

static const struct nla_policy add_policy[] = {
	[BLOOMSET_A_NAME]		= NAME_POLICY,
	[BLOOMSET_A_KEY]		= KEY_POLICY,
	[BLOOMSET_A_KEYS]		= { .type = NLA_BINARY },
	[BLOOMSET_A_SOURCE]		= SOURCE_POLICY,
};

static const struct nla_policy search_policy[] = {
	[BLOOMSET_A_NAME]		= NAME_POLICY,
	[BLOOMSET_A_KEY]		= KEY_POLICY,
	[BLOOMSET_A_KEYS]		= { .type = NLA_BINARY },
	[BLOOMSET_A_SUPERSETS]		= { .type = NLA_FLAG },
	[BLOOMSET_A_FIRST]		= { .type = NLA_FLAG },
};

static const struct nla_policy merge_policy[] = {
	[BLOOMSET_A_NAME]		= NAME_POLICY,
	[BLOOMSET_A_SOURCE]		= NAME_POLICY,
	[BLOOMSET_A_FLAT]		= { .type = NLA_FLAG },
	[BLOOMSET_A_OFFSET]		= { .type = NLA_FLAG },
};

static const struct nla_policy attach_policy[] = {
	[BLOOMSET_A_NAME]		= NAME_POLICY,
	[BLOOMSET_A_HOOK]		= HOOK_POLICY,
	[BLOOMSET_A_DEV]		= DEV_POLICY,
	[BLOOMSET_A_FIELD]		= FIELD_POLICY,
	[BLOOMSET_A_ACTION]		= NLA_POLICY_RANGE(NLA_U32, 1, BLOOMSET_ACTION_RESULT),
	[BLOOMSET_A_MARK]		= { .type = NLA_U32 },
	[BLOOMSET_A_MASK]		= { .type = NLA_U32 },
	[BLOOMSET_A_MATCH_UNKNOWN]	= { .type = NLA_FLAG },
	[BLOOMSET_A_PRIORITY]		= { .type = NLA_S32 },
	[BLOOMSET_A_MIN_COUNT]		= { .type = NLA_U32 },
	[BLOOMSET_A_ADD]		= { .type = NLA_FLAG },
	[BLOOMSET_A_WAIT]		= { .type = NLA_FLAG },
	[BLOOMSET_A_SINCE]		= { .type = NLA_U64 },
};

static const struct nla_policy detach_policy[] = {
	[BLOOMSET_A_NAME]		= NAME_POLICY,
	[BLOOMSET_A_HOOK]		= HOOK_POLICY,
	[BLOOMSET_A_DEV]		= DEV_POLICY,
	[BLOOMSET_A_FIELD]		= FIELD_POLICY,
};

static int (*const handlers[])(struct bs_request *request) = {
	[BLOOMSET_CMD_CREATE]	= bs_netlink_create,
	[BLOOMSET_CMD_DESTROY]	= bs_netlink_destroy,
	[BLOOMSET_CMD_FLUSH]	= bs_netlink_flush,
	[BLOOMSET_CMD_ROTATE]	= bs_netlink_rotate,
	[BLOOMSET_CMD_RENAME]	= bs_netlink_rename,
	[BLOOMSET_CMD_SWAP]	= bs_netlink_swap,
	[BLOOMSET_CMD_LIST]	= bs_netlink_list,
	[BLOOMSET_CMD_ADD]	= bs_netlink_add,
	[BLOOMSET_CMD_DEL]	= bs_netlink_del,
	[BLOOMSET_CMD_REVOKE]	= bs_netlink_revoke,
	[BLOOMSET_CMD_QUERY]	= bs_netlink_query,
	[BLOOMSET_CMD_SEARCH]	= bs_netlink_search,
	[BLOOMSET_CMD_MERGE]	= bs_netlink_merge,
	[BLOOMSET_CMD_ATTACH]	= bs_netlink_attach,
	[BLOOMSET_CMD_DETACH]	= bs_netlink_detach,
};

/*
 * Does what all commands but dumps have in common: finds the set's name, calls the handler, and
 * sends its reply, or the sentence that explains its refusal.
 */
static int doit(struct sk_buff *skb, struct genl_info *info)
{
	struct bs_request request = { .family = &family, .info = info, .net = genl_info_net(info) };
	int err;

	request.name = bs_get_string(&request, BLOOMSET_A_NAME);
	if (request.name)
		err = handlers[info->genlhdr->cmd](&request);
	else
		err = bs_refuse(&request.why, -EINVAL, "the set's name is missing");

	if (err) {
		/* The sentence is a constant, but NL_SET_ERR_MSG() takes only a literal. */
		info->extack->_msg = bs_explain(err, request.why);
		nlmsg_free(request.reply);
		return err;
	}
	if (!request.reply)
		return 0;
	genlmsg_end(request.reply, request.header);
	return genlmsg_reply(request.reply, info);
}

/* Asks for buffers in which any one set or hook fits. */
static int start_dump(struct netlink_callback *cb)
{
	cb->min_dump_alloc = BS_REPLY_SIZE;
	return 0;
}

static int dump_sets(struct sk_buff *skb, struct netlink_callback *cb)
{
	return bs_netlink_dump_sets(&family, skb, cb);
}

static int dump_hooks(struct sk_buff *skb, struct netlink_callback *cb)
{
	return bs_netlink_dump_hooks(&family, skb, cb);
}

static void send_event(const struct bs_event *event)
{
	bs_netlink_send_event(&family, event);
}

/* The members of the entry for BLOOMSET_CMD_<name>, whose attributes <rules>_policy checks. */
#define COMMAND(name, rules)						\
	.cmd = BLOOMSET_CMD_##name, .flags = GENL_ADMIN_PERM,		\
	.policy = rules##_policy, .maxattr = ARRAY_SIZE(rules##_policy) - 1

static const struct genl_ops ops[] = {
	{ COMMAND(CREATE, create), .doit = doit },
	{ COMMAND(DESTROY, name), .doit = doit },
	{ COMMAND(FLUSH, name), .doit = doit },
	{ COMMAND(ROTATE, name), .doit = doit },
	{ COMMAND(RENAME, pair), .doit = doit },
	{ COMMAND(SWAP, pair), .doit = doit },
	{ COMMAND(LIST, name), .doit = doit, .start = start_dump, .dumpit = dump_sets },
	{ COMMAND(ADD, add), .doit = doit },
	{ COMMAND(DEL, keys), .doit = doit },
	{ COMMAND(REVOKE, keys), .doit = doit },
	{ COMMAND(QUERY, keys), .doit = doit },
	{ COMMAND(SEARCH, search), .doit = doit },
	{ COMMAND(MERGE, merge), .doit = doit },
	{ COMMAND(ATTACH, attach), .doit = doit },
	{ COMMAND(DETACH, detach), .doit = doit },
	{
		.cmd = BLOOMSET_CMD_HOOKS, .flags = GENL_ADMIN_PERM,
		.start = start_dump, .dumpit = dump_hooks
	},
};

static const struct genl_multicast_group groups[] = {
	{ .name = BLOOMSET_MCGRP_EVENTS, .flags = GENL_MCAST_CAP_NET_ADMIN },
};

static struct genl_family family __ro_after_init = {
	.name		= BLOOMSET_FAMILY_NAME,
	.version	= BLOOMSET_FAMILY_VERSION,
	.module		= THIS_MODULE,
	.netnsok	= true,
	.parallel_ops	= true,
	.ops		= ops,
	.n_ops		= ARRAY_SIZE(ops),
	.mcgrps		= groups,
	.n_mcgrps	= ARRAY_SIZE(groups),
};

/* Registers the family, and has the events of sets sent through it. Returns 0 or an error. */
int bs_netlink_init(void)
{
	int err;

	/* No set exists before the family does, so no event can come too early. */
	bs_events_send_with(send_event);
	err = genl_register_family(&family);
	if (err)
		bs_events_send_with(NULL);
	return err;
}

/* Stops the events, which the workers of sets may still cause, and removes the family. */
void bs_netlink_exit(void)
{
	bs_events_send_with(NULL);
	genl_unregister_family(&family);
}
