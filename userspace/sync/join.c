// SPDX-License-Identifier: GPL-2.0
/*
 * Joining: what a node does at its start, and after any failure.
 *
 * A local set that has the stamp of this stream, or of an earlier one of the same set, is a
 * member. Its node goes on from the cache if the stream still has the last message that it read,
 * and otherwise has to search for its place. Any other set is a newcomer. It becomes a member
 * that has nothing of the stream yet, with all of its keys as unsent changes.
 */
#include "share.h"

/* Whether the node is known to have sent a delta to the stream of the common set @end. */
static bool has_sent_before(const struct node *node, const struct common *end)
{
	return number_in(end->nodes, node->options->node) ||
	       mark_time_of(end->mark, node->options->node);
}

/* Refuses a @local set that cannot become a copy of the shared one, which is @end by now. */
static int check_newcomer(const struct node *node, const struct bloomset_contents *local,
			  const struct common *end)
{
	const struct bloomset_contents_info *own = bloomset_contents_info(local);
	const struct bloomset_contents_info *shared = bloomset_contents_info(end->contents);
	const char *name = node->options->set;

	if (own->type != shared->type || own->key != shared->key || own->expire != shared->expire ||
	    own->cells.update != shared->cells.update)
		return bloomset_fail(-EINVAL, "%s: differs from the shared set in type, key kind, expiry or update; destroy it, and it is made from the stream",
				     name);
	if (!own->has_keys)
		return 0;
	if (own->stamp.stream && bloomset_type_has(own->type, BLOOMSET_COUNTS))
		return bloomset_fail(-EINVAL, "%s: has the counts of another stream, which would count twice; 'bloomctl flush' drops them",
				     name);
	if (!own->stamp.stream && has_sent_before(node, end))
		return bloomset_fail(-EINVAL, "%s: has been loaded anew, but cannot replace what the node %s has shared before; 'bloomctl flush' lets it join again, 'bloomctl add -f' adds a list, and 'bloomsync publish' shares a list that is replaced",
				     name, node->options->node);
	return 0;
}

/* Reads the stream to its end, into the common set that runs ahead. The local set gets nothing. */
static int read_to_end(struct node *node)
{
	for (;;) {
		struct parcel parcel;
		bool found;
		int result;

		result = common_next(node->link, &node->ahead, node->goal, &parcel);
		found = !result && parcel.sequence;
		if (found)
			result = common_apply(node->link, &node->ahead, &parcel);
		parcel_free(&parcel);
		/* A member deals with these, and what has been read will do until then. */
		if (result == -ENOMSG || result == -EPROTONOSUPPORT)
			return 0;
		if (!found || (result < 0 && result != -EBADMSG))
			return result;
	}
}

/* Makes the newcomer @local a member; or if that is NULL, creates one. A snapshot has been read. */
static int enter(struct node *node, const struct bloomset_contents *local)
{
	struct bloomset_advance step = {
		.stamp.stream = htole64(node->ahead.stream),
		.time = BLOOMSET_TIME_START,
		.steps = BLOOMSET_NOTE_JOIN,
	};
	int err;

	if (local) {
		err = read_to_end(node);
		if (!err)
			err = check_newcomer(node, local, &node->ahead);
	} else {
		err = local_create(node->options->set, node->ahead.contents);
	}
	if (err)
		return err;

	step.base = node->ahead.contents;
	step.tables = step.base;
	step.filters = step.base;
	err = node_step(node, &step);
	if (err)
		return err;
	say("%s: has joined %s", node->options->set, node->link->stream);
	return node_start_empty(node);
}

/* Gives an outbox to @local, a shared set that release 1 has stamped last. */
static int give_outbox(struct node *node, const struct bloomset_contents *local)
{
	struct bloomset_advance step = {
		.base = local,
		.tables = local,
		.filters = local,
		.stamp = node->stamp,
		.time = time_for_number(le64toh(node->stamp.sequence)),
	};

	return node_step(node, &step);
}

/* Goes on from the cache, which is current. Returns -ESTALE if the stream does not go on so. */
static int resume(struct node *node)
{
	int err;

	if (node->hole > node->settled.position)
		return -ESTALE;
	err = common_check_past(node->link, &node->settled);
	if (!err)
		err = common_copy(&node->ahead, &node->settled);
	if (!err)
		err = common_learn_times(node->link, &node->ahead);
	if (err)
		return err;
	if (!node->ahead.anchor.time)
		return -ESTALE;
	return node_check_snapshots(node);
}

static int join_with(struct node *node, const struct bloomset_contents *local)
{
	int err;

	err = stream_open(node->link, local);
	if (err == -ENODATA)
		return node_fail_no_start(node);
	if (!err)
		err = stream_last(node->link, "delta", &node->goal);
	if (!err && node->stamp.stream && !node->time)
		err = give_outbox(node, local);
	if (err)
		return err;

	if (node_cache_is_current(node)) {
		err = resume(node);
		if (err != -ESTALE)
			return err;
	}
	err = node_find_place(node, local);
	if (err == NEWCOMER)
		return enter(node, local);
	return err;
}

/*
 * Works out the stamp of @node, its settled part, and a common set to read on from. Its settled
 * part is the cache at first, or zeros. Creates the local set or the stream, if only the other one
 * exists. Returns -ESTALE if it has changed the stream, and has to be called again.
 */
int node_join(struct node *node)
{
	struct bloomset_contents *local = NULL;
	const struct bloomset_contents_info *info;
	int err;

	node->stamp = (struct bloomset_stamp){};
	node->time = 0;
	node->leapt = false;
	node->snapshot = 0;
	err = local_fetch(node->options->set, &local);
	if (err == -ENOENT)
		return join_with(node, NULL);
	if (err)
		return err;

	info = bloomset_contents_info(local);
	node->stamp = info->stamp;
	node->time = info->time;
	if (info->delta || !info->shareable)
		err = bloomset_fail(-EINVAL, "%s: only bloom, exact and counting sets can be shared; publish takes any",
				    node->options->set);
	else
		err = join_with(node, local);
	bloomset_contents_put(local);
	return err;
}
