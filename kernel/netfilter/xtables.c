// SPDX-License-Identifier: GPL-2.0
/* iptables' "-m bloomset" and "-j BLOOMSET". */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>
#include <linux/netfilter/x_tables.h>

#include "kernel/core/name.h"
#include "kernel/registry.h"
#include "packet.h"
#include "uapi/xt_bloomset.h"
#include "xtables.h"

static struct bs_question question_of(const struct xt_bloomset_info *info)
{
	return (struct bs_question){ info->set, info->field, info->min_count };
}

/* A packet without a name is neither in the set nor out of it. */
static bool match(const struct sk_buff *skb, struct xt_action_param *par)
{
	const struct xt_bloomset_info *info = par->matchinfo;
	struct bs_packet packet = { skb, par->state, xt_family(par) };
	const struct bs_question question = question_of(info);

	switch (bs_packet_test(&question, &packet)) {
	case BS_PACKET_MATCH:
		return !(info->flags & XT_BLOOMSET_INVERT);
	case BS_PACKET_MISS:
		return info->flags & XT_BLOOMSET_INVERT;
	case BS_PACKET_UNKNOWN:
		return info->flags & XT_BLOOMSET_UNKNOWN;
	default:
		return false;
	}
}

static unsigned int target(struct sk_buff *skb, const struct xt_action_param *par)
{
	const struct xt_bloomset_info *info = par->targinfo;
	struct bs_packet packet = { skb, par->state, xt_family(par) };
	const struct bs_question question = question_of(info);

	if (!(info->flags & XT_BLOOMSET_MARK))
		bs_packet_add(&question, &packet);
	else if (bs_packet_test(&question, &packet) == BS_PACKET_MATCH)
		skb->mark = (skb->mark & ~info->mask) | bs_packet_mark(&packet, info->mask);
	return XT_CONTINUE;
}

static int check(struct net *net, struct xt_bloomset_info *info, u32 flags, bool writer)
{
	const char *why = NULL;
	int err;

	/* x_tables itself is content with root of a user namespace. */
	if (!capable(CAP_NET_ADMIN))
		return -EPERM;
	if (!bs_name_valid(info->name) || info->flags & ~flags || !info->field ||
	    info->field > BLOOMSET_FIELD_PACKET || !info->mask != !(info->flags & XT_BLOOMSET_MARK))
		return -EINVAL;
	err = bs_registry_use(net, info->name, bs_field_kind(info->field), writer, &info->set,
			      &why);
	if (err)
		pr_info_ratelimited("%s: %s\n", info->name, bs_explain(err, why));
	return err;
}

static int check_match(const struct xt_mtchk_param *par)
{
	return check(par->net, par->matchinfo, XT_BLOOMSET_INVERT | XT_BLOOMSET_UNKNOWN, false);
}

static int check_target(const struct xt_tgchk_param *par)
{
	struct xt_bloomset_info *info = par->targinfo;

	return check(par->net, info, XT_BLOOMSET_MARK, !(info->flags & XT_BLOOMSET_MARK));
}

static void destroy_match(const struct xt_mtdtor_param *par)
{
	const struct xt_bloomset_info *info = par->matchinfo;

	bs_registry_unuse(info->set, false);
}

static void destroy_target(const struct xt_tgdtor_param *par)
{
	const struct xt_bloomset_info *info = par->targinfo;

	bs_registry_unuse(info->set, !(info->flags & XT_BLOOMSET_MARK));
}

#define MATCH(proto) {							\
	.name		= "bloomset",					\
	.family		= proto,					\
	.match		= match,					\
	.checkentry	= check_match,					\
	.destroy	= destroy_match,				\
	.matchsize	= sizeof(struct xt_bloomset_info),		\
	.usersize	= offsetof(struct xt_bloomset_info, set),	\
	.me		= THIS_MODULE,					\
}

#define TARGET(proto) {							\
	.name		= "BLOOMSET",					\
	.family		= proto,					\
	.target		= target,					\
	.checkentry	= check_target,					\
	.destroy	= destroy_target,				\
	.targetsize	= sizeof(struct xt_bloomset_info),		\
	.usersize	= offsetof(struct xt_bloomset_info, set),	\
	.me		= THIS_MODULE,					\
}

static struct xt_match matches[] __read_mostly = { MATCH(NFPROTO_IPV4), MATCH(NFPROTO_IPV6) };
static struct xt_target targets[] __read_mostly = { TARGET(NFPROTO_IPV4), TARGET(NFPROTO_IPV6) };

int bs_xtables_init(void)
{
	int err = xt_register_matches(matches, ARRAY_SIZE(matches));

	if (err)
		return err;
	err = xt_register_targets(targets, ARRAY_SIZE(targets));
	if (err)
		xt_unregister_matches(matches, ARRAY_SIZE(matches));
	return err;
}

void bs_xtables_exit(void)
{
	xt_unregister_targets(targets, ARRAY_SIZE(targets));
	xt_unregister_matches(matches, ARRAY_SIZE(matches));
}
