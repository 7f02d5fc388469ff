// SPDX-License-Identifier: GPL-2.0
/* Expiry, by a clock that the tests set. */
#include "unit.h"

#define START	1800000000
#define KEYS	60

static const u8 types[] = { BLOOMSET_TYPE_BLOOM, BLOOMSET_TYPE_EXACT, BLOOMSET_TYPE_COUNTING };

static struct bs_contents *expiring(u8 type, u32 seconds)
{
	return created((struct bs_params){ .type = type,
					   .expire = seconds,
					   .capacity = 20,
					   .error = type == BLOOMSET_TYPE_EXACT ? 0 : RATE(1e-10) },
		       1);
}

static void rotate(struct bs_contents **data, bool step)
{
	struct bs_contents *aged;
	const char *why;

	must(bs_contents_rotate(&aged, *data, step, &why));
	bs_contents_put(*data);
	*data = aged;
}

/* Ages the set in one of three ways: as the timer does, as a file does, or by a merge. */
static void let_age(struct bs_contents **data)
{
	struct bs_merge merge = {};

	switch (random_below(3)) {
	case 0:
		if (bs_contents_due(*data) <= bs_test_time)
			rotate(data, false);
		break;
	case 1:
		save_and_load(data);
		break;
	default:
		must(bs_merge_add(&merge, *data, NULL));
		bs_contents_put(*data);
		*data = merge.result;
	}
}

TEST(a_key_stays_its_lifetime_and_at_most_a_period_more)
{
	static const u32 lifetimes[] = { 1, 2, 5, 7, 60, 86401, 315576000 };
	int round, step, n, i;

	for (round = 0; round < 3 * ARRAY_SIZE(lifetimes); round++) {
		s64 added[KEYS] = {}, lifetime = lifetimes[round / 3], period = (lifetime + 3) / 4;
		struct bs_contents *data;

		bs_test_time = START;
		data = expiring(types[round % 3], lifetime);
		for (step = 0; step < 200; step++) {
			n = random_below(KEYS - 10);
			ASSERT_EQ(0, apply(&data, BS_ADD, keys_of(&sequential_v4, n, 10)));
			for (i = n; i < n + 10; i++)
				added[i] = bs_test_time;
			bs_test_time += random_below(random_below(20) ? period + 1 : 2 * lifetime);
			let_age(&data);
			for (n = 0; n < KEYS; n++)
				ASSERT_TRUE(value_of(data, n) ?
					    bs_test_time - added[n] < lifetime + period :
					    bs_test_time - added[n] > lifetime);
		}
		bs_contents_put(data);
	}
}

TEST(counts_are_those_of_a_sliding_window)
{
	struct bs_contents *data;
	int step;

	bs_test_time = START;
	data = expiring(BLOOMSET_TYPE_COUNTING, 3600);
	for (step = 1; step < 9; step++) {
		ASSERT_EQ(0, apply(&data, BS_ADD, keys_of(&sequential_v4, 0, 1)));
		EXPECT_EQ(min(step, 5), value_of(data, 0));
		rotate(&data, true);
	}
	bs_contents_put(data);
}

TEST(del_reaches_every_generation_and_revocations_stay)
{
	struct bs_contents *data;
	int step;

	bs_test_time = START;
	data = expiring(BLOOMSET_TYPE_EXACT, 3600);
	ASSERT_EQ(0, apply(&data, BS_REVOKE, keys_from(BLOOMSET_KEY_IP, "192.0.2.9")));
	for (step = 0; step < 7; step++) {
		ASSERT_EQ(0, apply(&data, BS_ADD, keys_from(BLOOMSET_KEY_IP, "192.0.2.0/29 ::1")));
		rotate(&data, true);
	}
	ASSERT_EQ(0, apply(&data, BS_DEL, keys_from(BLOOMSET_KEY_IP, "192.0.2.1 ::1")));
	EXPECT_FALSE(has(data, "192.0.2.1") || has(data, "::1"));
	EXPECT_TRUE(has(data, "192.0.2.4/30"));
	EXPECT_TRUE(bs_is_revoked(&data->revocations,
				  &(struct bs_key){ (u8[]){ 192, 0, 2, 9 }, 4 }));
	bs_contents_put(data);
}

TEST(rate_holds_for_all_generations_together)
{
	struct bs_params params = { .expire = 3600, .capacity = 5000, .error = RATE(1e-2) };
	const u64 trials = 200000;
	struct bs_contents *data;
	int step;

	bs_test_time = START;
	data = created(params, 1);
	for (step = 0; step < 5; step++) {
		bs_test_time += 900;
		ASSERT_EQ(0, apply(&data, BS_ADD, keys_of(&sequential_v4, 5000 * step, 5000)));
	}
	EXPECT_EQ(25000, count_matches(data, keys_of(&sequential_v4, 0, 25000)));
	EXPECT_EQ(params.error, stats_of(data).error);
	EXPECT_GE(at_most(1e-2, trials),
		  count_matches(data, keys_of(&sequential_v4, 25000, trials)));
	bs_contents_put(data);
}

TEST(a_clock_that_is_set_back_loses_no_key)
{
	struct bs_contents *data;

	bs_test_time = START;
	data = expiring(BLOOMSET_TYPE_BLOOM, 60);
	ASSERT_EQ(0, apply(&data, BS_ADD, keys_of(&sequential_v4, 0, 1)));
	bs_test_time = 1000;
	save_and_load(&data);
	ASSERT_EQ(0, apply(&data, BS_ADD, keys_of(&sequential_v4, 1, 1)));
	bs_test_time = START + 60;
	save_and_load(&data);
	EXPECT_EQ(2, count_matches(data, keys_of(&sequential_v4, 0, 2)));
	bs_contents_put(data);
}

TEST_HARNESS_MAIN
