// SPDX-License-Identifier: GPL-2.0
/* Trying the keys of an add on copies of an offset set's filters. job_trial.h says why. */
#include "job_trial.h"
#include "kernel/core/layouts/offset.h"

/* Whether some key of @job may go into @filter. */
static bool may_get_keys(const struct bs_job *job, const struct bs_layer *filter)
{
	return job->change->need.census.keys[filter->class] && bs_layer_room(filter, 0);
}

/* Returns 1 if the keys of @job are too few to matter, wherever they fall; else 0, or -EINTR. */
static int is_harmless(const struct bs_job *job)
{
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, job->store) {
		u64 keys = job->change->need.census.keys[(*slot)->class];
		int bears;

		if (!may_get_keys(job, *slot))
			continue;
		bears = bs_offset_surely_bears(*slot, keys, job->source);
		if (bears <= 0)
			return bears;
	}
	return 1;
}

/* Replaces the filter at @slot of @store with a copy, which no lookup can see. */
static int replace_with_copy(struct bs_store *store, struct bs_layer **slot)
{
	struct bs_layer *copy;
	int err;

	err = bs_layer_copy(&copy, store->params.key, *slot);
	if (err)
		return err;
	bs_layer_put(*slot);
	*slot = copy;
	return 0;
}

/* Writes the keys of @job into @trial, a clone of its store, and leaves that store as it is. */
static int write_on_trial(const struct bs_job *job, struct bs_store *trial)
{
	struct bs_job rehearsal = *job;
	struct bs_layer **slot;
	int err;

	bs_for_each_layer(slot, trial) {
		if (!may_get_keys(job, *slot))
			continue;
		err = replace_with_copy(trial, slot);
		if (err)
			return err;
	}
	rehearsal.store = trial;
	return rehearsal.write(&rehearsal);
}

/*
 * Closes the filter at @slot of a draft's @store, which could not bear @gained further keys. A
 * blank one would be wasted so, and keeps room for half of those.
 */
static int close_filter(struct bs_store *store, struct bs_layer **slot, u64 gained)
{
	int err = replace_with_copy(store, slot);

	if (err)
		return err;
	(*slot)->capacity = bs_layer_entries(*slot) ?: gained / 2;
	return 0;
}

/*
 * Closes each filter of @store whose copy in @trial has gained keys and passed its rate. Returns
 * their number, or a negative errno.
 */
static int close_failed_filters(struct bs_store *store, const struct bs_store *trial)
{
	int closed = 0, keeps, err;
	u32 i;

	for (i = 0; i < store->nr_layers; i++) {
		u64 before = bs_layer_entries(store->layers[i]);
		u64 gained = bs_layer_entries(trial->layers[i]) - before;

		if (!gained)
			continue;
		keeps = bs_offset_keeps_rate(trial->layers[i]);
		if (keeps < 0)
			return keeps;
		if (keeps)
			continue;
		err = close_filter(store, &store->layers[i], gained);
		if (err)
			return err;
		closed++;
	}
	return closed;
}

/* Makes one trial. Returns the number of filters that it has closed, or a negative errno. */
static int try_keys(struct bs_job *job)
{
	struct bs_store *trial;
	int result;

	result = is_harmless(job);
	if (result)
		return min(result, 0);
	result = bs_store_clone(&trial, job->store);
	if (result)
		return result;
	result = write_on_trial(job, trial);
	if (!result)
		result = close_failed_filters(job->store, trial);
	bs_store_free(trial);
	return result;
}

/*
 * Sees to it that no filter passes its rate through @job, which adds to an offset set and has
 * its ranges and its room. Returns 0, or a negative errno if the set cannot grow enough.
 */
int bs_job_keep_rates(struct bs_job *job)
{
	int closed, err;

	while ((closed = try_keys(job)) > 0) {
		err = bs_job_make_room(job);
		if (err)
			return err;
	}
	return closed;
}
