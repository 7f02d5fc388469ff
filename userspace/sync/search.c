// SPDX-License-Identifier: GPL-2.0
/* Finding the local set's place, and giving the stream what it has lost. See search.h. */
#include "search.h"

/* Where a step of the search has got to. */
enum {
	NOT_YET,
	/* The common set that runs ahead is just what the local set has. */
	AT_THE_PLACE,
	/* It has all that the local set has, and perhaps more. */
	PAST_THE_PLACE,
	/* The stream has ended, and lacks some of what the local set has. */
	AT_THE_END,
};

/* Whether the settled part of @node, which may be a cache, belongs to the local set's stamp. */
bool node_cache_is_current(const struct node *node)
{
	const struct common *cache = &node->settled;

	if (!cache->stream || cache->stream != le64toh(node->stamp.stream) ||
	    cache->applied != le64toh(node->stamp.sequence))
		return false;
	return cache->mark.time == node->time || !time_is_real(node->time);
}

/* Makes @contents the settled part, which then is no cache. Takes over the reference. */
static void settle_on(struct node *node, struct bloomset_contents *contents)
{
	common_free(&node->settled);
	node->settled.contents = contents;
}

/* Readies a node whose set has nothing of the stream yet to leap to what has been read ahead. */
int node_start_empty(struct node *node)
{
	struct bloomset_contents *empty;
	int err;

	err = bloomset_contents_new(&empty, node->ahead.contents, node->ahead.stream);
	if (err)
		return err;
	settle_on(node, empty);
	node->leapt = true;
	return 0;
}

static void set_base(struct search *search, struct bloomset_contents *contents, uint64_t time)
{
	bloomset_contents_put(search->base);
	search->base = contents;
	search->base_time = time;
}

/* Makes the base all that has been read ahead, and returns whether that is the set's place. */
static int extend_base(struct search *search)
{
	const struct common *ahead = &search->node->ahead;

	set_base(search, bloomset_contents_get(ahead->contents), ahead->mark.time);
	if (ahead->stream != search->own.stream)
		return NOT_YET;
	if (!time_is_real(search->own.time))
		return ahead->applied == search->sequence ? AT_THE_PLACE : NOT_YET;
	return ahead->mark.time == search->own.time ? AT_THE_PLACE : NOT_YET;
}

/*
 * Takes into the base a delta that restores some of what the local set has.
 *
 * Whatever the base has and the set lacks will be taken out of the stream. A sender without a
 * cache has put its own new keys into the tables of that delta, and those must stay. So then the
 * base gets none of these keys, and deleted ones may stay too. It does get the revocations, since
 * one that has been taken back must not go on hiding a key.
 */
static int add_to_base(struct search *search, const struct parcel *parcel, struct mark restored)
{
	struct bloomset_contents *delta, *merged, *sure;
	int err;

	err = parcel_open(search->node->link, parcel, &delta);
	if (err)
		return err;
	err = bloomset_contents_merge(&merged, search->base, delta);
	bloomset_contents_put(delta);
	/* It is for a filter that came later. What it restores is then sent once more. */
	search->overlaps |= err == -EINVAL;
	if (err)
		return err == -EINVAL ? 0 : err;
	if (restored.latest) {
		set_base(search, merged, restored.time);
		return 0;
	}
	err = bloomset_contents_combine(&sure, search->base, merged, merged, restored.stream);
	bloomset_contents_put(merged);
	if (!err)
		set_base(search, sure, restored.time);
	return err;
}

/* Says what the delta in @parcel, which has just counted, means for the search. */
static int weigh_delta(struct search *search, const struct parcel *parcel)
{
	const json_t *restores = json_object_get(parcel->head, "restores");
	const uint64_t since = number_in(restores, "since");
	const struct mark restored = mark_in(restores);

	/* This is all that a set of release 1 can tell, whose time is only its number. */
	if (restored.stream == search->own.stream && restored.time == search->own.time)
		return PAST_THE_PLACE;
	if (search->starts_within &&
	    search_has_delta(search, search->node->ahead.stream, parcel->sequence, parcel->time))
		return extend_base(search);

	if (!restores)
		return NOT_YET;
	/* The sender's loss began after the set's time, so it knows nothing of the set's own. */
	if (restored.stream == search->own.stream && since >= search->own.time)
		return NOT_YET;
	if (mark_is_within(search->own, restored))
		return PAST_THE_PLACE;
	if (since == search->base_time && mark_is_within(restored, search->own))
		return add_to_base(search, parcel, restored);
	search->overlaps = true;
	return NOT_YET;
}

/* Reads one delta ahead. Returns where the search has got to, or an error. */
static int read_one(struct search *search)
{
	struct node *node = search->node;
	struct parcel parcel;
	int result;

	result = common_next(node->link, &node->ahead, node->goal, &parcel);
	if (!result && !parcel.sequence) {
		result = AT_THE_END;
	} else if (!result) {
		result = common_apply(node->link, &node->ahead, &parcel);
		result = node_note_hole(node, result, &parcel);
		if (result > 0)
			result = weigh_delta(search, &parcel);
	}
	parcel_free(&parcel);
	return result == -EBADMSG ? NOT_YET : result;
}

/* Reads on from the start until it is known where the local set stands, and returns that. */
static int read_on(struct search *search)
{
	const struct common *ahead = &search->node->ahead;
	int result;

	if (search->starts_within)
		result = extend_base(search);
	else if (mark_is_within(search->own, ahead->mark) || !time_is_real(ahead->mark.time))
		result = PAST_THE_PLACE;
	else
		result = bloomset_contents_new(&search->base, ahead->contents, ahead->stream);
	while (result == NOT_YET)
		result = read_one(search);
	return result;
}

static void warn_of_old_cache(const struct node *node)
{
	say("warning: %s: its cache is not up to date, so keys that were deleted lately may return",
	    node->options->set);
}

/* Returns 1 if the tables and ranges of the local set have anything that those ahead lack. */
static int has_more_in_tables(const struct search *search)
{
	const struct common *ahead = &search->node->ahead;
	struct bloomset_contents *own = NULL, *both = NULL, *more = NULL;
	int result;

	result = bloomset_contents_combine(&own, search->local, search->local, NULL, ahead->stream);
	if (!result)
		result = bloomset_contents_merge(&both, ahead->contents, own);
	if (!result)
		result = bloomset_contents_catch_up(&more, both, ahead->contents, NULL, NULL);
	if (!result)
		result = !bloomset_contents_info(more)->empty_delta;
	bloomset_contents_put(own);
	bloomset_contents_put(both);
	bloomset_contents_put(more);
	return result;
}

/*
 * Works out the settled part without a cache. The filters are those of the local set, whose own
 * keys are in the outbox. What its tables have over the base is sent as its own changes. Without
 * a base, a key that only they have may be a new one, or one that another node has deleted.
 */
static int guess_settled(struct search *search)
{
	const struct bloomset_contents *tables = search->base ? search->base : search->local;
	struct node *node = search->node;
	struct bloomset_contents *settled;
	int more, err;

	more = has_more_in_tables(search);
	if (more < 0)
		return more;
	/* Release 1 has no outbox, so its filters are in doubt as well. */
	if ((more && !search->base) || !time_is_real(search->own.time))
		return bloomset_fail(-ERANGE, "%s: is behind all that the stream keeps; 'bloomctl flush' drops its unsent changes, and lets it join anew",
				     node->options->set);
	if (more)
		warn_of_old_cache(node);
	err = bloomset_contents_combine(&settled, tables, tables, search->local,
					node->ahead.stream);
	if (err)
		return err;
	settle_on(node, settled);
	return 0;
}

/* Readies the node to leap to the common set ahead, which has all that the local set has. */
static int leap(struct search *search)
{
	struct node *node = search->node;
	const struct mark ahead = node->ahead.mark;
	const uint64_t ticket = le64toh(node->stamp.ticket);
	const char *self = node->options->node;
	int err = 0;

	if (!node_cache_is_current(node))
		err = guess_settled(search);
	node->leapt = true;
	if (err || !time_is_real(search->own.time))
		return err;

	/* The leap may pass over deltas of this node's own. */
	if (ticket && mark_ticket_of(ahead, self) == ticket)
		return node_settle(node, 0, BLOOMSET_NOTE_SENT);
	if (mark_reach(ahead, self) > search->own.time)
		return node_take_ticket(node, TICKET_DOUBTED, true);
	return 0;
}

/* Gives the common set as the local one has it. Without a cache, that has its own tables. */
static int find_own_common(const struct search *search, struct bloomset_contents **whole)
{
	const struct bloomset_contents *local = search->local;
	const struct node *node = search->node;

	if (node_cache_is_current(node)) {
		*whole = bloomset_contents_get(node->settled.contents);
		return 0;
	}
	if (bloomset_contents_info(local)->repaired)
		return bloomset_fail(-ENODATA, "%s: has been repaired, so another node has to send what %s has lost",
				     node->options->set, node->link->stream);
	warn_of_old_cache(node);
	return bloomset_contents_combine(whole, local, local, local, node->ahead.stream);
}

/* Sends what the stream has lost, and returns -ESTALE, since the search has to start again. */
static int restore(struct search *search)
{
	struct node *node = search->node;
	struct bloomset_contents *whole;
	json_t *restores;
	int result;

	if (!search->starts_within || search->overlaps)
		say("warning: %s: it is not sure how much %s has lost, so counts may rise and deleted keys return",
		    node->options->set, node->link->stream);
	result = find_own_common(search, &whole);
	if (result)
		return result;

	restores = json_pack("{sI sI sI sO*}",
			     "stream", (json_int_t)search->own.stream,
			     "since", (json_int_t)search->base_time,
			     "time", (json_int_t)search->own.time,
			     "latest", search->own.latest);
	result = node_send_lost(node, whole, search->base, restores);
	bloomset_contents_put(whole);
	if (result)
		return result;
	return bloomset_fail(-ESTALE, "%s had lost some of its past", node->link->stream);
}

static int find_place(struct search *search)
{
	struct node *node = search->node;
	int result;

	result = search_choose_start(search);
	if (result)
		return result;
	if (!streams_are_kin(search->own.stream, node->ahead.stream))
		return NEWCOMER;
	if (search->own.time == BLOOMSET_TIME_START)
		return node_start_empty(node);

	result = read_on(search);
	if (result == AT_THE_PLACE)
		return common_copy(&node->settled, &node->ahead);
	if (result == PAST_THE_PLACE)
		return leap(search);
	if (result == AT_THE_END)
		return restore(search);
	return result;
}

/*
 * Gives @node its settled part, and a common set to read on from. @local is NULL if the set does
 * not exist. Returns 0; NEWCOMER if the set is no member, after a snapshot has been read ahead;
 * -ESTALE if the node has changed the stream, and has to search again; or another error.
 */
int node_find_place(struct node *node, const struct bloomset_contents *local)
{
	struct search search = {
		.node = node,
		.local = local,
		.sequence = le64toh(node->stamp.sequence),
		.own.stream = le64toh(node->stamp.stream),
		.own.time = node->time,
	};
	int result;

	if (node_cache_is_current(node))
		search.own.latest = json_incref(node->settled.mark.latest);
	result = find_place(&search);
	if (result >= 0)
		node->hole = 0;
	bloomset_contents_put(search.base);
	json_decref(search.own.latest);
	return result;
}
