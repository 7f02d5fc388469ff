// SPDX-License-Identifier: GPL-2.0
/*
 * Writing a job's keys into layers, for stores in which a key is simply there or not.
 * Lookups see each key as it is written, so these functions never give up halfway.
 */
#include "find.h"
#include "job.h"
#include "live_add.h"
#include "outbox.h"
#include "promises.h"

/**
 * struct group - keys that are added together, so that their cache misses overlap
 * @keys: the keys; none is a range
 * @count: their number
 * @all_single: none is a wildcard either
 * @layer: the one with room for the first key, and most likely for all; NULL if there is none
 * @hashes: those of the keys, for @layer
 */
struct group {
	struct bs_key keys[BS_GROUP];
	u32 count;
	bool all_single;
	struct bs_layer *layer;
	u64 hashes[BS_GROUP];
};

/* Whether adding @key would take room: it is no range, and the store does not have it. */
bool bs_job_is_new(const struct bs_job *job, const struct bs_key *key)
{
	if (bs_class_is_range(key->class) || bs_in_ranges(job->stored, key))
		return false;
	if (bs_store_tallies(job->store))
		return bs_outbox_lacks(job->store, key);
	return bs_find_stored(job->store, key) != BS_MATCHED;
}

/* Whether key @i of @group can use the group's layer and its hash for that. */
static bool suits_layer(const struct group *group, u32 i)
{
	return group->layer && group->keys[i].class == group->layer->class;
}

static bool is_new(const struct bs_job *job, const struct group *group, u32 i)
{
	const struct bs_key *key = &group->keys[i];

	if (!suits_layer(group, i) || job->store->nr_layers != 1)
		return bs_job_is_new(job, key);
	return !bs_in_ranges(job->stored, key) &&
	       bs_layer_test(group->layer, key, group->hashes[i]) != BS_MATCHED;
}

/* Stores key @i of @group, which is new. */
static int store_key(const struct bs_job *job, const struct group *group, u32 i)
{
	const struct bs_key *key = &group->keys[i];

	/* Packets add only single keys, so the layers of wildcards have no other writer. */
	if (job->concurrent && key->class == BLOOMSET_CLASS_SINGLE)
		return bs_live_add_for_command(job->draft, key);
	if (suits_layer(group, i) && !bs_layer_insert(group->layer, key, group->hashes[i], false))
		return 0;
	return bs_promises_insert(job->store, key, false);
}

static int add_one_by_one(struct bs_job *job, struct group *group)
{
	int err;
	u32 i;

	for (i = 0; group->layer && i < group->count; i++)
		bs_layer_prefetch(group->layer, group->keys + i, group->hashes[i]);
	for (i = 0; i < group->count; i++) {
		group->keys[i].source = job->source;
		if (!is_new(job, group, i))
			continue;
		err = store_key(job, group, i);
		if (err)
			return err;
		job->count++;
	}
	return 0;
}

/* The usual load: the store is one blocked filter, with room for the group and no other writer. */
static bool can_add_at_once(const struct bs_job *job, const struct group *group)
{
	return group->layer && group->all_single && !job->concurrent &&
	       group->layer->layout == BLOOMSET_LAYOUT_BLOCKED && !bs_store_layer(job->store, 1) &&
	       bs_filter_room(group->layer, 0) >= group->count;
}

static void add_at_once(struct bs_job *job, const struct group *group)
{
	struct bs_layer *layer = group->layer;
	u32 fresh = bs_blocked_fill(&layer->bits, group->hashes, group->count);

	atomic64_set(&layer->entries, bs_layer_entries(layer) + fresh);
	job->count += fresh;
}

/* Takes the ranges out of @group. The job has dealt with those while it was prepared. */
static void drop_ranges(struct group *group)
{
	u32 i, kept = 0;

	for (i = 0; i < group->count; i++)
		if (!bs_class_is_range(group->keys[i].class))
			group->keys[kept++] = group->keys[i];
	group->count = kept;
}

/* Takes the next keys off @batch, and hashes them for the layer that they will go into. */
static void take_group(const struct bs_job *job, struct bs_batch *batch, struct group *group)
{
	u8 classes = 0;

	group->count = bs_batch_take(batch, group->keys, BS_GROUP, &classes);
	group->all_single = classes == BLOOMSET_CLASS_SINGLE;
	if (bs_class_is_range(classes))
		drop_ranges(group);

	group->layer = group->count ? bs_promises_layer_with_room(job->store, group->keys) : NULL;
	if (group->layer)
		bs_layer_hash_group(group->layer, group->keys, group->hashes, group->count);
}

static int add_batch(void *context, struct bs_batch batch)
{
	struct bs_job *job = context;
	struct group group;
	int err = 0;

	while (!err && batch.at != batch.end) {
		take_group(job, &batch, &group);
		if (can_add_at_once(job, &group))
			add_at_once(job, &group);
		else
			err = add_one_by_one(job, &group);
		cond_resched();
	}
	return err;
}

/* The writer that adds those keys which the job's store lacks. */
int bs_write_new_keys(struct bs_job *job)
{
	return bs_change_each(job->change, add_batch, job);
}

static int delete_batch(void *context, struct bs_batch batch)
{
	struct bs_job *job = context;
	struct bs_key key;

	while (bs_job_next_key(job, &batch, &key)) {
		struct bs_layer **table = bs_store_table(job->store, key.class);

		if (table)
			job->count += bs_layer_remove(*table, &key);
	}
	return 0;
}

/* Deleting a range deletes the single addresses in it too. */
static void delete_covered(struct bs_job *job)
{
	struct bs_layer **table = bs_store_table(job->store, BLOOMSET_CLASS_SINGLE);
	const u64 *keys = job->change->need.census.keys;
	struct bs_cursor cursor = {};
	struct bs_key key;

	if (!table || (!keys[BLOOMSET_CLASS_RANGE4] && !keys[BLOOMSET_CLASS_RANGE6]))
		return;
	while (bs_layer_next(*table, &cursor, &key))
		if (bs_in_ranges(job->given, &key))
			job->count += bs_layer_remove(*table, &key);
}

/* The writer that deletes the keys from the tables of the job's store. Filters keep theirs. */
int bs_write_deletions(struct bs_job *job)
{
	int err = bs_change_each(job->change, delete_batch, job);

	if (!err)
		delete_covered(job);
	return err;
}
