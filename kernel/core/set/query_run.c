// SPDX-License-Identifier: GPL-2.0
/* Answering one run of keys by the plan of its set. query.h has a picture. */
#include "kernel/core/layouts/counters.h"
#include "lookup.h"
#include "query.h"

/**
 * struct answers - what is known of the keys of a run so far
 * @run: the keys
 * @values: for each key its count, its sources or 1 if it has matched, and otherwise 0
 * @matched: a bit for each key that has matched
 * @caught: a bit for each key that has passed the filter of a table which lacks it
 */
struct answers {
	struct bs_run *run;
	u64 *values;
	u64 matched[BS_STRETCHES];
	u64 caught[BS_STRETCHES];
};

/**
 * struct group - keys that have passed the sifting, and get a layer's whole test together
 * @hashes: their hashes
 * @places: their numbers in the run
 * @count: how many they are
 */
struct group {
	u64 hashes[BS_GROUP];
	u16 places[BS_GROUP];
	u32 count;
};

/* Sets @i to the number of each key that has a bit in @bits, the word of stretch @n. */
#define for_each_key(i, n, bits) \
	for (; (bits) && (i = (n) * BS_STRETCH + __ffs64(bits), true); (bits) &= (bits) - 1)

static __always_inline void note(struct answers *answers, u32 i, enum bs_verdict verdict)
{
	answers->matched[i / BS_STRETCH] |= (u64)(verdict == BS_MATCHED) << i % BS_STRETCH;
	answers->caught[i / BS_STRETCH] |= (u64)(verdict == BS_CAUGHT) << i % BS_STRETCH;
}

/* Asks the CPU for what @layer will read of those keys of @group that have a bit in @alive. */
static void fetch_group(const struct bs_layer *layer, const struct bs_run *run,
			const struct group *group, u32 alive)
{
	u32 rest, n;

	bs_for_each_in_group(n, rest, alive) {
		const struct bs_key key = bs_run_key(run, group->places[n]);

		if (layer->layout == BLOOMSET_LAYOUT_TABLE)
			bs_table_prefetch(layer, &key, group->hashes[n]);
		else if (bs_layer_counts(layer))
			bs_counters_prefetch(layer, group->hashes[n]);
		else
			bs_layer_prefetch(layer, &key, group->hashes[n]);
	}
}

/* Gives the keys of @group the whole test of @layer, and empties the group. */
static void test_group(const struct bs_layer *layer, struct answers *answers, struct group *group)
{
	u32 alive = bs_group_all(group->count), rest, n;

	group->count = 0;
	if (bs_layer_is_probed(layer))
		alive = bs_blocked_sieve(&layer->bits, group->hashes, alive);
	if (layer->layout == BLOOMSET_LAYOUT_BLOCKED) {
		bs_for_each_in_group(n, rest, alive) {
			answers->values[group->places[n]] = 1;
			note(answers, group->places[n], BS_MATCHED);
		}
		return;
	}

	fetch_group(layer, answers->run, group, alive);
	bs_for_each_in_group(n, rest, alive) {
		const u32 i = group->places[n];
		const struct bs_key key = bs_run_key(answers->run, i);
		enum bs_verdict verdict;

		if (layer->layout == BLOOMSET_LAYOUT_TABLE) {
			verdict = bs_table_search(layer, &key, group->hashes[n]);
			answers->values[i] = verdict == BS_MATCHED;
		} else {
			verdict = bs_layer_answer(layer, &key, group->hashes[n],
						  answers->values + i);
		}
		note(answers, i, verdict);
	}
}

/* Asks @layer for the keys of the run. Without @all, those that have matched are left out. */
static void ask_layer(const struct bs_layer *layer, struct answers *answers, bool all)
{
	struct bs_run *run = answers->run;
	struct group group BS_UNCLEARED;
	u32 n, i;

	bs_run_sift(run, layer);
	group.count = 0;
	for (n = 0; n < bs_run_stretches(run); n++) {
		u64 bits = run->passed[n] & (all ? U64_MAX : ~answers->matched[n]);

		for_each_key(i, n, bits) {
			group.hashes[group.count] = run->hashes[i];
			group.places[group.count] = i;
			if (++group.count == BS_GROUP)
				test_group(layer, answers, &group);
		}
	}
	test_group(layer, answers, &group);
}

/* Returns a bit for each address of stretch @n of @run that may lie within @ranges. */
static __always_inline u64 sift_ranges(const struct bs_run *run, u32 n, u32 width,
				       const struct bs_layer *ranges)
{
	const u8 *address = run->addresses + n * BS_STRETCH * width;
	const struct bs_range_map map = bs_ranges_of(ranges)->map;
	u64 passed = 0;
	u32 i;

	for (i = 0; i < BS_STRETCH; i++, address += width)
		passed |= (u64)bs_range_map_has(&map, bs_lead_at(address, width)) << i;
	return passed;
}

/* Returns a bit for each key of stretch @n of @run that may lie within the ranges of @store. */
static u64 may_be_in_ranges(const struct bs_run *run, u32 n, const struct bs_store *store)
{
	u32 keys = run->count - n * BS_STRETCH;
	u64 all = keys < BS_STRETCH ? BIT_ULL(keys) - 1 : U64_MAX;

	if (run->width == 4)
		return store->ranges[0] ? all & sift_ranges(run, n, 4, store->ranges[0]) : 0;
	if (run->width == 16)
		return store->ranges[1] ? all & sift_ranges(run, n, 16, store->ranges[1]) : 0;
	return store->ranges[0] || store->ranges[1] ? all : 0;
}

/* Asks the ranges of @store. In a set with sources, the type knows which of them have a key. */
static void ask_ranges(const struct bs_store *store, struct answers *answers)
{
	const struct bs_type *type = store->params.ops;
	u32 n, i;

	for (n = 0; n < bs_run_stretches(answers->run); n++) {
		u64 bits = may_be_in_ranges(answers->run, n, store);

		for_each_key(i, n, bits) {
			const struct bs_key key = bs_run_key(answers->run, i);

			if (!bs_in_ranges(store->ranges, &key))
				continue;
			answers->values[i] = type->has_values ? type->value(store, &key) : 1;
			note(answers, i, BS_MATCHED);
		}
	}
}

/* Asks the wildcards of @plan. Unless @all says so, the names that have matched are left out. */
static void ask_wildcards(const struct bs_plan *plan, struct answers *answers, bool all)
{
	const struct bs_run *run = answers->run;
	u32 i;

	for (i = 0; i < run->count; i++)
		if (all || !answers->values[i])
			note(answers, i,
			     bs_lookup_suffixes(plan, run->keys + i, answers->values + i));
}

/* Takes back the matches that are revoked, and returns their number. */
static u32 ask_revocations(const struct bs_revocations *revocations, struct answers *answers)
{
	u32 n, i, revoked = 0;

	if (!bs_may_revoke(revocations))
		return 0;
	for (n = 0; n < bs_run_stretches(answers->run); n++) {
		u64 bits = answers->matched[n];

		for_each_key(i, n, bits) {
			const struct bs_key key = bs_run_key(answers->run, i);

			if (!bs_is_revoked(revocations, &key))
				continue;
			answers->values[i] = 0;
			revoked++;
		}
	}
	return revoked;
}

/* Raises the counters of @verdicts. So many of the keys that have matched are @revoked. */
static void count_verdicts(const struct answers *answers, u32 revoked, u64 *verdicts)
{
	u32 n, matched = 0, caught = 0;

	for (n = 0; n < bs_run_stretches(answers->run); n++) {
		/* One table may have caught a key that another layer has. */
		u64 only_caught = answers->caught[n] & ~answers->matched[n];

		matched += answers->matched[n] ? hweight64(answers->matched[n]) : 0;
		caught += only_caught ? hweight64(only_caught) : 0;
	}
	verdicts[BS_REJECTED] += answers->run->count - matched - caught;
	verdicts[BS_MATCHED] += matched - revoked;
	verdicts[BS_CAUGHT] += caught;
	verdicts[BS_REVOKED] += revoked;
}

/*
 * Looks up each key of @run in @contents, which have a plan. Fills in @results and raises
 * @verdicts as bs_query() does. May sleep.
 */
void bs_query_run(const struct bs_contents *contents, struct bs_run *run, u64 *results,
		  u64 *verdicts)
{
	const bool has_values = bs_type_of(contents)->has_values;
	struct answers answers = { .run = run, .values = results };
	const struct bs_plan *plan = &contents->plan;
	const struct bs_store *store;
	u32 age, i;

	memset(results, 0, run->count * sizeof(*results));
	if (plan->has_ranges)
		bs_for_each_generation(store, age, &contents->generations)
			ask_ranges(store, &answers);
	for (i = 0; i < plan->nr_singles; i++) {
		ask_layer(plan->probes[i].layer, &answers, has_values);
		cond_resched();
	}
	if (plan->nr_wildcards)
		ask_wildcards(plan, &answers, has_values);
	count_verdicts(&answers, ask_revocations(&contents->revocations, &answers), verdicts);
}
