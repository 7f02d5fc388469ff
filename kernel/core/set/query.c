// SPDX-License-Identifier: GPL-2.0
/*
 * Batched lookups. Keys go through each layer in groups, so that their cache
 * misses overlap, and a group's first lines come while the one before is answered.
 */
#include "lookup.h"
#include "revoke.h"

/* @hashes are by @hasher, unless that is NULL. @with has a bit for each key, by verdict. */
struct group {
	struct bs_key keys[BS_GROUP];
	u64 hashes[BS_GROUP];
	const struct bs_hasher *hasher;
	u32 count;
	u8 classes;
	u32 with[BS_VERDICTS];
};

static void hash_for(const struct bs_layer *layer, struct group *group)
{
	if (group->hasher && bs_hasher_same(group->hasher, &layer->hasher))
		return;
	group->hasher = &layer->hasher;
	bs_layer_hash_group(layer, group->keys, group->hashes, group->count);
}

static void ask_layer(const struct bs_layer *layer, struct group *group)
{
	u32 alive = bs_group_all(group->count) & ~group->with[BS_MATCHED], rest, i;

	if (layer->ops->blocked)
		alive = bs_blocked_sieve(&layer->bits, group->hashes, alive);
	if (layer->layout == BLOOMSET_LAYOUT_BLOCKED) {
		group->with[BS_MATCHED] |= alive;
	} else if (layer->layout == BLOOMSET_LAYOUT_TABLE) {
		bs_for_each_in_group(i, rest, alive)
			bs_table_prefetch(layer, group->hashes[i]);
		bs_for_each_in_group(i, rest, alive)
			group->with[bs_table_search(layer, group->keys + i, group->hashes[i])] |=
				1U << i;
	} else {
		bs_for_each_in_group(i, rest, alive)
			group->with[bs_layer_test(layer, group->keys + i, group->hashes[i])] |=
				1U << i;
	}
}

/* For single keys, in a set of nothing else. */
static void ask_layers(const struct bs_contents *data, struct group *group, u64 *results)
{
	struct bs_layer *const *slot;
	const struct bs_contents *part;
	u32 rest, i;

	for (part = data; part; part = part->older)
		bs_for_each_layer(slot, part) {
			hash_for(*slot, group);
			ask_layer(*slot, group);
		}
	group->with[BS_CAUGHT] &= ~group->with[BS_MATCHED];
	bs_for_each_in_group(i, rest, bs_contents_revokes(data) ? group->with[BS_MATCHED] : 0)
		if (bs_is_revoked(data, group->keys + i))
			group->with[BS_REVOKED] |= 1U << i;
	group->with[BS_MATCHED] &= ~group->with[BS_REVOKED];
	for (i = 0, rest = group->with[BS_MATCHED]; i < group->count; i++, rest >>= 1)
		results[i] = rest & 1;
}

static int ask_one_by_one(const struct bs_contents *data, struct group *group, u64 *results)
{
	u32 i;

	for (i = 0; i < group->count; i++) {
		int verdict = bs_lookup_any(data, group->keys + i, results + i);

		if (verdict < 0)
			return verdict;
		if (verdict != BS_MATCHED)
			results[i] = 0;
		group->with[verdict] |= 1U << i;
	}
	return 0;
}

/* The classes of the set's layers, ORed: 0 if all hold single keys. */
static u8 classes_of(const struct bs_contents *data)
{
	const struct bs_layer *layer;
	u8 classes = 0;
	u32 i;

	for (; data; data = data->older)
		for (i = 0; (layer = bs_contents_layer(data, i)); i++)
			classes |= layer->class;
	return classes;
}

static bool goes_as_one(const struct bs_contents *data, const struct group *group)
{
	return !group->classes && !data->value;
}

static void take_group(const struct bs_contents *data, u8 stored, struct bs_batch *batch,
		       struct group *group)
{
	group->classes = stored;
	group->count = bs_batch_take(batch, group->keys, BS_GROUP, &group->classes);
	group->hasher = NULL;
	memset(group->with, 0, sizeof(group->with));
	if (goes_as_one(data, group) && data->nr_layers)
		hash_for(data->layers[0], group);
}

static void count_up(const struct group *group, u64 *verdicts)
{
	u32 i;

	verdicts[BS_REJECTED] += group->count;
	for (i = BS_MATCHED; i < BS_VERDICTS; i++) {
		u32 count = group->with[i] ? hweight32(group->with[i]) : 0;

		verdicts[i] += count;
		verdicts[BS_REJECTED] -= count;
	}
}

/* Gives a result for each key of a checked batch, and counts up @verdicts. */
int bs_query(const struct bs_contents *data, struct bs_batch batch, u64 *results, u64 *verdicts,
	     const char **why)
{
	struct group groups[2], *group = groups, *next = groups + 1;
	const u8 stored = classes_of(data);

	if (data->delta)
		return bs_refuse(why, -EINVAL, BS_IS_A_DELTA);
	if (data->params.type == BLOOMSET_TYPE_ARRAY)
		return bs_refuse(why, -EINVAL, "an array is asked for subsets or supersets");

	take_group(data, stored, &batch, group);
	while (group->count) {
		take_group(data, stored, &batch, next);
		if (goes_as_one(data, group))
			ask_layers(data, group, results);
		else if (ask_one_by_one(data, group, results))
			return -EINTR;
		count_up(group, verdicts);
		results += group->count;
		swap(group, next);
		if (bs_yield())
			return -EINTR;
	}
	return 0;
}
