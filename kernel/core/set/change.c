// SPDX-License-Identifier: GPL-2.0
/*
 * A change is all or nothing, and so has two halves. The first works on a
 * clone, and does all that can fail: it makes room, and builds the new ranges.
 * Only the second writes to the layers that lookups can see.
 */
#include "generations.h"
#include "live.h"
#include "lookup.h"
#include "origins.h"
#include "revoke.h"

/* Deleting has the most: one for each generation, and one for the overrides. */
#define MAX_JOBS (BS_GENERATIONS + 1)

/* Adding to, or deleting from, one generation or one side set. */
struct job {
	struct bs_change *change;
	struct bs_contents *data;
	bool deleting;
	struct bs_layer **stored;	/* the ranges of the set, or of the source */
	u8 source;
	struct bs_layer *ranges[2];	/* those among the keys */
	struct bs_layer *seen;		/* a filter of the keys that have been counted */
	struct bs_census census;
	u64 repeats[BLOOMSET_CLASS_WILDCARD + 1];
	u64 count, round;
};

int bs_change_each(struct bs_change *change, int (*visit)(void *context, struct bs_batch batch),
		   void *context)
{
	struct bs_batch batch;
	u64 at = 0;
	int err;

	if (!change->next)
		return visit(context, change->batch);
	while ((err = change->next(change, &at, &batch)) > 0) {
		err = visit(context, batch);
		if (err)
			break;
	}
	return err;
}

static int each_batch(struct job *job, int (*visit)(void *job, struct bs_batch batch))
{
	return bs_change_each(job->change, visit, job);
}

/* Lets others run, but never gives up: the second half has to finish. */
static __always_inline bool next_key(struct job *job, struct bs_batch *batch, struct bs_key *key)
{
	bool more = bs_batch_next(batch, key);

	bs_pause(job->round++);
	key->source = job->source;
	return more;
}

static bool is_new(const struct bs_contents *data, struct bs_layer *const *ranges,
		   const struct bs_key *key)
{
	return !bs_class_is_range(key->class) && !bs_in_ranges(ranges, key) &&
	       bs_lookup_stored(data, key) != BS_MATCHED;
}

static bool is_repeat(struct bs_layer *seen, const struct bs_key *key)
{
	u64 hash = bs_hash(&seen->hasher, key) + key->class;

	return !bs_blocked_fill(&seen->bits, &hash, 1);
}

static int count_new(void *context, struct bs_batch batch)
{
	struct job *job = context;
	struct bs_key key;

	while (next_key(job, &batch, &key)) {
		if (!is_new(job->data, job->stored, &key))
			continue;
		bs_census_count(&job->census, &key);
		job->repeats[key.class] += is_repeat(job->seen, &key);
	}
	return bs_yield();
}

/* A filter finds the repeats. It has 32 bits a key, so a few more than it finds are plenty. */
static int count_distinct(struct job *job, struct bs_census *census)
{
	struct bs_shape shape = {
		.layout = BLOOMSET_LAYOUT_BLOCKED,
		.kind = job->data->params.key,
		.hashes = 2 * BS_LINE_WORDS,
		.bits = (bs_census_total(census) / 16 + 1) * BS_LINE_BITS,
	};
	int class, err;

	memcpy(shape.seed, job->data->params.seed, sizeof(shape.seed));
	job->census = (struct bs_census){};
	err = bs_layer_new(&job->seen, &shape) ?: each_batch(job, count_new);
	bs_layer_put(job->seen);
	*census = job->census;
	for (class = 0; class <= BLOOMSET_CLASS_WILDCARD; class++) {
		u64 distinct = census->keys[class] - job->repeats[class];

		census->keys[class] = min(census->keys[class], distinct + distinct / 256 + 8);
	}
	return err;
}

/* Fills in @change->fresh. It takes the trouble to be exact only if the keys may not fit. */
int bs_change_count_new(struct bs_contents *data, struct bs_change *change)
{
	struct job job = { .change = change, .data = data, .stored = data->ranges };

	change->fresh = change->need.census;
	return bs_contents_fits(data, &change->fresh) ? 0 : count_distinct(&job, &change->fresh);
}

/*
 * Keeps @room in the table of live contents from the packets. -EAGAIN says that they
 * have taken too much of it since bs_live_renew().
 */
static int hold_room(const struct bs_contents *data, struct bs_room room)
{
	struct bs_layer **table = bs_contents_table(data, BLOOMSET_CLASS_SINGLE);

	return !table || bs_table_hold(*table, room) ? 0 : -EAGAIN;
}

/* Keys that the set has already, or that come twice, must not make it grow. */
static int make_room(struct job *job)
{
	struct bs_need need = job->change->need;
	struct bs_contents *data = job->data;
	int err = 0;

	if (data->live)
		return hold_room(data, bs_room_for(&job->change->fresh));
	if (bs_contents_fits(data, &need.census))
		return 0;
	if (bs_contents_layer(data, 0) || data->params.capacity)
		err = count_distinct(job, &need.census);
	return err ?: bs_contents_grow(data, &need, &job->change->why);
}

/* An address that is deleted from within a range makes a hole in it. */
static bool edits_ranges(const struct job *job, const struct bs_key *key)
{
	return bs_class_is_range(key->class) ||
	       (job->deleting && bs_in_ranges(job->stored, key));
}

static int count_ranges(void *context, struct bs_batch batch)
{
	struct job *job = context;
	struct bs_key key;

	while (next_key(job, &batch, &key))
		if (edits_ranges(job, &key))
			job->census.keys[bs_range_class(bs_key_addr_size(&key))]++;
	return bs_yield();
}

static bool changes_ranges(const struct job *job, const struct bs_key *key, u32 family)
{
	struct bs_range range = bs_range_of(key), near;

	if (!bs_ranges_from(job->stored[family], range.first, &near))
		return !job->deleting;
	if (!job->deleting)
		return bs_addr_below(range.first, near.first) ||
		       bs_addr_below(near.last, range.last);
	/* An address that a table has too is counted there. */
	return !bs_addr_below(range.last, near.first) &&
	       (key->class != BLOOMSET_CLASS_SINGLE ||
		bs_lookup_stored(job->data, key) != BS_MATCHED);
}

static int gather_ranges(void *context, struct bs_batch batch)
{
	struct job *job = context;
	struct bs_key key;
	int err = 0;

	while (!err && next_key(job, &batch, &key)) {
		u32 family = bs_key_addr_size(&key) == 16;

		if (!edits_ranges(job, &key))
			continue;
		job->count += changes_ranges(job, &key, family);
		err = bs_layer_insert(job->ranges[family], &key, 0, false);
	}
	return err ?: bs_yield();
}

static int combine_ranges(struct job *job, u32 family)
{
	struct bs_layer *given = job->ranges[family], **all = &job->data->ranges[family];
	int err = given ? given->ops->seal(given) : 0;

	if (err || job->deleting)
		return err ?: bs_ranges_drop(all, given);
	if (job->stored != job->data->ranges)
		err = bs_ranges_take(&job->stored[family], given);
	return err ?: bs_ranges_take(all, given);
}

static int edit_ranges(struct job *job)
{
	const u64 *keys = job->census.keys + BLOOMSET_CLASS_RANGE4;
	int family, err = 0;

	job->census = job->change->need.census;
	if (job->deleting && (job->data->ranges[0] || job->data->ranges[1])) {
		job->census = (struct bs_census){};
		err = each_batch(job, count_ranges);
	}
	if (err || (!keys[0] && !keys[1]))
		return err;

	for (family = 0; !err && family < 2; family++)
		if (keys[family])
			err = bs_ranges_new(&job->ranges[family], BLOOMSET_CLASS_RANGE4 + family,
					    keys[family]);
	err = err ?: each_batch(job, gather_ranges);
	err = err ?: combine_ranges(job, 0) ?: combine_ranges(job, 1);
	if (err == -E2BIG)
		job->change->why = BS_TOO_MANY_RANGES;
	return err;
}

static int prepare(struct job *job)
{
	if (!job->data)
		return 0;
	job->stored = job->stored ?: job->data->ranges;
	return edit_ranges(job) ?: job->deleting ? 0 : make_room(job);
}

/* @hash is for the layer @guess, if any, which is nearly always the right one. */
static int add_key(struct job *job, const struct bs_key *key, struct bs_layer *guess, u64 hash)
{
	struct bs_contents *data = job->data;
	bool good = guess && key->class == guess->class;
	struct bs_layer *layer;
	int err = -ENOSPC;

	if (good && data->nr_layers == 1) {
		if (bs_in_ranges(job->stored, key) || bs_layer_test(guess, key, hash) == BS_MATCHED)
			return 0;
	} else if (!is_new(data, job->stored, key)) {
		return 0;
	}

	if (data->live && key->class == BLOOMSET_CLASS_SINGLE) {
		err = bs_live_add_for_command(data, key);
		job->count += !err;
		return err;
	}
	if (good)
		err = bs_layer_insert(guess, key, hash, false);
	if (err) {
		layer = bs_contents_open_layer(data, key);
		if (layer)
			err = bs_layer_insert(layer, key, bs_hash(&layer->hasher, key), false);
	}
	job->count += !err;
	return err;
}

/* The usual load: one filter, which has room for the whole group. */
static bool fill_group(struct job *job, struct bs_layer *layer, const u64 *hashes, u32 count)
{
	const struct bs_contents *data = job->data;
	u32 fresh;

	if (layer->layout != BLOOMSET_LAYOUT_BLOCKED || bs_contents_layer(data, 1) || data->live ||
	    bs_filter_room(layer, 0) < count)
		return false;
	fresh = bs_blocked_fill(&layer->bits, hashes, count);
	atomic64_set(&layer->entries, bs_layer_entries(layer) + fresh);
	job->count += fresh;
	return true;
}

static u32 drop_ranges(struct bs_key *keys, u32 count)
{
	u32 i, kept = 0;

	for (i = 0; i < count; i++)
		if (!bs_class_is_range(keys[i].class))
			keys[kept++] = keys[i];
	return kept;
}

static int add_batch(void *context, struct bs_batch batch)
{
	struct job *job = context;
	struct bs_key keys[BS_GROUP];
	u64 hashes[BS_GROUP];
	u32 i, count;
	int err = 0;

	while (!err && batch.at != batch.end) {
		struct bs_layer *guess;
		u8 classes = 0;

		count = bs_batch_take(&batch, keys, BS_GROUP, &classes);
		if (bs_class_is_range(classes))
			count = drop_ranges(keys, count);
		guess = count ? bs_contents_open_layer(job->data, keys) : NULL;
		if (guess)
			bs_layer_hash_group(guess, keys, hashes, count);
		if (guess && !classes && fill_group(job, guess, hashes, count))
			count = 0;

		for (i = 0; guess && i < count; i++)
			bs_layer_prefetch(guess, hashes[i]);
		for (i = 0; !err && i < count; i++) {
			keys[i].source = job->source;
			err = add_key(job, keys + i, guess, guess ? hashes[i] : 0);
		}
		cond_resched();
	}
	return err;
}

static bool delete_key(struct bs_contents *data, const struct bs_key *key)
{
	struct bs_layer **table = bs_contents_table(data, key->class);

	return table && (*table)->ops->remove(*table, key, bs_hash(&(*table)->hasher, key));
}

static int delete_batch(void *context, struct bs_batch batch)
{
	struct job *job = context;
	struct bs_key key;

	while (next_key(job, &batch, &key))
		job->count += delete_key(job->data, &key);
	return 0;
}

/* Deleting a range deletes the single addresses in it too. */
static void delete_covered(struct job *job)
{
	struct bs_layer **table = bs_contents_table(job->data, BLOOMSET_CLASS_SINGLE);
	const u64 *keys = job->change->need.census.keys;
	struct bs_cursor cursor = {};
	struct bs_key key;

	if (!table || !(keys[BLOOMSET_CLASS_RANGE4] + keys[BLOOMSET_CLASS_RANGE6]))
		return;
	while ((*table)->ops->next(*table, &cursor, &key))
		if (bs_in_ranges(job->ranges, &key))
			job->count += delete_key(job->data, &key);
}

/* For a type that does more with a key than have it or not. */
static int hand_over(void *context, struct bs_batch batch)
{
	struct job *job = context;
	const struct bs_type *type = bs_type_of(job->data->params.type);
	struct bs_key key;

	while (next_key(job, &batch, &key)) {
		int result = job->deleting ? type->del(job->data, &key) :
					     type->add(job->data, &key, job->data->live);

		job->count += result > 0;
		job->change->overruled += result < 0;
	}
	return 0;
}

static int commit(struct job *job)
{
	int err;

	if (!job->data)
		return 0;
	if (bs_type_of(job->data->params.type)->add)
		return each_batch(job, hand_over);
	err = each_batch(job, job->deleting ? delete_batch : add_batch);
	if (!err && job->deleting)
		delete_covered(job);
	return err;
}

static int count_overruled(void *context, struct bs_batch batch)
{
	struct job *job = context;
	struct bs_key key;

	while (next_key(job, &batch, &key))
		if (!bs_class_is_range(key.class))
			job->change->overruled += bs_lookup(job->data, &key) ==
						  (job->deleting ? BS_MATCHED : BS_REVOKED);
	return 0;
}

static void plan_add(struct job *jobs, struct bs_contents *data)
{
	jobs[0].data = data;
	jobs[1].data = data->revoked;
	jobs[2].data = data->yielding;
	jobs[3].data = data->by_hand;
	jobs[1].deleting = true;
	jobs[2].deleting = true;
	jobs[3].deleting = true;
}

static int plan_del(struct job *jobs, struct bs_contents *data)
{
	bool counts_down = bs_type_of(data->params.type)->del;
	struct bs_contents *generation;
	int i;

	if (data->params.type != BLOOMSET_TYPE_EXACT && !counts_down)
		return bs_refuse(&jobs->change->why, -EOPNOTSUPP,
				 "a filter cannot forget a key; revoke it, or use an exact set");
	for (i = 0; i < MAX_JOBS; i++)
		jobs[i].deleting = true;
	jobs->data = data;
	if (counts_down)
		return 0;
	jobs[1].data = data->overrides;
	for (i = 2, generation = data->older; generation; generation = generation->older)
		jobs[i++].data = generation;
	return 0;
}

static int plan_revoke(struct job *jobs, struct bs_contents *data)
{
	u8 origin = jobs->change->origin ?: BLOOMSET_SET_BY_HAND;
	int err = bs_origins_admit(data, origin);

	jobs[0].data = data->revoked;
	if (origin == BLOOMSET_SET_BY_HAND)
		jobs[1].data = data->by_hand;
	return err;
}

/* The first job is the main one. Those without contents have nothing to do. */
static int plan_jobs(struct job *jobs, struct bs_contents *data, struct bs_change *change)
{
	int i;

	for (i = 0; i < MAX_JOBS; i++)
		jobs[i].change = change;
	if (change->op == BS_DEL)
		return plan_del(jobs, data);
	if (change->op == BS_REVOKE)
		return plan_revoke(jobs, data);
	plan_add(jobs, data);
	return 0;
}

/* Whether a key may still have its old answer after the change. */
static bool may_be_overruled(const struct bs_contents *data, enum bs_op op)
{
	if (op == BS_ADD)
		return bs_contents_revokes(data);
	return op == BS_DEL && data->params.type == BLOOMSET_TYPE_EXACT &&
	       data->params.key == BLOOMSET_KEY_DOMAIN;
}

static int run_jobs(struct job *jobs, const struct bs_contents *data, struct bs_change *change)
{
	int i, err = 0;

	for (i = 0; !err && i < MAX_JOBS; i++)
		err = prepare(jobs + i);
	for (i = 0; !err && i < MAX_JOBS; i++) {
		err = commit(jobs + i);
		if (jobs[i].data != data->by_hand)
			change->changed = max(change->changed, jobs[i].count);
	}
	if (!err && may_be_overruled(data, change->op))
		err = each_batch(jobs, count_overruled);

	if (jobs->data->live)
		hold_room(jobs->data, (struct bs_room){});
	for (i = 0; i < MAX_JOBS; i++) {
		bs_layer_put(jobs[i].ranges[0]);
		bs_layer_put(jobs[i].ranges[1]);
	}
	return err;
}

/* For a clone of any type but an array. @source is one of an offset set's. */
int bs_change_keys(struct bs_contents *data, struct bs_change *change, struct bs_source *source)
{
	struct job *jobs = kzalloc(MAX_JOBS * sizeof(*jobs), BS_GFP);
	int err = jobs ? plan_jobs(jobs, data, change) : -ENOMEM;

	if (!err && source) {
		jobs->stored = source->ranges;
		jobs->source = source - data->sources;
	}
	err = err ?: run_jobs(jobs, data, change);
	kfree(jobs);
	return err;
}

/*
 * Applies @change. @result replaces @data, and shares the layers that stay.
 * The caller keeps other changes away. Lookups may go on, and so may packets that
 * add to live contents; those must have been renewed for this change.
 */
int bs_contents_change(struct bs_contents **result, const struct bs_contents *data, struct bs_change *change)
{
	struct bs_contents *clone;
	int err;

	change->changed = 0;
	change->overruled = 0;
	if (data->delta)
		return bs_refuse(&change->why, -EINVAL, BS_IS_A_DELTA);
	if (change->source && data->params.type != BLOOMSET_TYPE_OFFSET)
		return bs_refuse(&change->why, -EINVAL, "only an offset set has sources");

	err = bs_contents_clone(&clone, data);
	if (err)
		return err;
	err = bs_contents_age(clone, false) ?: bs_type_of(data->params.type)->change(clone, change);
	if (err)
		bs_contents_put(clone);
	else
		*result = clone;
	return err;
}
