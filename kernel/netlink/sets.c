// SPDX-License-Identifier: GPL-2.0
/* The netlink commands on a set as a whole. Each reads its attributes and calls the registry. */
#include <linux/random.h>

#include "handlers.h"
#include "kernel/sets/registry.h"

/* Handles CREATE: makes an empty set, with a random seed unless the request has one. */
int bs_netlink_create(struct bs_request *request)
{
	const struct nlattr *seed = request->info->attrs[BLOOMSET_A_SEED];
	struct bs_params params = {
		.type = bs_get_u32(request, BLOOMSET_A_TYPE),
		.key = bs_get_u32(request, BLOOMSET_A_KEY),
		.revocation = bs_get_u32(request, BLOOMSET_A_REVOCATION),
		.hashes = bs_get_u32(request, BLOOMSET_A_HASHES),
		.query_size = bs_get_u32(request, BLOOMSET_A_QUERY_SIZE),
		.keeps_entries = bs_get_flag(request, BLOOMSET_A_EXACT),
		.rule_counters = bs_get_flag(request, BLOOMSET_A_RULE_COUNTERS),
		.sparse = bs_get_flag(request, BLOOMSET_A_SPARSE),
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

/* Handles DESTROY: removes a set that has no users. */
int bs_netlink_destroy(struct bs_request *request)
{
	return bs_registry_destroy(request->net, request->name, &request->why);
}

/* Handles FLUSH: empties a set. */
int bs_netlink_flush(struct bs_request *request)
{
	return bs_registry_flush(request->net, request->name, &request->why);
}

/* Handles ROTATE: makes all keys of a set a period older. */
int bs_netlink_rotate(struct bs_request *request)
{
	return bs_registry_rotate(request->net, request->name, &request->why);
}

static int refuse_without_other_name(struct bs_request *request)
{
	return bs_refuse(&request->why, -EINVAL, "the other name is missing");
}

/* Handles RENAME: gives a set that has no users the name in BLOOMSET_A_OTHER. */
int bs_netlink_rename(struct bs_request *request)
{
	const char *to = bs_get_string(request, BLOOMSET_A_OTHER);

	if (!to)
		return refuse_without_other_name(request);
	return bs_registry_rename(request->net, request->name, to, &request->why);
}

/* Handles SWAP: exchanges a set's contents with those of the set in BLOOMSET_A_OTHER. */
int bs_netlink_swap(struct bs_request *request)
{
	const char *other = bs_get_string(request, BLOOMSET_A_OTHER);

	if (!other)
		return refuse_without_other_name(request);
	return bs_registry_swap(request->net, request->name, other, &request->why);
}

/* Collects the sources' names. The attribute repeats, and the parsed table has only the last. */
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
	if (!sources->count)
		return bs_refuse(&request->why, -EINVAL, "a merge needs a source");
	return 0;
}

static int merge_and_reply(struct bs_request *request, const struct bs_sources *sources)
{
	struct bs_merge merge = {
		.flat = bs_get_flag(request, BLOOMSET_A_FLAT),
		.offset = bs_get_flag(request, BLOOMSET_A_OFFSET),
	};
	int err;

	/* The reply is allocated first, because nothing may fail once the set has changed. */
	err = bs_reply_start(request, nla_total_size(sizeof(u32)));
	if (err)
		return err;
	err = bs_registry_merge(request->net, request->name, sources, &merge);
	if (err)
		return bs_refuse(&request->why, err, merge.why);
	return nla_put_u32(request->reply, BLOOMSET_A_ORED, merge.ored);
}

/* Handles MERGE: unites sets into the named one, and replies how many filters were ORed. */
int bs_netlink_merge(struct bs_request *request)
{
	struct bs_sources sources = {};
	int err;

	sources.names = kmalloc_array(BLOOMSET_MAX_SOURCES, sizeof(*sources.names), GFP_KERNEL);
	if (!sources.names)
		return -ENOMEM;
	err = get_sources(request, &sources);
	if (!err)
		err = merge_and_reply(request, &sources);
	kfree(sources.names);
	return err;
}
