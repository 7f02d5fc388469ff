// SPDX-License-Identifier: GPL-2.0
/*
 * Looking up a batch of keys.
 *
 * A lookup mostly waits for one cache line. So keys go through each layer in groups of
 * BS_GROUP, whose lines are all asked for before the first is read. Two groups take
 * turns: the lines of the next one come while the present one is answered.
 */
#include "lookup.h"

/**
 * struct group - keys that go through the layers together
 * @keys: the keys
 * @hashes: their hashes by @hasher
 * @hasher: that of the layer they were last hashed for; NULL before the first
 * @count: the number of keys
 * @one_by_one: the keys have to be looked up each by itself after all
 * @with: for each verdict but BS_REJECTED, a bit for each key that has it
 */
struct group {
	struct bs_key keys[BS_GROUP];
	u64 hashes[BS_GROUP];
	const struct bs_hasher *hasher;
	u32 count;
	bool one_by_one;
	u32 with[BS_VERDICTS];
};

/* Hashes the keys for @layer and asks for their first lines, unless the hashes are at hand. */
static void hash_for(const struct bs_layer *layer, struct group *group)
{
	if (group->hasher && bs_hasher_same(group->hasher, &layer->hasher))
		return;
	group->hasher = &layer->hasher;
	bs_layer_hash_group(layer, group->keys, group->hashes, group->count);
}

/* Searches @table for those keys that have a bit in @alive. */
static void ask_table(const struct bs_layer *table, struct group *group, u32 alive)
{
	u32 rest, i;

	bs_for_each_in_group(i, rest, alive)
		bs_table_prefetch(table, group->keys + i, group->hashes[i]);
	bs_for_each_in_group(i, rest, alive)
		group->with[bs_table_search(table, group->keys + i, group->hashes[i])] |= 1U << i;
}

/* Asks @layer for the keys that have not matched yet. */
static void ask_layer(const struct bs_layer *layer, struct group *group)
{
	u32 alive = bs_group_all(group->count) & ~group->with[BS_MATCHED];
	u32 rest, i;

	hash_for(layer, group);
	if (layer->ops->blocked)
		alive = bs_blocked_sieve(&layer->bits, group->hashes, alive);

	if (layer->layout == BLOOMSET_LAYOUT_BLOCKED)
		group->with[BS_MATCHED] |= alive;
	else if (layer->layout == BLOOMSET_LAYOUT_TABLE)
		ask_table(layer, group, alive);
	else
		bs_for_each_in_group(i, rest, alive)
			group->with[bs_layer_test(layer, group->keys + i, group->hashes[i])] |=
				1U << i;
}

/* Turns the matches that are revoked into that verdict. */
static void ask_revocations(const struct bs_revocations *revocations, struct group *group)
{
	u32 rest, i;

	if (!bs_may_revoke(revocations))
		return;
	bs_for_each_in_group(i, rest, group->with[BS_MATCHED])
		if (bs_is_revoked(revocations, group->keys + i))
			group->with[BS_REVOKED] |= 1U << i;
	group->with[BS_MATCHED] &= ~group->with[BS_REVOKED];
}

static void answer_together(const struct bs_contents *contents, struct group *group, u64 *results)
{
	const struct bs_store *store;
	struct bs_layer *const *slot;
	u32 age, matched, i;

	bs_for_each_generation(store, age, &contents->generations)
		bs_for_each_layer(slot, store)
			ask_layer(*slot, group);
	/* One table may have caught a key that a later layer has. */
	group->with[BS_CAUGHT] &= ~group->with[BS_MATCHED];
	ask_revocations(&contents->revocations, group);

	matched = group->with[BS_MATCHED];
	for (i = 0; i < group->count; i++, matched >>= 1)
		results[i] = matched & 1;
}

static int answer_one_by_one(const struct bs_contents *contents, struct group *group, u64 *results)
{
	u32 i;

	for (i = 0; i < group->count; i++) {
		int verdict = bs_lookup_any(contents, group->keys + i, results + i);

		if (verdict < 0)
			return verdict;
		if (verdict != BS_MATCHED)
			results[i] = 0;
		group->with[verdict] |= 1U << i;
	}
	return 0;
}

/* Whether the set answers only yes or no, and has neither ranges nor wildcards. */
static bool can_answer_together(const struct bs_contents *contents)
{
	const struct bs_store *store;
	const struct bs_layer *layer;
	u32 age, i;

	bs_for_each_generation(store, age, &contents->generations)
		for (i = 0; (layer = bs_store_layer(store, i)); i++)
			if (layer->class != BLOOMSET_CLASS_SINGLE)
				return false;
	return !bs_type_of(contents)->has_values;
}

/* Takes the next keys off @batch. If they can go @together, their first lines are asked for. */
static void take_group(const struct bs_contents *contents, bool together, struct bs_batch *batch,
		       struct group *group)
{
	u8 classes = 0;

	group->count = bs_batch_take(batch, group->keys, BS_GROUP, &classes);
	group->one_by_one = !together || classes != BLOOMSET_CLASS_SINGLE;
	group->hasher = NULL;
	memset(group->with, 0, sizeof(group->with));
	if (!group->one_by_one && contents->present.nr_layers)
		hash_for(contents->present.layers[0], group);
}

static void count_verdicts(const struct group *group, u64 *verdicts)
{
	u32 verdict;

	verdicts[BS_REJECTED] += group->count;
	for (verdict = BS_MATCHED; verdict < BS_VERDICTS; verdict++) {
		u32 count = group->with[verdict] ? hweight32(group->with[verdict]) : 0;

		verdicts[verdict] += count;
		verdicts[BS_REJECTED] -= count;
	}
}

/*
 * Looks up each key of @batch, which has passed bs_batch_check(). @results gets a value
 * for each, as from bs_lookup_value(), or 0 if it does not match. @verdicts has a counter
 * for each enum bs_verdict, and those are raised. May sleep.
 */
int bs_query(const struct bs_contents *contents, struct bs_batch batch, u64 *results, u64 *verdicts,
	     const char **why)
{
	struct group groups[2], *group = groups, *next = groups + 1;
	const bool together = can_answer_together(contents);

	if (contents->exchange.is_delta)
		return bs_refuse(why, -EINVAL, BS_IS_A_DELTA);
	if (bs_type_of(contents)->has_entries)
		return bs_refuse(why, -EINVAL, "an array is asked for subsets or supersets");

	take_group(contents, together, &batch, group);
	while (group->count) {
		take_group(contents, together, &batch, next);
		if (!group->one_by_one)
			answer_together(contents, group, results);
		else if (answer_one_by_one(contents, group, results))
			return -EINTR;
		count_verdicts(group, verdicts);
		results += group->count;
		swap(group, next);
		if (bs_yield())
			return -EINTR;
	}
	return 0;
}
