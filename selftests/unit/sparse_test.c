// SPDX-License-Identifier: GPL-2.0
/* Sparse counters, within their capacity and far beyond. The model is how often each key came. */
#include <pthread.h>

#include "kernel/core/image/delta.h"
#include "kernel/core/image/lineage.h"
#include "kernel/core/layouts/counters.h"
#include "kernel/core/layouts/filters.h"
#include "kernel/core/set/handover.h"
#include "unit.h"

#define KEYS 1500

static struct bs_params sparse(u64 capacity, double error)
{
	return (struct bs_params){ .type = BLOOMSET_TYPE_COUNTING, .sparse = true,
				   .capacity = capacity, .error = RATE(error) };
}

/* Counts key @n as a packet does, which never makes the set grow. */
static void send(const struct bs_contents *data, u64 n)
{
	u8 bytes[4];

	must(bs_live_add(data, &(struct bs_key){ bytes, sequential_v4.make(bytes, n) }));
}

/* Sends so many packets, of which the low keys have most. */
static void flood(const struct bs_contents *data, u32 *truth, u32 packets)
{
	while (packets--) {
		u32 n = random_below(1 + random_below(1 + random_below(KEYS)));

		send(data, n);
		truth[n]++;
	}
}

static u32 count_too_low(const struct bs_contents *data, const u32 *truth)
{
	const u32 most = BIT_ULL(bs_params_of(data)->cells.bits) - 1;
	u32 n, low = 0;

	for (n = 0; n < KEYS; n++)
		low += value_of(data, n) < min(truth[n], most);
	return low;
}

static void merge_into(struct bs_contents **data, const struct bs_contents *source, bool flat)
{
	struct bs_merge merge = { .result = *data, .flat = flat };

	must(bs_merge_add(&merge, source, NULL));
	*data = merge.result;
}

TEST(ten_bytes_a_key_keep_the_rate_however_high_the_counts_are)
{
	static const struct family *const families[] = {
		&sequential_v4, &strided_v4, &sequential_v6, &subnets_v6, &similar_strings,
	};
	const u64 size = 30000, trials = 300000;
	u8 bytes[32];
	int f;

	for (f = 0; f < ARRAY_SIZE(families); f++) {
		struct bs_contents *data = filled(sparse(size, 1e-3), f, families[f], 0, size);
		struct bs_layer *layer = data->present.layers[0];
		struct bs_key key = { bytes };
		u64 n, wrong = 0;

		for (n = 0; n < size; n++) {
			key.len = families[f]->make(bytes, n);
			bs_counters_move(layer, bs_hash(&layer->hasher, &key), 65534 - n);
		}
		for (n = 0; n < size; n++) {
			key.len = families[f]->make(bytes, n);
			ASSERT_GE(value_for(data, &key), 65535 - n);
			wrong += value_for(data, &key) != 65535 - n;
		}
		EXPECT_LE(stats_of(data).bytes, 10 * size);
		EXPECT_LE(stats_of(data).current_error, RATE(1e-3));
		EXPECT_LE(wrong, at_most(REAL(stats_of(data).current_error), size));
		EXPECT_LE(count_matches(data, keys_of(families[f], size, trials)),
			  at_most(REAL(stats_of(data).current_error), trials));
		bs_contents_put(data);
	}
}

TEST(each_full_layer_keeps_its_rate_without_a_floor)
{
	int round;

	for (round = 0; round < 400; round++) {
		u64 size = 1 + random_below(1 << random_below(13));
		struct bs_params params = sparse(size, pow(10, -1 - round % 12));
		struct bs_contents *data;

		params.cells.bits = 2 + round % 31;
		data = filled(params, round, &sequential_v4, 0, size);
		EXPECT_TRUE(bs_layer_is_sparse(data->present.layers[0]));
		EXPECT_LE(stats_of(data).current_error, params.error) TH_LOG("round %d", round);
		EXPECT_GE(stats_of(data).layers[0].ones + 1, size);
		EXPECT_EQ(size, count_matches(data, keys_of(&sequential_v4, 0, size)));
		bs_contents_put(data);
	}
}

TEST(a_rate_that_a_hash_is_too_short_for_gets_the_other_layout)
{
	struct bs_shape shape = {
		.layout = BLOOMSET_LAYOUT_SPARSE, .capacity = 10000000, .cells.bits = 16,
	};

	bs_counters_size(&shape, RATE(1e-9));
	EXPECT_EQ(BLOOMSET_LAYOUT_SPARSE, shape.layout);
	bs_counters_size(&shape, RATE(1e-12));
	EXPECT_EQ(BLOOMSET_LAYOUT_COUNTERS, shape.layout);
	EXPECT_GT(shape.hashes, 20);
}

/* Takes one off the count of every seventh key from @first on, and notes that in @truth. */
static void delete_some(struct bs_contents **data, u32 *truth, u32 first)
{
	u32 n;

	for (n = first; n < KEYS; n += 7)
		if (truth[n] && !apply(data, BS_DEL, keys_of(&sequential_v4, n, 1)))
			truth[n]--;
}

/* Every width of cells and of slots, in one group that has room for a tenth of the keys. */
TEST(a_flood_makes_no_count_too_low)
{
	u32 round, step, truth[KEYS];

	for (round = 0; round < 62; round++) {
		struct bs_params params = sparse(20, pow(1e-3, 1 + round % 4));
		struct bs_contents *data;

		params.cells = (struct bloomset_cells){ 2 + round / 2, .update = 1 + round % 2 };
		data = created(params, round);
		memset(truth, 0, sizeof(truth));
		for (step = 0; step < 10; step++) {
			flood(data, truth, 400);
			if (params.cells.update == BLOOMSET_UPDATE_ALL)
				delete_some(&data, truth, step);
			save_and_load(&data);
			ASSERT_EQ(0, count_too_low(data, truth)) TH_LOG("round %u", round);
		}
		EXPECT_EQ(1, data->present.nr_layers);
		EXPECT_TRUE(stats_of(data).overfull);
		bs_contents_put(data);
	}
}

/* There are 1.6 slots for each key of the capacity, so a floor comes to about 50 / 1.7. */
TEST(a_flood_of_fifty_times_the_capacity_adds_little_to_any_count)
{
	const u64 capacity = 2000;
	struct bs_contents *data = created(sparse(capacity, 1e-3), 1);
	u64 n, sum = 0, highest = 0;

	for (n = 0; n < 1000; n++)
		send(data, 0);
	for (n = 1; n <= 50 * capacity; n++)
		send(data, n);
	for (n = 1 << 20; n < (1 << 20) + 10000; n++) {
		sum += value_of(data, n);
		highest = max(highest, value_of(data, n));
	}
	EXPECT_EQ(1000, value_of(data, 0));
	EXPECT_LE(sum, 40 * 10000);
	EXPECT_LE(highest, 60);
	EXPECT_GT(REAL(stats_of(data).error), 0.99);
	bs_contents_put(data);
}

/* Lines that have been full must not slow lookups for ever after, nor may slots be lost. */
TEST(deleting_every_key_leaves_the_layer_as_it_was_made)
{
	struct bs_params params = sparse(5000, 1e-6);
	struct bs_contents *data, *empty;
	u32 round;

	params.cells.update = BLOOMSET_UPDATE_ALL;
	empty = created(params, 1);
	data = filled(params, 1, &sequential_v4, 0, 4000);
	for (round = 0; round < 50; round++) {
		const u32 oldest = 900 * round;

		ASSERT_EQ(0, apply(&data, BS_ADD, keys_of(&sequential_v4, oldest + 4000, 900)));
		ASSERT_EQ(0, apply(&data, BS_DEL, keys_of(&sequential_v4, oldest, 900)));
	}
	EXPECT_EQ(4000, count_matches(data, keys_of(&sequential_v4, 0, 50000)));
	ASSERT_EQ(0, apply(&data, BS_DEL, keys_of(&sequential_v4, 900 * round, 4000)));
	EXPECT_TRUE(same_image(data, empty));
	bs_contents_put(data);
	bs_contents_put(empty);
}

/* Cells fall in a flood even if no key is deleted, and the follower's have to fall with them. */
TEST(deltas_follow_a_flooded_set_exactly)
{
	u32 round, step, truth[KEYS] = {};
	const char *why;

	for (round = 0; round < 4; round++) {
		struct bs_params params = sparse(150, 1e-3);
		struct bs_contents *fresh, *follower, *delta;

		params.cells.update = 1 + round % 2;
		fresh = created(params, 1);
		follower = created(params, 1);
		follower->exchange.stamp.stream = cpu_to_le64(round / 2);
		for (step = 0; step < 12; step++) {
			flood(fresh, truth, 300);
			if (round / 2)
				must(bs_contents_catch_up(&delta, fresh, follower, &why));
			else
				must(bs_contents_diff(&delta, fresh, follower, &why));
			if (delta->lineage)
				bs_lineage_name(delta, 1 + step);
			save_and_load(&delta);
			merge_into(&follower, delta, false);
			ASSERT_TRUE(bs_filters_equal(fresh->present.layers[0],
						     follower->present.layers[0]));
			bs_contents_put(delta);
		}
		EXPECT_GT(REAL(stats_of(follower).current_error), 0.5);
		bs_contents_put(fresh);
		bs_contents_put(follower);
	}
}

/* Packets go on flooding the set at each step of a merge that adds another flooded set to it. */
TEST(a_merge_of_flooded_sets_loses_no_packet)
{
	struct bs_contents *empty = created(sparse(150, 1e-3), 1), *data, *result;
	struct bs_renewal renewal = { .strict = true };
	u32 round, truth[KEYS] = {};
	const char *why;

	must(bs_live_renew(&data, empty, &renewal));
	for (round = 0; round < 10; round++) {
		struct bs_contents *source = created(sparse(150, 1e-3), 1);
		struct bs_handover handover = {};

		flood(source, truth, 1000);
		must(bs_handover_begin(&handover, data, &why));
		flood(data, truth, 500);
		result = bs_contents_get(handover.still);
		merge_into(&result, source, true);
		must(bs_handover_plan(&handover, &result, &why));
		bs_handover_start(&handover);
		flood(data, truth, 500);
		bs_handover_catch_up(&handover);
		flood(data, truth, 500);
		bs_handover_end(&handover);
		bs_contents_put(data);
		bs_contents_put(source);
		data = result;
		ASSERT_EQ(0, count_too_low(data, truth));
	}
	EXPECT_EQ(1, data->present.nr_layers);
	bs_contents_put(data);
	bs_contents_put(empty);
}

TEST(a_set_counts_on_in_layers_of_the_other_layout)
{
	u32 round, n, truth[KEYS];

	for (round = 0; round < 2; round++) {
		struct bs_params own = sparse(100, 1e-6), other = own;
		struct bs_contents *data, *source;

		own.sparse = round;
		other.sparse = !round;
		data = created(own, 1);
		for (n = 0; n < 2; n++) {
			source = filled(other, 1 + n, &sequential_v4, 0, 100);
			merge_into(&data, source, false);
			bs_contents_put(source);
		}
		for (n = 0; n < KEYS; n++)
			truth[n] = n < 100 ? 2 : 0;
		flood(data, truth, 300);
		save_and_load(&data);
		EXPECT_EQ(2, data->present.nr_layers);
		EXPECT_EQ(0, count_too_low(data, truth));
		bs_contents_put(data);
	}
}

TEST(a_wider_layer_gives_the_same_counts)
{
	struct bs_contents *data = created(sparse(300, 1e-3), 1);
	struct bs_layer *layer = data->present.layers[0], *wide;
	u32 n, truth[KEYS] = {};

	flood(data, truth, 3000);
	ASSERT_EQ(0, bs_filter_widen(&wide, BLOOMSET_KEY_IP, layer, 3));
	EXPECT_EQ(3 * layer->bytes, wide->bytes);
	for (n = 0; n < 2 * KEYS; n++) {
		u8 bytes[16];
		const struct bs_key key = { bytes, sequential_v4.make(bytes, n) };
		u64 hash = bs_hash(&layer->hasher, &key);

		ASSERT_EQ(bs_counters_count(layer, hash), bs_counters_count(wide, hash));
	}
	bs_layer_put(wide);
	bs_contents_put(data);
}

#define PACKETS 60000

struct flooder {
	const struct bs_contents *data;
	u64 first, sent;
};

/* Sends each of its keys once, so that each is soon given up to a floor. */
static void *send_new_keys(void *context)
{
	struct flooder *flooder = context;
	u64 n;

	for (n = 0; n < PACKETS; n++) {
		send(flooder->data, flooder->first + n);
		__atomic_store_n(&flooder->sent, n + 1, __ATOMIC_RELEASE);
	}
	return NULL;
}

/* A key at a low floor is the one that a lookup or a copy could miss on its way there. */
TEST(lookups_and_copies_beside_a_flood_miss_no_key)
{
	struct bs_contents *data = created(sparse(20000, 1e-3), 1), *copy;
	struct flooder flooders[2] = { { data, 0 }, { data, PACKETS } };
	pthread_t threads[ARRAY_SIZE(flooders)];
	u64 sent;
	int i;

	for (i = 0; i < ARRAY_SIZE(flooders); i++)
		ASSERT_EQ(0, pthread_create(&threads[i], NULL, send_new_keys, &flooders[i]));
	do {
		sent = __atomic_load_n(&flooders[0].sent, __ATOMIC_ACQUIRE);
		copy = bs_contents_get(data);
		save_and_load(&copy);
		EXPECT_EQ(sent, count_matches(copy, keys_of(&sequential_v4, 0, sent)));
		bs_contents_put(copy);
		for (i = 0; i < sent; i += 7)
			must(value_of(data, i) ? 0 : -EDOM);
	} while (sent < PACKETS);
	for (i = 0; i < ARRAY_SIZE(flooders); i++)
		pthread_join(threads[i], NULL);
	EXPECT_EQ(2 * PACKETS, count_matches(data, keys_of(&sequential_v4, 0, 2 * PACKETS)));
	bs_contents_put(data);
}

TEST_HARNESS_MAIN
