// SPDX-License-Identifier: GPL-2.0
/* The command share: its rounds, and receiving the others' deltas. See share.h. */
#include <stdio.h>

#include "share.h"

/* However busy the stream is, the local set gets its news this often. */
#define BATCH_MS	250
/* After the cache is written, it rests so many times as long as that took, or a minute at most. */
#define CACHE_REST	50
#define CACHE_MS	60000
/* So many snapshots are sent in the course of the stream's history. */
#define SNAPSHOTS	10
/* A node looks this often whether the stream has a snapshot, and has not been started anew. */
#define SNAPSHOT_MS	5000
/* So many times in one round does a node start again from the local set. */
#define MOST_JOINS	6

/*
 * Sends the common set as a snapshot. If that fails, the stream only stays longer. @after is as
 * for parcel_send().
 */
static void send_snapshot(struct node *node, const uint64_t *after)
{
	if (snapshot_send(node->link, &node->ahead, after))
		say("no snapshot this time: %s", bloomset_errmsg());
}

/* Looks at the snapshot @newest. Returns -ESTALE if it has started the stream anew. */
static int note_snapshot(struct node *node, uint64_t newest)
{
	struct parcel parcel;
	int err;

	err = parcel_get(node->link, newest, &parcel);
	if (!err && parcel.head && number_in(parcel.head, "stream") != node->ahead.stream)
		err = bloomset_fail(-ESTALE, "%s has been started anew", node->link->stream);
	if (!err) {
		node->snapshot = newest;
		node->snapshot_needs = number_in(parcel.head, "applied") ?: newest;
	}
	parcel_free(&parcel);
	return err;
}

/*
 * Returns -ESTALE if another node has started the stream anew. If the stream's limits have cost it
 * its newest snapshot but not this node's place, this sends another, so that nodes can join.
 */
int node_check_snapshots(struct node *node)
{
	uint64_t newest, first;
	int err;

	node->snapshot_due = milliseconds() + SNAPSHOT_MS;
	err = stream_last(node->link, "snapshot", &newest);
	if (!err && newest && newest != node->snapshot)
		err = note_snapshot(node, newest);
	if (!err)
		err = stream_first(node->link, &first);
	if (err || (newest && first <= node->snapshot_needs))
		return err;

	err = common_check_past(node->link, &node->ahead);
	if (!err)
		send_snapshot(node, &newest);
	return err;
}

/* Passes on @err from common_apply(). After a hole, the node has to start from a later place. */
int node_note_hole(struct node *node, int err, const struct parcel *parcel)
{
	if (err != -ENOMSG)
		return err;
	node->hole = parcel->sequence;
	return -ESTALE;
}

/*
 * Takes a parcel with this node's ticket. The node whose delta passes a tenth of the history
 * sends a snapshot.
 */
static int take_own_delta(struct node *node, const struct parcel *parcel)
{
	struct bloomset_contents *before = bloomset_contents_get(node->ahead.contents);
	uint64_t every = node->options->history / SNAPSHOTS + 1, applied = node->ahead.applied;
	int result;

	result = common_apply(node->link, &node->ahead, parcel);
	if (result > 0) {
		result = node_settle_own(node, before, parcel->head);
		node->joined = !result;
		if (!result && applied / every != node->ahead.applied / every)
			send_snapshot(node, NULL);
	} else if (result == -EBADMSG && parcel->sequence == node->goal) {
		/* The next one would fare no better, so it has to wait. */
		node->goal = 0;
		result = bloomset_fail(-EIO, "%s: its changes were refused: %s", node->options->set,
				       bloomset_errmsg());
	}
	bloomset_contents_put(before);
	return result == -EBADMSG ? 0 : result;
}

/* Makes sure that none of the deletions that are now in the outbox will be sent. */
static int doubt_outbox(struct node *node)
{
	int err = node_take_ticket(node, TICKET_DOUBTED, true);

	node->joined = !err;
	return err;
}

/* Gives the local set all that has been read, as a step of its own. */
static int settle_now(struct node *node)
{
	int err = node_settle(node, le64toh(node->stamp.ticket), 0);

	node->joined = !err;
	return err;
}

/*
 * Whether the delta in @parcel has this node's name, but another ticket. The local set has then
 * been restored from a backup, and the changes that it has not sent may be in that delta.
 */
static bool is_from_earlier_self(const struct node *node, const struct parcel *parcel)
{
	return number_in(parcel->head, "ticket") &&
	       !strcmp(string_in(parcel->head, "node"), node->options->node);
}

/*
 * Deals with the delta in @parcel, which has just counted. Most deltas wait, and reach the local
 * set together. But it has to see each deletion by itself, to take that out of its own outbox. And
 * its tables get its earlier changes at once, or they would seem new after others had undone them.
 */
static int after_delta(struct node *node, const struct parcel *parcel)
{
	const json_t *restores = json_object_get(parcel->head, "restores");
	const bool deletes = json_object_get(parcel->head, "deletes");
	const bool is_own = is_from_earlier_self(node, parcel);
	int err = 0;

	if (is_own || (deletes && node->leapt) ||
	    mark_may_have_deleted(mark_in(restores), number_in(restores, "since")))
		err = doubt_outbox(node);
	if (err || node->leapt || (!is_own && !deletes))
		return err;
	return settle_now(node);
}

static int take_delta(struct node *node, const struct parcel *parcel)
{
	uint64_t ticket = le64toh(node->stamp.ticket);
	uint64_t stream = number_in(parcel->head, "stream");
	int result;

	if (stream != node->ahead.stream && streams_are_kin(stream, node->ahead.stream)) {
		result = node_check_snapshots(node);
		if (result)
			return result;
	}
	if (ticket && number_in(parcel->head, "ticket") == ticket)
		return take_own_delta(node, parcel);

	if (json_object_get(parcel->head, "deletes") && !node->leapt) {
		result = settle_now(node);
		if (result)
			return result;
	}
	result = common_apply(node->link, &node->ahead, parcel);
	if (result <= 0)
		return result == -EBADMSG ? 0 : result;
	if (node->options->verbose)
		say("%s: received message %" PRIu64 " from %s", node->options->set,
		    parcel->sequence, string_in(parcel->head, "node"));
	return after_delta(node, parcel);
}

/*
 * Reads deltas until there are no more, or it has passed the goal and a batch's time. The local
 * set gets most of them later, as one change.
 */
int node_read_ahead(struct node *node)
{
	uint64_t end = milliseconds() + BATCH_MS;

	while (node->ahead.position < node->goal || milliseconds() < end) {
		struct parcel parcel;
		bool found;
		int err;

		err = common_next(node->link, &node->ahead, node->goal, &parcel);
		found = !err && parcel.sequence;
		if (found)
			err = node_note_hole(node, take_delta(node, &parcel), &parcel);
		parcel_free(&parcel);
		if (err || !found)
			return err;
	}
	return 0;
}

/* Writes the settled part to the cache, if it has moved on. A failure costs only a warning. */
static void write_cache(struct node *node)
{
	const struct common *settled = &node->settled;
	uint64_t start = milliseconds();

	if (!settled->stream || !memcmp(&node->cached, &settled->anchor, sizeof(node->cached)))
		return;
	node->cached = settled->anchor;
	if (cache_write(node->options->state, settled)) {
		say("warning: %s", bloomset_errmsg());
		node->cache_due = start + CACHE_MS;
		return;
	}
	node->cache_due = milliseconds() + MIN(CACHE_REST * (milliseconds() - start), CACHE_MS);
}

/* Gives the local set what was read before the failure @err, and returns that with its line. */
static int settle_despite(struct node *node, int err)
{
	char line[1024];

	if (node->leapt || !node->joined)
		return err;
	snprintf(line, sizeof(line), "%s", bloomset_errmsg());
	node_settle(node, le64toh(node->stamp.ticket), 0);
	return bloomset_fail(err, "%s", line);
}

/* Receives and sends. @news says that the stream may have further deltas. */
static int exchange(struct node *node, bool news)
{
	int err = 0;

	if (!node->joined) {
		err = node_join(node);
		if (err)
			return err;
		node->joined = true;
		news = true;
	}
	if (news)
		err = node_read_ahead(node);
	if (!err && news && milliseconds() >= node->snapshot_due)
		err = node_check_snapshots(node);
	if (!err)
		err = node_send_changes(node);
	if (err)
		return err == -ESTALE ? err : settle_despite(node, err);
	return node_settle(node, le64toh(node->stamp.ticket), 0);
}

/* Does what is due. @news says that the stream may have further deltas. */
int node_round(struct node *node, bool news)
{
	int err, joins = 0;

	if (!node->started) {
		cache_read(node->options->state, &node->settled);
		node->cached = node->settled.anchor;
		node->started = true;
	}
	while ((err = exchange(node, news)) == -ESTALE && ++joins < MOST_JOINS) {
		if (node->options->verbose)
			say("%s", bloomset_errmsg());
		node_reset(node);
	}
	if (!err && milliseconds() >= node->cache_due)
		write_cache(node);
	return err;
}

/* Forgets what a failed round has left in doubt. */
void node_reset(struct node *node)
{
	node->watch = (struct watch){};
	node->joined = false;
	common_free(&node->ahead);
}

/* Writes the cache, and frees all that @node holds. */
void node_finish(struct node *node)
{
	write_cache(node);
	common_free(&node->settled);
	common_free(&node->ahead);
}

static struct node self;

static int share_round(const struct options *options, struct link *link, bool news)
{
	self.options = options;
	self.link = link;
	return node_round(&self, news);
}

static void share_reset(void)
{
	node_reset(&self);
}

static void share_finish(const struct options *options)
{
	node_finish(&self);
}

const struct mode share_mode = {
	.name		= "share",
	.subjects	= { "delta", "snapshot", "chunk" },
	.round		= share_round,
	.reset		= share_reset,
	.finish		= share_finish,
};
