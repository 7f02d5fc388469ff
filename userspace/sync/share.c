// SPDX-License-Identifier: GPL-2.0
/* share: receiving and sending deltas. */
#include "kernel/core/image/delta.h"
#include "local.h"
#include "share.h"

/* However busy the stream is, the local set gets its news this often. */
#define BATCH_MS	250
#define CACHE_MS	60000
#define SNAPSHOTS	10

static struct node self;
static struct watch watch;
static bool started, joined;
static u64 cached_at, cached_position;

static int difference(struct bs_contents **delta, const struct bs_contents *fresh,
		      const struct bs_contents *old)
{
	const char *why = NULL;
	int err = bs_contents_catch_up(delta, fresh, old, &why);

	return err ? bs_fail(err, "%s: %s", self.options->set, bs_explain(err, why)) : 0;
}

/* Gives the local set what @news has over the settled part, and says that it now has @to. */
int node_advance(struct node *node, const struct bs_contents *news, const struct common *to, u64 ticket)
{
	struct bs_contents *delta;
	int err;

	if (news != node->settled.data)
		err = difference(&delta, news, node->settled.data);
	else
		err = bs_contents_new(&delta, &news->params) ? bs_no_memory() : 0;
	if (err)
		return err;
	delta->delta = true;
	delta->follows = node->stamp;
	delta->stamp = (struct bloomset_stamp){
		cpu_to_le64(to->stream), cpu_to_le64(to->applied), cpu_to_le64(ticket),
	};
	err = local_merge(node->options->set, delta);
	if (!err)
		node->stamp = delta->stamp;
	bs_contents_put(delta);
	return err ?: to == &node->settled ? 0 : common_copy(&node->settled, to);
}

/* Whoever's delta passes a tenth of the history sends the snapshot. */
static void consider_snapshot(struct node *node, u64 before)
{
	u64 every = node->options->history / SNAPSHOTS + 1;

	if (before / every != node->settled.applied / every &&
	    snapshot_send(node->link, &node->settled))
		say("no snapshot this time: %s", bloomset_errmsg());
}

static int take_delta(struct node *node, struct common *ahead, const struct parcel *parcel)
{
	u64 applied = ahead->applied, ticket = le64_to_cpu(node->stamp.ticket);
	bool own = ticket && number_in(parcel->head, "ticket") == ticket;
	struct bs_contents *before = bs_contents_get(ahead->data);
	int result = common_apply(node->link, ahead, parcel);

	if (result > 0 && own) {
		result = node_advance(node, before, ahead, 0);
		if (!result)
			consider_snapshot(node, applied);
	} else if (result > 0 && node->options->verbose) {
		say("%s: received message %llu from %s", node->options->set, parcel->sequence,
		    json_string_value(json_object_get(parcel->head, "node")));
	} else if (result == -EBADMSG && own && parcel->sequence == node->goal) {
		/* The next one would fare no better, so it has to wait. */
		node->goal = 0;
		result = bs_fail(-EIO, "%s: its changes were refused: %s", node->options->set,
				 bloomset_errmsg());
	}
	bs_contents_put(before);
	return result == -EBADMSG ? 0 : min(result, 0);
}

static int receive(struct node *node)
{
	u64 end = milliseconds() + BATCH_MS;
	struct common ahead = {};
	struct parcel parcel = { .sequence = 1 };
	int err = common_copy(&ahead, &node->settled);

	while (!err && parcel.sequence && (ahead.position < node->goal || milliseconds() < end)) {
		err = common_next(node->link, &ahead, node->goal, &parcel);
		if (!err && parcel.sequence)
			err = take_delta(node, &ahead, &parcel);
		parcel_free(&parcel);
	}
	if (!err && ahead.applied != node->settled.applied)
		err = node_advance(node, ahead.data, &ahead, le64_to_cpu(node->stamp.ticket));
	else if (!err)
		node->settled.position = ahead.position;
	common_free(&ahead);
	return err;
}

/* A ticket stays until a delta has counted with it: an earlier try may yet arrive. */
static int send_delta(struct node *node, const struct bs_contents *delta)
{
	const struct common *settled = &node->settled;
	struct receipt receipt;
	json_t *head;
	int err;

	err = node->stamp.ticket ? 0 : node_advance(node, settled->data, settled, random_number());
	if (err)
		return err;
	head = json_pack("{sI ss sI sI}", "stream", (json_int_t)settled->stream,
			 "node", node->options->node, "after", (json_int_t)settled->position,
			 "ticket", (json_int_t)le64_to_cpu(node->stamp.ticket));
	err = parcel_send(node->link, "delta", head, delta, false, &receipt);
	if (err)
		return err;
	if (node->options->verbose)
		say("%s: sent message %llu, %llu bytes", node->options->set, receipt.sequence,
		    receipt.bytes);
	node->goal = receipt.sequence;
	err = receive(node);
	if (!err && node->stamp.ticket)
		err = bs_fail(-EAGAIN, "another process sends as the node %s", node->options->node);
	return err;
}

static int send_changes(struct node *node)
{
	struct bs_contents *local, *delta;
	int err = local_look(node->options, &watch, &local);

	if (!local)
		return err;
	if (memcmp(&local->stamp, &node->stamp, sizeof(node->stamp)))
		err = bs_fail(-ESTALE, "%s: has been replaced", node->options->set);
	err = err ?: difference(&delta, local, node->settled.data);
	bs_contents_put(local);
	if (err)
		return err;
	err = bs_delta_is_empty(delta) ? 0 : send_delta(node, delta);
	bs_contents_put(delta);
	return err;
}

static void write_cache(const struct options *options)
{
	if (self.settled.stream && cached_position != self.settled.position + 1 &&
	    cache_write(options->state, &self.settled))
		say("warning: %s", bloomset_errmsg());
	cached_position = self.settled.position + 1;
	cached_at = milliseconds();
}

static int share(const struct options *options, struct link *link, bool news)
{
	int err = 0;

	if (!started) {
		self = (struct node){ options, link };
		cache_read(options->state, &self.settled);
		cached_at = milliseconds();
		started = true;
	}
	if (!joined)
		err = node_join(&self);
	joined = !err;
	err = err ?: news ? receive(&self) : 0;
	err = err ?: send_changes(&self);
	if (milliseconds() - cached_at > CACHE_MS)
		write_cache(options);
	return err;
}

static void reset(void)
{
	watch = (struct watch){};
	joined = false;
}

static void finish(const struct options *options)
{
	write_cache(options);
	common_free(&self.settled);
}

const struct mode share_mode = { "share", { "delta", "snapshot", "chunk" }, share, reset, finish };
