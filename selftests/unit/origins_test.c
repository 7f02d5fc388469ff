// SPDX-License-Identifier: GPL-2.0
/* Which revocations outlast a reload, against a model that has a set for each origin. */
#include "kernel/core/image/delta.h"
#include "unit.h"

/* A bit for each address 10.0.0.n. The sets have all of those as keys. */
#define ADDRESSES 32

struct model {
	u32 listed, allowed, by_hand;
};

/* Runs of bits become ranges, so that both tables and ranges are tried. */
static struct bloomset_keys *keys_in(u32 bits, bool ranges)
{
	struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_IP, "");
	int first, last;
	char text[32];

	for (first = 0; first < ADDRESSES; first = last + 1) {
		last = first;
		if (!(bits >> first & 1))
			continue;
		while (ranges && last + 1 < ADDRESSES && bits >> (last + 1) & 1)
			last++;
		must(bloomset_keys_add_text(keys, text,
					    sprintf(text, "10.0.0.%d-10.0.0.%d", first, last)));
	}
	return keys;
}

/* Returns random bits in up to two short runs. */
static u32 some_bits(void)
{
	u32 bits = 0, runs;

	for (runs = random_below(3); runs--;)
		bits |= (u32)random_below(8) << random_below(ADDRESSES);
	return bits;
}

static u32 revoked_in(const struct bs_contents *data)
{
	char text[16];
	u32 n, bits = 0;

	for (n = 0; n < ADDRESSES; n++) {
		sprintf(text, "10.0.0.%u", n);
		bits |= (u32)!has(data, text) << n;
	}
	return bits;
}

/* Returns a set with the revocations of @model, made as a load and then a revoke make them. */
static struct bs_contents *built(u8 revocation, const struct model *model)
{
	struct bs_params params = { .type = BLOOMSET_TYPE_BLOOM, .revocation = revocation };
	struct bloomset_keys *keys = keys_in(U32_MAX, true);
	const struct bloomset set = { .name = "test" };
	const struct bloomset_lists lists = {
		.keys = &keys,
		.count = 1,
		.exceptions = keys_in(model->listed, random_below(2)),
		.allowed = keys_in(model->allowed, random_below(2)),
	};
	struct bs_contents *data;
	const char *why;

	params = seeded(params, random_below(2));
	must(bs_params_settle(&params, &why));
	must(bs_build(&set, &data, &params, &lists));
	bloomset_keys_free(keys);
	bloomset_keys_free(lists.exceptions);
	bloomset_keys_free(lists.allowed);
	if (model->by_hand)
		must(apply(&data, BS_REVOKE, keys_in(model->by_hand, random_below(2))));
	return data;
}

/* Replaces @data with @fresh, as a reload does. Takes over the reference to @fresh. */
static void replace_with(struct bs_contents **data, struct bs_contents *fresh, bool keep_allowed)
{
	struct bs_contents *old = *data;
	const char *why;

	must(bs_origins_carry(data, fresh, old, keep_allowed, &why));
	bs_contents_put(fresh);
	bs_contents_put(old);
}

static void reload(struct bs_contents **data, struct model *model)
{
	struct model next = { .listed = some_bits() };
	bool mixed = (bs_origins_of(*data) & BS_LOADED) == BS_LOADED;
	bool keep_allowed = !mixed && random_below(2);
	struct bs_contents *fresh;

	next.allowed = keep_allowed ? 0 : some_bits();
	fresh = built(bs_params_of(*data)->revocation, &next);
	replace_with(data, fresh, keep_allowed);
	model->listed = next.listed;
	if (!keep_allowed)
		model->allowed = next.allowed;
}

static void merge_in(struct bs_contents **data, struct bs_contents *source)
{
	struct bs_merge merge = { .result = *data };

	must(bs_merge_add(&merge, source, NULL));
	bs_contents_put(source);
	*data = merge.result;
}

static void take_step(struct bs_contents **data, struct model *model)
{
	struct model other = { some_bits(), some_bits(), some_bits() };
	u8 revocation = bs_params_of(*data)->revocation;
	u32 bits = some_bits();

	/* A filter cannot take a revocation back. */
	switch (random_below(revocation == BLOOMSET_TYPE_EXACT ? 6 : 5)) {
	case 0:
		must(apply(data, BS_REVOKE, keys_in(bits, random_below(2))));
		model->by_hand |= bits;
		break;
	case 1:
		save_and_load(data);
		break;
	case 2:
		merge_in(data, built(revocation, &other));
		model->listed |= other.listed;
		model->allowed |= other.allowed;
		model->by_hand |= other.by_hand;
		break;
	case 5:
		must(apply(data, BS_ADD, keys_in(bits, random_below(2))));
		model->listed &= ~bits;
		model->allowed &= ~bits;
		model->by_hand &= ~bits;
		break;
	default:
		reload(data, model);
	}
}

TEST(revocations_keep_their_origins_through_any_sequence)
{
	int round, step;

	for (round = 0; round < 150; round++) {
		struct model model = { some_bits(), some_bits(), some_bits() };
		struct bs_contents *data;

		data = built(round % 3 ? BLOOMSET_TYPE_EXACT : BLOOMSET_TYPE_BLOOM, &model);
		for (step = 0; step < 12; step++) {
			take_step(&data, &model);
			ASSERT_EQ(model.listed | model.allowed | model.by_hand, revoked_in(data));
		}
		bs_contents_put(data);
	}
}

static u32 revoked_after_reload(struct bs_contents **data, u32 listed)
{
	struct bs_contents *fresh = built(BLOOMSET_TYPE_EXACT, &(struct model){ .listed = listed });

	replace_with(data, fresh, true);
	return revoked_in(*data);
}

TEST(unknown_ones_stay_unless_the_new_list_has_them_too)
{
	struct bs_contents *data = built(BLOOMSET_TYPE_EXACT, &(struct model){ 0x01, 0x04, 0x10 });

	bs_origins_set(data, 0);
	EXPECT_EQ(0x15, revoked_after_reload(&data, 0x01));
	EXPECT_EQ(0x14, revoked_after_reload(&data, 0));
	bs_contents_put(data);
}

/* Makes a copy follow its original from @before to @after. */
static void follow(struct bs_contents **copy, struct model before, struct model after)
{
	struct bs_contents *old = built(BLOOMSET_TYPE_EXACT, &before), *delta;
	struct bs_contents *fresh = built(BLOOMSET_TYPE_EXACT, &after);
	const char *why;

	must(bs_contents_diff(&delta, fresh, old, &why));
	bs_contents_put(fresh);
	bs_contents_put(old);
	save_and_load(&delta);
	merge_in(copy, delta);
}

TEST(a_delta_brings_revocations_and_takes_them_back)
{
	const struct model states[] = { { 0x01 }, { 0x05 }, { 0x05, 0, 0x50 }, { 0x05, 0, 0x40 } };
	struct bs_contents *copy = built(BLOOMSET_TYPE_EXACT, states);
	size_t i;

	for (i = 1; i < ARRAY_SIZE(states); i++)
		follow(&copy, states[i - 1], states[i]);
	EXPECT_EQ(0x45, revoked_in(copy));
	EXPECT_EQ(0x40, revoked_after_reload(&copy, 0));
	bs_contents_put(copy);
}

TEST_HARNESS_MAIN
