/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finding the local set's place in the stream, without trusting the number in its stamp.
 *
 * The node reads on from a snapshot, and looks for the delta that has the time of its own stamp.
 * If that comes, the stream's past is its own. If not, the stream has lost some of the deltas that
 * the set has. On the way, the node has worked out the *base*: the part that both still have.
 *
 *   the stream       a b c       x y
 *   the local set    a b c d e
 *   the base         a b c
 *
 * It sends what it has over the base as one delta, which says what it restores. Another node that
 * had d and e sees from that that it has nothing to add. One that had f too takes the delta into
 * its base, and sends only f. So nothing counts twice. A stream that has lost everything is
 * started anew as an empty set, and gets all of it back in the same way.
 */
#ifndef SYNC_SEARCH_H
#define SYNC_SEARCH_H

#include "share.h"

/**
 * struct search - the search for the local set's place
 * @node: reads ahead, and gets the result
 * @local: the contents of the local set, or NULL if it does not exist
 * @sequence: the number in the set's stamp
 * @own: which deltas the set has; zeros if it has no stamp. Only a current cache tells the nodes.
 * @starts_within: the common set that the search starts from has no delta that the set lacks
 * @miscounts: the filters of @base may have less of the set's counts than the stream has
 * @overlap: a reference to the common set after the latest delta that may have restored some of
 *	the set's deltas, and that @base lacks; NULL if there is none
 * @base: a reference to what the stream is known to have of the set; NULL if the
 *	search has leapt over the set's place at its start
 * @base_time: the time up to which @base has all of the set's deltas
 */
struct search {
	struct node *node;
	const struct bloomset_contents *local;
	uint64_t sequence;
	struct mark own;
	bool starts_within, miscounts;
	struct bloomset_contents *overlap, *base;
	uint64_t base_time;
};

/* Whether the local set has the delta of @stream that has the number @sequence and the @time. */
static inline bool search_has_delta(const struct search *search, uint64_t stream, uint64_t sequence,
				    uint64_t time)
{
	if (stream != search->own.stream)
		return false;
	/* Release 1 has stamped the set, and has left nothing to go by but the number. */
	if (!time_is_real(search->own.time))
		return sequence <= search->sequence;
	return time <= search->own.time;
}

/* Makes @contents the base, with all of the set's deltas up to @time. Takes over the reference. */
static inline void search_set_base(struct search *search, struct bloomset_contents *contents,
				   uint64_t time)
{
	bloomset_contents_put(search->base);
	search->base = contents;
	search->base_time = time;
}

/* recover.c */
int search_leap(struct search *search);
int search_restore(struct search *search);

/* start.c */
int search_choose_start(struct search *search);

#endif /* SYNC_SEARCH_H */
