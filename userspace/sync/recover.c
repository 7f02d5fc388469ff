// SPDX-License-Identifier: GPL-2.0
/*
 * What a node does if the stream does not lead to the local set's place. Either the stream has
 * all that the set has, and the node leaps ahead; or it restores what the stream has lost.
 */
#include "search.h"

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

static void warn_of_old_cache(const struct node *node)
{
	say("warning: %s: its cache is not up to date, so keys that were deleted or revoked lately may return",
	    node->options->set);
}

/* Gives the tables and ranges that @contents have, or that they and @more have if that is set. */
static int tables_of(const struct search *search, struct bloomset_contents **tables,
		     const struct bloomset_contents *contents, const struct bloomset_contents *more)
{
	const uint64_t stream = search->node->ahead.stream;
	struct bloomset_contents *first, *second;
	int err;

	if (!more)
		return bloomset_contents_combine(tables, contents, contents, NULL, stream);
	err = tables_of(search, &first, contents, NULL);
	if (err)
		return err;
	err = tables_of(search, &second, more, NULL);
	if (!err) {
		err = bloomset_contents_merge(tables, first, second);
		bloomset_contents_put(second);
	}
	bloomset_contents_put(first);
	return err;
}

/*
 * Gives the keys in the tables and ranges of the local set that those ahead have too. Returns 1
 * if the local set has others beside them, 0 if not, or an error.
 */
static int find_known_keys(const struct search *search, struct bloomset_contents **known)
{
	struct bloomset_contents *own = NULL, *ahead = NULL, *both = NULL, *removal = NULL;
	int result;

	result = tables_of(search, &own, search->local, NULL);
	if (!result)
		result = tables_of(search, &ahead, search->node->ahead.contents, NULL);
	if (!result)
		result = bloomset_contents_merge(&both, ahead, own);
	if (!result)
		result = bloomset_contents_catch_up(&removal, ahead, both, NULL, NULL);
	if (!result)
		result = bloomset_contents_merge(known, own, removal);
	if (!result)
		result = !bloomset_contents_info(removal)->empty_delta;
	bloomset_contents_put(own);
	bloomset_contents_put(ahead);
	bloomset_contents_put(both);
	bloomset_contents_put(removal);
	return result;
}

/*
 * Works out the settled part without a cache.
 *
 * An entry in the local set's tables that neither the base nor the common set ahead has may be a
 * new one, or one that another node has removed. In doubt a key is to match, so such a key is
 * sent, and such a revocation is not.
 *
 * Its new keys for filters are in the outbox. Bits that the common set lacks are from deltas that
 * the stream has lost, and are sent too. Counts cannot be compared so, since they may have fallen.
 */
static int guess_settled(struct search *search)
{
	struct bloomset_contents *known = NULL, *keys = NULL, *revocations = NULL, *settled;
	struct node *node = search->node;
	const struct bloomset_contents *filters = node->ahead.contents;
	int more, err = 0;

	if (bloomset_type_has(bloomset_contents_info(filters)->type, BLOOMSET_COUNTS))
		filters = search->local;
	more = find_known_keys(search, &known);
	if (more < 0)
		return more;
	/* Release 1 has no outbox, so its filters are in doubt as well. */
	if ((more && !search->base) || !time_is_real(search->own.time))
		err = bloomset_fail(-ERANGE, "%s: is behind all that the stream keeps; 'bloomctl flush' drops its unsent changes, and lets it join anew",
				    node->options->set);
	else if (more)
		warn_of_old_cache(node);
	if (!err)
		err = tables_of(search, &keys, known, search->base);
	if (!err)
		err = tables_of(search, &revocations, search->local, search->base);
	if (!err)
		err = bloomset_contents_combine(&settled, keys, revocations, filters,
						node->ahead.stream);
	if (!err)
		settle_on(node, settled);
	bloomset_contents_put(known);
	bloomset_contents_put(keys);
	bloomset_contents_put(revocations);
	return err;
}

/* Readies the node to leap to the common set ahead, which has all that the local set has. */
int search_leap(struct search *search)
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

	/* The leap may pass over deltas of this node's own, and over others' deletions. */
	if (ticket && mark_ticket_of(ahead, self) == ticket)
		return node_settle(node, 0, BLOOMSET_NOTE_SENT);
	if (mark_reach(ahead, self) > search->own.time ||
	    mark_may_have_deleted(ahead, search->own.time))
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

/*
 * Gives the base the revocations of @contents, since any of them may have been taken back. Those
 * that the local set has are then not sent, and the others are taken out of the stream.
 */
static int doubt_revocations(struct search *search, const struct bloomset_contents *contents)
{
	struct bloomset_contents *revocations, *base;
	int err;

	err = tables_of(search, &revocations, contents, search->base);
	if (err)
		return err;
	err = bloomset_contents_combine(&base, search->base, revocations, search->base,
					search->node->ahead.stream);
	bloomset_contents_put(revocations);
	if (!err)
		search_set_base(search, base, search->base_time);
	return err;
}

/* Sends what the stream has lost, and returns -ESTALE, since the search has to start again. */
int search_restore(struct search *search)
{
	const bool overlaps = search->overlap || !search->starts_within;
	struct node *node = search->node;
	struct bloomset_contents *whole;
	json_t *restores;
	int result;

	if (overlaps || search->miscounts)
		say("warning: %s: it is not sure how much %s has lost, so counts may rise, and deleted or revoked keys return",
		    node->options->set, node->link->stream);
	result = find_own_common(search, &whole);
	if (result)
		return result;
	if (overlaps)
		result = doubt_revocations(search, whole);
	if (!result && search->overlap)
		result = doubt_revocations(search, search->overlap);
	if (result) {
		bloomset_contents_put(whole);
		return result;
	}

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
