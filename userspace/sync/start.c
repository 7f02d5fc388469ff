// SPDX-License-Identifier: GPL-2.0
/*
 * Choosing the common set from which a node reads on: the cache, or one of the snapshots. The
 * best is the latest one that has no delta which the local set lacks, since the stream then leads
 * from there to the local set's place. Failing that, it is the newest snapshot.
 */
#include "search.h"

/**
 * struct choice - a walk through the snapshots, from the newest on
 * @search: gets the result
 * @first: the number of the stream's oldest message
 * @stream: the stream's identity, which the newest snapshot tells; 0 before that
 * @within: only a snapshot that is within the local set will do
 */
struct choice {
	struct search *search;
	uint64_t first, stream;
	bool within;
};

/* Whether a common set of @stream, with the @mark and last delta @applied, is within the local. */
static bool is_within(const struct search *search, uint64_t stream, uint64_t applied,
		      struct mark mark)
{
	if (!applied)
		return true;
	if (!mark.time)
		return stream == search->own.stream && applied <= search->sequence;
	return search_has_delta(search, stream, applied, mark.time) &&
	       (!time_is_real(search->own.time) || mark_is_within(mark, search->own));
}

/* Whether the stream has all deltas after the message @position. */
static bool can_read_on_from(const struct choice *choice, uint64_t position)
{
	return position + 1 >= choice->first && position >= choice->search->node->hole;
}

/* Takes the cache, and returns 1, if it is within the local set and no older than @position. */
static int try_cache(const struct choice *choice, uint64_t position)
{
	struct node *node = choice->search->node;
	const struct common *cache = &node->settled;
	int err;

	if (cache->stream != choice->stream || cache->position < position || !cache->anchor.time ||
	    !can_read_on_from(choice, cache->position) ||
	    !is_within(choice->search, cache->stream, cache->applied, cache->mark))
		return 0;
	err = common_check_past(node->link, cache);
	if (!err)
		err = common_copy(&node->ahead, cache);
	if (err)
		return err == -ESTALE ? 0 : err;
	return 1;
}

/* Returns 1 once the cache or the snapshot in @parcel is taken, and 0 if neither will do. */
static int try_snapshot(void *context, const struct parcel *parcel)
{
	struct choice *choice = context;
	struct search *search = choice->search;
	const json_t *head = parcel->head;
	uint64_t position = number_in(head, "position");
	int result;

	result = parcel_check(parcel);
	if (result)
		return result;
	if (!choice->stream)
		choice->stream = number_in(head, "stream");
	if (number_in(head, "stream") != choice->stream || !can_read_on_from(choice, position))
		return 0;

	if (choice->within) {
		if (!streams_are_kin(choice->stream, search->own.stream) ||
		    !is_within(search, choice->stream, number_in(head, "applied"), mark_in(head)))
			return 0;
		result = try_cache(choice, position);
		if (result)
			return result;
	}
	result = snapshot_open(search->node->link, parcel, &search->node->ahead);
	if (result)
		return result;
	/* The stream may have lost the very delta that the snapshot was made after. */
	result = common_check_past(search->node->link, &search->node->ahead);
	if (result)
		return result == -ESTALE ? 0 : result;
	return 1;
}

/* Fails, for a node that has no set and no snapshot to make it from. */
int node_fail_no_start(const struct node *node)
{
	return bloomset_fail(-ENODATA, "%s: neither the set nor its stream exists; 'bloomctl create' makes the set on one node",
			     node->options->set);
}

/* Starts a stream that has no snapshot of any use. @newest is the number of its last, or 0. */
static int start_stream(struct search *search, uint64_t newest)
{
	struct node *node = search->node;
	int err;

	/* The members know what the stream has lost. A newcomer would start that of another set. */
	if (!search->own.stream && (newest || node->goal))
		return bloomset_fail(-ENODATA, "the stream %s has no snapshot to start from, until one of its nodes sends one",
				     node->link->stream);
	if (!search->local)
		return node_fail_no_start(node);
	err = snapshot_start_stream(node->link, search->local, newest);
	if (err)
		return err;
	node->hole = 0;
	return bloomset_fail(-ESTALE, "%s has just been started", node->link->stream);
}

/*
 * Makes the cache or a snapshot the common set that runs ahead of the node, and says in @search
 * whether it is within the local set. If the stream has none that is of use, this starts it anew
 * and returns -ESTALE.
 */
int search_choose_start(struct search *search)
{
	struct choice choice = { .search = search };
	struct link *link = search->node->link;
	uint64_t newest;
	int result;

	result = stream_last(link, "snapshot", &newest);
	if (!result)
		result = stream_first(link, &choice.first);
	if (result)
		return result;

	/* A set that has nothing of the stream yet can leap to anywhere. */
	choice.within = search->own.time > BLOOMSET_TIME_START;
	if (newest && choice.within)
		result = parcel_try_newest(link, "snapshot", 0, newest, try_snapshot, &choice);
	search->starts_within = result > 0;
	choice.within = false;
	if (newest && !result)
		result = parcel_try_newest(link, "snapshot", 0, newest, try_snapshot, &choice);
	if (!result)
		return start_stream(search, newest);
	return MIN(result, 0);
}
