// SPDX-License-Identifier: GPL-2.0
#include <pthread.h>

#include "kernel/core/layouts/counters.h"
#include "spam.h"

#define KEYS 300

static struct bs_params counting(u8 bits, u8 base_bits, u8 update)
{
	return (struct bs_params){ .type = BLOOMSET_TYPE_COUNTING,
				   .cells = { bits, base_bits, 0, update } };
}

static int count_up(struct bs_contents **data, enum bs_op op, u64 n, u32 times)
{
	struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_IP, "");
	u8 bytes[4];

	while (times--)
		must(bloomset_keys_add(keys, bytes, sequential_v4.make(bytes, n)));
	return apply(data, op, keys);
}

/* A crowded set, of every width and form. Deleting what was added undoes it, but for saturation. */
TEST(a_count_is_never_too_low)
{
	u32 round, step, n, truth[KEYS];

	for (round = 0; round < 120; round++) {
		u8 bits = 2 + round % 31, update = 1 + round % 2;
		struct bs_params params =
			counting(bits, round / 2 % 2 ? random_below(bits - 1) % 6 : 0, update);
		struct bs_contents *data;

		params.bits = 700 + round;
		params.hashes = 1 + round % 5;
		data = created(params, round);
		memset(truth, 0, sizeof(truth));
		for (step = 0; step < 600; step++) {
			bool down = update == BLOOMSET_UPDATE_ALL && !random_below(3);
			u32 times;

			n = random_below(1 + random_below(KEYS));
			times = random_below(1 + (down ? truth[n] : 40));
			ASSERT_EQ(0, count_up(&data, down ? BS_DEL : BS_ADD, n, times));
			truth[n] += down ? -times : times;
		}
		save_and_load(&data);
		for (n = 0; n < KEYS; n++) {
			ASSERT_GE(value_of(data, n), min_t(u64, truth[n], BIT_ULL(bits) - 1));
			ASSERT_LT(value_of(data, n), BIT_ULL(bits));
		}
		bs_contents_put(data);
	}
}

TEST(a_cell_that_a_key_has_twice_rises_once)
{
	struct bs_params params = counting(8, 0, 0);

	params.bits = 3;
	params.hashes = 20;
	for (params.cells.update = 1; params.cells.update <= 2; params.cells.update++) {
		struct bs_contents *data = created(params, 1);

		ASSERT_EQ(0, count_up(&data, BS_ADD, 1, 5));
		EXPECT_EQ(5, value_of(data, 1));
		EXPECT_EQ(5, bs_cell(bs_counters_of(data->present.layers[0]), 0));
		bs_contents_put(data);
	}
}

TEST(del_leaves_a_saturated_count_and_needs_update_all)
{
	struct bs_contents *data = created(counting(5, 0, BLOOMSET_UPDATE_ALL), 1);

	ASSERT_EQ(0, count_up(&data, BS_ADD, 1, 40));
	ASSERT_EQ(0, count_up(&data, BS_ADD, 2, 30));
	ASSERT_EQ(0, count_up(&data, BS_DEL, 1, 35));
	ASSERT_EQ(0, count_up(&data, BS_DEL, 2, 35));
	EXPECT_EQ(31, value_of(data, 1));
	EXPECT_EQ(0, value_of(data, 2));
	EXPECT_EQ(1, stats_of(data).entries);
	bs_contents_put(data);

	data = created(counting(5, 0, 0), 1);
	EXPECT_EQ(-EOPNOTSUPP, count_up(&data, BS_DEL, 1, 1));
	bs_contents_put(data);
}

TEST(split_cells_count_exactly_until_their_slots_run_out)
{
	struct bs_params params = counting(12, 3, BLOOMSET_UPDATE_ALL);
	struct bs_counters *counters;
	struct bs_contents *data;
	u32 cell;

	params.bits = 256;
	params.hashes = 1;
	params.cells.slots = 4;
	data = created(params, 1);
	counters = bs_counters_of(data->present.layers[0]);
	for (cell = 0; cell < 5; cell++)
		bs_cell_change(counters, cell, 1000 + cell, 0, false);
	EXPECT_EQ(1003, bs_cell(counters, 3));
	EXPECT_EQ(4095, bs_cell(counters, 4));
	bs_cell_change(counters, 0, -995, 0, false);
	bs_cell_change(counters, 5, 8, 0, false);
	bs_cell_change(counters, 4, -1, 0, false);
	EXPECT_EQ(5, bs_cell(counters, 0));
	EXPECT_EQ(8, bs_cell(counters, 5));
	EXPECT_EQ(4095, bs_cell(counters, 4));
	bs_contents_put(data);
}

TEST(growth_keeps_counts_and_rate_and_repeats_need_no_room)
{
	struct bs_params params = counting(8, 0, 0);
	const u64 trials = 300000;
	struct bs_contents *data;
	u32 n, round;

	params.capacity = 1000;
	params.error = RATE(1e-3);
	data = created(params, 1);
	ASSERT_EQ(0, count_up(&data, BS_ADD, 1 << 20, 5000));
	EXPECT_EQ(1, data->present.nr_layers);
	for (round = 0; round < 3; round++)
		for (n = 0; n < 10000; n += 500)
			ASSERT_EQ(0, apply(&data, BS_ADD, keys_of(&sequential_v4, n, 500)));
	EXPECT_GT(data->present.nr_layers, 3);
	for (n = 0; n < 10000; n++)
		ASSERT_GE(value_of(data, n), 3);
	EXPECT_EQ(params.error, stats_of(data).error);
	EXPECT_GE(at_most(1e-3, trials),
		  count_matches(data, keys_of(&sequential_v4, 10000, trials)));
	bs_contents_put(data);
}

TEST(a_merge_adds_counts)
{
	struct bs_contents *a = created(counting(6, 0, 0), 1), *b = created(counting(6, 2, 0), 1);
	struct bs_contents *unlike = created(counting(6, 0, 0), 2);
	struct bs_merge merge = {};

	ASSERT_EQ(0, count_up(&a, BS_ADD, 1, 40));
	ASSERT_EQ(0, count_up(&b, BS_ADD, 1, 40));
	ASSERT_EQ(0, count_up(&a, BS_ADD, 2, 3));
	ASSERT_EQ(0, count_up(&b, BS_ADD, 2, 9));
	ASSERT_EQ(0, count_up(&unlike, BS_ADD, 2, 20));
	ASSERT_EQ(0, bs_merge_add(&merge, a, NULL));
	ASSERT_EQ(0, bs_merge_add(&merge, b, NULL));
	EXPECT_EQ(1, merge.result->present.nr_layers);
	EXPECT_EQ(2, stats_of(merge.result).entries);
	EXPECT_EQ(63, value_of(merge.result, 1));
	ASSERT_EQ(0, bs_merge_add(&merge, unlike, NULL));
	EXPECT_EQ(32, value_of(merge.result, 2));
	EXPECT_EQ(3, value_of(a, 2));
	bs_contents_put(merge.result);
	bs_contents_put(unlike);
	bs_contents_put(a);
	bs_contents_put(b);
}

#define THREADS 4
#define EACH	30000

/* All threads count the same three keys, and check meanwhile that they see their own counts. */
static void *count_same_keys(void *data)
{
	u8 bytes[4];
	u64 i;

	for (i = 0; i < EACH; i++) {
		sequential_v4.make(bytes, i % 3);
		must(bs_live_add(data, &(struct bs_key){ bytes, sizeof(bytes) }));
		must(value_of(data, i % 3) > i / 3 ? 0 : -EDOM);
	}
	return NULL;
}

TEST(cpus_that_add_one_key_at_once_lose_no_count)
{
	pthread_t threads[THREADS];
	int round, i;

	for (round = 0; round < 4; round++) {
		struct bs_params params = counting(20, round / 2 * 4, 1 + round % 2);
		struct bs_contents *data;

		params.bits = 40;
		params.hashes = 4;
		data = created(params, 1);
		for (i = 0; i < THREADS; i++)
			ASSERT_EQ(0, pthread_create(&threads[i], NULL, count_same_keys, data));
		for (i = 0; i < THREADS; i++)
			pthread_join(threads[i], NULL);
		for (i = 0; i < 3; i++)
			EXPECT_EQ(THREADS * EACH / 3, value_of(data, i));
		bs_contents_put(data);
	}
}

/* The paper's means for 80 K cells and 4 hashes, within four of its deviations for two rounds. */
TEST(the_papers_experiments_give_its_rates)
{
	static const double conservative[] = { 5.84e-3, 5.61e-3, 1.88e-2, 5.38e-3, 5.98e-3, 1.09e-2,
					       1.37e-2, 5.87e-3 };
	int i;

	EXPECT_LT(fabs(spam_round(1, 80000, 4, BLOOMSET_UPDATE_ALL, 1) - 2.39e-2), 6e-3);
	for (i = 0; i < ARRAY_SIZE(conservative); i++) {
		double rate = (spam_round(i + 1, 80000, 4, BLOOMSET_UPDATE_CONSERVATIVE, i) +
			       spam_round(i + 1, 80000, 4, BLOOMSET_UPDATE_CONSERVATIVE, i + 8)) /
			      2;

		EXPECT_LT(fabs(rate - conservative[i]), 4 * sqrt(conservative[i] / SPAM_KEYS / 2))
			TH_LOG("experiment %d: %g", i + 1, rate);
	}
}

TEST_HARNESS_MAIN
