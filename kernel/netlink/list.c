// SPDX-License-Identifier: GPL-2.0
/*
 * The netlink command LIST, which describes one set or all. Each function put_*() appends
 * attributes to a message, and returns 0, or -EMSGSIZE if they do not fit.
 */
#include "handlers.h"
#include "kernel/core/set/stats.h"
#include "kernel/sets/registry.h"

static int put_layer(struct sk_buff *skb, const struct bs_layer_stats *layer)
{
	struct nlattr *nest = nla_nest_start(skb, BLOOMSET_A_LAYER);

	if (!nest || nla_put_u32(skb, BLOOMSET_A_LAYER_LAYOUT, layer->layout) ||
	    nla_put_u32(skb, BLOOMSET_A_LAYER_CLASS, layer->class) ||
	    bs_put_u64(skb, BLOOMSET_A_LAYER_BITS, layer->bits) ||
	    nla_put_u32(skb, BLOOMSET_A_LAYER_HASHES, layer->hashes) ||
	    bs_put_u64(skb, BLOOMSET_A_LAYER_CAPACITY, layer->capacity) ||
	    bs_put_u64(skb, BLOOMSET_A_LAYER_ENTRIES, layer->entries) ||
	    bs_put_u64(skb, BLOOMSET_A_LAYER_BYTES, layer->bytes) ||
	    bs_put_u64(skb, BLOOMSET_A_LAYER_ONES, layer->ones) ||
	    (layer->expires && bs_put_u64(skb, BLOOMSET_A_LAYER_EXPIRES, layer->expires)) ||
	    bs_put_u64(skb, BLOOMSET_A_LAYER_CURRENT_ERROR, layer->current_error))
		return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return 0;
}

static int put_params(struct sk_buff *skb, const struct bs_params *params)
{
	if (nla_put_u32(skb, BLOOMSET_A_TYPE, params->type) ||
	    nla_put_u32(skb, BLOOMSET_A_KEY, params->key) ||
	    bs_put_u64(skb, BLOOMSET_A_TARGET_ERROR, params->error) ||
	    bs_put_u64(skb, BLOOMSET_A_CAPACITY, params->capacity) ||
	    nla_put(skb, BLOOMSET_A_SEED, sizeof(params->seed), params->seed) ||
	    bs_put_u64(skb, BLOOMSET_A_BITS, params->bits) ||
	    nla_put_u32(skb, BLOOMSET_A_HASHES, params->hashes) ||
	    nla_put_u32(skb, BLOOMSET_A_QUERY_SIZE, params->query_size) ||
	    nla_put_u32(skb, BLOOMSET_A_REVOCATION, params->revocation) ||
	    nla_put_u32(skb, BLOOMSET_A_EXPIRE, params->expire))
		return -EMSGSIZE;
	if ((params->keeps_entries && nla_put_flag(skb, BLOOMSET_A_EXACT)) ||
	    (params->rule_counters && nla_put_flag(skb, BLOOMSET_A_RULE_COUNTERS)) ||
	    (params->sparse && nla_put_flag(skb, BLOOMSET_A_SPARSE)) ||
	    (params->kind_open && nla_put_flag(skb, BLOOMSET_A_KIND_OPEN)))
		return -EMSGSIZE;
	if (params->cells.bits &&
	    (nla_put_u32(skb, BLOOMSET_A_CELL_BITS, params->cells.bits) ||
	     nla_put_u32(skb, BLOOMSET_A_BASE_BITS, params->cells.base_bits) ||
	     nla_put_u32(skb, BLOOMSET_A_SLOTS, params->cells.slots) ||
	     nla_put_u32(skb, BLOOMSET_A_UPDATE, params->cells.update)))
		return -EMSGSIZE;
	return 0;
}

static int put_stats(struct sk_buff *skb, const struct bs_stats *stats)
{
	u32 i;

	if (bs_put_u64(skb, BLOOMSET_A_ENTRIES, stats->entries) ||
	    bs_put_u64(skb, BLOOMSET_A_BYTES, stats->bytes) ||
	    bs_put_u64(skb, BLOOMSET_A_ERROR, stats->error) ||
	    bs_put_u64(skb, BLOOMSET_A_CURRENT_ERROR, stats->current_error) ||
	    bs_put_u64(skb, BLOOMSET_A_TERM_BYTES, stats->term_bytes) ||
	    bs_put_u64(skb, BLOOMSET_A_REVOKED, stats->revoked) ||
	    bs_put_u64(skb, BLOOMSET_A_FALSE_NEGATIVES, stats->false_negatives))
		return -EMSGSIZE;
	if (stats->last_place && nla_put_u32(skb, BLOOMSET_A_LAST_PLACE, stats->last_place))
		return -EMSGSIZE;
	if ((stats->shared && nla_put_flag(skb, BLOOMSET_A_SHARED)) ||
	    (stats->overfull && nla_put_flag(skb, BLOOMSET_A_OVERFULL)))
		return -EMSGSIZE;
	for (i = 0; i < stats->nr_sources; i++)
		if (nla_put_string(skb, BLOOMSET_A_SOURCE, stats->sources[i]))
			return -EMSGSIZE;
	for (i = 0; i < stats->nr_layers; i++)
		if (put_layer(skb, &stats->layers[i]))
			return -EMSGSIZE;
	return 0;
}

/* Appends what belongs to the set and not to its contents: its name, users and counters. */
static int put_identity(struct sk_buff *skb, const struct bs_set *set)
{
	struct bloomset_counters counters;
	bool full;

	bs_set_counters(set, &counters);
	mutex_lock(&bs_lock);
	full = nla_put_string(skb, BLOOMSET_A_NAME, set->name) ||
	       nla_put_u32(skb, BLOOMSET_A_REFERENCES, set->users.count);
	mutex_unlock(&bs_lock);
	if (full)
		return -EMSGSIZE;
	return nla_put_64bit(skb, BLOOMSET_A_COUNTERS, sizeof(counters), &counters, BLOOMSET_A_PAD);
}

/* Appends all that there is to say about @set and its @contents. @stats is room to work in. */
static int put_description(struct sk_buff *skb, const struct bs_set *set,
			   const struct bs_contents *contents, struct bs_stats *stats)
{
	int err;

	err = put_identity(skb, set);
	if (err)
		return err;
	err = put_params(skb, bs_params_of(contents));
	if (err)
		return err;
	/* This reads every filter, which takes long for a large set. No lock is held. */
	err = bs_contents_stats(contents, stats);
	if (err)
		return err;
	err = put_stats(skb, stats);
	if (err)
		return err;
	return bs_put_u64(skb, BLOOMSET_A_SPARE_BYTES, bs_live_spare_bytes(&contents->live));
}

/* Appends the description of @set. Returns -ENOENT if the set has just been destroyed. */
static int put_set(struct sk_buff *skb, struct bs_set *set, const char **why)
{
	struct bs_contents *contents;
	struct bs_stats *stats;
	int err;

	err = bs_set_pin(set, &contents, why);
	if (err)
		return err;
	stats = kmalloc(sizeof(*stats), GFP_KERNEL);
	if (stats)
		err = put_description(skb, set, contents, stats);
	else
		err = -ENOMEM;
	kfree(stats);
	bs_contents_put(contents);
	return err;
}

/* Handles LIST for one set: replies with its description. */
int bs_netlink_list(struct bs_request *request)
{
	struct bs_set *set;
	int err;

	err = bs_registry_get(request->net, request->name, &set, &request->why);
	if (err)
		return err;
	err = bs_reply_start(request, BS_REPLY_SIZE);
	if (!err)
		err = put_set(request->reply, set, &request->why);
	bs_set_put(set);
	return err;
}

/* Appends a whole message about @set to a dump, or nothing on failure. */
static int dump_set(const struct genl_family *family, struct sk_buff *skb,
		    struct netlink_callback *cb, struct bs_set *set)
{
	void *header = bs_dump_start(family, skb, cb, BLOOMSET_CMD_LIST);
	const char *why;
	int err;

	if (!header)
		return -EMSGSIZE;
	err = put_set(skb, set, &why);
	if (err) {
		genlmsg_cancel(skb, header);
		return err;
	}
	genlmsg_end(skb, header);
	return 0;
}

/*
 * Handles one round of a dump of all sets: describes the next set in @skb. @cb->args[0] keeps the
 * id of the last one, so a set that exists throughout the dump comes exactly once. Returns the
 * length of @skb, 0 after the last set, or an error. Needs no lock.
 */
int bs_netlink_dump_sets(const struct genl_family *family, struct sk_buff *skb,
			 struct netlink_callback *cb)
{
	struct bs_set *set;
	int err;

	/* Pass over sets that are destroyed between being found and being described. */
	do {
		set = bs_registry_next(sock_net(cb->skb->sk), cb->args[0]);
		if (!set)
			return 0;
		cb->args[0] = set->id;
		err = dump_set(family, skb, cb, set);
		bs_set_put(set);
	} while (err == -ENOENT);
	if (err)
		return err;
	return skb->len;
}
