// SPDX-License-Identifier: GPL-2.0
/* Small batches of keys over netlink. */
#include "netlink.h"

#define LABELS_ROOM (30 << 10)

static int answer(struct bs_request *request, struct bs_set *set, struct bs_batch batch)
{
	struct bs_census census = {};
	u64 count, *results;
	int err;

	err = bs_batch_check(batch, &census, &request->why);
	if (err)
		return err;
	count = bs_census_total(&census);
	if (count > BLOOMSET_NETLINK_KEYS)
		return bs_refuse(&request->why, -E2BIG,
				 "a query has at most 4096 keys; the device takes more");
	results = kvmalloc_array(count, sizeof(*results), GFP_KERNEL);
	if (!results)
		return -ENOMEM;
	err = bs_set_query(set, batch, results, &request->why) ?:
	      bs_reply_start(request, nla_total_size(count * sizeof(*results))) ?:
	      nla_put(request->reply, BLOOMSET_A_RESULTS, count * sizeof(*results), results);
	kvfree(results);
	return err;
}

static int change(struct bs_request *request, struct bs_set *set, struct bs_batch batch)
{
	u8 command = request->info->genlhdr->cmd;
	struct bs_change change = {
		.op = command == BLOOMSET_CMD_ADD ? BS_ADD :
		      command == BLOOMSET_CMD_DEL ? BS_DEL : BS_REVOKE,
		.batch = batch,
	};
	int err;

	if (command == BLOOMSET_CMD_ADD)
		change.source = bs_get_string(request, BLOOMSET_A_SOURCE);
	/* The reply first: after the change, nothing may fail. */
	err = bs_reply_start(request, 2 * nla_total_size_64bit(sizeof(u64))) ?:
	      bs_set_change(set, &change);
	request->why = change.why;
	return err ?: bs_put_u64(request->reply, BLOOMSET_A_CHANGED, change.changed) ?:
		      bs_put_u64(request->reply, BLOOMSET_A_OVERRULED, change.overruled);
}

static int search(struct bs_request *request, struct bs_set *set, struct bs_batch batch)
{
	struct nlattr **attrs = request->info->attrs;
	struct bs_search search = { .elements = batch, .room = LABELS_ROOM };
	int err;

	search.flags = (attrs[BLOOMSET_A_SUPERSETS] ? BLOOMSET_SEARCH_SUPERSETS : 0) |
		       (attrs[BLOOMSET_A_FIRST] ? BLOOMSET_SEARCH_FIRST : 0);
	search.labels = kvmalloc(search.room, GFP_KERNEL);
	err = search.labels ? bs_set_search(set, &search) : -ENOMEM;
	request->why = search.why;
	if (!err && search.size > search.room)
		err = bs_refuse(&request->why, -E2BIG,
				"the labels have more than 30 KiB; the device takes more");
	err = err ?: bs_reply_start(request, nla_total_size(search.size)) ?:
	      nla_put(request->reply, BLOOMSET_A_LABELS, search.size, search.labels);
	kvfree(search.labels);
	return err;
}

int bs_netlink_keys(struct bs_request *request)
{
	const struct nlattr *keys = request->info->attrs[BLOOMSET_A_KEYS];
	u8 kind = bs_get_u32(request, BLOOMSET_A_KEY);
	struct bs_batch batch;
	struct bs_set *set;
	int err;

	if (!keys || !kind)
		return bs_refuse(&request->why, -EINVAL, "the keys or their kind are missing");
	err = bs_registry_get(request->net, request->name, &set, &request->why);
	if (err)
		return err;
	batch = bs_batch_of(kind, nla_data(keys), nla_len(keys));
	if (request->info->genlhdr->cmd == BLOOMSET_CMD_QUERY)
		err = answer(request, set, batch);
	else if (request->info->genlhdr->cmd == BLOOMSET_CMD_SEARCH)
		err = search(request, set, batch);
	else
		err = change(request, set, batch);
	bs_set_put(set);
	return err;
}
