// SPDX-License-Identifier: GPL-2.0
/* Merging into a named set. Only that set is locked; the sources can change meanwhile. */
#include "events.h"
#include "kernel/core/set/handover.h"
#include "registry.h"

/* One command. @dest is locked, or NULL if there is no such set yet. */
struct job {
	struct net *net;
	struct bs_set *dest;
	const struct bs_sources *sources;
	struct bs_merge *merge;
};

static int add_set(const struct job *job, struct bs_set *source, const char *name)
{
	struct bs_merge *merge = job->merge;
	struct bs_contents *data;
	int err;

	err = bs_set_pin(source, &data, &merge->why);
	if (err)
		return err;
	err = bs_merge_add(merge, data, merge->offset ? name : NULL);
	bs_contents_put(data);
	return err;
}

static int add_named(const struct job *job, const char *name)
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

/* Leaves the union of @first, which may be NULL, and the sources as the merge's result. */
static int unite(const struct job *job, const struct bs_contents *first)
{
	const struct bs_sources *sources = job->sources;
	struct bs_merge *merge = job->merge;
	int err = 0;
	u32 i;

	merge->result = NULL;
	merge->ored = 0;
	merge->why = NULL;
	if (first)
		err = bs_contents_clone(&merge->result, first);
	if (!err && sources->image)
		err = bs_merge_add(merge, sources->image, NULL);
	for (i = 0; !err && i < sources->count; i++)
		err = add_named(job, sources->names[i]);
	if (err)
		bs_contents_put(merge->result);
	return err;
}

/* All that can fail in a merge into live contents. */
static int prepare_handover(const struct job *job, struct bs_handover *handover)
{
	struct bs_merge *merge = job->merge;
	int err;

	bs_set_wait_for_packets(job->dest);
	err = bs_handover_begin(handover, bs_set_contents(job->dest), &merge->why);
	if (err)
		return err;
	err = unite(job, handover->still);
	if (err)
		return err;

	err = bs_handover_plan(handover, &merge->result, &merge->why);
	if (!err) {
		mutex_lock(&bs_lock);
		err = bs_users_check(&job->dest->users, merge->result, &merge->why);
		mutex_unlock(&bs_lock);
	}
	if (err)
		bs_contents_put(merge->result);
	return err;
}

static int merge_beside_packets(const struct job *job)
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
		bs_announce(job->dest, BLOOMSET_EVENT_MERGE, 0);
	}
	bs_handover_end(&handover);
	bs_upkeep_call(job->dest);
	return err;
}

static int merge_into_dest(const struct job *job)
{
	int err;

	if (bs_set_contents(job->dest)->live)
		return merge_beside_packets(job);
	err = unite(job, bs_set_contents(job->dest));
	if (err)
		return err;
	return bs_set_replace(job->dest, job->merge->result, BLOOMSET_EVENT_MERGE,
			      &job->merge->why);
}

static int merge_into_new(const struct job *job, const char *name)
{
	int err = unite(job, NULL);

	if (err)
		return err;
	return bs_registry_add(job->net, name, job->merge->result, BLOOMSET_EVENT_MERGE,
			       &job->merge->why);
}

/* Makes the set @name the union of the sources, and of itself if it exists. */
int bs_registry_merge(struct net *net, const char *name, const struct bs_sources *sources,
		      struct bs_merge *merge)
{
	int err;

	/* Another command may create the set while this one is at work. */
	do {
		struct job job = { .net = net, .sources = sources, .merge = merge };
		const char *missing;

		err = bs_registry_lock(net, name, &job.dest, &missing);
		if (!err) {
			err = merge_into_dest(&job);
			bs_registry_unlock(job.dest);
		} else if (err == -ENOENT) {
			err = merge_into_new(&job, name);
		}
	} while (err == -EEXIST);
	return err;
}
