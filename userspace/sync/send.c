// SPDX-License-Identifier: GPL-2.0
/* Sending the local set's changes, and what the stream has lost. share.h has an example. */
#include <unistd.h>

#include "share.h"

/* In one round, a node tries so many times to have its turn. */
#define MOST_TRIES	16
/* After each try that was too late, it waits for up to so much longer. */
#define BACK_OFF_US	4000

/* What sending returns if another node's delta has come first, or if a further delta is due. */
#define TOO_LATE	1
#define MORE_TO_SEND	2

/* Returns the head of a delta that follows the common set @ahead, or NULL without memory. */
static json_t *head_after(const struct node *node, const struct common *ahead)
{
	return json_pack("{sI ss sI sI sI}",
			 "stream", (json_int_t)ahead->stream,
			 "node", node->options->node,
			 "after", (json_int_t)ahead->position,
			 "follows", (json_int_t)ahead->anchor.time,
			 "applied", (json_int_t)ahead->applied);
}

/* Does parcel_send() for a delta. If the stream is full, it loses its history to make room. */
static int send_parcel(struct node *node, json_t *head, const struct bloomset_contents *delta,
		       const uint64_t *after, struct receipt *receipt)
{
	uint64_t first;
	int err;

	err = parcel_send(node->link, "delta", json_incref(head), delta, after, receipt);
	if (err == -ENOSPC && !stream_first(node->link, &first) && first < node->ahead.applied) {
		err = snapshot_make_room(node->link, &node->ahead);
		if (!err)
			err = parcel_send(node->link, "delta", json_incref(head), delta, after,
					  receipt);
	}
	json_decref(head);
	return err;
}

/*
 * Sends @delta, which was made for the common set that has been read ahead. The head gets the
 * members of @more too, and takes over the reference to that. The servers take the delta
 * only if no other has come since. Returns 0, TOO_LATE or an error, and sets the goal.
 */
static int send_delta(struct node *node, const struct bloomset_contents *delta, json_t *more)
{
	json_t *head = head_after(node, &node->ahead);
	struct receipt receipt;
	uint64_t last = 0;
	int err;

	if (json_object_update_new(head, more))
		err = fail_no_memory();
	else
		err = stream_last(node->link, "delta", &last);
	if (err || last > node->ahead.position) {
		json_decref(head);
		node->goal = last;
		return err ? err : TOO_LATE;
	}

	err = send_parcel(node, head, delta, &last, &receipt);
	if (err)
		return err;
	if (!receipt.sequence)
		return stream_last(node->link, "delta", &node->goal) ?: TOO_LATE;
	node->goal = receipt.sequence;
	if (node->options->verbose)
		say("%s: sent message %" PRIu64 ", %" PRIu64 " bytes", node->options->set,
		    receipt.sequence, receipt.bytes);
	return 0;
}

/* Gives the @delta for @rebase, against the common set that has been read ahead. */
static int make_delta(const struct node *node, struct bloomset_rebase *rebase,
		      struct bloomset_contents **delta)
{
	const char *name = node->options->set;
	int err;

	rebase->size = sizeof(*rebase);
	rebase->common = node->ahead.contents;
	err = bloomset_contents_rebase(delta, rebase);
	if (err == -EOVERFLOW || err == -ENOSPC)
		return bloomset_fail(err, "%s: cannot be sent: %s; 'bloomctl flush' drops its unsent keys, and 'bloomctl add' takes their lists",
				     name, bloomset_errmsg());
	if (err)
		return bloomset_fail(err, "%s: %s", name, bloomset_errmsg());
	return 0;
}

/*
 * Sends what the common set @whole has over @base, since the stream has lost that. The stream has
 * been read ahead to its end. @restores describes @whole, and this takes over the reference.
 * Even an empty delta is sent, since the others go by that description. It is no failure if another
 * delta has come first.
 */
int node_send_lost(struct node *node, const struct bloomset_contents *whole,
		   const struct bloomset_contents *base, json_t *restores)
{
	struct bloomset_rebase rebase = {
		.local = whole,
		.base = base,
		.flags = BLOOMSET_REBASE_RESTORE,
	};
	struct bloomset_contents *delta;
	json_t *more;
	int result;

	result = make_delta(node, &rebase, &delta);
	if (result) {
		json_decref(restores);
		return result;
	}
	more = json_pack("{so sb}", "restores", restores, "widened", rebase.has_widened);
	result = send_delta(node, delta, more);
	bloomset_contents_put(delta);
	if (!result)
		say("%s: has sent again what %s had lost", node->options->set, node->link->stream);
	return MIN(result, 0);
}

/* Sends @delta, which @rebase has made, and reads the stream until it has come back. */
static int send_and_settle(struct node *node, const struct bloomset_contents *delta,
			   const struct bloomset_rebase *rebase)
{
	uint64_t ticket;
	json_t *more;
	int result;

	/* A ticket stays until a delta has counted with it: an earlier try may yet arrive. */
	if (!node->stamp.ticket) {
		result = node_take_ticket(node, 0, false);
		if (result)
			return result;
	}
	ticket = le64toh(node->stamp.ticket);
	more = json_pack("{sI sb}", "ticket", (json_int_t)ticket, "whole", rebase->has_strays);
	result = send_delta(node, delta, more);
	if (result)
		return result;
	result = node_read_ahead(node);
	if (result)
		return result;
	/* The delta has come back, but was passed over. */
	return le64toh(node->stamp.ticket) == ticket ? TOO_LATE : 0;
}

/*
 * Tries once to send the keys that the @local contents count down. They leave the outbox when the
 * delta comes back, so it needs no ticket. Returns 0 if there are none that can be sent.
 */
static int try_to_send_deletions(struct node *node, const struct bloomset_contents *local)
{
	struct bloomset_rebase rebase = {
		.local = local,
		.base = node->settled.contents,
		.flags = BLOOMSET_REBASE_DELETIONS,
	};
	struct bloomset_contents *delta;
	int result;

	result = make_delta(node, &rebase, &delta);
	if (result)
		return result;
	if (!bloomset_contents_info(delta)->empty_delta) {
		result = send_delta(node, delta, json_pack("{sb}", "deletes", true));
		if (!result)
			result = MORE_TO_SEND;
	}
	bloomset_contents_put(delta);
	return result;
}

/* Tries once to send all other changes of the @local contents. Returns 0, TOO_LATE or an error. */
static int try_to_send_the_rest(struct node *node, const struct bloomset_contents *local)
{
	struct bloomset_rebase rebase = { .local = local, .base = node->settled.contents };
	const bool doubted = le64toh(node->stamp.ticket) & TICKET_DOUBTED;
	struct bloomset_contents *delta;
	int result;

	result = make_delta(node, &rebase, &delta);
	if (result)
		return result;
	if (!bloomset_contents_info(delta)->empty_delta)
		result = send_and_settle(node, delta, &rebase);
	else if (rebase.has_strays)
		result = node_settle(node, 0, BLOOMSET_NOTE_SENT | BLOOMSET_NOTE_REPLACE);
	else if (doubted || bloomset_contents_info(local)->unsent)
		result = node_settle(node, 0, BLOOMSET_NOTE_SENT);
	bloomset_contents_put(delta);
	return result;
}

/* Tries once to send a delta. Returns 0 after the last, TOO_LATE, MORE_TO_SEND or an error. */
static int try_to_send(struct node *node, const struct bloomset_contents *local)
{
	const bool deletes = bloomset_contents_info(local)->unsent_deletions;
	const bool doubted = le64toh(node->stamp.ticket) & TICKET_DOUBTED;
	int result = 0;

	if (deletes && !doubted)
		result = try_to_send_deletions(node, local);
	if (!result)
		result = try_to_send_the_rest(node, local);
	if (!result && deletes && doubted)
		say("warning: %s: its deletions are left out, since they may have been sent before",
		    node->options->set);
	return result;
}

/* Returns -ESTALE unless the @local contents have the stamp that the node has given the set. */
static int check_stamp(const struct node *node, const struct bloomset_contents *local)
{
	const struct bloomset_contents_info *info = bloomset_contents_info(local);

	if (info->time != node->time || memcmp(&info->stamp, &node->stamp, sizeof(node->stamp)))
		return bloomset_fail(-ESTALE, "%s: has been replaced", node->options->set);
	return 0;
}

/* Replaces the reference at @local with one to the contents that the set has now. */
static int fetch_again(const struct node *node, struct bloomset_contents **local)
{
	struct bloomset_contents *fresh;
	int err;

	err = local_fetch(node->options->set, &fresh);
	if (err)
		return err;
	bloomset_contents_put(*local);
	*local = fresh;
	return check_stamp(node, fresh);
}

/* Seals the outbox if it has keys and none is on its way. Only then is it certain what it has. */
static int seal_outbox(struct node *node, struct bloomset_contents **local)
{
	int err;

	if (node->stamp.ticket || !bloomset_contents_info(*local)->unsent)
		return 0;
	err = node_take_ticket(node, 0, true);
	if (err)
		return err;
	return fetch_again(node, local);
}

/* Reads the deltas that came first. That may take the set a step, and @local has to follow. */
static int catch_up(struct node *node, struct bloomset_contents **local)
{
	struct bloomset_stamp stamp = node->stamp;
	int err;

	err = node_read_ahead(node);
	if (err || !memcmp(&stamp, &node->stamp, sizeof(stamp)))
		return err;
	return fetch_again(node, local);
}

/* Sends the changes of the set, whose contents were just @local, as soon as it is its turn. */
static int send_in_turn(struct node *node, struct bloomset_contents **local)
{
	int tries, result;

	result = check_stamp(node, *local);
	for (tries = 1; !result && tries <= MOST_TRIES; tries++) {
		result = seal_outbox(node, local);
		if (!result)
			result = try_to_send(node, *local);
		if (result <= 0)
			return result;
		if (result == TOO_LATE)
			usleep(random_number() % (tries * BACK_OFF_US));
		result = catch_up(node, local);
	}
	if (result)
		return result;
	return bloomset_fail(-EAGAIN, "%s: other nodes keep sending first; a longer --interval gives each its turn",
			     node->options->set);
}

/* Sends the local set's changes, if a look at it is due and finds any. */
int node_send_changes(struct node *node)
{
	struct bloomset_contents *local;
	bool was_sending;
	int err;

	err = local_look(node->options, &node->watch, &local);
	if (err || !local)
		return err;
	was_sending = node->stamp.ticket;
	err = send_in_turn(node, &local);
	/* Those were the changes of an earlier try. Later ones have waited for them. */
	if (!err && was_sending && !node->stamp.ticket) {
		err = fetch_again(node, &local);
		if (!err)
			err = send_in_turn(node, &local);
	}
	bloomset_contents_put(local);
	return err;
}
