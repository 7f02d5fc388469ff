// SPDX-License-Identifier: GPL-2.0
/* The steps of the local set. Each changes its keys, its outbox and its stamp at once. */
#include "share.h"

/* Has the local set take @step, which follows the stamp that it has. */
int node_step(struct node *node, struct bloomset_advance *step)
{
	const char *name = node->options->set;
	struct bloomset_contents *delta;
	int err;

	step->size = sizeof(*step);
	step->follows = node->stamp;
	err = bloomset_contents_advance(&delta, step);
	if (err)
		return bloomset_fail(err, "%s: %s", name, bloomset_errmsg());
	err = local_merge(name, delta);
	bloomset_contents_put(delta);
	if (err == -EPROTONOSUPPORT)
		return bloomset_fail(err, "%s: the loaded module is too old for this bloomsync; load the new one",
				     name);
	if (err)
		return err;
	node->stamp = step->stamp;
	node->time = step->time;
	return 0;
}

/* Gives the local set a new ticket, which has the TICKET_* @flags. With @seal, seals its outbox. */
int node_take_ticket(struct node *node, uint64_t flags, bool seal)
{
	const struct bloomset_contents *same = node->settled.contents;
	struct bloomset_advance step = {
		.base = same,
		.tables = same,
		.filters = same,
		.stamp = node->stamp,
		.time = node->time,
		.steps = seal ? BLOOMSET_NOTE_SEAL : 0,
	};

	step.stamp.ticket = htole64((random_number() & ~(uint64_t)TICKET_DOUBTED) | flags);
	return node_step(node, &step);
}

/* Takes @step, which has its tables, filters and steps, to the place that has been read ahead. */
static int step_ahead(struct node *node, struct bloomset_advance *step, uint64_t ticket)
{
	const struct common *ahead = &node->ahead;
	int err;

	step->base = node->settled.contents;
	step->stamp.stream = htole64(ahead->stream);
	step->stamp.sequence = htole64(ahead->applied);
	step->stamp.ticket = htole64(ticket);
	step->time = ahead->mark.time;
	err = node_step(node, step);
	if (err)
		return err;
	if (step->steps & BLOOMSET_NOTE_REPLACE)
		node->leapt = false;
	return common_copy(&node->settled, ahead);
}

/*
 * Gives the local set all that has been read ahead, and the @ticket. @steps are BLOOMSET_NOTE_*.
 * After a leap its filters are replaced, so it must have been found to have no strays.
 */
int node_settle(struct node *node, uint64_t ticket, uint32_t steps)
{
	struct bloomset_advance step = {
		.tables = node->ahead.contents,
		.filters = node->ahead.contents,
		.steps = steps | (node->leapt ? BLOOMSET_NOTE_REPLACE : 0),
	};

	if (step.steps || ticket != le64toh(node->stamp.ticket) ||
	    node->time != node->ahead.mark.time)
		return step_ahead(node, &step, ticket);

	/* At most some messages have been passed over. */
	if (!memcmp(&node->settled.anchor, &node->ahead.anchor, sizeof(node->ahead.anchor)))
		return 0;
	return common_copy(&node->settled, &node->ahead);
}

/*
 * Settles the node's own delta, which has @head and has just been read ahead. @before is the
 * common set before it. The local set has the delta's changes to tables already, and may have
 * undone some since. Its filters get theirs only now, in place of the outbox.
 */
int node_settle_own(struct node *node, const struct bloomset_contents *before, const json_t *head)
{
	struct bloomset_advance step = {
		.tables = before,
		.filters = node->ahead.contents,
		.steps = BLOOMSET_NOTE_SENT,
	};

	/* Release 1 has sent this one, and had changed the filters in place too. */
	if (!json_object_get(head, "follows"))
		step.filters = before;
	else if (node->leapt || json_is_true(json_object_get(head, "whole")))
		step.steps |= BLOOMSET_NOTE_REPLACE;
	return step_ahead(node, &step, 0);
}
