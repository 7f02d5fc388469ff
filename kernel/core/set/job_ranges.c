// SPDX-License-Identifier: GPL-2.0
/*
 * Preparing the ranges of a job. A layer of ranges never changes, so the job gathers the
 * ranges among its keys, and gives the draft their union with the stored ones, or the
 * difference. Deleting 10.0.0.5 from the stored range 10.0.0.0-9 leaves 0-4 and 6-9.
 */
#include "find.h"
#include "job.h"

/**
 * struct range_count - how many keys of a job edit ranges
 * @job: the job
 * @keys: their number, by family
 */
struct range_count {
	struct bs_job *job;
	u64 keys[BS_FAMILIES];
};

static u32 family_of(const struct bs_key *key)
{
	return bs_family(bs_range_class(bs_key_addr_size(key)));
}

/* An address that is deleted from within a range makes a hole in it, and so counts too. */
static bool edits_ranges(const struct bs_job *job, const struct bs_key *key)
{
	return bs_class_is_range(key->class) || (job->deleting && bs_in_ranges(job->stored, key));
}

static int count_batch(void *context, struct bs_batch batch)
{
	struct range_count *count = context;
	struct bs_key key;

	while (bs_job_next_key(count->job, &batch, &key))
		if (edits_ranges(count->job, &key))
			count->keys[family_of(&key)]++;
	return bs_yield();
}

/* The census knows the number already, unless single addresses may make holes. */
static int count_edits(struct bs_job *job, struct range_count *count)
{
	const u64 *keys = job->change->need.census.keys;

	if (job->deleting && (job->store->ranges[0] || job->store->ranges[1]))
		return bs_change_each(job->change, count_batch, count);
	count->keys[bs_family(BLOOMSET_CLASS_RANGE4)] = keys[BLOOMSET_CLASS_RANGE4];
	count->keys[bs_family(BLOOMSET_CLASS_RANGE6)] = keys[BLOOMSET_CLASS_RANGE6];
	return 0;
}

/* Whether @key, which edits ranges, makes a difference to them that the user is to be told of. */
static bool changes_ranges(const struct bs_job *job, const struct bs_key *key)
{
	struct bs_range range = bs_range_of(key), near;

	if (!bs_ranges_from(job->stored[family_of(key)], range.first, &near))
		return !job->deleting;
	if (!job->deleting)
		return bs_addr_below(range.first, near.first) ||
		       bs_addr_below(near.last, range.last);
	if (bs_addr_below(range.last, near.first))
		return false;
	/* An address that a table has too is counted when it is deleted there. */
	return key->class != BLOOMSET_CLASS_SINGLE || bs_find_stored(job->store, key) != BS_MATCHED;
}

static int gather_batch(void *context, struct bs_batch batch)
{
	struct bs_job *job = context;
	struct bs_key key;
	int err;

	while (bs_job_next_key(job, &batch, &key)) {
		if (!edits_ranges(job, &key))
			continue;
		job->count += changes_ranges(job, &key);
		err = bs_layer_insert(job->given[family_of(&key)], &key, 0, false);
		if (err)
			return err;
	}
	return bs_yield();
}

/* Replaces the stored ranges of @family with what the given ones make of them. */
static int combine(struct bs_job *job, u32 family)
{
	struct bs_layer *given = job->given[family], **all = &job->store->ranges[family];
	int err;

	if (!given)
		return 0;
	err = bs_layer_seal(given);
	if (err)
		return err;
	if (job->deleting)
		return bs_ranges_drop(all, given);

	/* A source has its own ranges, and the store has the union of those of all sources. */
	if (job->stored != job->store->ranges) {
		err = bs_ranges_take(&job->stored[family], given);
		if (err)
			return err;
	}
	return bs_ranges_take(all, given);
}

static int gather_and_combine(struct bs_job *job, const struct range_count *count)
{
	int family, err;

	for (family = 0; family < BS_FAMILIES; family++) {
		if (!count->keys[family])
			continue;
		err = bs_ranges_new(&job->given[family], BLOOMSET_CLASS_RANGE4 + family,
				    count->keys[family]);
		if (err)
			return err;
	}
	err = bs_change_each(job->change, gather_batch, job);
	for (family = 0; !err && family < BS_FAMILIES; family++)
		err = combine(job, family);
	return err;
}

/* Gives the job's store its new ranges, and leaves those among the keys in @job->given. */
int bs_job_edit_ranges(struct bs_job *job)
{
	struct range_count count = { .job = job };
	int err;

	err = count_edits(job, &count);
	if (err)
		return err;
	if (!count.keys[0] && !count.keys[1])
		return 0;
	err = gather_and_combine(job, &count);
	if (err == -E2BIG)
		job->change->why = BS_TOO_MANY_RANGES;
	return err;
}
