// SPDX-License-Identifier: GPL-2.0
/* Reading the stream until the local set's place is known. See search.h. */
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

/* Makes the base all that has been read ahead, and returns whether that is the set's place. */
static int extend_base(struct search *search)
{
	const struct common *ahead = &search->node->ahead;

	search_set_base(search, bloomset_contents_get(ahead->contents), ahead->mark.time);
	if (ahead->stream != search->own.stream)
		return NOT_YET;
	if (!time_is_real(search->own.time))
		return ahead->applied == search->sequence ? AT_THE_PLACE : NOT_YET;
	return ahead->mark.time == search->own.time ? AT_THE_PLACE : NOT_YET;
}

static void note_overlap(struct search *search)
{
	bloomset_contents_put(search->overlap);
	search->overlap = bloomset_contents_get(search->node->ahead.contents);
}

/* Takes into the base the delta in @parcel, which restores a part of what the local set has. */
static int add_to_base(struct search *search, const struct parcel *parcel, struct mark restored)
{
	struct bloomset_contents *delta, *merged;
	int err;

	err = parcel_open(search->node->link, parcel, &delta);
	if (err)
		return err;
	err = bloomset_contents_merge(&merged, search->base, delta);
	bloomset_contents_put(delta);
	/* It is for a filter that came later. What it restores is then sent once more. */
	if (err == -EINVAL)
		note_overlap(search);
	if (err)
		return err == -EINVAL ? NOT_YET : err;
	if (bloomset_type_has(bloomset_contents_info(merged)->type, BLOOMSET_COUNTS))
		search->miscounts |= json_is_true(json_object_get(parcel->head, "widened"));
	search_set_base(search, merged, restored.time);
	return 0;
}

/*
 * For a delta in @parcel that has counted keys down, and that the local set lacks. The set may have
 * lost deletions of the same keys, which must not count a second time. Its cells cannot tell which
 * those are, so the delta is undone: it goes into the base, which the set then has more than.
 */
static int undo_deletions(struct search *search, const struct parcel *parcel)
{
	const struct common *ahead = &search->node->ahead;
	struct bloomset_contents *delta, *lower;
	int err = -EINVAL;

	if (bloomset_contents_info(ahead->contents)->cells.update != BLOOMSET_UPDATE_ALL ||
	    !mark_may_have_deleted(search->own, search->base_time))
		return 0;
	search->miscounts = true;
	if (json_object_get(parcel->head, "deletes")) {
		err = parcel_open(search->node->link, parcel, &delta);
		if (err)
			return err;
		err = bloomset_contents_merge(&lower, search->base, delta);
		bloomset_contents_put(delta);
	}
	/* It has rises too, or is for a filter that came later. Only no cells are low enough. */
	if (err == -EINVAL)
		err = bloomset_contents_combine(&lower, search->base, search->base, NULL,
						ahead->stream);
	if (!err)
		search_set_base(search, lower, search->base_time);
	return err;
}

/* Says what the delta in @parcel, which has just counted, means for the search. */
static int weigh_delta(struct search *search, const struct parcel *parcel)
{
	const json_t *restores = json_object_get(parcel->head, "restores");
	const uint64_t since = number_in(restores, "since");
	const struct mark restored = mark_in(restores);

	/* A sender without a cache tells only its time. With another, it may have another past. */
	if (restored.stream == search->own.stream && restored.time == search->own.time)
		return PAST_THE_PLACE;
	if (search->starts_within &&
	    search_has_delta(search, search->node->ahead.stream, parcel->sequence, parcel->time))
		return extend_base(search);

	/* If the sender's loss began after the set's time, it knows nothing of the set's own. */
	if (restores && (restored.stream != search->own.stream || since < search->own.time)) {
		if (restored.latest && mark_is_within(search->own, restored))
			return PAST_THE_PLACE;
		if (restored.latest && since == search->base_time &&
		    mark_is_within(restored, search->own))
			return add_to_base(search, parcel, restored);
		note_overlap(search);
	}
	if (mark_may_have_deleted(search->node->ahead.mark, parcel->time - 1))
		return undo_deletions(search, parcel);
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
		return search_leap(search);
	if (result == AT_THE_END)
		return search_restore(search);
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
	bloomset_contents_put(search.overlap);
	bloomset_contents_put(search.base);
	json_decref(search.own.latest);
	return result;
}
