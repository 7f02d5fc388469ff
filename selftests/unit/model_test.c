// SPDX-License-Identifier: GPL-2.0
/* Random histories of addresses and ranges, against two arrays of booleans. */
#include "unit.h"

#define UNIVERSE 1024

struct model {
	struct bs_contents *data;
	u32 size;
	struct bs_addr base;
	bool added[UNIVERSE], revoked[UNIVERSE];
};

static struct bs_addr address(const struct model *model, u32 n)
{
	u64 lo = model->base.lo + n;

	return (struct bs_addr){ model->base.hi + (lo < n), lo };
}

static struct bs_key key_for(const struct model *model, u8 *bytes, u32 first, u32 last)
{
	return bs_range_key(bytes, model->size,
			    (struct bs_range){ address(model, first), address(model, last) });
}

static void pick_span(u32 *first, u32 *last)
{
	*first = random_below(UNIVERSE);
	*last = min_t(u32, *first + (random_below(3) ? 0 : random_below(40)), UNIVERSE - 1);
}

static void change(struct model *model, enum bs_op op)
{
	struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_IP, "");
	u32 first, last, count = random_below(20);
	u8 bytes[32];

	while (count--) {
		pick_span(&first, &last);
		must(bloomset_keys_add(keys, bytes, key_for(model, bytes, first, last).len));
		for (; first <= last; first++) {
			if (op != BS_REVOKE)
				model->added[first] = op == BS_ADD;
			if (op != BS_DEL)
				model->revoked[first] = op == BS_REVOKE;
		}
	}
	must(apply(&model->data, op, keys));
}

static void start(struct model *model, u8 type)
{
	memset(model->added, 0, sizeof(model->added));
	memset(model->revoked, 0, sizeof(model->revoked));
	model->data = created((struct bs_params){
		.type = type, .capacity = 8, .error = type == BLOOMSET_TYPE_BLOOM ? RATE(1e-11) : 0
	}, random_below(2));
}

static void merge_with_another(struct model *model)
{
	struct bs_merge merge = { .result = model->data };
	struct model other = *model;
	u32 n;

	start(&other, bs_params_of(model->data)->type);
	change(&other, BS_REVOKE);
	change(&other, BS_ADD);
	must(bs_merge_add(&merge, other.data, NULL));
	model->data = merge.result;
	bs_contents_put(other.data);
	for (n = 0; n < UNIVERSE; n++) {
		model->added[n] |= other.added[n];
		model->revoked[n] |= other.revoked[n];
	}
}

static bool agrees_on(const struct model *model, u32 first, u32 last)
{
	bool all = true;
	u8 bytes[32];
	struct bs_key key = key_for(model, bytes, first, last);

	for (; first <= last; first++)
		all &= model->added[first] && !model->revoked[first];
	return all == !!value_for(model->data, &key);
}

static void run(struct __test_metadata *_metadata, struct model *model, u8 type)
{
	u32 step, n, first, last;

	start(model, type);
	for (step = 0; step < 60; step++) {
		u32 what = random_below(10);

		if (what == 0)
			save_and_load(&model->data);
		else if (what == 1)
			merge_with_another(model);
		else if (what == 2)
			change(model, BS_REVOKE);
		else
			change(model, what < 6 && type == BLOOMSET_TYPE_EXACT ? BS_DEL : BS_ADD);

		for (n = 0; n < UNIVERSE; n++)
			ASSERT_TRUE(agrees_on(model, n, n))
				TH_LOG("step %u, address %u", step, n);
		for (n = 0; n < 100; n++) {
			pick_span(&first, &last);
			ASSERT_TRUE(agrees_on(model, first, last))
				TH_LOG("step %u, range %u-%u", step, first, last);
		}
	}
	bs_contents_put(model->data);
}

/* The keys lie at both ends of each family, and at the carry in the middle of an IPv6 address. */
TEST(sets_agree_with_the_model)
{
	static struct model places[] = {
		{ .size = 4 },
		{ .size = 4, .base = { 0, U32_MAX - UNIVERSE + 1 } },
		{ .size = 16 },
		{ .size = 16, .base = { 7, U64_MAX - UNIVERSE / 2 } },
		{ .size = 16, .base = { U64_MAX, U64_MAX - UNIVERSE + 1 } },
	};
	int round;

	for (round = 0; round < 40; round++)
		run(_metadata, &places[round % ARRAY_SIZE(places)], 1 + round % 2);
}

TEST(a_whole_family_is_a_range_like_any_other)
{
	struct bs_contents *data = created((struct bs_params){ .type = BLOOMSET_TYPE_EXACT }, 1);

	ASSERT_EQ(0, apply(&data, BS_ADD, keys_from(BLOOMSET_KEY_IP, "::/0")));
	EXPECT_TRUE(has(data, "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff"));
	EXPECT_FALSE(has(data, "0.0.0.1"));
	ASSERT_EQ(0, apply(&data, BS_DEL, keys_from(BLOOMSET_KEY_IP, "::")));
	EXPECT_EQ(128, stats_of(data).entries);
	EXPECT_TRUE(has(data, "8000::/1"));
	EXPECT_FALSE(has(data, "::/1"));
	bs_contents_put(data);
}

TEST(an_exact_set_has_eight_bytes_an_address_and_no_false_positive)
{
	const u64 size = 1000000;
	struct bs_params params = { .type = BLOOMSET_TYPE_EXACT, .capacity = size };
	struct bs_contents *data = filled(params, 1, &strided_v4, 0, size);

	EXPECT_LE(stats_of(data).bytes, 8 * size);
	EXPECT_EQ(size, stats_of(data).entries);
	EXPECT_EQ(size, count_matches(data, keys_of(&strided_v4, 0, 3 * size)));
	bs_contents_put(data);
}

TEST(a_wildcard_covers_its_name_and_those_below)
{
	u8 type;

	for (type = BLOOMSET_TYPE_BLOOM; type <= BLOOMSET_TYPE_EXACT; type++) {
		struct bs_params params = { .type = type, .key = BLOOMSET_KEY_DOMAIN };
		struct bs_contents *data = created(params, 1);

		ASSERT_EQ(0, apply(&data, BS_ADD,
				   keys_from(params.key, "*.ads.example one.example *.test")));
		ASSERT_EQ(0, apply(&data, BS_REVOKE, keys_from(params.key, "*.ok.ads.example")));
		save_and_load(&data);
		EXPECT_EQ(5, count_matches(data, keys_from(params.key,
			  "ads.example a.b.ads.example one.example *.x.ads.example a.test")));
		EXPECT_EQ(0, count_matches(data, keys_from(params.key,
			  "example bads.example x.one.example *.one.example a.ok.ads.example")));
		bs_contents_put(data);
	}
}

TEST_HARNESS_MAIN
