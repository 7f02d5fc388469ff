// SPDX-License-Identifier: GPL-2.0
/* The filters keep their promises: no key is lost, and the rate and the size hold. */
#include <pthread.h>

#include "unit.h"

static const struct family *const families[] = {
	&sequential_v4, &strided_v4, &sequential_v6, &subnets_v6, &similar_strings,
};

/* The values are from the SipHash paper's appendix, and the first of its reference vectors. */
TEST(siphash_gives_the_published_values)
{
	const siphash_key_t key = { { 0x0706050403020100ULL, 0x0f0e0d0c0b0a0908ULL } };
	const u8 message[] = { 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14 };

	EXPECT_EQ(0xa129ca6149be45e5ULL, siphash(message, 15, &key));
	EXPECT_EQ(0x726fdb47dd0e0e31ULL, siphash(message, 0, &key));
}

TEST(size_is_within_15_percent_of_the_classic)
{
	static const u64 capacities[] = { 10000, 100001, 1000000, 1000000000 };
	int i, step;

	for (i = 0; i < ARRAY_SIZE(capacities); i++) {
		for (step = 0; step <= 280; step++) {
			double error = pow(10, -2 - step / 40.0);
			double classic = -log(error) / (M_LN2 * M_LN2) * capacities[i];
			struct bs_bits bits = {};

			ASSERT_EQ(0, bs_blocked_shape(&bits, capacities[i],
						      bs_first_error(RATE(error))));
			ASSERT_LE(bits.count, (u64)(1.15 * classic))
				TH_LOG("%llu keys at %g", capacities[i], error);
		}
	}
}

TEST(rate_holds_for_tiny_and_structured_sets)
{
	static const u64 sizes[] = { 1, 20, 1000, 100000 };
	static const double errors[] = { 1e-2, 1e-3, 1e-4 };
	const u64 trials = 300000;
	int f, s, e;

	for (f = 0; f < ARRAY_SIZE(families); f++) {
		for (s = 0; s < ARRAY_SIZE(sizes); s++) {
			for (e = 0; e < ARRAY_SIZE(errors); e++) {
				struct bs_params params = { .capacity = sizes[s],
							    .error = RATE(errors[e]) };
				struct bs_contents *data =
					filled(params, s, families[f], 0, sizes[s]);

				EXPECT_EQ(1, data->present.nr_layers);
				EXPECT_EQ(sizes[s],
					  count_matches(data, keys_of(families[f], 0, sizes[s])));
				EXPECT_GE(at_most(errors[e], trials),
					  count_matches(data,
							keys_of(families[f], sizes[s], trials)))
				TH_LOG("%llu %s at %g", sizes[s], families[f]->name, errors[e]);
				bs_contents_put(data);
			}
		}
	}
}

/* Checks each filter's own rate, not a mean. Low rates cannot be sampled, and are computed. */
TEST(rate_holds_for_every_seed)
{
	static const double errors[] = { 1e-2, 1e-3, 1e-6, 1e-9 };
	int round;

	for (round = 0; round < 2000; round++) {
		u64 size = 1 + random_below(1 << random_below(13));
		struct bs_params params = { .capacity = size, .error = RATE(errors[round % 4]) };
		struct bs_contents *data = filled(params, round, &sequential_v4, 0, size);

		EXPECT_LE(stats_of(data).current_error, params.error)
			TH_LOG("%llu keys at %g", size, errors[round % 4]);
		bs_contents_put(data);
	}
}

static void ten_million(struct __test_metadata *_metadata, const struct family *family)
{
	const u64 size = 10000000, trials = 3000000;
	struct bs_params params = { .capacity = size, .error = RATE(1e-3) };
	struct bs_contents *data = filled(params, 1, family, 0, size);
	double current = REAL(stats_of(data).current_error);
	u64 wrong = count_matches(data, keys_of(family, size, trials));

	EXPECT_EQ(trials, count_matches(data, keys_of(family, size - trials, trials)));
	EXPECT_LE(wrong, trials / 1000);
	/* The rate that is computed from the bits is the true one. */
	EXPECT_LT(fabs(wrong - current * trials), 4 * sqrt(current * trials));
	bs_contents_put(data);
}

TEST(rate_holds_for_ten_million_addresses)
{
	ten_million(_metadata, &sequential_v4);
}

TEST(rate_holds_for_ten_million_strings)
{
	ten_million(_metadata, &similar_strings);
}

TEST(rate_holds_for_all_suffixes_of_a_name)
{
	struct bs_contents *data = created((struct bs_params){ .key = BLOOMSET_KEY_DOMAIN,
							   .capacity = 1, .error = RATE(0.5) }, 1);
	static const char deep[] = "a.b.c.d.e.f.g.h.i.j.k.l.m.n.o.p.q.r.s.t.u.v.w.x.y.z.a.b.c.d.e.";
	struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_DOMAIN, "");
	const int trials = 20000;
	char name[128];
	int i;

	for (i = 0; i < 20000; i++)
		must(bloomset_keys_add_text(keys, name, sprintf(name, "*.%sin%d",
								deep + i % 32 * 2, i)));
	ASSERT_EQ(0, apply(&data, BS_ADD, keys));
	EXPECT_TRUE(has(data, "any.thing.d.e.in29"));

	keys = keys_from(BLOOMSET_KEY_DOMAIN, "");
	for (i = 0; i < trials; i++)
		must(bloomset_keys_add_text(keys, name, sprintf(name, "%sout%d", deep, i)));
	EXPECT_GE(at_most(REAL(data->present.layers[1]->error), trials), count_matches(data, keys));
	bs_contents_put(data);
}

TEST(keys_spread_past_four_gigabits)
{
	const struct bs_params shapes[] = {
		{ .capacity = 500000000, .error = RATE(1e-2) },
		{ .bits = 5ULL << 30, .hashes = 8 },
	};
	const u64 size = 200000;
	int i;

	for (i = 0; i < ARRAY_SIZE(shapes); i++) {
		struct bs_contents *data = filled(shapes[i], 1, &sequential_v6, 0, size);
		const struct bs_bits *bits = &data->present.layers[0]->bits;
		double share = 1 - 0x1p32 / bits->count;
		u64 word, high = 0;

		ASSERT_GT(share, 0.1);
		for (word = 1 << 26; word < bits->count / 64; word++)
			high += hweight64(bits->words[word]);
		EXPECT_LT(fabs(high / (8.0 * size) - share), 0.005);
		EXPECT_EQ(size, count_matches(data, keys_of(&sequential_v6, 0, size)));
		EXPECT_EQ(0, count_matches(data, keys_of(&sequential_v6, size, size)));
		bs_contents_put(data);
	}
}

TEST(classic_layout_reaches_every_bit)
{
	static const u64 sizes[] = { 1, 2, 63, 64, 65, 1000, 1024, 4099 };
	u8 hashes, bytes[4];
	int i;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		for (hashes = 1; hashes <= BLOOMSET_MAX_HASHES; hashes += 7) {
			struct bs_params params = { .bits = sizes[i], .hashes = hashes };
			struct bs_contents *data = created(params, i);
			u64 n;

			for (n = 0; n < 20 * sizes[i]; n++) {
				struct bs_key key = { bytes, sequential_v4.make(bytes, n), 0 };

				must(bs_live_add(data, &key));
			}
			EXPECT_EQ(sizes[i], stats_of(data).layers[0].bits);
			EXPECT_EQ(sizes[i], stats_of(data).layers[0].ones);
			bs_contents_put(data);
		}
	}
}

TEST(classic_layout_has_the_textbook_rate)
{
	struct bs_params params = { .bits = 80000, .hashes = 4 };
	struct bs_contents *data = filled(params, 1, &sequential_v4, 0, 10000);
	double rate = count_matches(data, keys_of(&sequential_v4, 10000, 1000000)) / 1e6;

	EXPECT_LT(fabs(rate / pow(1 - exp(-0.5), 4) - 1), 0.05);
	bs_contents_put(data);
}

/* With a power of two as the number of lines, their shares add up to exactly 2^64. */
TEST(a_filter_of_ones_has_the_rate_1)
{
	static __le64 words[2048 * BS_LINE_WORDS];
	u64 lines, ones, error;

	memset(words, 0xff, sizeof(words));
	for (lines = 1; lines <= 2048; lines += lines < 64 ? 1 : lines) {
		const struct bs_bits bits = { words, lines * BS_LINE_BITS, BS_LINE_WORDS };

		ASSERT_EQ(0, bs_blocked_measure(&bits, &ones, &error));
		EXPECT_GT(REAL(error), 0.999) TH_LOG("%llu lines", lines);
	}
}

TEST(growth_keeps_keys_and_rate)
{
	struct bs_params params = { .capacity = 1000, .error = RATE(1e-3) };
	struct bs_contents *data = created(params, 1);
	const u64 size = 300000, trials = 1000000;
	u64 n;

	for (n = 0; n < size; n += 500)
		ASSERT_EQ(0, apply(&data, BS_ADD, keys_of(&sequential_v4, n, 500)));
	EXPECT_EQ(10, data->present.nr_layers);
	EXPECT_EQ(params.error, stats_of(data).error);
	EXPECT_EQ(size, count_matches(data, keys_of(&sequential_v4, 0, size)));
	EXPECT_GE(at_most(1e-3, trials),
		  count_matches(data, keys_of(&sequential_v4, size, trials)));

	/* The same keys again need no room. */
	ASSERT_EQ(0, apply(&data, BS_ADD, keys_of(&sequential_v4, 0, size)));
	EXPECT_EQ(10, data->present.nr_layers);
	bs_contents_put(data);
}

TEST(at_the_layer_limit_an_add_fails_whole)
{
	struct bs_params params = { .capacity = 10 };
	struct bs_merge merge = {};
	int i;

	for (i = 0; i <= BLOOMSET_MAX_LAYERS; i++) {
		struct bs_contents *source = filled(params, i, &sequential_v4, 10 * i, i ? 10 : 9);

		EXPECT_EQ(i < BLOOMSET_MAX_LAYERS ? 0 : -ENOSPC,
			  bs_merge_add(&merge, source, NULL));
		bs_contents_put(source);
	}
	EXPECT_NE(NULL, strstr(merge.why, "32 layers"));
	EXPECT_EQ(-ENOSPC, apply(&merge.result, BS_ADD, keys_of(&sequential_v4, 1000, 2)));
	EXPECT_EQ(0, count_matches(merge.result, keys_of(&sequential_v4, 1000, 2)));
	EXPECT_EQ(0, apply(&merge.result, BS_ADD, keys_of(&sequential_v4, 1000, 1)));
	EXPECT_EQ(319, count_matches(merge.result, keys_of(&sequential_v4, 0, 320)));
	bs_contents_put(merge.result);
}

TEST(vector_code_agrees_with_its_scalar_twin)
{
	struct bs_params params = { .capacity = 20000, .error = RATE(1e-4) };
	struct image images[2];
	u64 found[2];
	int i;

	for (i = 0; i < 2; i++) {
		struct bs_contents *data;

		use_vectors(i);
		data = filled(params, 1, &sequential_v4, 0, 20000);
		found[i] = count_matches(data, keys_of(&sequential_v4, 0, 500000));
		images[i] = image_of(data);
		bs_contents_put(data);
	}
	EXPECT_GT(found[0], 20000);
	EXPECT_EQ(found[0], found[1]);
	EXPECT_EQ(0, memcmp(images[0].bytes, images[1].bytes, images[0].size));
	free(images[0].bytes);
	free(images[1].bytes);
}

#define THREADS 4
#define EACH	400

struct adder {
	pthread_barrier_t *start;
	const struct bs_contents *data;
	u64 first;
};

static void *add_many(void *context)
{
	const struct adder *adder = context;
	u8 bytes[4];
	u64 n;

	pthread_barrier_wait(adder->start);
	for (n = adder->first; n < adder->first + EACH; n++) {
		struct bs_key key = { bytes, sequential_v4.make(bytes, n), 0 };

		must(bs_live_add(adder->data, &key));
	}
	return NULL;
}

/* The sets are small, so that the threads meet in the same words. */
TEST(concurrent_adds_lose_no_key)
{
	struct adder adders[THREADS];
	pthread_t threads[THREADS];
	pthread_barrier_t start;
	int round, i;

	pthread_barrier_init(&start, NULL, THREADS);
	for (round = 0; round < 600; round++) {
		struct bs_params params = { .type = 1 + round % 2, .capacity = THREADS * EACH };
		struct bs_contents *data = created(params, round);

		for (i = 0; i < THREADS; i++) {
			adders[i] = (struct adder){ &start, data, i * EACH };
			ASSERT_EQ(0, pthread_create(&threads[i], NULL, add_many, &adders[i]));
		}
		for (i = 0; i < THREADS; i++)
			pthread_join(threads[i], NULL);
		ASSERT_EQ(THREADS * EACH,
			  count_matches(data, keys_of(&sequential_v4, 0, THREADS * EACH)));
		bs_contents_put(data);
	}
}

TEST_HARNESS_MAIN
