// SPDX-License-Identifier: GPL-2.0
#include "unit.h"

static const struct bs_params thousand = { .capacity = 1000, .error = RATE(1e-3) };

/* Adds @a and @b to the merge, and drops the references to them. Returns 0 or -errno. */
static int unite(struct bs_merge *merge, struct bs_contents *a, struct bs_contents *b)
{
	int err = bs_merge_add(merge, a, NULL);

	if (!err)
		err = bs_merge_add(merge, b, NULL);
	bs_contents_put(a);
	bs_contents_put(b);
	return err;
}

TEST(filters_with_room_are_ored)
{
	struct bs_merge merge = {};

	ASSERT_EQ(0, unite(&merge, filled(thousand, 1, &sequential_v4, 0, 500),
			   filled(thousand, 1, &sequential_v4, 300, 500)));
	EXPECT_EQ(1, merge.ored);
	EXPECT_EQ(1, merge.result->present.nr_layers);
	EXPECT_EQ(thousand.error, stats_of(merge.result).error);
	EXPECT_LT(labs((long)stats_of(merge.result).entries - 800), 25);
	EXPECT_EQ(800, count_matches(merge.result, keys_of(&sequential_v4, 0, 800)));
	bs_contents_put(merge.result);
}

TEST(full_filters_stay_layers_unless_flat)
{
	const u64 trials = 500000;
	int flat;

	for (flat = 0; flat < 2; flat++) {
		struct bs_merge merge = { .flat = flat };
		double reported;

		ASSERT_EQ(0, unite(&merge, filled(thousand, 1, &sequential_v4, 0, 1000),
				   filled(thousand, 1, &sequential_v4, 1000, 1000)));
		reported = REAL(stats_of(merge.result).error);
		EXPECT_EQ(flat, merge.ored);
		EXPECT_EQ(2 - flat, merge.result->present.nr_layers);
		EXPECT_EQ(flat, reported > 2e-3);
		EXPECT_EQ(2000, count_matches(merge.result, keys_of(&sequential_v4, 0, 2000)));
		EXPECT_GE(at_most(reported, trials),
			  count_matches(merge.result, keys_of(&sequential_v4, 2000, trials)));
		bs_contents_put(merge.result);
	}
}

TEST(flat_names_the_field_that_differs)
{
	static const struct {
		struct bs_params params;
		u64 seed;
		const char *field;
	} others[] = {
		{ { .bits = 1024, .hashes = 3 }, 2, "seeds" },
		{ { .capacity = 10 }, 1, "layouts" },
		{ { .bits = 2048, .hashes = 3 }, 1, "bits" },
		{ { .bits = 1024, .hashes = 4 }, 1, "hashes" },
	};
	int i;

	for (i = 0; i < ARRAY_SIZE(others); i++) {
		struct bs_merge merge = { .flat = true };

		ASSERT_EQ(-EINVAL, unite(&merge, filled(others[0].params, 1, &sequential_v4, 0, 5),
					 filled(others[i].params, others[i].seed, &sequential_v4, 5,
						5)));
		EXPECT_NE(NULL, strstr(merge.why, others[i].field));
		bs_contents_put(merge.result);
	}
}

TEST(merging_a_source_again_changes_nothing)
{
	struct bs_contents *a = filled(thousand, 1, &sequential_v4, 0, 5000);
	struct bs_contents *b = filled(thousand, 2, &sequential_v4, 5000, 1000);
	struct bs_merge merge = {};
	struct bs_stats first;
	int round;

	ASSERT_EQ(0, bs_merge_add(&merge, a, NULL));
	ASSERT_EQ(0, bs_merge_add(&merge, b, NULL));
	first = stats_of(merge.result);
	for (round = 0; round < 40; round++)
		ASSERT_EQ(0, bs_merge_add(&merge, round % 2 ? a : b, NULL));
	EXPECT_EQ(first.nr_layers, stats_of(merge.result).nr_layers);
	EXPECT_EQ(first.entries, stats_of(merge.result).entries);
	EXPECT_EQ(first.error, stats_of(merge.result).error);
	bs_contents_put(merge.result);
	bs_contents_put(a);
	bs_contents_put(b);
}

TEST(a_result_shares_nothing_with_its_source)
{
	u8 type;

	for (type = BLOOMSET_TYPE_BLOOM; type <= BLOOMSET_TYPE_EXACT; type++) {
		struct bs_params params = { .type = type, .capacity = 100 };
		struct bs_contents *source = filled(params, 1, &sequential_v4, 0, 10);
		struct bs_merge merge = {};

		ASSERT_EQ(0, bs_merge_add(&merge, source, NULL));
		ASSERT_EQ(0, apply(&merge.result, BS_ADD, keys_of(&sequential_v4, 10, 10)));
		EXPECT_EQ(10, count_matches(source, keys_of(&sequential_v4, 0, 20)));
		bs_contents_put(merge.result);
		bs_contents_put(source);
	}
}

TEST(types_and_kinds_must_agree)
{
	const struct bs_params others[] = {
		{ .type = BLOOMSET_TYPE_EXACT }, { .key = BLOOMSET_KEY_HEX },
	};
	int i;

	for (i = 0; i < ARRAY_SIZE(others); i++) {
		struct bs_merge merge = {};

		EXPECT_EQ(-EINVAL, unite(&merge, created(thousand, 1), created(others[i], 1)));
		bs_contents_put(merge.result);
	}
}

TEST(revocations_of_both_forms_survive)
{
	int forms;

	for (forms = 0; forms < 4; forms++) {
		struct bs_contents *sets[2];
		struct bs_merge merge = {};
		int i;

		for (i = 0; i < 2; i++) {
			struct bs_params params = { .revocation = 1 + (forms >> i & 1) };

			sets[i] = filled(params, i, &sequential_v4, 0, 100);
			ASSERT_EQ(0,
				  apply(&sets[i], BS_REVOKE, keys_of(&sequential_v4, 10 * i, 10)));
			ASSERT_EQ(0,
				  apply(&sets[i], BS_REVOKE, keys_of(&sequential_v4, 1000, 900)));
		}
		ASSERT_EQ(0, unite(&merge, sets[0], sets[1]));
		save_and_load(&merge.result);
		ASSERT_EQ(0, apply(&merge.result, BS_REVOKE, keys_of(&sequential_v4, 20, 10)));
		EXPECT_EQ(0, count_matches(merge.result, keys_of(&sequential_v4, 0, 30)));
		EXPECT_EQ(70, count_matches(merge.result, keys_of(&sequential_v4, 30, 70)));
		EXPECT_EQ(forms != 3, stats_of(merge.result).false_negatives > 0);
		bs_contents_put(merge.result);
	}
}

/* Merges 40 exact sets of 100 keys each into @dest, and counts the tables that this takes. */
static struct bs_contents *merge_many(struct bs_contents *dest, const struct family *family,
				      bool gathers, u32 *tables)
{
	struct bs_merge merge = { .result = bs_contents_get(dest), .gathers = gathers };
	int i;

	for (i = 0, *tables = 0; i < 40; i++) {
		struct bs_contents *source = filled(*bs_params_of(dest), i, family, 80 * i, 100);
		struct bs_layer *before = bs_layer_get(merge.result->present.layers[0]);

		must(bs_merge_add(&merge, source, NULL));
		*tables += merge.result->present.layers[0] != before;
		bs_layer_put(before);
		bs_contents_put(source);
	}
	must(bs_merge_finish(&merge));
	return merge.result;
}

TEST(many_tables_are_gathered_and_end_up_no_larger)
{
	const struct family *families[] = { &sequential_v4, &similar_strings };
	int i;

	for (i = 0; i < 4; i++) {
		const struct family *family = families[i % 2];
		struct bs_params params = { .type = BLOOMSET_TYPE_EXACT, .key = family->kind,
					    .capacity = i < 2 ? 100 : 5000 };
		struct bs_contents *dest = filled(params, 1, family, 0, 10), *gathered, *rebuilt;
		u32 few, many;

		gathered = merge_many(dest, family, true, &few);
		rebuilt = merge_many(dest, family, false, &many);
		EXPECT_GE(6, few);
		EXPECT_EQ(40, many);
		EXPECT_EQ(stats_of(rebuilt).bytes, stats_of(gathered).bytes);
		EXPECT_EQ(3220, count_matches(gathered, keys_of(family, 0, 4000)));
		EXPECT_EQ(10, count_matches(dest, keys_of(family, 0, 4000)));
		bs_contents_put(gathered);
		bs_contents_put(rebuilt);
		bs_contents_put(dest);
	}
}

TEST_HARNESS_MAIN
