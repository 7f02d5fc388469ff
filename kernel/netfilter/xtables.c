// SPDX-License-Identifier: GPL-2.0
/*
 * iptables' match "-m bloomset", which looks a packet's keys up, and its target "-j BLOOMSET",
 * which adds them or marks the packet with their answer. Both keep their options in a struct
 * xt_bloomset_info, and are users of their set from when they are checked until they are destroyed.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/delay.h>
#include <linux/module.h>
#include <linux/netfilter/x_tables.h>

#include "defrag.h"
#include "kernel/core/base/name.h"
#include "kernel/sets/registry.h"
#include "packet.h"
#include "uapi/xt_bloomset.h"
#include "vrf.h"
#include "xtables.h"

/* The pause before nf_tables is told to try a rule again whose set is busy. */
#define RETRY_MS 10

static struct bs_question question_of(const struct xt_bloomset_info *info)
{
	return (struct bs_question){
		.set = info->set,
		.field = info->field,
		.wanted = info->flags & XT_BLOOMSET_INVERT ? BS_PACKET_MISS : BS_PACKET_MATCH,
		.min_count = info->min_count,
	};
}

static struct bs_packet packet_of(const struct sk_buff *skb, const struct xt_action_param *par)
{
	return (struct bs_packet){ .skb = skb, .state = par->state, .family = xt_family(par) };
}

/*
 * Returns true if the packet has a key that is in the set, or for a negated match, one that is
 * not. So a packet without any key, such as one that has no DNS name, matches neither way.
 */
static bool match(const struct sk_buff *skb, struct xt_action_param *par)
{
	const struct xt_bloomset_info *info = par->matchinfo;
	const struct bs_question question = question_of(info);
	struct bs_packet packet = packet_of(skb, par);
	u8 outcome = bs_packet_test(&question, &packet);

	return (outcome & question.wanted) ||
	       ((outcome & BS_PACKET_UNKNOWN) && (info->flags & XT_BLOOMSET_UNKNOWN));
}

/* Marks the packet with its key's answer, or adds its keys. The packet goes on either way. */
static unsigned int target(struct sk_buff *skb, const struct xt_action_param *par)
{
	const struct xt_bloomset_info *info = par->targinfo;
	const struct bs_question question = question_of(info);
	struct bs_packet packet = packet_of(skb, par);

	if (info->flags & XT_BLOOMSET_MARK) {
		if (bs_packet_test(&question, &packet) & BS_PACKET_MATCH)
			skb->mark = (skb->mark & ~info->mask) | bs_packet_mark(&packet, info->mask);
	} else if (!bs_vrf_has_added(&packet, info)) {
		bs_packet_add(&question, &packet);
	}
	return XT_CONTINUE;
}

/**
 * struct rule - a match or a target, as it is added or deleted
 * @net: its namespace
 * @family: NFPROTO_IPV4 or NFPROTO_IPV6
 * @info: its options, and the place for its set
 * @is_target: true for the target, and false for the match
 * @nft_compat: true if iptables-nft is adding it, under the lock of nf_tables
 */
struct rule {
	struct net *net;
	u8 family;
	struct xt_bloomset_info *info;
	bool is_target, nft_compat;
};

static struct bs_use use_of(const struct rule *rule)
{
	const struct xt_bloomset_info *info = rule->info;

	return (struct bs_use){
		.kind = bs_field_kind(info->field),
		.adds = rule->is_target && !(info->flags & XT_BLOOMSET_MARK),
		.min_count = info->min_count,
	};
}

static bool is_valid(const struct rule *rule)
{
	const u32 known_flags = rule->is_target ? XT_BLOOMSET_MARK :
						  XT_BLOOMSET_INVERT | XT_BLOOMSET_UNKNOWN;
	const struct xt_bloomset_info *info = rule->info;

	if (!bs_name_valid(info->name) || (info->flags & ~known_flags))
		return false;
	if (!info->field || info->field > BLOOMSET_FIELD_PACKET)
		return false;
	/* A rule has a mask if it marks, and only then. */
	return !info->mask == !(info->flags & XT_BLOOMSET_MARK);
}

/*
 * Makes the rule a user of its set.
 *
 * iptables-nft calls this under a lock of nf_tables. A device that goes away needs that lock while
 * it holds RTNL, so to wait there for a long change of the set would hold up all networking.
 * Instead this returns -EAGAIN, which makes nf_tables drop its lock and start its batch again.
 */
static int use_set(const struct rule *rule, const struct bs_use *use, const char **why)
{
	struct xt_bloomset_info *info = rule->info;
	int err;

	if (!rule->nft_compat)
		return bs_registry_use(rule->net, info->name, use, &info->set, why);
	err = bs_registry_try_use(rule->net, info->name, use, &info->set, why);
	if (err != -EAGAIN)
		return err;
	msleep(RETRY_MS);
	return fatal_signal_pending(current) ? -EINTR : -EAGAIN;
}

/* Checks a new rule, and takes hold of its set and of defragmentation if it needs that. */
static int start_rule(const struct rule *rule)
{
	const struct bs_use use = use_of(rule);
	struct xt_bloomset_info *info = rule->info;
	const char *why = NULL;
	int err;

	/* x_tables itself is content with root of a user namespace. */
	if (!capable(CAP_NET_ADMIN))
		return -EPERM;
	if (!is_valid(rule))
		return -EINVAL;
	err = use_set(rule, &use, &why);
	if (err) {
		/* x_tables can pass on only the errno, so the sentence goes to the kernel's log. */
		if (err != -EAGAIN)
			pr_info_ratelimited("%s: %s\n", info->name, bs_explain(err, why));
		return err;
	}
	if (!bs_field_is_deep(info->field))
		return 0;

	err = bs_defrag_get(rule->net, rule->family);
	if (err)
		bs_registry_unuse(info->set, &use);
	return err;
}

/* Lets go of what start_rule() has taken. No packet sees the rule any more. */
static void stop_rule(const struct rule *rule)
{
	const struct bs_use use = use_of(rule);

	if (bs_field_is_deep(rule->info->field))
		bs_defrag_put(rule->net, rule->family);
	bs_registry_unuse(rule->info->set, &use);
}

static int check_match(const struct xt_mtchk_param *par)
{
	const struct rule rule = {
		.net = par->net,
		.family = par->match->family,
		.info = par->matchinfo,
		.nft_compat = par->nft_compat,
	};

	return start_rule(&rule);
}

static int check_target(const struct xt_tgchk_param *par)
{
	const struct rule rule = {
		.net = par->net,
		.family = par->target->family,
		.info = par->targinfo,
		.is_target = true,
		.nft_compat = par->nft_compat,
	};

	return start_rule(&rule);
}

static void destroy_match(const struct xt_mtdtor_param *par)
{
	const struct rule rule = {
		.net = par->net,
		.family = par->match->family,
		.info = par->matchinfo,
	};

	stop_rule(&rule);
}

static void destroy_target(const struct xt_tgdtor_param *par)
{
	const struct rule rule = {
		.net = par->net,
		.family = par->target->family,
		.info = par->targinfo,
		.is_target = true,
	};

	stop_rule(&rule);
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

/* Registers the match and the target, for IPv4 and IPv6. Returns 0 or an error. */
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

/* Removes the match and the target. No rule has them, since each would hold the module. */
void bs_xtables_exit(void)
{
	xt_unregister_targets(targets, ARRAY_SIZE(targets));
	xt_unregister_matches(matches, ARRAY_SIZE(matches));
}
