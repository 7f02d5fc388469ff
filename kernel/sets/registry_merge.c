// SPDX-License-Identifier: GPL-2.0
/*
 * Merging other sets, or an image, into a named set, the destination. Only the destination is
 * locked; the sources can change meanwhile. There are three cases:
 *
 *  - The destination does not exist. It is made from the union of the sources.
 *  - Its contents are ordinary ones. The union is built beside them, and replaces them.
 *  - Its contents are live, so packets add keys while the union is built. Those keys reach the
 *    union through a handover, which core/set/handover.h explains.
 */
#include "change.h"
#include "events.h"
#include "kernel/core/image/source.h"
#include "kernel/core/set/handover.h"
#include "kernel/core/set/promises.h"
#include "registry.h"

/**
 * struct job - one attempt at a merge
 * @net: the namespace of all its sets
 * @dest: the destination, whose lock is held; NULL if there is no such set yet
 * @sources: what is merged into the destination
 * @merge: the options, the union so far, and the reason for a refusal
 */
struct job {
	struct net *net;
	struct bs_set *dest;
	const struct bs_sources *sources;
	struct bs_merge *merge;
};

/* Adds the keys of @source, which was found as @name, to the union. */
static int add_set(const struct job *job, struct bs_set *source, const char *name)
{
	struct bs_merge *merge = job->merge;
	struct bs_contents *contents;
	int err;

	err = bs_set_pin(source, &contents, &merge->why);
	if (err)
		return err;
	err = bs_merge_add(merge, contents, merge->offset ? name : NULL);
	bs_contents_put(contents);
	return err;
}

/* Adds the keys of the set @name to the union, unless that set is the destination. */
static int add_named_set(const struct job *job, const char *name)
{
	struct bs_set *source;
	int err = 0;

	if (bs_registry_get(job->net, name, &source, &job->merge->why))
		return bs_refuse(&job->merge->why, -ENOENT, "one of the sources does not exist");
	if (source != job->dest)
		err = add_set(job, source, name);
	bs_set_put(source);
	return err;
}

static int add_all_sources(const struct job *job)
{
	const struct bs_sources *sources = job->sources;
	int err;
	u32 i;

	if (sources->image) {
		err = bs_merge_add(job->merge, sources->image, NULL);
		if (err)
			return err;
	}
	for (i = 0; i < sources->count; i++) {
		job->merge->gathers = i + 1 < sources->count;
		err = add_named_set(job, sources->names[i]);
		if (err)
			return err;
	}
	return sources->count > 1 ? bs_merge_finish(job->merge) : 0;
}

/*
 * Builds the union of @first, which may be NULL, and the sources. On success the caller owns the
 * reference in the merge's result.
 */
static int build_union(const struct job *job, const struct bs_contents *first)
{
	struct bs_merge *merge = job->merge;
	int err;

	merge->result = NULL;
	merge->ored = 0;
	merge->why = NULL;
	if (first) {
		err = bs_contents_copy(&merge->result, first, &merge->why);
		if (err)
			goto put_result;
	}
	err = add_all_sources(job);
	if (err)
		goto put_result;
	return 0;

put_result:
	bs_contents_put(merge->result);
	return err;
}

/*
 * Does every step of a merge into live contents that can fail, none of which packets notice. On
 * success the caller owns the reference in the merge's result.
 */
static int prepare_handover(const struct job *job, struct bs_handover *handover)
{
	struct bs_merge *merge = job->merge;
	int err;

	bs_set_wait_for_packets(job->dest);
	err = bs_handover_begin(handover, bs_set_contents(job->dest), &merge->why);
	if (err)
		return err;
	err = build_union(job, handover->still);
	if (err)
		return err;

	err = bs_handover_plan(handover, &merge->result, &merge->why);
	if (err)
		goto put_result;
	mutex_lock(&bs_lock);
	err = bs_users_check(&job->dest->users, merge->result, &merge->why);
	mutex_unlock(&bs_lock);
	if (err)
		goto put_result;
	return 0;

put_result:
	bs_contents_put(merge->result);
	return err;
}

static int merge_into_live_set(const struct job *job)
{
	struct bs_renewal renewal = { .before_merge = true };
	struct bs_handover handover = {};
	int err;

	err = bs_set_renew(job->dest, &renewal);
	if (err)
		return bs_refuse(&job->merge->why, err, renewal.why);

	err = prepare_handover(job, &handover);
	if (!err) {
		bs_handover_start(&handover);
		synchronize_rcu();
		bs_handover_catch_up(&handover);
		bs_set_publish(job->dest, job->merge->result);
		/* The caller may go on to read layers that packets have written until now. */
		bs_set_wait_for_packets(job->dest);
		bs_announce(job->dest, BLOOMSET_EVENT_MERGE, 0);
	}
	bs_handover_end(&handover);
	bs_worker_wake(&job->dest->worker);
	return err;
}

static int merge_into_existing_set(const struct job *job)
{
	int err;

	if (bs_set_contents(job->dest)->live.on)
		return merge_into_live_set(job);
	err = build_union(job, bs_set_contents(job->dest));
	if (err)
		return err;
	return bs_set_replace(job->dest, job->merge->result, BLOOMSET_EVENT_MERGE,
			      &job->merge->why);
}

static int merge_into_new_set(const struct job *job, const char *name)
{
	int err;

	err = build_union(job, NULL);
	if (err)
		return err;
	return bs_registry_add(job->net, name, job->merge->result, BLOOMSET_EVENT_MERGE,
			       &job->merge->why);
}

/*
 * Makes the set @name the union of @sources, and of itself if it exists. @merge brings the options,
 * and gets the number of filters that were ORed. Returns 0, or an error with @merge->why.
 */
int bs_registry_merge(struct net *net, const char *name, const struct bs_sources *sources,
		      struct bs_merge *merge)
{
	int err;

	/* Start again if another command has created the set while this one was at work. */
	do {
		struct job job = { .net = net, .sources = sources, .merge = merge };
		const char *ignored_why;

		err = bs_registry_lock(net, name, &job.dest, &ignored_why);
		if (!err) {
			err = merge_into_existing_set(&job);
			bs_registry_unlock(job.dest);
		} else if (err == -ENOENT) {
			err = merge_into_new_set(&job, name);
		}
	} while (err == -EEXIST);
	return err;
}
