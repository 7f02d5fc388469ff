// SPDX-License-Identifier: GPL-2.0
/* Counting the keys of a change that some other entry overrules. overruled.h has examples. */
#include "find.h"
#include "lookup.h"
#include "overruled.h"
#include "tables.h"

/* A filter of revocations is asked for at most so many addresses of a range. */
#define SEARCHED_ADDRESSES 65536

/* The name of @wildcard, as a table of single keys takes it. */
static struct bs_key name_of(const struct bs_key *wildcard)
{
	return (struct bs_key){ .bytes = wildcard->bytes, .len = wildcard->len };
}

static int note_wildcards(void *context, struct bs_batch batch)
{
	struct bs_overruled *count = context;
	struct bs_key key;
	int err = 0;

	while (!err && bs_job_next_key(count->job, &batch, &key)) {
		struct bs_key name = name_of(&key);

		if (key.class == BLOOMSET_CLASS_WILDCARD)
			err = bs_table_take(count->wildcards, &name);
	}
	return err;
}

/*
 * Readies the zeroed @count for the change whose first job is @job. It allocates all that the
 * counting needs, since that comes after the writing. @count has to be released either way.
 */
int bs_overruled_prepare(struct bs_overruled *count, struct bs_job *job)
{
	struct bs_change *change = job->change;
	struct bs_room room = bs_room_of_class(&change->need.census, BLOOMSET_CLASS_WILDCARD);
	int err;

	count->job = job;
	if (job->deleting || !room.keys)
		return 0;
	err = bs_table_of_size(&count->wildcards, &job->store->params, room, &change->why);
	if (err)
		return err;
	return bs_change_each(change, note_wildcards, count);
}

/* Whether @revoked, which may be NULL, has keys in a filter. */
static bool has_filter(const struct bs_store *revoked)
{
	u32 i;

	for (i = 0; revoked && i < revoked->nr_layers; i++)
		if (bs_layer_is_filter(revoked->layers[i]) && bs_layer_entries(revoked->layers[i]))
			return true;
	return false;
}

/* Whether an address of the added range @key is still revoked, which only a filter can cause. */
static bool hides_an_address(struct bs_job *job, const struct bs_key *key)
{
	const struct bs_store *revoked = job->draft->revocations.sides[BS_SIDE_REVOKED];
	struct bs_range rest = bs_range_of(key);
	u32 probes, size = bs_key_addr_size(key);
	u8 bytes[16];

	if (!has_filter(revoked) || fatal_signal_pending(current))
		return false;
	for (probes = 0; probes < SEARCHED_ADDRESSES; probes++) {
		struct bs_key address = { .bytes = bytes, .len = size };

		bs_addr_put(bytes, size, rest.first);
		if (bs_find_stored(revoked, &address) == BS_MATCHED)
			return true;
		if (!bs_addr_below(rest.first, rest.last))
			break;
		rest.first = bs_addr_after(rest.first);
		bs_pause(job->round++);
	}
	return false;
}

static bool is_overruled(struct bs_job *job, const struct bs_key *key)
{
	if (bs_class_is_range(key->class))
		return !job->deleting && hides_an_address(job, key);
	return bs_lookup(job->draft, key) == (job->deleting ? BS_MATCHED : BS_REVOKED);
}

/* Takes @wildcard off those that are yet to be counted. Returns whether it was among them. */
static bool strike_off(struct bs_overruled *count, const struct bs_key *wildcard)
{
	struct bs_key name = name_of(wildcard);

	return count->wildcards && bs_layer_remove(count->wildcards, &name);
}

static int count_batch(void *context, struct bs_batch batch)
{
	struct bs_overruled *count = context;
	struct bs_key key;

	while (bs_job_next_key(count->job, &batch, &key)) {
		if (!is_overruled(count->job, &key))
			continue;
		count->job->change->overruled++;
		if (key.class == BLOOMSET_CLASS_WILDCARD)
			strike_off(count, &key);
	}
	return 0;
}

/* Counts the added wildcards that cover @name, and have not been counted yet. */
static void count_wildcards_over(struct bs_overruled *count, const struct bs_key *name)
{
	struct bs_suffixes suffixes = bs_suffixes_of(count->job->store, name);

	/* A filter may have taken a wildcard for one that it had, and so lack its depth. */
	suffixes.depths = U32_MAX;
	while (bs_suffixes_next(&suffixes))
		count->job->change->overruled += strike_off(count, &suffixes.key);
}

/* Counts the added wildcards that have a key of @side beneath them. */
static void count_wildcards_with_holes(struct bs_overruled *count, enum bs_side side)
{
	const struct bs_store *store = count->job->draft->revocations.sides[side];
	u32 i;

	for (i = 0; store && i < store->nr_layers; i++) {
		struct bs_cursor cursor = {};
		struct bs_key name;

		while (bs_layer_next(store->layers[i], &cursor, &name))
			count_wildcards_over(count, &name);
	}
}

/* Adds the overruled keys to the change's figure, once all its jobs have written theirs. */
int bs_overruled_count(struct bs_overruled *count)
{
	int err = bs_change_each(count->job->change, count_batch, count);

	if (err || !count->wildcards)
		return err;
	count_wildcards_with_holes(count, BS_SIDE_REVOKED);
	count_wildcards_with_holes(count, BS_SIDE_YIELDING);
	return 0;
}

void bs_overruled_release(struct bs_overruled *count)
{
	bs_layer_put(count->wildcards);
}
