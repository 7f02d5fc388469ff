// SPDX-License-Identifier: GPL-2.0
/* The command share: receiving the others' deltas, and sending this node's. See share.h. */
#include "local.h"
#include "share.h"

/* However busy the stream is, the local set gets its news this often. */
#define BATCH_MS	250
/* The cache is written this often, and when the program ends. */
#define CACHE_MS	60000
/* So many snapshots are sent in the course of the stream's history. */
#define SNAPSHOTS	10

static struct node self;
static struct watch watch;
/* Whether the cache has been read, and whether node_join() has run since the last failure. */
static bool started, joined;
/* When the cache was last written, and the first message that it lacks; 0 before that. */
static uint64_t cached_at, first_uncached;

/* Passes on @err from bloomset_contents_catch_up(), whose error line names no set. */
static int fail_to_compare(const struct node *node, int err)
{
	return bloomset_fail(err, "%s: %s", node->options->set, bloomset_errmsg());
}

/*
 * Gives the local set what @news has over the settled part. In the same step, the set gets
 * a stamp that has @ticket and the place of @to in the stream. @to becomes the settled part.
 */
int node_advance(struct node *node, const struct bloomset_contents *news, const struct common *to,
		 uint64_t ticket)
{
	const struct bloomset_stamp stamp = {
		.stream = htole64(to->stream),
		.sequence = htole64(to->applied),
		.ticket = htole64(ticket),
	};
	struct bloomset_contents *delta;
	int err;

	err = bloomset_contents_catch_up(&delta, news, node->settled.contents, &node->stamp,
					 &stamp);
	if (err)
		return fail_to_compare(node, err);
	err = local_merge(node->options->set, delta);
	bloomset_contents_put(delta);
	if (err)
		return err;

	node->stamp = stamp;
	if (to == &node->settled)
		return 0;
	return common_copy(&node->settled, to);
}

/*
 * The node whose delta passes a tenth of the history sends a snapshot. @before is the
 * number of the delta that counted before this node's.
 */
static void send_snapshot_if_due(struct node *node, uint64_t before)
{
	uint64_t every = node->options->history / SNAPSHOTS + 1;

	if (before / every == node->settled.applied / every)
		return;
	if (snapshot_send(node->link, &node->settled))
		say("no snapshot this time: %s", bloomset_errmsg());
}

/*
 * Takes a parcel with this node's ticket into @ahead. The local set has that delta already,
 * so it gets only the deltas before it, and a stamp without the ticket.
 */
static int take_own_delta(struct node *node, struct common *ahead, const struct parcel *parcel)
{
	struct bloomset_contents *before = bloomset_contents_get(ahead->contents);
	uint64_t applied = ahead->applied;
	int result;

	result = common_apply(node->link, ahead, parcel);
	if (result > 0) {
		result = node_advance(node, before, ahead, 0);
		if (!result)
			send_snapshot_if_due(node, applied);
	} else if (result == -EBADMSG && parcel->sequence == node->goal) {
		/* The next one would fare no better, so it has to wait. */
		node->goal = 0;
		result = bloomset_fail(-EIO, "%s: its changes were refused: %s", node->options->set,
				       bloomset_errmsg());
	}
	bloomset_contents_put(before);
	return result == -EBADMSG ? 0 : result;
}

/* Takes the delta in @parcel into @ahead, a copy of the common set that runs ahead of the node. */
static int take_delta(struct node *node, struct common *ahead, const struct parcel *parcel)
{
	uint64_t ticket = le64toh(node->stamp.ticket);
	int result;

	if (ticket && number_in(parcel->head, "ticket") == ticket)
		return take_own_delta(node, ahead, parcel);

	result = common_apply(node->link, ahead, parcel);
	if (result < 0 && result != -EBADMSG)
		return result;
	if (result > 0 && node->options->verbose)
		say("%s: received message %" PRIu64 " from %s", node->options->set,
		    parcel->sequence, string_in(parcel->head, "node"));
	return 0;
}

/* Takes deltas into @ahead until there are no more, or it has passed the goal and time @end. */
static int take_deltas(struct node *node, struct common *ahead, uint64_t end)
{
	while (ahead->position < node->goal || milliseconds() < end) {
		struct parcel parcel;
		bool found;
		int err;

		err = common_next(node->link, ahead, node->goal, &parcel);
		found = !err && parcel.sequence;
		if (found)
			err = take_delta(node, ahead, &parcel);
		parcel_free(&parcel);
		if (err || !found)
			return err;
	}
	return 0;
}

/* Reads a batch of deltas from the stream, and gives them to the local set as one change. */
static int receive(struct node *node)
{
	uint64_t end = milliseconds() + BATCH_MS;
	struct common ahead = {};
	int err;

	err = common_copy(&ahead, &node->settled);
	if (err)
		return err;
	err = take_deltas(node, &ahead, end);
	if (err)
		goto out;
	if (ahead.applied != node->settled.applied)
		err = node_advance(node, ahead.contents, &ahead, le64toh(node->stamp.ticket));
	else
		node->settled.position = ahead.position;
out:
	common_free(&ahead);
	return err;
}

/* Sends @delta, and reads the stream until it has come back. */
static int send_delta(struct node *node, const struct bloomset_contents *delta)
{
	const struct common *settled = &node->settled;
	struct receipt receipt;
	json_t *head;
	int err;

	/* A ticket stays until a delta has counted with it: an earlier try may yet arrive. */
	if (!node->stamp.ticket) {
		err = node_advance(node, settled->contents, settled, random_number());
		if (err)
			return err;
	}
	head = json_pack("{sI ss sI sI}",
			 "stream", (json_int_t)settled->stream,
			 "node", node->options->node,
			 "after", (json_int_t)settled->position,
			 "ticket", (json_int_t)le64toh(node->stamp.ticket));
	err = parcel_send(node->link, "delta", head, delta, NULL, &receipt);
	if (err)
		return err;
	if (node->options->verbose)
		say("%s: sent message %" PRIu64 ", %" PRIu64 " bytes", node->options->set,
		    receipt.sequence, receipt.bytes);

	node->goal = receipt.sequence;
	err = receive(node);
	if (err)
		return err;
	/* The delta has come back, but was passed over as a repeat. */
	if (node->stamp.ticket)
		return bloomset_fail(-EAGAIN, "another process sends as the node %s",
				     node->options->node);
	return 0;
}

/* Gives the delta of all that the @local contents have over the settled part. */
static int find_unsent(const struct node *node, const struct bloomset_contents *local,
		       struct bloomset_contents **delta)
{
	int err;

	if (memcmp(&bloomset_contents_info(local)->stamp, &node->stamp, sizeof(node->stamp)))
		return bloomset_fail(-ESTALE, "%s: has been replaced", node->options->set);
	err = bloomset_contents_catch_up(delta, local, node->settled.contents, NULL, NULL);
	if (err)
		return fail_to_compare(node, err);
	return 0;
}

/* Sends the local set's changes, if a look at it is due and finds any. */
static int send_changes(struct node *node)
{
	struct bloomset_contents *local, *delta = NULL;
	int err;

	err = local_look(node->options, &watch, &local);
	if (err || !local)
		return err;
	err = find_unsent(node, local, &delta);
	bloomset_contents_put(local);
	if (err)
		return err;
	if (!bloomset_contents_info(delta)->empty_delta)
		err = send_delta(node, delta);
	bloomset_contents_put(delta);
	return err;
}

/* Writes the settled part to the cache, if it has moved on. A failure costs only a warning. */
static void write_cache(const struct options *options)
{
	uint64_t first_unread = self.settled.position + 1;

	if (self.settled.stream && first_uncached != first_unread &&
	    cache_write(options->state, &self.settled))
		say("warning: %s", bloomset_errmsg());
	first_uncached = first_unread;
	cached_at = milliseconds();
}

/* Receives and sends. @news says that the stream may have further deltas. */
static int exchange(bool news)
{
	int err;

	if (!joined) {
		err = node_join(&self);
		if (err)
			return err;
		joined = true;
	}
	if (news) {
		err = receive(&self);
		if (err)
			return err;
	}
	return send_changes(&self);
}

static int share_round(const struct options *options, struct link *link, bool news)
{
	int err;

	if (!started) {
		self = (struct node){ .options = options, .link = link };
		cache_read(options->state, &self.settled);
		cached_at = milliseconds();
		started = true;
	}
	err = exchange(news);
	if (milliseconds() - cached_at > CACHE_MS)
		write_cache(options);
	return err;
}

static void share_reset(void)
{
	watch = (struct watch){};
	joined = false;
}

static void share_finish(const struct options *options)
{
	write_cache(options);
	common_free(&self.settled);
}

const struct mode share_mode = {
	.name		= "share",
	.subjects	= { "delta", "snapshot", "chunk" },
	.round		= share_round,
	.reset		= share_reset,
	.finish		= share_finish,
};
