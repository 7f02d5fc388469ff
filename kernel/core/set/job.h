/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The jobs of a change. Each adds the change's keys to one store, or deletes them from it.
 *
 * A type's plan_add(), plan_del() and plan_revoke() list the jobs. They give each a writer:
 * bs_write_new_keys() or bs_write_deletions() if a key is simply there or not, or else one
 * of the type's own. change.h tells what becomes of the list.
 */
#ifndef BS_JOB_H
#define BS_JOB_H

#include "change.h"

/* A del has the most: one for each generation, and one for the overrides. */
#define BS_MAX_JOBS (BS_GENERATIONS + 1)

/**
 * struct bs_job - adding to one store, or deleting from it
 * @change: has the keys
 * @draft: the contents that @store is part of
 * @store: gets or loses the keys
 * @write: writes the keys into the layers, once the draft has been checked
 * @deleting: the keys are deleted, and not added
 * @concurrent: packets may be adding to @store meanwhile
 * @source: the number of the offset set's source that gets the keys, or else 0
 * @stored: the ranges that the keys are compared with: the source's, or else the store's
 * @given: the ranges among the keys, by family; NULL where there are none
 * @count: how many keys were new, or were deleted
 * @round: counts the keys that were read, to let others run now and then
 */
struct bs_job {
	struct bs_change *change;
	const struct bs_contents *draft;
	struct bs_store *store;
	int (*write)(struct bs_job *job);
	bool deleting;
	bool concurrent;
	u8 source;
	struct bs_layer **stored;
	struct bs_layer *given[BS_FAMILIES];
	u64 count;
	u64 round;
};

/**
 * struct bs_work - a change under way
 * @change: what was asked for
 * @draft: the contents that are being changed
 * @may_be_overruled: a key may keep its old answer for some other entry's sake. The keys
 *	are then looked up at the end, to tell the user how many did.
 * @nr_jobs: how many of @jobs are planned
 * @jobs: in the order in which they are done
 */
struct bs_work {
	struct bs_change *change;
	struct bs_contents *draft;
	bool may_be_overruled;
	u32 nr_jobs;
	struct bs_job jobs[BS_MAX_JOBS];
};

/* Takes the next key off @batch. It lets others run, but never gives up: writing has to finish. */
static __always_inline bool bs_job_next_key(struct bs_job *job, struct bs_batch *batch,
					    struct bs_key *key)
{
	bool more = bs_batch_next(batch, key);

	bs_pause(job->round++);
	key->source = job->source;
	return more;
}

/* job_plan.c: parts for the plans of types. */
struct bs_job *bs_plan_adding(struct bs_work *work, struct bs_store *store,
			      int (*write)(struct bs_job *job));
void bs_plan_deleting(struct bs_work *work, struct bs_store *store,
		      int (*write)(struct bs_job *job));
void bs_plan_unrevoking(struct bs_work *work);
int bs_plan_add(struct bs_work *work);
int bs_plan_revoke(struct bs_work *work);
int bs_plan_no_del(struct bs_work *work);
int bs_plan_side(struct bs_work *work, enum bs_side side);

/* job_ranges.c and job_room.c: preparing. */
int bs_job_edit_ranges(struct bs_job *job);
int bs_job_make_room(struct bs_job *job);
void bs_job_release_room(struct bs_job *job);
int bs_change_count_new(struct bs_store *store, struct bs_change *change);

/* job_write.c: writing. */
bool bs_job_is_new(const struct bs_job *job, const struct bs_key *key);
int bs_write_new_keys(struct bs_job *job);
int bs_write_deletions(struct bs_job *job);

#endif /* BS_JOB_H */
