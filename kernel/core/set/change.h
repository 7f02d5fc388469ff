/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Commands that add, delete or revoke keys.
 *
 * Such a change is all or nothing, although it writes into layers that lookups are
 * reading. So it goes in steps, and only the last one touches what they can see:
 *
 *   plan      the set's type says which stores get or lose the keys: one job for each
 *   prepare   each job makes room in the draft, and builds its new ranges; this may fail
 *   check     the draft passes bs_promises_check()
 *   write     each job writes its keys into the layers, which needs no more memory
 *
 * For example, adding to a set that has revocations makes two jobs. One adds the keys to
 * the present store, and the other deletes them from the side "revoked".
 */
#ifndef BS_CHANGE_H
#define BS_CHANGE_H

#include "contents.h"
#include "grow.h"

/**
 * enum bs_op - what a change does with its keys
 * @BS_ADD: adds them, and takes back their revocations
 * @BS_DEL: deletes them
 * @BS_REVOKE: makes them answer no
 * @BS_YIELD: for a load: makes them exceptions that yield; see revocations.h
 * @BS_OVERRIDE: for a load: makes them overrides of such exceptions
 */
enum bs_op {
	BS_ADD,
	BS_DEL,
	BS_REVOKE,
	BS_YIELD,
	BS_OVERRIDE,
};

/**
 * struct bs_change - many keys, and what to do with them
 * @op: what to do
 * @need: has the census of the keys, which bs_batch_check() has taken of every batch
 * @flags: BLOOMSET_ADD_*, for an add of documents
 * @batch: the keys, if they are one batch. It has their kind in either case.
 * @next: NULL if they are; or else it gives the batch at @at, which starts as 0, and moves
 *	@at on. It returns above 0, or 0 after the last batch, or a negative errno. The keys
 *	are read more than once.
 * @source: the name of the offset set's source that gets the keys; NULL for other types
 * @caller_measures: the caller sees to the rate of an offset set, so the keys need no trial
 * @terms: the term table for an array's new documents; NULL if the hash picks their bits
 * @origin: for revocations that a load makes, one of BS_LOADED; 0 for those made by hand
 * @fresh: for an add to live contents: at most these keys are new. bs_live_renew() counts them.
 * @changed: out: how many keys were new, or were deleted
 * @overruled: out: how many keys do not have the answer that was asked for; see overruled.h
 * @why: out: the reason for a refusal
 */
struct bs_change {
	enum bs_op op;
	struct bs_need need;
	u32 flags;
	struct bs_batch batch;
	int (*next)(struct bs_change *change, u64 *at, struct bs_batch *batch);
	const char *source;
	bool caller_measures;
	const struct bs_terms *terms;
	u8 origin;
	struct bs_census fresh;
	u64 changed;
	u64 overruled;
	const char *why;
};

/* Calls @visit for each batch of the keys, until it returns an error. */
static inline int bs_change_each(struct bs_change *change,
				 int (*visit)(void *context, struct bs_batch batch), void *context)
{
	struct bs_batch batch;
	u64 at = 0;
	int err;

	if (!change->next)
		return visit(context, change->batch);
	while ((err = change->next(change, &at, &batch)) > 0) {
		err = visit(context, batch);
		if (err)
			break;
	}
	return err;
}

int bs_contents_change(struct bs_contents **result, const struct bs_contents *contents,
		       struct bs_change *change);

#endif /* BS_CHANGE_H */
