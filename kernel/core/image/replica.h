/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Replicas: sets of which other machines have copies. Users call them shared sets.
 *
 * The copies exchange deltas through a stream. A replica has a stamp, which says how far
 * in which stream it has come. A stamped delta names the stamp that it follows and the one
 * that it gives. It is merged only into a replica that has the first, and it replaces the
 * stamp in the same step as it changes the keys. So it can never be merged twice, whoever
 * dies when. For example, with stamps written as stream:position:
 *
 *   replica   delta            result
 *    none     none -> 7:40     7:40, and the set has joined stream 7
 *    7:40     7:40 -> 7:41     7:41
 *    7:41     7:40 -> 7:41     refused with -ESTALE
 *
 * A patch fits only a filter of the shape that it was made from, so the copies have to stay
 * alike. That makes a replica differ from other sets:
 *
 *  - The first stamp of a stream brings the stream's seed and shape.
 *  - Like filters always become one, and blank ones keep their places.
 *  - It forgets the origins of its revocations, so that its images stay of version 1.
 *  - A count raises all of the key's cells; see types/counting.c.
 *  - It ages by the clock alone.
 *
 * A stamp may have a note, with the time of the last delta. A replica that has one keeps its own
 * changes to filters in an outbox, and so out of the common ones; see set/outbox.h and rebase.h.
 */
#ifndef BS_REPLICA_H
#define BS_REPLICA_H

#include "kernel/core/set/merge.h"

/* For merging anything into a replica. */
extern const struct bs_merge_rules bs_replica_rules;

/*
 * The rate that a store of a replica promises, if its layers add up to @layers. The promise
 * @before stays until they have used it up, and then gets a new reserve, a share of @target.
 */
static inline u64 bs_replica_promise(u64 layers, u64 before, u64 target)
{
	return layers <= before ? before : bs_rate_add(layers, target / 8);
}

int bs_replica_draft(struct bs_merge *merge, struct bs_contents **draft,
		     const struct bs_contents *old, const struct bs_contents *delta);
int bs_replica_advance(struct bs_merge *merge, struct bs_contents *draft,
		       const struct bs_contents *delta);
int bs_replica_merge(struct bs_merge *merge, struct bs_contents *draft,
		     const struct bs_contents *source);
int bs_contents_flush(struct bs_contents **empty, const struct bs_contents *old, const char **why);

#endif /* BS_REPLICA_H */
