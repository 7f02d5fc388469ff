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
	struct common copy = *from;

	copy.nodes = from->nodes ? json_copy(from->nodes) : json_object();
	copy.mark.latest = from->mark.latest ? json_copy(from->mark.latest) : json_object();
	bloomset_contents_get(copy.contents);
	if (!copy.nodes || !copy.mark.latest) {
		common_free(&copy);
		return fail_no_memory();
	}
	common_free(to);
	*to = copy;
	return 0;
}

/* Drops what @common holds, and leaves it as zeros. */
void common_free(struct common *common)
{
	bloomset_contents_put(common->contents);
	json_decref(common->nodes);
	json_decref(common->mark.latest);
	*common = (struct common){};
}

/* Returns -ESTALE if messages after those that @common has read may have been trimmed away. */
static int check_not_trimmed(struct link *link, const struct common *common)
{
	uint64_t first;
	int err;

	err = stream_first(link, &first);
	if (err)
		return err;
	if (first > common->position + 1)
		return bloomset_fail(-ESTALE, "%s has been trimmed past this node", link->stream);
	return 0;
}

/* Returns -ESTALE unless the stream still has the very message that @common has read last. */
int common_check_past(struct link *link, const struct common *common)
{
	struct parcel parcel;
	int err;

	if (!common->anchor.time)
		return check_not_trimmed(link, common);
	err = parcel_get(link, common->anchor.sequence, &parcel);
	if (!err && parcel.time != common->anchor.time)
		err = bloomset_fail(-ESTALE, "%s no longer has the message %" PRIu64 " that this node has read",
				    link->stream, common->anchor.sequence);
	parcel_free(&parcel);
	return err;
}

/* Whether the sender of @parcel had read the same message last as @common has. */
static bool follows(const struct parcel *parcel, const struct common *common)
{
	return common->anchor.time && number_in(parcel->head, "follows") == common->anchor.time;
}

/*
 * Fetches the first delta that @common has not read; the parcel's sequence is 0 if there is
 * none. @goal is a message that is known to be in the stream. Returns -ESTALE if the stream does
 * not go on from what @common has read. The caller frees @parcel, also after a failure.
 */
int common_next(struct link *link, const struct common *common, uint64_t goal,
		struct parcel *parcel)
{
	int err;

	err = parcel_next(link, "delta", common->position, goal, parcel);
	if (err)
		return err;
	/* After a gap in the numbers, this may be a late copy of a delta that has been trimmed. */
	if (parcel->sequence == common->position + 1 && follows(parcel, common))
		return 0;
	return common_check_past(link, common);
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
	if (start > (int64_t)(parcel->time / NSEC_PER_SEC) + MOST_AHEAD)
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

/* Whether the delta in @parcel was made for a past that the stream has lost, or is a copy. */
static bool fits_another_past(const struct common *common, const struct parcel *parcel)
{
	return common->anchor.time && number_in(parcel->head, "follows") &&
	       !follows(parcel, common) && number_in(parcel->head, "after") <= common->position;
}

/* Whether the sender of @parcel had other deltas of this stream than @common has. */
static bool comes_after_a_hole(const struct common *common, const struct parcel *parcel)
{
	uint64_t after = number_in(parcel->head, "after");

	if (after > common->position)
		return after < parcel->sequence;
	return follows(parcel, common) && number_in(parcel->head, "applied") != common->applied;
}

static int fail_hole(const struct link *link, const struct parcel *parcel)
{
	return bloomset_fail(-ENOMSG, "%s has lost some of what came before message %" PRIu64,
			     link->stream, parcel->sequence);
}

/* Merges the delta that @node has sent, and returns 1; or returns 0 if it is passed over. */
static int merge_if_it_counts(struct link *link, struct common *common,
			      const struct parcel *parcel, const char *node)
{
	struct bloomset_contents *delta;
	int err;

	err = parcel_check(parcel);
	if (err)
		return err;
	if (!name_is_valid(node) || number_in(parcel->head, "stream") != common->stream)
		return bloomset_fail(-EBADMSG, "it is from no node of this stream");
	if (number_in(parcel->head, "after") < number_in(common->nodes, node) ||
	    fits_another_past(common, parcel))
		return 0;
	if (comes_after_a_hole(common, parcel))
		return fail_hole(link, parcel);

	err = parcel_open(link, parcel, &delta);
	/* Nodes that have come sooner may have found all of its chunks. */
	if (err == -EBADMSG && json_array_size(json_object_get(parcel->head, "chunks")))
		return fail_hole(link, parcel);
	if (err)
		return err;
	err = merge_delta(common, delta, parcel);
	bloomset_contents_put(delta);
	if (err)
		return err;
	return 1;
}

/* Notes that the delta in @parcel, which @node has sent, has counted. */
static int note_delta(struct common *common, const struct parcel *parcel, const char *node)
{
	const json_t *restores = json_object_get(parcel->head, "restores");
	const bool deletes = json_object_get(parcel->head, "deletes") ||
			     mark_may_have_deleted(mark_in(restores), number_in(restores, "since"));
	int err;

	common->applied = parcel->sequence;
	if (json_object_set_new(common->nodes, node, json_integer(parcel->sequence)))
		return fail_no_memory();
	if (restores)
		err = mark_note_restored(&common->mark, mark_in(restores));
	else
		err = mark_note_delta(&common->mark, node, parcel->time,
				      number_in(parcel->head, "ticket"));
	common->mark.time = parcel->time;
	if (err || !deletes)
		return err;
	return mark_note_deletions(&common->mark);
}

/*
 * Moves @common past the delta in @parcel. Returns 1 if the delta counts, and 0 if it is passed
 * over, as a repeat is. It is passed over too if it is damaged or does not fit, which is logged
 * here and gives -EBADMSG. After any other error, the delta is yet to be dealt with. -ENOMSG
 * says that it cannot be, since the stream has lost an earlier one or a chunk.
 */
int common_apply(struct link *link, struct common *common, const struct parcel *parcel)
{
	const char *node = string_in(parcel->head, "node");
	int result, err;

	result = merge_if_it_counts(link, common, parcel, node);
	if (result == -EBADMSG)
		parcel_refuse(link, parcel);
	else if (result < 0)
		return result;
	common->position = parcel->sequence;
	common->anchor = (struct anchor){ .sequence = parcel->sequence, .time = parcel->time };
	if (result <= 0)
		return result;

	err = note_delta(common, parcel, node);
	if (err)
		return err;
	return 1;
}
