// SPDX-License-Identifier: GPL-2.0
/* Taking a change through its steps: plan, prepare, check and write. change.h explains them. */
#include "age.h"
#include "job_trial.h"
#include "overruled.h"
#include "promises.h"

static int plan(struct bs_work *work)
{
	const struct bs_type *type = bs_type_of(work->draft);

	switch (work->change->op) {
	case BS_ADD:
		return type->plan_add(work);
	case BS_DEL:
		return type->plan_del(work);
	case BS_REVOKE:
		return type->plan_revoke(work);
	case BS_YIELD:
		return bs_plan_side(work, BS_SIDE_YIELDING);
	case BS_OVERRIDE:
		return bs_plan_side(work, BS_SIDE_OVERRIDES);
	}
	return -EINVAL;
}

static int prepare_job(struct bs_job *job)
{
	int err;

	err = bs_job_edit_ranges(job);
	if (err || job->deleting)
		return err;
	err = bs_job_make_room(job);
	if (err)
		return err;
	if (job->store->params.ops->has_sources && !job->change->caller_measures)
		return bs_job_keep_rates(job);
	return 0;
}

static int prepare(struct bs_work *work)
{
	struct bs_job *job;
	int err;

	for (job = work->jobs; job < work->jobs + work->nr_jobs; job++) {
		err = prepare_job(job);
		if (err)
			return err;
	}
	return 0;
}

static int write_keys(struct bs_work *work)
{
	const struct bs_store *note = work->draft->revocations.sides[BS_SIDE_BY_HAND];
	struct bs_change *change = work->change;
	struct bs_job *job;
	int err;

	for (job = work->jobs; job < work->jobs + work->nr_jobs; job++) {
		err = job->write(job);
		/* A key may have changed in several stores. The note changes no answer. */
		if (job->store != note)
			change->changed = max(change->changed, job->count);
		if (err)
			return err;
	}
	return 0;
}

static int take_steps(struct bs_work *work, struct bs_overruled *overruled)
{
	int err;

	err = bs_draft_age(work->draft);
	if (err)
		return err;
	err = plan(work);
	if (err)
		return err;
	err = prepare(work);
	if (err)
		return err;
	if (work->may_be_overruled) {
		err = bs_overruled_prepare(overruled, &work->jobs[0]);
		if (err)
			return err;
	}
	err = bs_promises_check(work->draft, &work->change->why);
	if (err)
		return err;

	/* From here on, lookups see the change. */
	err = write_keys(work);
	if (err || !work->may_be_overruled)
		return err;
	return bs_overruled_count(overruled);
}

static int change_draft(struct bs_contents *draft, struct bs_change *change)
{
	struct bs_work *work = kzalloc(sizeof(*work), BS_GFP);
	struct bs_overruled overruled = {};
	struct bs_job *job;
	int family, err;

	if (!work)
		return -ENOMEM;
	work->change = change;
	work->draft = draft;
	err = take_steps(work, &overruled);

	bs_overruled_release(&overruled);
	for (job = work->jobs; job < work->jobs + work->nr_jobs; job++) {
		bs_job_release_room(job);
		for (family = 0; family < BS_FAMILIES; family++)
			bs_layer_put(job->given[family]);
	}
	kfree(work);
	return err;
}

/**
 * bs_contents_change() - add, delete or revoke keys
 * @result: gets the contents that are to replace @contents; they share the layers that stay
 * @contents: the contents before the change
 * @change: the keys and what to do with them; gets the outcome
 *
 * The caller keeps other changes away. Lookups may go on, and so may packets that add to
 * live contents, provided that bs_live_renew() was called for this change.
 *
 * Return: 0; -EAGAIN if live contents have to be renewed once more; or another negative
 * errno, mostly with a reason in @change.
 */
int bs_contents_change(struct bs_contents **result, const struct bs_contents *contents,
		       struct bs_change *change)
{
	struct bs_contents *draft;
	int err;

	change->changed = 0;
	change->overruled = 0;
	if (contents->exchange.is_delta)
		return bs_refuse(&change->why, -EINVAL, BS_IS_A_DELTA);
	if (change->source && !bs_type_of(contents)->has_sources)
		return bs_refuse(&change->why, -EINVAL, "only an offset set has sources");
	if (change->flags && (change->op != BS_ADD || change->batch.kind != BLOOMSET_KEY_WORD))
		return bs_refuse(&change->why, -EINVAL, "only an add of documents has flags");

	err = bs_contents_draft(&draft, contents);
	if (err)
		return err;
	err = change_draft(draft, change);
	return bs_draft_finish(result, draft, err, &change->why);
}
