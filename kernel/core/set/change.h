/* SPDX-License-Identifier: GPL-2.0 */
/* Adding, deleting and revoking keys. */
#ifndef BS_CHANGE_H
#define BS_CHANGE_H

#include "grow.h"

enum bs_op {
	BS_ADD,
	BS_DEL,
	BS_REVOKE,
};

/**
 * struct bs_change - many keys, and what to do with them
 * @op: what to do
 * @need: counts the keys; every batch has passed bs_batch_check()
 * @batch: the keys, if there is no @next
 * @next: gives the batch at @at, which starts as 0, and moves @at on; returns
 *	above 0, or 0 after the last, or an error. The keys are read more than once.
 * @source: the name of the offset set's source that gets the keys, or NULL
 * @terms: the term table for an array's new documents, or NULL
 * @origin: of revocations that a load makes, one of BS_LOADED; 0 for those made by hand
 * @fresh: for an add to live contents: no more keys than these are new; see live.h
 * @changed: out: keys that were new, or that were deleted
 * @overruled: out: keys whose answer is not the one asked for
 * @why: out: the reason for a refusal
 */
struct bs_change {
	enum bs_op op;
	struct bs_need need;
	struct bs_batch batch;
	int (*next)(struct bs_change *change, u64 *at, struct bs_batch *batch);
	const char *source;
	const struct bs_terms *terms;
	u8 origin;
	struct bs_census fresh;
	u64 changed;
	u64 overruled;
	const char *why;
};

int bs_change_each(struct bs_change *change, int (*visit)(void *context, struct bs_batch batch),
		   void *context);
int bs_change_count_new(struct bs_contents *data, struct bs_change *change);
int bs_change_keys(struct bs_contents *data, struct bs_change *change, struct bs_source *source);
int bs_contents_change(struct bs_contents **result, const struct bs_contents *data, struct bs_change *change);

#endif /* BS_CHANGE_H */
