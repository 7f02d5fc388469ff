// SPDX-License-Identifier: GPL-2.0
#include <linux/if.h>
#include <linux/module.h>
#include <linux/random.h>

#include "netlink.h"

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
	[BLOOMSET_A_TYPE]		= NLA_POLICY_RANGE(NLA_U32, 1, BLOOMSET_TYPE_COUNTING),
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

int bs_reply_start(struct bs_request *request, size_t size)
{
	request->reply = genlmsg_new(size, GFP_KERNEL);
	if (!request->reply)
		return -ENOMEM;
	request->header = genlmsg_put_reply(request->reply, request->info, &bs_netlink_family, 0,
					    request->info->genlhdr->cmd);
	return request->header ? 0 : -EMSGSIZE;
}

void *bs_dump_start(struct sk_buff *skb, struct netlink_callback *cb, u8 command)
{
	return genlmsg_put(skb, NETLINK_CB(cb->skb).portid, cb->nlh->nlmsg_seq, &bs_netlink_family,
			   NLM_F_MULTI, command);
}

static int create(struct bs_request *request)
{
	const struct nlattr *seed = request->info->attrs[BLOOMSET_A_SEED];
	struct bs_params params = {
		.type = bs_get_u32(request, BLOOMSET_A_TYPE),
		.key = bs_get_u32(request, BLOOMSET_A_KEY),
		.revocation = bs_get_u32(request, BLOOMSET_A_REVOCATION),
		.hashes = bs_get_u32(request, BLOOMSET_A_HASHES),
		.query_size = bs_get_u32(request, BLOOMSET_A_QUERY_SIZE),
		.cells.bits = bs_get_u32(request, BLOOMSET_A_CELL_BITS),
		.cells.base_bits = bs_get_u32(request, BLOOMSET_A_BASE_BITS),
		.cells.slots = bs_get_u32(request, BLOOMSET_A_SLOTS),
		.cells.update = bs_get_u32(request, BLOOMSET_A_UPDATE),
		.expire = bs_get_u32(request, BLOOMSET_A_EXPIRE),
		.error = bs_get_u64(request, BLOOMSET_A_TARGET_ERROR),
		.capacity = bs_get_u64(request, BLOOMSET_A_CAPACITY),
		.bits = bs_get_u64(request, BLOOMSET_A_BITS),
	};

	if (seed)
		nla_memcpy(params.seed, seed, sizeof(params.seed));
	else if (get_random_bytes_wait(params.seed, sizeof(params.seed)))
		return -EINTR;
	return bs_registry_create(request->net, request->name, &params, &request->why);
}

static int destroy(struct bs_request *request)
{
	return bs_registry_destroy(request->net, request->name, &request->why);
}

static int flush(struct bs_request *request)
{
	return bs_registry_flush(request->net, request->name, &request->why);
}

static int rotate(struct bs_request *request)
{
	return bs_registry_rotate(request->net, request->name, &request->why);
}

static int rename_or_swap(struct bs_request *request)
{
	const char *other = bs_get_string(request, BLOOMSET_A_OTHER);

	if (!other)
		return bs_refuse(&request->why, -EINVAL, "the other name is missing");
	if (request->info->genlhdr->cmd == BLOOMSET_CMD_SWAP)
		return bs_registry_swap(request->net, request->name, other, &request->why);
	return bs_registry_rename(request->net, request->name, other, &request->why);
}

static int get_sources(struct bs_request *request, struct bs_sources *sources)
{
	const struct nlattr *attr;
	int left;

	nlmsg_for_each_attr(attr, request->info->nlhdr, GENL_HDRLEN, left) {
		if (nla_type(attr) != BLOOMSET_A_SOURCE)
			continue;
		if (sources->count == BLOOMSET_MAX_SOURCES)
			return bs_refuse(&request->why, -E2BIG, "a merge has at most 256 sources");
		sources->names[sources->count++] = nla_data(attr);
	}
	return sources->count ? 0 : bs_refuse(&request->why, -EINVAL, "a merge needs a source");
}

static int merge(struct bs_request *request)
{
	struct bs_merge merge = {
		.flat = nla_get_flag(request->info->attrs[BLOOMSET_A_FLAT]),
		.offset = nla_get_flag(request->info->attrs[BLOOMSET_A_OFFSET]),
	};
	struct bs_sources sources = {};
	int err;

	sources.names = kmalloc_array(BLOOMSET_MAX_SOURCES, sizeof(*sources.names), GFP_KERNEL);
	if (!sources.names)
		return -ENOMEM;
	err = get_sources(request, &sources) ?:
	      bs_reply_start(request, nla_total_size(sizeof(u32))) ?:
	      bs_registry_merge(request->net, request->name, &sources, &merge) ?:
	      nla_put_u32(request->reply, BLOOMSET_A_ORED, merge.ored);
	request->why = request->why ?: merge.why;
	kfree(sources.names);
	return err;
}

static int (*const handlers[])(struct bs_request *request) = {
	[BLOOMSET_CMD_CREATE]	= create,
	[BLOOMSET_CMD_DESTROY]	= destroy,
	[BLOOMSET_CMD_FLUSH]	= flush,
	[BLOOMSET_CMD_ROTATE]	= rotate,
	[BLOOMSET_CMD_RENAME]	= rename_or_swap,
	[BLOOMSET_CMD_SWAP]	= rename_or_swap,
	[BLOOMSET_CMD_LIST]	= bs_netlink_list,
	[BLOOMSET_CMD_ADD]	= bs_netlink_keys,
	[BLOOMSET_CMD_DEL]	= bs_netlink_keys,
	[BLOOMSET_CMD_REVOKE]	= bs_netlink_keys,
	[BLOOMSET_CMD_QUERY]	= bs_netlink_keys,
	[BLOOMSET_CMD_SEARCH]	= bs_netlink_keys,
	[BLOOMSET_CMD_MERGE]	= merge,
	[BLOOMSET_CMD_ATTACH]	= bs_netlink_attach,
	[BLOOMSET_CMD_DETACH]	= bs_netlink_detach,
};

/* Every command names a set, may reply, and gives a sentence if it refuses. */
static int doit(struct sk_buff *skb, struct genl_info *info)
{
	struct bs_request request = { .info = info, .net = genl_info_net(info) };
	int err;

	request.name = bs_get_string(&request, BLOOMSET_A_NAME);
	if (request.name)
		err = handlers[info->genlhdr->cmd](&request);
	else
		err = bs_refuse(&request.why, -EINVAL, "the set's name is missing");

	if (err) {
		/* NL_SET_ERR_MSG() takes only a literal; this is one, from elsewhere. */
		info->extack->_msg = bs_explain(err, request.why);
		nlmsg_free(request.reply);
		return err;
	}
	if (!request.reply)
		return 0;
	genlmsg_end(request.reply, request.header);
	return genlmsg_reply(request.reply, info);
}

static int start_dump(struct netlink_callback *cb)
{
	cb->min_dump_alloc = BS_REPLY_SIZE;
	return 0;
}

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
	{ COMMAND(LIST, name), .doit = doit, .start = start_dump, .dumpit = bs_netlink_dump_sets },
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
		.start = start_dump, .dumpit = bs_netlink_dump_hooks
	},
};

static const struct genl_multicast_group groups[] = {
	{ .name = BLOOMSET_MCGRP_EVENTS, .flags = GENL_MCAST_CAP_NET_ADMIN },
};

struct genl_family bs_netlink_family __ro_after_init = {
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

int bs_netlink_init(void)
{
	return genl_register_family(&bs_netlink_family);
}

void bs_netlink_exit(void)
{
	genl_unregister_family(&bs_netlink_family);
}
