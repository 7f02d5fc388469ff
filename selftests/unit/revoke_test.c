// SPDX-License-Identifier: GPL-2.0
/* Blocks beneath exceptions, against a model that works on text. */
#include "kernel/core/image/delta.h"
#include "kernel/core/set/revocations.h"
#include "unit.h"

/* Names of up to four labels "a" and "b" above "z". Entry 2n is name n, and 2n + 1 its wildcard. */
#define NAMES	31
#define ENTRIES	(2 * NAMES)

enum { KEYS, REVOKED, YIELDING, OVERRIDES, ROLES };

/* A bit for each entry. */
struct model {
	u64 has[ROLES];
};

static char *text_of(char *text, int entry)
{
	char *end = stpcpy(text, entry % 2 ? "*." : "");
	int name;

	for (name = entry / 2; name; name = (name - 1) / 2)
		end = stpcpy(end, name % 2 ? "a." : "b.");
	stpcpy(end, "z");
	return text;
}

static struct bloomset_keys *keys_in(u64 entries)
{
	struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_DOMAIN, "");
	char text[16];
	int entry;

	for (entry = 0; entry < ENTRIES; entry++)
		if (entries >> entry & 1)
			must(bloomset_keys_add_text(keys, text, strlen(text_of(text, entry))));
	return keys;
}

static u64 some_entries(int count)
{
	u64 entries = 0;

	/* Short ones cover more, and so come more often. */
	while (count--)
		entries |= BIT_ULL(random_below(1 + random_below(ENTRIES)));
	return entries;
}

/* Goes from the name itself to its shortest wildcard; the first rule that it meets decides. */
static bool model_matches(const struct model *model, int name)
{
	u64 covering = 0, deciding = 0;
	int entry = 2 * name;

	for (;;) {
		covering |= BIT_ULL(entry);
		if (!deciding)
			deciding = BIT_ULL(entry) & (model->has[YIELDING] | model->has[OVERRIDES]);
		if (entry == 1)
			break;
		entry = entry % 2 ? (entry / 2 - 1) / 2 * 2 + 1 : entry + 1;
	}
	return covering & model->has[KEYS] && !(covering & model->has[REVOKED]) &&
	       !(deciding & model->has[YIELDING]);
}

/* Returns the first name for which the set and the model differ, or -1 if they agree. */
static int first_wrong(const struct bs_contents *data, const struct model *model)
{
	char text[16];
	int name;

	for (name = 0; name < NAMES; name++)
		if (!!has(data, text_of(text, 2 * name)) != model_matches(model, name))
			return name;
	return -1;
}

static struct model random_model(void)
{
	struct model model = {
		.has[REVOKED] = some_entries(random_below(2)) & ~0xfULL,
		.has[YIELDING] = some_entries(4),
		.has[OVERRIDES] = some_entries(4),
	};

	model.has[KEYS] = some_entries(4) | model.has[OVERRIDES];
	return model;
}

static struct bs_contents *built(u8 type, const struct model *model)
{
	struct bs_params params = { .type = type, .key = BLOOMSET_KEY_DOMAIN };
	struct bloomset_keys *keys[ROLES];
	const struct bloomset set = { .name = "test" };
	struct bloomset_lists lists = { .keys = keys, .count = 1 };
	struct bs_contents *data;
	const char *why;
	int role;

	for (role = 0; role < ROLES; role++)
		keys[role] = keys_in(model->has[role]);
	lists.exceptions = keys[REVOKED];
	lists.yielding = keys[YIELDING];
	lists.overrides = keys[OVERRIDES];
	params = seeded(params, 1);
	must(bs_params_settle(&params, &why));
	must(bs_build(&set, &data, &params, &lists));
	for (role = 0; role < ROLES; role++)
		bloomset_keys_free(keys[role]);
	return data;
}

static void merge_in(struct bs_contents **data, struct bs_contents *source, const char *name)
{
	struct bs_merge merge = { .result = *data };

	must(bs_merge_add(&merge, source, name));
	bs_contents_put(source);
	*data = merge.result;
}

/* Makes @data what @wanted is, through the image of a delta. */
static void follow_delta(struct bs_contents **data, struct bs_contents *wanted)
{
	struct bs_contents *delta;
	const char *why;

	must(bs_contents_diff(&delta, wanted, *data, &why));
	bs_contents_put(wanted);
	save_and_load(&delta);
	merge_in(data, delta, NULL);
}

static void take_step(struct bs_contents **data, struct model *model)
{
	bool exact = bs_params_of(*data)->type == BLOOMSET_TYPE_EXACT;
	struct model other = random_model();
	u64 entries = some_entries(2);
	int role;

	switch (random_below(exact ? 6 : 4)) {
	case 0:
		must(apply(data, BS_ADD, keys_in(entries)));
		model->has[KEYS] |= entries;
		model->has[REVOKED] &= ~entries;
		model->has[YIELDING] &= ~entries;
		break;
	case 1:
		must(apply(data, BS_REVOKE, keys_in(entries & ~0xfULL)));
		model->has[REVOKED] |= entries & ~0xfULL;
		break;
	case 2:
		save_and_load(data);
		break;
	case 3:
		merge_in(data, built(bs_params_of(*data)->type, &other), NULL);
		for (role = 0; role < ROLES; role++)
			model->has[role] |= other.has[role];
		break;
	case 4:
		must(apply(data, BS_DEL, keys_in(entries)));
		model->has[KEYS] &= ~entries;
		model->has[OVERRIDES] &= ~entries;
		break;
	default:
		follow_delta(data, built(BLOOMSET_TYPE_EXACT, &other));
		*model = other;
	}
}

static u32 version_of(const struct bs_contents *data)
{
	struct image image = image_of(data);
	u32 version = get_unaligned_le32(image.bytes + 8);

	free(image.bytes);
	return version;
}

TEST(the_longest_rule_decides_through_any_sequence)
{
	int round, step;

	for (round = 0; round < 60; round++) {
		struct model model = random_model();
		struct bs_contents *data = built(BLOOMSET_TYPE_EXACT, &model);

		for (step = 0; step < 8; step++) {
			ASSERT_EQ(-1, first_wrong(data, &model));
			take_step(&data, &model);
		}
		bs_contents_put(data);
	}
}

TEST(a_bloom_set_and_an_offset_set_made_of_it_decide_alike)
{
	int round;

	for (round = 0; round < 30; round++) {
		struct model model = random_model();
		struct bs_contents *data = built(BLOOMSET_TYPE_BLOOM, &model), *offset = NULL;

		take_step(&data, &model);
		ASSERT_EQ(-1, first_wrong(data, &model));
		merge_in(&offset, data, "source");
		save_and_load(&offset);
		ASSERT_EQ(-1, first_wrong(offset, &model));
		bs_contents_put(offset);
	}
}

/* Without wildcards among the keys, a batch takes another way than a single lookup. */
TEST(a_batch_of_plain_names_heeds_the_exceptions)
{
	const struct model model = {
		.has[KEYS] = BIT_ULL(2) | BIT_ULL(4) | BIT_ULL(6),
		.has[YIELDING] = BIT_ULL(3),
		.has[OVERRIDES] = BIT_ULL(6),
	};
	struct bs_contents *data = built(BLOOMSET_TYPE_BLOOM, &model);

	EXPECT_EQ(0, count_matches(data, keys_from(BLOOMSET_KEY_DOMAIN, "a.z")));
	EXPECT_EQ(2, count_matches(data, keys_from(BLOOMSET_KEY_DOMAIN, "b.z a.a.z")));
	EXPECT_EQ(1, stats_of(data).revoked);
	bs_contents_put(data);
}

TEST(only_an_image_that_needs_it_is_of_version_2)
{
	const struct model model = {
		.has[KEYS] = BIT_ULL(1), .has[REVOKED] = BIT_ULL(4), .has[YIELDING] = BIT_ULL(3),
	};
	struct bs_contents *data = built(BLOOMSET_TYPE_EXACT, &model);

	EXPECT_EQ(2, version_of(data));
	must(apply(&data, BS_ADD, keys_in(model.has[YIELDING])));
	EXPECT_EQ(1, version_of(data));

	/* A revocation by hand beside a list's exception has to be noted, which takes version 2. */
	must(apply(&data, BS_REVOKE, keys_from(BLOOMSET_KEY_DOMAIN, "c.z")));
	EXPECT_EQ(2, version_of(data));
	must(bs_origins_drop_note(&data, &(const char *){ NULL }));
	EXPECT_EQ(1, version_of(data));
	EXPECT_EQ(0, has(data, "c.z"));

	/* Revocations whose origins are unknown never need version 2. */
	must(apply(&data, BS_REVOKE, keys_from(BLOOMSET_KEY_DOMAIN, "d.z")));
	EXPECT_EQ(1, version_of(data));
	bs_contents_put(data);
}

TEST(forged_side_sets_are_refused_or_harmless)
{
	int round, flips, accepted = 0;

	bs_test_largest = 1 << 18;
	for (round = 0; round < 600; round++) {
		struct model model = random_model();
		struct bs_contents *data = built(BLOOMSET_TYPE_EXACT, &model);
		struct image image;

		must(apply(&data, BS_REVOKE, keys_in(some_entries(1))));
		image = image_of(data);
		bs_contents_put(data);
		for (flips = 1 + random_below(3); flips--;)
			image.bytes[random_below(image.size)] = random_below(8);
		forge_checksums(image);
		if (!read_image(image, &data)) {
			exercise(data);
			accepted++;
		}
		free(image.bytes);
	}
	EXPECT_GT(accepted, 60);
	EXPECT_LT(accepted, 540);
}

TEST_HARNESS_MAIN
