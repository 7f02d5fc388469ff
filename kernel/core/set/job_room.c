// SPDX-License-Identifier: GPL-2.0
/*
 * Making room for the keys that a job adds.
 *
 * Keys that the store has already, or that come twice, must not make it grow: a feed that
 * is added every hour would otherwise double the set each time. So if the keys may not
 * fit, they are read once beforehand, and the new ones are counted.
 */
#include "job.h"

/* The filter that finds repeats has so many bits for each key. */
#define SEEN_BITS_PER_KEY 32

/**
 * struct new_keys - a count of the new keys of a job
 * @job: the job
 * @seen: a filter of the new keys so far
 * @census: the new keys, with their repeats
 * @repeats: by class, how many of them @seen had already
 */
struct new_keys {
	struct bs_job *job;
	struct bs_layer *seen;
	struct bs_census census;
	u64 repeats[BLOOMSET_CLASS_WILDCARD + 1];
};

/* Puts @key into the filter @seen, and says whether it was there before. */
static bool is_repeat(struct bs_layer *seen, const struct bs_key *key)
{
	u64 hash = bs_hash(&seen->hasher, key) + key->class;

	return !bs_blocked_fill(&seen->bits, &hash, 1);
}

static int count_batch(void *context, struct bs_batch batch)
{
	struct new_keys *count = context;
	struct bs_key key;

	while (bs_job_next_key(count->job, &batch, &key)) {
		if (!bs_job_is_new(count->job, &key))
			continue;
		bs_census_count(&count->census, &key);
		count->repeats[key.class] += is_repeat(count->seen, &key);
	}
	return bs_yield();
}

/* Replaces @census, that of all the job's keys, with one of the new keys, each counted once. */
static int count_distinct(struct bs_job *job, struct bs_census *census)
{
	u64 lines = bs_census_total(census) / (BS_LINE_BITS / SEEN_BITS_PER_KEY) + 1;
	struct bs_shape shape = {
		.layout = BLOOMSET_LAYOUT_BLOCKED,
		.kind = job->store->params.key,
		.hashes = 2 * BS_LINE_WORDS,
		.bits = lines * BS_LINE_BITS,
	};
	struct new_keys count = { .job = job };
	int class, err;

	memcpy(shape.seed, job->store->params.seed, sizeof(shape.seed));
	err = bs_layer_new(&count.seen, &shape);
	if (err)
		return err;
	err = bs_change_each(job->change, count_batch, &count);
	bs_layer_put(count.seen);
	if (err)
		return err;

	/* The filter takes very few new keys for repeats, so a small margin is plenty. */
	*census = count.census;
	for (class = 0; class <= BLOOMSET_CLASS_WILDCARD; class++) {
		u64 distinct = census->keys[class] - count.repeats[class];

		census->keys[class] = min(census->keys[class], distinct + distinct / 256 + 8);
	}
	return 0;
}

/* Fills in @change->fresh for an add to @store. If all the keys fit, all count as new. */
int bs_change_count_new(struct bs_store *store, struct bs_change *change)
{
	struct bs_job job = { .change = change, .store = store, .stored = store->ranges };

	change->fresh = change->need.census;
	if (bs_store_fits(store, &change->fresh))
		return 0;
	return count_distinct(&job, &change->fresh);
}

/* Keeps @room in the table of a live @store, if it has one, from the packets. */
static bool hold_room(const struct bs_store *store, struct bs_room room)
{
	struct bs_layer **table = bs_store_table(store, BLOOMSET_CLASS_SINGLE);

	return !table || bs_table_hold(*table, room);
}

/*
 * Sees to it that the keys which @job adds will fit. A live store has got its room from
 * bs_live_renew(); -EAGAIN says that packets have taken too much of it since.
 */
int bs_job_make_room(struct bs_job *job)
{
	struct bs_need need = job->change->need;
	struct bs_store *store = job->store;
	int err;

	if (job->concurrent)
		return hold_room(store, bs_room_for(&job->change->fresh)) ? 0 : -EAGAIN;
	if (bs_store_fits(store, &need.census))
		return 0;

	/* A load, which sizes a new store by its keys, deals with repeats itself. */
	if (bs_store_layer(store, 0) || store->params.capacity) {
		err = count_distinct(job, &need.census);
		if (err)
			return err;
	}
	return bs_store_grow(store, &need, &job->change->why);
}

/* Gives the packets back the room that was held for @job, and that it has not used. */
void bs_job_release_room(struct bs_job *job)
{
	if (job->concurrent)
		hold_room(job->store, (struct bs_room){});
}
