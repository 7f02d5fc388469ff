// SPDX-License-Identifier: GPL-2.0
/* Listing the jobs of a change: the parts of plans that several types have in common. */
#include "job.h"
#include "origins.h"

static struct bs_job *new_job(struct bs_work *work, struct bs_store *store,
			      int (*write)(struct bs_job *job))
{
	struct bs_job *job = &work->jobs[work->nr_jobs++];

	job->change = work->change;
	job->draft = work->draft;
	job->store = store;
	job->write = write;
	job->concurrent = work->draft->live.on && store == &work->draft->present;
	job->stored = store->ranges;
	return job;
}

/* Lists a job that adds the keys to @store of the draft, and returns it. */
struct bs_job *bs_plan_adding(struct bs_work *work, struct bs_store *store,
			      int (*write)(struct bs_job *job))
{
	return new_job(work, store, write);
}

/* Lists a job that deletes the keys from @store of the draft, unless that is NULL. */
void bs_plan_deleting(struct bs_work *work, struct bs_store *store,
		      int (*write)(struct bs_job *job))
{
	if (store)
		new_job(work, store, write)->deleting = true;
}

/*
 * Lists the jobs that take the revocations of added keys back. A key may stay revoked all
 * the same: a filter cannot forget it, and a revoked wildcard may cover it.
 */
void bs_plan_unrevoking(struct bs_work *work)
{
	struct bs_revocations *revocations = &work->draft->revocations;

	bs_plan_deleting(work, revocations->sides[BS_SIDE_REVOKED], bs_write_deletions);
	bs_plan_deleting(work, revocations->sides[BS_SIDE_YIELDING], bs_write_deletions);
	bs_plan_deleting(work, revocations->sides[BS_SIDE_BY_HAND], bs_write_deletions);
	work->may_be_overruled = bs_may_revoke(revocations);
}

/* The @plan_add of a type in which a key is simply there or not. */
int bs_plan_add(struct bs_work *work)
{
	bs_plan_adding(work, &work->draft->present, bs_write_new_keys);
	bs_plan_unrevoking(work);
	return 0;
}

/* The @plan_revoke of any type that has revocations. */
int bs_plan_revoke(struct bs_work *work)
{
	struct bs_store **sides = work->draft->revocations.sides;
	u8 origin = work->change->origin;
	int err;

	if (!origin)
		origin = BLOOMSET_SET_BY_HAND;
	err = bs_origins_admit(work->draft, origin);
	if (err)
		return err;
	bs_plan_adding(work, sides[BS_SIDE_REVOKED], bs_write_new_keys);
	if (origin == BLOOMSET_SET_BY_HAND && sides[BS_SIDE_BY_HAND])
		bs_plan_adding(work, sides[BS_SIDE_BY_HAND], bs_write_new_keys);
	return 0;
}

/* The @plan_del of a type whose filters are bits. */
int bs_plan_no_del(struct bs_work *work)
{
	return bs_refuse(&work->change->why, -EOPNOTSUPP,
			 "a filter cannot forget a key; revoke it, or use an exact set");
}

/* Lists a job that adds the keys to one @side of the draft, and makes that if need be. */
int bs_plan_side(struct bs_work *work, enum bs_side side)
{
	struct bs_contents *draft = work->draft;
	int err;

	err = bs_side_make(&draft->revocations, side, bs_params_of(draft));
	if (err)
		return err;
	bs_plan_adding(work, draft->revocations.sides[side], bs_write_new_keys);
	return 0;
}
