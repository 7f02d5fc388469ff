// SPDX-License-Identifier: GPL-2.0
/*
 * The fast ways to an answer: a plan, runs and vectors. The model is the slow way, which asks one
 * store after the other. The rates are high, so that they have to agree on false positives too.
 */
#include "unit.h"

#define KEYS		3000
#define MOST_ASKED	(BS_RUN_KEYS + 500)

/* Gives both families in long and in short stretches. */
static u32 make_mixed_address(u8 *to, u64 n)
{
	bool is_v6 = n < KEYS / 2 ? n / 300 % 2 : bs_mix(n) % 2;

	return (is_v6 ? &sequential_v6 : &sequential_v4)->make(to, n);
}

/* Gives names of three to five labels. */
static u32 make_name(u8 *to, u64 n)
{
	return sprintf((char *)to, "%.*sh%llu.d%llu.test", (int)(n % 3 * 2), "a.b.", n, n / 10);
}

static const struct family mixed = { "IPv4 and IPv6", BLOOMSET_KEY_IP, make_mixed_address };
static const struct family names = { "names", BLOOMSET_KEY_DOMAIN, make_name };
static const struct family *const families[] = {
	&sequential_v4, &sequential_v6, &mixed, &names, &similar_strings,
};

static const struct bs_params kinds[] = {
	{ .type = BLOOMSET_TYPE_BLOOM, .error = RATE(0.3), .capacity = 100 },
	{ .type = BLOOMSET_TYPE_BLOOM, .error = RATE(1e-6), .capacity = 100 },
	{ .type = BLOOMSET_TYPE_BLOOM, .bits = 3000, .hashes = 2 },
	{ .type = BLOOMSET_TYPE_EXACT, .error = RATE(0.3), .capacity = 100 },
	{ .type = BLOOMSET_TYPE_COUNTING, .error = RATE(0.3), .capacity = 100 },
	{ .type = BLOOMSET_TYPE_COUNTING, .error = RATE(0.3), .capacity = 100, .sparse = true },
	{ .type = BLOOMSET_TYPE_OFFSET, .error = RATE(0.3), .capacity = 100 },
};

/* Returns a prefix or a wildcard that covers some keys of @family; of other keys, none. */
static struct bloomset_keys *covering(const struct family *family)
{
	u32 n = random_below(KEYS);
	char text[128] = "";

	if (family->kind == BLOOMSET_KEY_IP)
		sprintf(text, "10.0.%u.%u/27 2001:db8::%x/124", n / 256, n % 256 / 32 * 32,
			n / 16 * 16);
	else if (family == &names && random_below(2))
		sprintf(text, "*.d%u.test", n / 10);
	else if (family == &names)
		sprintf(text, "*.h%u.d%u.test", n, n / 10);
	return keys_from(family->kind, text);
}

/* Adds, revokes, ages or merges. */
static void change_randomly(struct bs_contents **data, const struct family *family)
{
	const struct bs_params params = *bs_params_of(*data);
	u32 first = random_below(KEYS), count = 1 + random_below(150);
	struct bs_merge merge = { .result = *data };
	struct bs_contents *other;
	const char *why;

	switch (random_below(7)) {
	case 0:
		must(apply(data, BS_REVOKE, keys_of(family, first, count / 10)));
		break;
	case 1:
		if (!params.ops->counts)
			must(apply(data, BS_ADD, covering(family)));
		break;
	case 2:
		must(bs_contents_rotate(data, merge.result, params.expire, &why));
		bs_contents_put(merge.result);
		break;
	case 3:
	case 4:
		other = filled(params, random_below(3), family, first, count);
		must(bs_merge_add(&merge, other, NULL));
		*data = merge.result;
		bs_contents_put(other);
		break;
	default:
		must(apply(data, BS_ADD, keys_of(family, first, count)));
	}
}

/* Returns how many answers and counts of verdicts differ from those of the stores. */
static u32 count_differences(const struct bs_contents *data, struct bloomset_keys *keys)
{
	u64 at = 0, verdicts[BS_VERDICTS] = {}, results[MOST_ASKED + 4], slow, fast;
	struct bs_batch batch;
	struct bs_key key;
	u32 i, wrong = 0;
	const char *why;

	must(bs_keys_next(keys, &at, &batch));
	must(bs_query(data, batch, results, verdicts, &why));
	for (i = 0; bs_batch_next(&batch, &key); i++) {
		int verdict = bs_lookup_any(data, &key, &slow);

		wrong += results[i] != (verdict == BS_MATCHED ? slow : 0);
		verdicts[verdict]--;
		if (key.class != BLOOMSET_CLASS_SINGLE)
			continue;
		wrong += bs_lookup_fast(data, &key, &fast) != verdict;
		wrong += verdict == BS_MATCHED && fast != slow;
	}
	for (i = 0; i < BS_VERDICTS; i++)
		wrong += !!verdicts[i];
	bloomset_keys_free(keys);
	return wrong;
}

static int add_key(void *keys, const void *key, size_t len)
{
	return bloomset_keys_add(keys, key, len);
}

/* Returns a random number of keys, with a prefix or a wildcard somewhere among them. */
static struct bloomset_keys *some_keys(const struct family *family)
{
	/* Now and then, there are more than one run can have. */
	const u32 count = 1 + random_below(random_below(8) ? 300 : BS_RUN_KEYS + 200);
	struct bloomset_keys *keys = keys_of(family, random_below(KEYS), count);
	struct bloomset_keys *more[] = {
		covering(family), keys_of(family, random_below(KEYS), random_below(300))
	};
	int i;

	for (i = 0; i < ARRAY_SIZE(more); i++) {
		must(bloomset_keys_each(more[i], add_key, keys));
		bloomset_keys_free(more[i]);
	}
	return keys;
}

TEST(every_way_gives_the_answers_of_the_stores)
{
	u32 round, step, most_probes = 0, ways = 0;

	bs_test_time = SAMPLE_TIME;
	for (round = 0; round < 2 * ARRAY_SIZE(kinds) * ARRAY_SIZE(families); round++) {
		const struct family *family = families[round / 2 % ARRAY_SIZE(families)];
		struct bs_params params = kinds[round / 2 / ARRAY_SIZE(families)];
		struct bs_contents *data;

		params.key = family->kind;
		params.expire = params.type == BLOOMSET_TYPE_OFFSET ? 0 : round % 2 * 1000;
		data = created(params, 0);
		for (step = 0; step < 40; step++) {
			change_randomly(&data, family);
			use_vectors(step % 2);
			ways |= 1U << data->plan.way;
			ASSERT_EQ(0, count_differences(data, some_keys(family)))
				TH_LOG("round %u, step %u", round, step);
			most_probes = max_t(u32, most_probes, data->plan.nr_singles);
		}
		bs_contents_put(data);
	}
	EXPECT_GT(most_probes, BS_PROBES_AT_ONCE);
	/* Each way has come up but the first, which is that of a set without a plan. */
	EXPECT_EQ((2U << BS_WAY_FILTER) - 2, ways);
}

TEST(layers_of_one_seed_share_a_hash)
{
	struct bs_merge merge = {};
	u32 i, hashes = 0;

	for (i = 0; i < 6; i++) {
		struct bs_params params = { .capacity = 100 * (i + 1) };
		struct bs_contents *source = filled(params, i % 2, &sequential_v4, 0, 100);

		ASSERT_EQ(0, bs_merge_add(&merge, source, NULL));
		bs_contents_put(source);
	}
	ASSERT_EQ(6, merge.result->plan.nr_singles);
	for (i = 0; i < 6; i++)
		hashes += merge.result->plan.probes[i].new_seed;
	EXPECT_EQ(2, hashes);
	bs_contents_put(merge.result);
}

TEST(vector_code_sifts_as_its_scalar_twin_does)
{
	static u8 addresses[BS_RUN_KEYS * 16];
	static struct bs_run runs[2];
	u32 round, i, twin, passed = 0;

	for (round = 0; round < 100; round++) {
		const u32 members = 1 + random_below(3000);
		struct bs_params params = { .capacity = members, .error = RATE(0.1) };
		struct bs_contents *data = filled(params, round, &sequential_v4, 0, members);
		const u32 width = round % 2 ? 4 : 16, count = 1 + random_below(BS_RUN_KEYS);

		for (i = 0; i < count * width; i++)
			addresses[i] = random_below(256);
		for (twin = 0; twin < 2; twin++) {
			use_vectors(twin);
			bs_run_start(runs + twin, addresses, count, width);
			/* The second time, the hashes are there. */
			for (i = 0; i <= round / 2 % 2; i++)
				bs_run_sift(runs + twin, data->present.layers[0]);
		}
		EXPECT_EQ(0, memcmp(runs[0].hashes, runs[1].hashes, count * sizeof(u64)));
		for (i = 0; i < bs_run_stretches(runs); i++) {
			EXPECT_EQ(runs[0].passed[i], runs[1].passed[i]);
			passed += hweight64(runs[0].passed[i]);
		}
		bs_contents_put(data);
	}
	EXPECT_GT(passed, 500);
}

/* Opens @data as a set in a file, and drops the reference. */
static struct bloomset *opened(struct bs_contents *data)
{
	struct bloomset *set;

	must(bloomset_open(&set, "./unwritten.bloom", 0));
	set->contents = data;
	return set;
}

/* The arrays end where their memory does and are not aligned, which the sanitizers check. */
TEST(an_array_of_addresses_gets_the_answers_of_its_keys)
{
	static const u32 counts[] = { 0, 1, 11, 12, 63, 64, 65, 129, 2047, 2048, 2049, 4200 };
	struct bs_contents *data = filled(kinds[5], 1, &mixed, 0, 1000);
	struct bloomset *set;
	u32 round, i;

	must(apply(&data, BS_ADD, keys_of(&mixed, 500, 1000)));
	set = opened(data);
	for (round = 0; round < 2 * ARRAY_SIZE(counts); round++) {
		const struct family *family = round % 2 ? &sequential_v6 : &sequential_v4;
		const u32 count = counts[round / 2], size = round % 2 ? 16 : 4;
		u8 *memory = malloc(count * size + 1), *addresses = memory + 1;
		uint64_t *results = malloc(count * sizeof(*results) + 1);

		for (i = 0; i < count; i++)
			family->make(addresses + i * size, i);
		ASSERT_EQ(0, bloomset_query_addresses(set, addresses, size, count, results));
		for (i = 0; i < count; i++)
			ASSERT_EQ(value_for(data, &(struct bs_key){ addresses + i * size, size }),
				  results[i]);
		free(results);
		free(memory);
	}
	bloomset_close(set);
}

/* A socket for both families gives an IPv4 peer in that form. */
TEST(a_mapped_address_is_the_one_of_ipv4)
{
	struct bs_contents *data = created((struct bs_params){}, 1);
	u8 addresses[100][16] = {};
	uint64_t results[100];
	struct bloomset *set;
	u32 i;

	must(apply(&data, BS_ADD, keys_from(BLOOMSET_KEY_IP, "10.0.0.3 10.0.0.64/27 2001:db8::2")));
	set = opened(data);
	for (i = 0; i < ARRAY_SIZE(addresses); i++) {
		put_unaligned_be32(0xffff, addresses[i] + 8);
		sequential_v4.make(addresses[i] + 12, i);
	}
	sequential_v6.make(addresses[2], 2);
	ASSERT_EQ(0, bloomset_query_addresses(set, addresses, 16, ARRAY_SIZE(addresses), results));
	for (i = 0; i < ARRAY_SIZE(addresses); i++)
		EXPECT_EQ(i == 2 || i == 3 || (i >= 64 && i < 96), results[i]);
	bloomset_close(set);
}

TEST(addresses_need_a_size_and_a_set_of_addresses)
{
	struct bloomset *set = opened(created((struct bs_params){ .key = BLOOMSET_KEY_HEX }, 1));
	uint64_t result;

	EXPECT_EQ(-EINVAL, bloomset_query_addresses(set, "8 bytes", 8, 1, &result));
	EXPECT_NE(NULL, strstr(bloomset_errmsg(), "4 or 16"));
	EXPECT_EQ(-EINVAL, bloomset_query_addresses(set, "abcd", 4, 1, &result));
	EXPECT_NE(NULL, strstr(bloomset_errmsg(), "kind"));
	bloomset_close(set);
}

TEST_HARNESS_MAIN
