// SPDX-License-Identifier: GPL-2.0
/*
 * Batched lookups. A group of keys goes through each layer in rounds: ask for
 * every key's line, then probe them all, and ask for the survivors' next lines.
 * The group so waits for memory about as long as one key would.
 */
#include "lookup.h"

struct group {
	struct bs_key keys[BS_GROUP];
	u64 hashes[BS_GROUP];
	u8 verdicts[BS_GROUP];
	u32 count;
};

/* Leaves in @alive the keys that pass the filter, and returns their number. */
static u32 sieve(const struct bs_bits *filter, const struct group *group, u8 *alive, u32 count)
{
	const struct bs_bits bits = *filter;
	u32 i, n, passed;

	for (n = 0; count && n < bs_blocked_probes(&bits); n++, count = passed) {
		u64 probes[BS_GROUP];

		for (i = 0; i < count; i++) {
			probes[i] = bs_rehash(group->hashes[alive[i]], n);
			prefetch(bs_blocked_line(&bits, probes[i]));
		}
		for (i = 0, passed = 0; i < count; i++) {
			alive[passed] = alive[i];
			passed += bs_blocked_probe(bs_blocked_line(&bits, probes[i]), probes[i]);
		}
	}
	return count;
}

static void ask_layer(const struct bs_layer *layer, struct group *group)
{
	u8 alive[BS_GROUP];
	u32 i, count = 0;

	for (i = 0; i < group->count; i++) {
		alive[count] = i;
		count += group->verdicts[i] != BS_MATCHED;
	}
	if (layer->layout != BLOOMSET_LAYOUT_CLASSIC)
		count = sieve(&layer->bits, group, alive, count);
	for (i = 0; layer->layout == BLOOMSET_LAYOUT_TABLE && i < count; i++)
		bs_table_prefetch(layer, group->hashes[alive[i]]);

	for (i = 0; i < count; i++) {
		u32 k = alive[i];

		if (layer->layout == BLOOMSET_LAYOUT_TABLE)
			group->verdicts[k] = bs_table_search(layer, group->keys + k,
							     group->hashes[k]);
		else if (layer->layout == BLOOMSET_LAYOUT_BLOCKED ||
			 bs_classic_test(&layer->bits, group->hashes[k]))
			group->verdicts[k] = BS_MATCHED;
	}
}

/* For single keys, in a set of nothing else. */
static void ask_layers(const struct bs_data *data, struct group *group)
{
	const struct bs_hasher *hasher = NULL;
	struct bs_layer *const *slot;
	u32 i;

	memset(group->verdicts, BS_REJECTED, sizeof(group->verdicts));
	bs_for_each_layer(slot, data) {
		if (!hasher || !bs_hasher_same(hasher, &(*slot)->hasher)) {
			hasher = &(*slot)->hasher;
			for (i = 0; i < group->count; i++)
				group->hashes[i] = bs_hash(hasher, group->keys + i);
		}
		ask_layer(*slot, group);
	}
	for (i = 0; data->revoked && i < group->count; i++)
		if (group->verdicts[i] == BS_MATCHED &&
		    bs_lookup(data->revoked, group->keys + i) == BS_MATCHED)
			group->verdicts[i] = BS_REVOKED;
}

static int ask_one_by_one(const struct bs_data *data, struct group *group)
{
	u32 i;

	for (i = 0; i < group->count; i++) {
		int verdict = bs_lookup_any(data, group->keys + i);

		if (verdict < 0)
			return verdict;
		group->verdicts[i] = verdict;
	}
	return 0;
}

/* The classes of the set's layers, ORed: 0 if all hold single keys. */
static u8 classes_of(const struct bs_data *data)
{
	const struct bs_layer *layer;
	u8 classes = 0;
	u32 i;

	for (i = 0; (layer = bs_data_layer(data, i)); i++)
		classes |= layer->class;
	return classes;
}

/* Gives a result for each key of a checked batch, and counts up @verdicts. */
int bs_query(const struct bs_data *data, struct bs_batch batch, u64 *results, u64 *verdicts)
{
	const u8 stored = classes_of(data);
	struct group group;
	u32 i, count;

	while (batch.at != batch.end) {
		u64 tally = 0;	/* a byte for each verdict */
		u8 classes = stored;

		for (count = 0; count < BS_GROUP && bs_batch_next(&batch, group.keys + count);)
			classes |= group.keys[count++].class;
		group.count = count;

		if (!classes)
			ask_layers(data, &group);
		else if (ask_one_by_one(data, &group))
			return -EINTR;

		for (i = 0; i < count; i++) {
			*results++ = group.verdicts[i] == BS_MATCHED;
			tally += BIT_ULL(8 * group.verdicts[i]);
		}
		for (i = 0; i < BS_VERDICTS; i++)
			verdicts[i] += (u8)(tally >> 8 * i);
		if (bs_yield())
			return -EINTR;
	}
	return 0;
}
