// SPDX-License-Identifier: GPL-2.0
/* Tallies, and pouring them and whole filters into the common ones of a shared set. */
#include <pthread.h>

#include "kernel/core/image/delta.h"
#include "kernel/core/image/pour.h"
#include "kernel/core/layouts/filters.h"
#include "kernel/core/set/outbox.h"
#include "unit.h"

#define WRITERS	4

static const struct bs_params sorts[] = {
	{ .type = BLOOMSET_TYPE_BLOOM, .capacity = 1000, .error = RATE(1e-2) },
	{ .type = BLOOMSET_TYPE_COUNTING, .capacity = 1000, .error = RATE(1e-2),
	  .cells.update = BLOOMSET_UPDATE_ALL },
};

static struct bs_layer *new_tally(const struct bs_params *params, u64 capacity)
{
	struct bs_shape shape = bs_shape_from(params, BLOOMSET_CLASS_SINGLE, capacity);
	struct bs_layer *tally;

	bs_tally_size(&shape);
	must(bs_layer_new(&tally, &shape));
	return tally;
}

/* A tally in which so many keys from @first on have the count @by. */
static struct bs_layer *tally_of(const struct bs_params *params, u64 first, u64 count, s32 by)
{
	struct bs_layer *tally = new_tally(params, count);
	u8 bytes[16];

	for (; count--; first++) {
		const struct bs_key key = { bytes, sequential_v4.make(bytes, first) };
		const struct bs_tallied tallied = { bs_hash(&tally->hasher, &key), by };

		must(bs_tally_put(tally, &tallied));
	}
	return tally;
}

static u64 found(const struct bs_contents *set, u64 first, u64 count)
{
	return count_matches(set, keys_of(&sequential_v4, first, count));
}

TEST(a_tally_keeps_any_hash_and_refuses_one_too_many)
{
	const u64 hashes[] = { 0, 1, 2, U64_MAX - 1, U64_MAX };
	struct bs_params params = seeded(sorts[0], 1);
	struct bs_layer *tally = new_tally(&params, ARRAY_SIZE(hashes));
	struct bs_tallied key;
	u64 at = 0;
	s32 i, sum = 0;

	for (i = 0; i < ARRAY_SIZE(hashes); i++) {
		EXPECT_FALSE(bs_tally_find(tally, hashes[i], &key));
		ASSERT_EQ(0, bs_tally_put(tally, &(struct bs_tallied){ hashes[i], -1 - i }));
	}
	EXPECT_EQ(-ENOSPC, bs_tally_put(tally, &(struct bs_tallied){ 3, 1 }));
	EXPECT_EQ(0, bs_tally_put(tally, &(struct bs_tallied){ 2, -3 }));
	for (i = 0; i < ARRAY_SIZE(hashes); i++) {
		ASSERT_TRUE(bs_tally_find(tally, hashes[i], &key));
		EXPECT_EQ(-1 - i, key.count);
	}
	while (bs_tally_next(tally, &at, &key))
		sum += key.count;
	EXPECT_EQ(-15, sum);
	bs_layer_put(tally);
}

static void *insert_hashes(void *tally)
{
	u64 n;

	for (n = 0; n < 20000; n++)
		must(bs_tally_put(tally, &(struct bs_tallied){ bs_mix(n), 1 }));
	return NULL;
}

TEST(writers_side_by_side_give_each_hash_one_slot)
{
	struct bs_params params = seeded(sorts[0], 1);
	struct bs_layer *tally = new_tally(&params, WRITERS * 20000);
	pthread_t threads[WRITERS];
	struct bs_tallied key;
	u64 at = 0, slots = 0;
	int i;

	for (i = 0; i < WRITERS; i++)
		pthread_create(&threads[i], NULL, insert_hashes, tally);
	for (i = 0; i < WRITERS; i++)
		pthread_join(threads[i], NULL);
	while (bs_tally_next(tally, &at, &key))
		slots++;
	EXPECT_EQ(20000, slots);
	bs_layer_put(tally);
}

TEST(a_widened_filter_gives_the_same_answers)
{
	u32 sort, times, n;

	for (sort = 0; sort < ARRAY_SIZE(sorts); sort++) {
		struct bs_contents *set = filled(sorts[sort], 1, &sequential_v4, 0, 1000), *wide;
		const struct bs_layer *narrow = set->present.layers[0];

		for (times = 2; times < 6; times++) {
			must(bs_contents_draft(&wide, set));
			bs_layer_put(wide->present.layers[0]);
			ASSERT_EQ(0, bs_filter_widen(&wide->present.layers[0], BLOOMSET_KEY_IP,
						     narrow, times));
			EXPECT_FALSE(bs_filters_alike(wide->present.layers[0], narrow));
			for (n = 0; n < 10000; n++)
				ASSERT_EQ(value_of(set, n), value_of(wide, n));
			bs_contents_put(wide);
		}
		bs_contents_put(set);
	}
}

/* The set that the draft came from is not written to. */
TEST(tallies_fill_a_filter_and_then_make_the_set_grow)
{
	u32 sort, first;

	for (sort = 0; sort < ARRAY_SIZE(sorts); sort++) {
		struct bs_contents *set = filled(sorts[sort], 1, &sequential_v4, 0, 500), *draft;
		struct bs_pour pour = {};

		must(bs_contents_draft(&draft, set));
		for (first = 500; first < 25000; first += 500) {
			struct bs_layer *tally = tally_of(bs_params_of(set), first, 500, 1);

			ASSERT_EQ(0, bs_pour_tally(&pour, &draft->present, tally));
			bs_layer_put(tally);
		}
		EXPECT_EQ(25000, found(draft, 0, 25000));
		EXPECT_GE(at_most(1e-2, 50000), found(draft, 25000, 50000));
		EXPECT_GE(6, draft->present.nr_layers);
		EXPECT_GE(at_most(1e-2, 24500), found(set, 500, 24500));
		bs_contents_put(draft);
		bs_contents_put(set);
	}
}

/*
 * Each key has the count 5. The outbox deletes the keys from 50 to 149 twice, and the stream brings
 * one deletion of the first 100. Many cells are at their maximum, and do not fall.
 */
TEST(deletions_from_the_stream_cancel_those_in_the_outbox)
{
	struct bs_params params = sorts[1];
	struct bs_pour pour = {};
	struct bs_contents *set, *after, *delta;
	struct bs_tallied key;
	u64 at = 0, left = 0;
	const char *why;
	int i;

	params.error = RATE(1e-9);
	params.cells.bits = 3;
	set = created(params, 1);
	after = created(params, 1);
	for (i = 0; i < 5; i++) {
		must(apply(&set, BS_ADD, keys_of(&sequential_v4, 0, 200)));
		must(apply(&after, BS_ADD, keys_of(&sequential_v4, 0, 200)));
	}
	must(apply(&after, BS_DEL, keys_of(&sequential_v4, 0, 100)));
	must(bs_contents_catch_up(&delta, after, set, &why));
	must(bs_store_append(&set->present, tally_of(bs_params_of(set), 50, 100, -2), &why));

	ASSERT_EQ(0, bs_outbox_cancel_deletions(&set->present, delta->present.removed->layers[0]));
	while (bs_tally_next(set->present.layers[1], &at, &key))
		left -= key.count;
	EXPECT_EQ(150, left);
	ASSERT_EQ(0, bs_pour_deletions(&pour, &after->present, set->present.layers[1]));
	for (i = 0; i < 200; i++)
		ASSERT_EQ(i < 50 ? 4 : i < 150 ? 3 : 5, value_of(after, i));

	ASSERT_EQ(0, bs_outbox_cancel_deletions(&set->present, NULL));
	EXPECT_FALSE(bs_outbox_has_deletions(set));
	bs_contents_put(delta);
	bs_contents_put(after);
	bs_contents_put(set);
}

TEST(like_filters_are_joined_only_while_they_keep_the_rate)
{
	u32 sort, round;

	for (sort = 0; sort < ARRAY_SIZE(sorts); sort++) {
		struct bs_contents *set = created(sorts[sort], 1);
		struct bs_pour pour = {};

		for (round = 0; round < 6; round++) {
			struct bs_contents *more =
				filled(sorts[sort], 1, &sequential_v4, 450 * round, 450);
			const struct bs_layer *filter = more->present.layers[0];

			ASSERT_EQ(0, bs_pour_filter(&pour, &set->present, filter, NULL));
			bs_contents_put(more);
			EXPECT_EQ(round / 2 + 1, set->present.nr_layers);
		}
		ASSERT_EQ(0, bs_promises_check(set, &pour.why));
		EXPECT_EQ(2700, found(set, 0, 2700));
		EXPECT_GE(set->present.error, stats_of(set).current_error);
		EXPECT_GE(at_most(3e-2, 50000), found(set, 2700, 50000));
		bs_contents_put(set);
	}
}

TEST_HARNESS_MAIN
