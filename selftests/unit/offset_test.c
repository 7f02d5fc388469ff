// SPDX-License-Identifier: GPL-2.0
#include "unit.h"

#define KEYS 4000

static void add_from(struct bs_contents **data, u32 source, struct bloomset_keys *keys)
{
	struct bs_list_change list = bs_keys_change(keys, BS_ADD);
	struct bs_contents *result;
	char name[16];

	sprintf(name, "s%u", source);
	list.change.source = name;
	must(bs_contents_change(&result, *data, &list.change));
	bs_contents_put(*data);
	*data = result;
	bloomset_keys_free(keys);
}

/* Each source has a run of keys, which overlaps others. */
static void choose_runs(u64 *wanted, u32 source, u64 *first, u64 *count)
{
	u64 n;

	*count = 1 + random_below(200);
	*first = random_below(KEYS - *count);
	for (n = *first; n < *first + *count; n++)
		wanted[n] |= BIT_ULL(source);
}

TEST(a_lookup_names_all_of_64_sources_through_growth)
{
	struct bs_params params = { .type = BLOOMSET_TYPE_OFFSET, .capacity = 500,
				    .error = RATE(1e-10) };
	struct bs_contents *data = created(params, 1);
	u64 wanted[KEYS] = {}, first, count;
	u32 i;

	for (i = 0; i < 200; i++) {
		choose_runs(wanted, i % 64, &first, &count);
		add_from(&data, i % 64, keys_of(&sequential_v4, first, count));
	}
	save_and_load(&data);
	EXPECT_GT(data->present.nr_layers, 2);
	for (i = 0; i < KEYS; i++)
		ASSERT_EQ(wanted[i], value_of(data, i));
	bs_contents_put(data);
}

TEST(bloom_sets_are_turned_and_ored_into_one_filter)
{
	struct bs_params params = { .capacity = 20000, .error = RATE(1e-10) };
	u64 wanted[KEYS] = {}, first, count;
	struct bs_merge merge = {};
	struct bs_contents *source;
	char name[16];
	u32 i;

	for (i = 0; i < 64; i++) {
		choose_runs(wanted, i, &first, &count);
		source = filled(params, 1, &sequential_v4, first, count);
		sprintf(name, "s%u", i);
		ASSERT_EQ(0, bs_merge_add(&merge, source, name));
		if (i == 63) {
			EXPECT_EQ(0, bs_merge_add(&merge, source, name));
			EXPECT_EQ(-ENOSPC, bs_merge_add(&merge, source, "one too many"));
		}
		bs_contents_put(source);
	}
	EXPECT_EQ(1, merge.result->present.nr_layers);
	for (i = 0; i < KEYS; i++)
		ASSERT_EQ(wanted[i], value_of(merge.result, i));
	bs_contents_put(merge.result);
}

TEST(rate_holds_for_any_source_in_as_few_lines_as_a_bloom_sets)
{
	struct bs_params params = { .capacity = 128000, .error = RATE(1e-3) };
	struct bs_contents *data, *plain = created(params, 1);
	const u64 trials = 500000;
	u32 i;

	params.type = BLOOMSET_TYPE_OFFSET;
	data = created(params, 1);
	for (i = 0; i < 64; i++)
		add_from(&data, i, keys_of(&sequential_v4, 2000 * i, 2000));
	EXPECT_EQ(1, data->present.nr_layers);
	EXPECT_EQ(plain->present.layers[0]->bits.hashes, data->present.layers[0]->bits.hashes);
	EXPECT_GE(at_most(1e-3, trials),
		  count_matches(data, keys_of(&sequential_v4, 128000, trials)));
	bs_contents_put(plain);
	bs_contents_put(data);
}

/* Whether the set promises the rate 1e-3, and its bits and a sample of absent keys keep that. */
static bool keeps_a_thousandth(const struct bs_contents *data)
{
	const u64 trials = 100000;
	u64 wrong = count_matches(data, keys_of(&sequential_v4, 1000000, trials));

	return stats_of(data).error <= RATE(1e-3) && wrong <= at_most(1e-3, trials);
}

TEST(rate_holds_if_all_sources_have_the_same_keys)
{
	struct bs_params params = { .type = BLOOMSET_TYPE_OFFSET, .capacity = 12800,
				    .error = RATE(1e-3) };
	struct bs_contents *by_source = created(params, 1), *by_key = created(params, 1);
	u32 i;

	for (i = 0; i < 64; i++)
		add_from(&by_source, i, keys_of(&sequential_v4, 0, 200));
	for (i = 0; i < 64 * 5; i++)
		add_from(&by_key, i % 64, keys_of(&sequential_v4, i / 64, 1));
	save_and_load(&by_source);
	EXPECT_TRUE(keeps_a_thousandth(by_source));
	EXPECT_TRUE(keeps_a_thousandth(by_key));
	EXPECT_GT(12, by_source->present.nr_layers);
	EXPECT_GT(12, by_key->present.nr_layers);
	for (i = 0; i < 200; i++)
		ASSERT_EQ(U64_MAX, value_of(by_source, i));
	for (i = 0; i < 5; i++)
		ASSERT_EQ(U64_MAX, value_of(by_key, i));
	bs_contents_put(by_source);
	bs_contents_put(by_key);
}

TEST(rate_holds_if_a_filter_for_one_source_gets_more)
{
	struct bs_params params = { .capacity = 10000, .error = RATE(1e-3) };
	struct bs_contents *bloom = filled(params, 1, &sequential_v4, 0, 200);
	struct bs_merge merge = {};
	u32 i;

	must(bs_merge_add(&merge, bloom, "s0"));
	for (i = 1; i < 50; i++)
		add_from(&merge.result, i, keys_of(&sequential_v4, 200 * i, 200));
	EXPECT_TRUE(keeps_a_thousandth(merge.result));
	EXPECT_EQ(2, merge.result->present.nr_layers);
	for (i = 0; i < 10000; i++)
		ASSERT_TRUE(value_of(merge.result, i) & BIT_ULL(i / 200));
	bs_contents_put(merge.result);
	bs_contents_put(bloom);
}

TEST(prefixes_and_wildcards_have_their_sources)
{
	struct bs_params params = { .type = BLOOMSET_TYPE_OFFSET };
	struct bs_contents *data = created(params, 1);

	add_from(&data, 0, keys_from(BLOOMSET_KEY_IP, "192.0.2.0/24 2001:db8::/32"));
	add_from(&data, 1, keys_from(BLOOMSET_KEY_IP, "192.0.2.128/25 192.0.2.1"));
	ASSERT_EQ(0, apply(&data, BS_REVOKE, keys_from(BLOOMSET_KEY_IP, "192.0.2.200")));
	save_and_load(&data);
	EXPECT_EQ(3, has(data, "192.0.2.1"));
	EXPECT_EQ(1, has(data, "192.0.2.2"));
	EXPECT_EQ(3, has(data, "192.0.2.128/30"));
	EXPECT_EQ(1, has(data, "192.0.2.0/30"));
	EXPECT_EQ(1, has(data, "2001:db8::1"));
	EXPECT_EQ(0, has(data, "192.0.2.200"));
	bs_contents_put(data);

	params.key = BLOOMSET_KEY_DOMAIN;
	data = created(params, 1);
	add_from(&data, 0, keys_from(params.key, "*.a.example"));
	add_from(&data, 1, keys_from(params.key, "*.b.a.example"));
	add_from(&data, 2, keys_from(params.key, "b.a.example"));
	EXPECT_EQ(7, has(data, "b.a.example"));
	EXPECT_EQ(3, has(data, "c.b.a.example"));
	EXPECT_EQ(1, has(data, "c.a.example"));
	bs_contents_put(data);
}

TEST_HARNESS_MAIN
