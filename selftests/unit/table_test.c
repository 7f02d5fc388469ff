// SPDX-License-Identifier: GPL-2.0
/* Tables keep only a part of each short key. They still find and list exactly the keys given. */
#include "unit.h"

static struct bs_params exact(u64 capacity)
{
	return (struct bs_params){ .type = BLOOMSET_TYPE_EXACT, .capacity = capacity };
}

/* Returns how many keys the set's table lists. Each must be a new one below @count in @family. */
static u64 count_listed(const struct bs_contents *data, const struct family *family, u64 count)
{
	u8 *seen = calloc(count, 1), first[4], second[4];
	struct bs_cursor cursor = {};
	u32 n, start, step;
	struct bs_key key;
	u64 listed = 0;

	family->make(first, 0);
	family->make(second, 1);
	start = get_unaligned_be32(first);
	step = get_unaligned_be32(second) - start;
	while (bs_layer_next(data->present.layers[0], &cursor, &key)) {
		if (key.len != 4)
			continue;
		n = (get_unaligned_be32(key.bytes) - start) / step;
		must(n < count && !seen[n]++ ? 0 : -EDOM);
		must(get_unaligned_be32(key.bytes) == start + n * step ? 0 : -EDOM);
		listed++;
	}
	free(seen);
	return listed;
}

/* The sizes lie on both sides of each step to narrower slots, where no bit is left to spare. */
TEST(a_full_table_of_any_size_has_its_keys_and_no_others)
{
	static const u64 sizes[] = { 1, 9, 19, 1523, 1524, 40000, 524271, 524272 };
	int i;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		const struct family *family = i % 2 ? &sequential_v4 : &strided_v4;
		struct bs_params params = exact(sizes[i]);
		struct bs_contents *data;

		/* A weak filter leaves many absent keys to the buckets. */
		params.error = RATE(0.5);
		data = filled(params, i, family, 0, sizes[i]);
		EXPECT_EQ(sizes[i], data->present.layers[0]->capacity);
		EXPECT_EQ(sizes[i], count_matches(data, keys_of(family, 0, sizes[i] + 300000)));
		EXPECT_EQ(sizes[i], count_listed(data, family, sizes[i]));
		bs_contents_put(data);
	}
}

TEST(a_million_addresses_take_under_five_and_a_half_bytes_each)
{
	struct bs_contents *data = created(exact(1000000), 1);

	EXPECT_LT(stats_of(data).bytes, 5500000);
	bs_contents_put(data);
}

/* Long keys have their offsets in the slots, so enough of them make those wider. */
TEST(long_keys_share_a_table_with_short_ones)
{
	static const u64 longs[] = { 10, 3640, 3641 };
	const u64 shorts = 20000, capacity = 600000;
	u64 bytes[ARRAY_SIZE(longs)];
	int i;

	for (i = 0; i < ARRAY_SIZE(longs); i++) {
		struct bs_contents *data = filled(exact(capacity), i, &sequential_v4, 0, shorts);

		ASSERT_EQ(0, apply(&data, BS_ADD, keys_of(&sequential_v6, 0, longs[i])));
		ASSERT_EQ(0, apply(&data, BS_DEL, keys_of(&sequential_v4, shorts / 2, shorts)));
		save_and_load(&data);
		EXPECT_EQ(longs[i], count_matches(data, keys_of(&sequential_v6, 0, 2 * longs[i])));
		EXPECT_EQ(shorts / 2, count_matches(data, keys_of(&sequential_v4, 0, shorts)));
		EXPECT_EQ(shorts / 2, count_listed(data, &sequential_v4, shorts / 2));
		bytes[i] = stats_of(data).bytes;
		bs_contents_put(data);
	}
	EXPECT_LT(bytes[0], 5.5 * capacity);
	EXPECT_GT(bytes[2], 5.5 * capacity);
}

/* A table lists its keys by their homes. The first of them must not crowd a smaller one. */
TEST(the_start_of_a_listing_fits_a_table_with_the_same_seed)
{
	const u64 size = 200000, part = 5000;
	struct bs_contents *whole = filled(exact(size), 1, &sequential_v4, 0, size);
	struct bs_contents *data = created(exact(part), 1);
	struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_IP, "");
	struct bs_cursor cursor = {};
	struct bs_key key;

	while (bloomset_keys_count(keys) < part &&
	       bs_layer_next(whole->present.layers[0], &cursor, &key))
		must(bloomset_keys_add(keys, key.bytes, key.len));
	ASSERT_EQ(0, apply(&data, BS_ADD, keys));
	EXPECT_EQ(part, data->present.layers[0]->capacity);
	EXPECT_EQ(part, count_matches(data, keys_of(&sequential_v4, 0, size)));
	EXPECT_EQ(part, count_listed(data, &sequential_v4, size));
	bs_contents_put(whole);
	bs_contents_put(data);
}

TEST_HARNESS_MAIN
