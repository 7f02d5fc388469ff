// SPDX-License-Identifier: GPL-2.0
/*
 * Finding out where a node stands: at its start, and after any failure.
 *
 * The node needs the common set as of the local set's stamp. It takes the cache or a
 * snapshot from before that point, and replays the stream's deltas up to it. A local set
 * with the stamp of this stream is a member; any other is a newcomer, and may start from
 * any snapshot.
 */
#include "local.h"
#include "share.h"

/**
 * struct search - the search for the common set that the local one is built on
 * @node: gets the result
 * @local: the contents of the local set, or NULL if it does not exist
 * @found: the common set of a snapshot, or that of the cache
 * @first: the number of the stream's oldest message
 * @stream: the stream's identity, once a snapshot has told it; else 0
 * @founder: the latest snapshot that was tried is the one with which this node started
 *	the stream
 */
struct search {
	struct node *node;
	struct bloomset_contents *local;
	struct common found;
	uint64_t first, stream;
	bool founder;
};

static bool is_member(const struct search *search)
{
	return le64toh(search->node->stamp.stream) == search->stream;
}

/* Returns the number of the last delta that the local set has. A newcomer can start anywhere. */
static uint64_t last_local_delta(const struct search *search)
{
	return is_member(search) ? le64toh(search->node->stamp.sequence) : UINT64_MAX;
}

/* Whether the stream's deltas lead from a common set at that point to the local set. */
static bool can_replay_from(const struct search *search, uint64_t applied, uint64_t position)
{
	return applied <= last_local_delta(search) && position + 1 >= search->first;
}

/*
 * Whether the node can leap from its cache to the later snapshot with @head. The cache must
 * be just what the local set has, and the snapshot must hide no delta of this node's own.
 */
static bool can_leap(const struct search *search, const json_t *head)
{
	const struct node *node = search->node;
	uint64_t last = last_local_delta(search);

	if (node->settled.stream != search->stream || node->settled.applied != last)
		return false;
	if (number_in(head, "position") + 1 < search->first)
		return false;
	return !node->stamp.ticket ||
	       number_in(json_object_get(head, "nodes"), node->options->node) <= last;
}

/* Returns 1 once the cache or the snapshot in @parcel is taken, and 0 if neither will do. */
static int try_snapshot(void *context, const struct parcel *parcel)
{
	struct search *search = context;
	const struct common *cache = &search->node->settled;
	const json_t *head = parcel->head;
	const char *founder;
	int err;

	if (!head)
		return -EBADMSG;
	search->stream = number_in(head, "stream");
	founder = string_in(head, "founder");
	search->founder = founder && !strcmp(founder, search->node->options->node);

	if (cache->contents && cache->stream == search->stream &&
	    can_replay_from(search, cache->applied, cache->position))
		err = common_copy(&search->found, cache);
	else if (can_replay_from(search, number_in(head, "applied"), number_in(head, "position")) ||
		 can_leap(search, head))
		err = snapshot_open(search->node->link, parcel, &search->found);
	else
		return 0;
	if (err)
		return err;
	return 1;
}

/*
 * Gives the number of the newest snapshot, or 0 if there is none. A node that has a local
 * set creates the stream and its first snapshot, if nobody has.
 */
static int find_newest_snapshot(const struct search *search, uint64_t *newest)
{
	struct link *link = search->node->link;
	int err;

	err = stream_open(link, search->local);
	if (err)
		return err;
	err = stream_last(link, "snapshot", newest);
	if (err)
		return err;
	if (*newest || !search->local)
		return 0;

	err = snapshot_start_stream(link, search->local);
	if (err)
		return err;
	return stream_last(link, "snapshot", newest);
}

/* Fills in @search->found. */
static int find_common(struct search *search)
{
	struct link *link = search->node->link;
	const char *name = link->options->set;
	uint64_t newest = 0;
	int result;

	result = find_newest_snapshot(search, &newest);
	if (result == -ENODATA || (!result && !newest))
		return bloomset_fail(-ENODATA, "%s: neither the set nor its stream exists; 'bloomctl create' makes the set on one node",
				     name);
	if (result)
		return result;
	result = stream_first(link, &search->first);
	if (result)
		return result;

	result = parcel_try_newest(link, "snapshot", 0, newest, try_snapshot, search);
	if (result < 0)
		return result;
	if (result > 0)
		return 0;
	if (!search->stream || !is_member(search))
		return bloomset_fail(-EIO, "the stream %s has no snapshot to start from",
				     link->stream);
	return bloomset_fail(-ERANGE, "%s: is behind all that the stream keeps; 'bloomctl flush' drops its unsent changes, and lets it join anew",
			     name);
}

/* Brings the common set up to what the local one has already. */
static int replay(struct search *search)
{
	uint64_t goal = last_local_delta(search);
	struct link *link = search->node->link;
	struct common *common = &search->found;
	struct parcel parcel;
	int result = 0;

	while (common->position < goal && (result >= 0 || result == -EBADMSG)) {
		result = common_next(link, common, goal, &parcel);
		if (!result)
			result = common_apply(link, common, &parcel);
		parcel_free(&parcel);
	}
	if (result < 0)
		return result;
	return common_copy(&search->node->settled, common);
}

/* Refuses a local set that cannot become a copy of the shared one. */
static int check_newcomer(const struct search *search)
{
	const struct bloomset_contents_info *own = bloomset_contents_info(search->local);
	const struct bloomset_contents_info *shared =
		bloomset_contents_info(search->found.contents);
	const char *name = search->node->options->set;

	if (own->type != shared->type || own->key != shared->key || own->expire != shared->expire ||
	    own->cells.update != shared->cells.update)
		return bloomset_fail(-EINVAL, "%s: differs from the shared set in type, key kind, expiry or update; destroy it, and it is made from the stream",
				     name);
	if (bloomset_type_has(own->type, BLOOMSET_COUNTS) && own->stamp.stream && !search->founder)
		return bloomset_fail(-EINVAL, "%s: has the counts of another stream, which would count twice; 'bloomctl flush' drops them",
				     name);
	return 0;
}

/* Makes a newcomer a member. All that the local set has becomes its first change. */
static int enter(struct search *search)
{
	const struct common *found = &search->found;
	struct node *node = search->node;
	int err;

	if (search->local)
		err = check_newcomer(search);
	else
		err = local_create(node->options->set, found->contents);
	common_free(&node->settled);
	if (err)
		return err;

	/* None of the local set is common yet. */
	err = bloomset_contents_new(&node->settled.contents, found->contents, 0);
	if (err)
		return err;
	err = node_advance(node, found->contents, found, 0);
	if (err)
		return err;
	say("%s: has joined %s", node->options->set, node->link->stream);
	return 0;
}

/* Brings the local set and the common set that was found to the same point of the stream. */
static int settle(struct search *search)
{
	const struct common *found = &search->found;
	struct node *node = search->node;

	if (!is_member(search))
		return enter(search);
	if (found->applied <= last_local_delta(search))
		return replay(search);
	return node_advance(node, found->contents, found, le64toh(node->stamp.ticket));
}

static int join_stream(struct search *search)
{
	struct node *node = search->node;
	int err;

	node->stamp = (struct bloomset_stamp){};
	if (search->local) {
		const struct bloomset_contents_info *local = bloomset_contents_info(search->local);

		node->stamp = local->stamp;
		if (local->delta || !local->shareable)
			return bloomset_fail(-EINVAL, "%s: only bloom, exact and counting sets can be shared; publish takes any",
					     node->options->set);
	}
	err = find_common(search);
	if (err)
		return err;
	err = settle(search);
	if (err)
		return err;
	return stream_last(node->link, "delta", &node->goal);
}

/*
 * Works out the stamp, the settled part and the goal of @node. Its settled part is the cache
 * at first, or zeros. Creates the local set or the stream, if only the other one exists.
 */
int node_join(struct node *node)
{
	struct search search = { .node = node };
	int err;

	err = local_fetch(node->options->set, &search.local);
	if (err && err != -ENOENT)
		return err;
	err = join_stream(&search);
	common_free(&search.found);
	bloomset_contents_put(search.local);
	return err;
}
