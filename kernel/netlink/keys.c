// SPDX-License-Identifier: GPL-2.0
/*
 * The netlink commands that carry a batch of keys. A netlink attribute holds less than 64 KiB, so
 * larger batches and answers go through the device.
 */
#include "handlers.h"
#include "kernel/sets/change.h"
#include "kernel/sets/query.h"
#include "kernel/sets/registry.h"

/* The most bytes of labels in the reply to a search. */
#define LABELS_ROOM (30 << 10)

/* Finds the request's keys, and takes a reference to its set, which the caller has to drop. */
static int get_set_and_keys(struct bs_request *request, struct bs_set **set, struct bs_batch *batch)
{
	const struct nlattr *keys = request->info->attrs[BLOOMSET_A_KEYS];
	u8 kind = bs_get_u32(request, BLOOMSET_A_KEY);

	if (!keys || !kind) {
		request->why = "the keys or their kind are missing";
		return -EINVAL;
	}
	*batch = bs_batch_of(kind, nla_data(keys), nla_len(keys));
	return bs_registry_get(request->net, request->name, set, &request->why);
}

/* Replies with one attribute, which has the @size bytes at @bytes. */
static int reply_with_bytes(struct bs_request *request, int type, const void *bytes, size_t size)
{
	int err;

	err = bs_reply_start(request, nla_total_size(size));
	if (err)
		return err;
	return nla_put(request->reply, type, size, bytes);
}

static int change_and_reply(struct bs_request *request, struct bs_set *set,
			    struct bs_change *change)
{
	int err;

	/* The reply is allocated first, because nothing may fail once the set has changed. */
	err = bs_reply_start(request, 2 * nla_total_size_64bit(sizeof(u64)));
	if (err)
		return err;
	err = bs_set_change(set, change);
	if (err)
		return bs_refuse(&request->why, err, change->why);

	if (bs_put_u64(request->reply, BLOOMSET_A_CHANGED, change->changed) ||
	    bs_put_u64(request->reply, BLOOMSET_A_OVERRULED, change->overruled))
		return -EMSGSIZE;
	return 0;
}

/* Applies @op to the request's keys. @source names a source of an offset set, or is NULL. */
static int change_keys(struct bs_request *request, enum bs_op op, const char *source)
{
	struct bs_change change = { .op = op, .source = source };
	struct bs_set *set;
	int err;

	err = get_set_and_keys(request, &set, &change.batch);
	if (err)
		return err;
	err = change_and_reply(request, set, &change);
	bs_set_put(set);
	return err;
}

/* Handles ADD: adds keys, and replies how many were new and how many are overruled. */
int bs_netlink_add(struct bs_request *request)
{
	return change_keys(request, BS_ADD, bs_get_string(request, BLOOMSET_A_SOURCE));
}

/* Handles DEL: deletes keys, and replies how many were deleted and how many are overruled. */
int bs_netlink_del(struct bs_request *request)
{
	return change_keys(request, BS_DEL, NULL);
}

/* Handles REVOKE: makes keys answer no, and replies how many changed and are overruled. */
int bs_netlink_revoke(struct bs_request *request)
{
	return change_keys(request, BS_REVOKE, NULL);
}

static int query_and_reply(struct bs_request *request, struct bs_set *set, struct bs_batch batch)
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
	err = bs_set_query(set, batch, results, &request->why);
	if (!err)
		err = reply_with_bytes(request, BLOOMSET_A_RESULTS, results, count * sizeof(u64));
	kvfree(results);
	return err;
}

/* Handles QUERY: looks keys up, and replies with an answer for each. */
int bs_netlink_query(struct bs_request *request)
{
	struct bs_batch batch;
	struct bs_set *set;
	int err;

	err = get_set_and_keys(request, &set, &batch);
	if (err)
		return err;
	err = query_and_reply(request, set, batch);
	bs_set_put(set);
	return err;
}

static int search_and_reply(struct bs_request *request, struct bs_set *set,
			    struct bs_search *search)
{
	int err;

	err = bs_set_search(set, search);
	if (err)
		return bs_refuse(&request->why, err, search->why);
	if (search->size > search->room)
		return bs_refuse(&request->why, -E2BIG,
				 "the labels have more than 30 KiB; the device takes more");
	return reply_with_bytes(request, BLOOMSET_A_LABELS, search->labels, search->size);
}

/* Handles SEARCH: replies with the labels of an array's entries that match the keys. */
int bs_netlink_search(struct bs_request *request)
{
	struct bs_search search = { .room = LABELS_ROOM };
	struct bs_set *set;
	int err;

	if (bs_get_flag(request, BLOOMSET_A_SUPERSETS))
		search.flags |= BLOOMSET_SEARCH_SUPERSETS;
	if (bs_get_flag(request, BLOOMSET_A_FIRST))
		search.flags |= BLOOMSET_SEARCH_FIRST;
	err = get_set_and_keys(request, &set, &search.elements);
	if (err)
		return err;

	search.labels = kvmalloc(search.room, GFP_KERNEL);
	if (search.labels)
		err = search_and_reply(request, set, &search);
	else
		err = -ENOMEM;
	kvfree(search.labels);
	bs_set_put(set);
	return err;
}
