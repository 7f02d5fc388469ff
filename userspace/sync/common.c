// SPDX-License-Identifier: GPL-2.0
/* Moving the common set along the stream, one delta at a time. common.h explains it. */
#include <time.h>
#include <unistd.h>

#include "common.h"

/* Seconds by which a sender's clock may be ahead of the servers', and ours behind. */
#define MOST_AHEAD	60
#define MOST_BEHIND	2

#define NSEC_PER_SEC	1000000000

/* Replaces @to with a copy of @from, which shares its contents. A failure leaves @to alone. */
int common_copy(struct common *to, const struct common *from)
{
	json_t *nodes = json_copy(from->nodes);

	if (!nodes)
		return fail_no_memory();
	common_free(to);
	*to = *from;
	to->nodes = nodes;
	bloomset_contents_get(to->contents);
	return 0;
}

/* Drops what @common holds, and leaves it as zeros. */
void common_free(struct common *common)
{
	bloomset_contents_put(common->contents);
	json_decref(common->nodes);
	*common = (struct common){};
}

/*
 * Fetches the first delta that @common has not read; the parcel's sequence is 0 if there is
 * none. @goal is a message that is known to be in the stream. Returns -ESTALE if deltas may
 * have been trimmed away unread. The caller frees @parcel, also after a failure.
 */
int common_next(struct link *link, const struct common *common, uint64_t goal,
		struct parcel *parcel)
{
	uint64_t first, next = common->position + 1;
	int err;

	err = parcel_next(link, "delta", common->position, goal, parcel);
	if (err)
		return err;
	if (parcel->sequence <= next)
		return 0;

	/* The messages between are of other kinds, unless the stream has lost them. */
	err = stream_first(link, &first);
	if (err)
		return err;
	if (first > next)
		return bloomset_fail(-ESTALE, "%s has been trimmed past this node", link->stream);
	return 0;
}

/*
 * Waits until the youngest generation of @contents, which came in @parcel, has started by
 * this machine's clock. Keys that were merged sooner would land in the generation before.
 * Fails if that would take long, since one of the clocks is wrong then.
 */
int wait_for_generation(const struct bloomset_contents *contents, const struct parcel *parcel)
{
	int64_t start = bloomset_contents_info(contents)->generation_start;
	int64_t now = time(NULL);

	if (start <= now)
		return 0;
	if (start > natsMsg_GetTime(parcel->message) / NSEC_PER_SEC + MOST_AHEAD)
		return bloomset_fail(-EBADMSG, "its sender's clock is ahead of the servers'");
	if (start > now + MOST_BEHIND)
		return bloomset_fail(-EAGAIN, "this machine's clock is behind another node's");
	while (time(NULL) < start)
		usleep(10000);
	return 0;
}

/* Whether @sent is a delta without a stamp, and was made for a set like @set. */
static bool is_delta_for(const struct bloomset_contents_info *sent,
			 const struct bloomset_contents_info *set)
{
	return sent->delta && !sent->stamp.stream &&
	       sent->type == set->type && sent->key == set->key && sent->expire == set->expire &&
	       !memcmp(&sent->cells, &set->cells, sizeof(set->cells)) &&
	       !memcmp(sent->seed, set->seed, sizeof(set->seed));
}

/* Merges @delta, which came in @parcel, into the contents of @common. */
static int merge_delta(struct common *common, const struct bloomset_contents *delta,
		       const struct parcel *parcel)
{
	struct bloomset_contents *merged;
	int err;

	if (!is_delta_for(bloomset_contents_info(delta), bloomset_contents_info(common->contents)))
		return bloomset_fail(-EBADMSG, "it is no delta for a set of this type, seed and shape");
	err = wait_for_generation(delta, parcel);
	if (err)
		return err;
	err = bloomset_contents_merge(&merged, common->contents, delta);
	if (err)
		return blame_message(err);
	bloomset_contents_put(common->contents);
	common->contents = merged;
	return 0;
}

/* Merges the delta that @node has sent, and returns 1; or returns 0 if it may be a repeat. */
static int merge_unless_repeat(struct link *link, struct common *common,
			       const struct parcel *parcel, const char *node)
{
	struct bloomset_contents *delta;
	int err;

	if (!parcel->head)
		return -EBADMSG;
	if (!name_is_valid(node) || number_in(parcel->head, "stream") != common->stream)
		return bloomset_fail(-EBADMSG, "it is from no node of this stream");
	if (number_in(parcel->head, "after") < number_in(common->nodes, node))
		return 0;

	err = parcel_open(link, parcel, &delta);
	if (err)
		return err;
	err = merge_delta(common, delta, parcel);
	bloomset_contents_put(delta);
	if (err)
		return err;
	return 1;
}

/*
 * Moves @common past the delta in @parcel. Returns 1 if the delta counts, 0 if it may be a
 * repeat, and -EBADMSG if it is damaged or does not fit, which is logged here. After any
 * other error, the delta is yet to be dealt with.
 */
int common_apply(struct link *link, struct common *common, const struct parcel *parcel)
{
	const char *node = string_in(parcel->head, "node");
	int result;

	result = merge_unless_repeat(link, common, parcel, node);
	if (result == -EBADMSG)
		parcel_refuse(link, parcel);
	else if (result < 0)
		return result;
	common->position = parcel->sequence;
	if (result <= 0)
		return result;

	common->applied = parcel->sequence;
	if (json_object_set_new(common->nodes, node, json_integer(parcel->sequence)))
		return fail_no_memory();
	return 1;
}
