// SPDX-License-Identifier: GPL-2.0
/* Arrays against brute force. An entry's elements are bits of a word, or a run of numbers. */
#include "unit.h"
#include "userspace/lib/entries.h"

#define ENTRIES 3000

static char text[1 << 20];

static const char *elements_of(u64 set)
{
	char *end = text;

	for (*end = 0; set; set &= set - 1)
		end += sprintf(end, "e%u ", __ffs64(set));
	return text;
}

static const char *run_of(u32 first, u32 count)
{
	char *end = text;

	for (*end = 0; count--; first++)
		end += sprintf(end, "%u ", first);
	return text;
}

/* Returns a random set of elements as bits. Low elements are far more common than high ones. */
static u64 random_set(u32 most)
{
	u64 set = 0;

	for (most = random_below(most + 1); most--;)
		set |= BIT_ULL(random_below(1 + random_below(64)));
	return set;
}

static void put_entry(struct bloomset_keys *keys, u32 number, const char *elements)
{
	char label[16];

	must(bloomset_keys_add_entry(keys, label, sprintf(label, "%u", number), elements,
				     strlen(elements)));
}

static struct bs_contents *array_of(u8 kind, double error, u32 query_size, u64 seed)
{
	return created((struct bs_params){ .type = BLOOMSET_TYPE_ARRAY, .key = kind,
					   .error = RATE(error), .query_size = query_size }, seed);
}

static struct bs_contents *exact_array(void)
{
	return created((struct bs_params){ .type = BLOOMSET_TYPE_ARRAY, .keeps_entries = true }, 1);
}

/* Gives the matches' marks, which are their labels here, and returns their number. */
static u32 search(const struct bs_contents *data, const char *elements, u32 flags, u32 *marks)
{
	static u8 labels[1 << 20];
	struct bs_search search = { .flags = flags, .labels = labels, .room = sizeof(labels) };
	struct bs_draft draft = {};
	struct bs_batch batch;
	struct bs_key key;
	u32 count = 0;

	must(bs_draft_query(&draft, bs_params_of(data)->key, elements, strlen(elements)));
	/* An empty query has no bytes, but a batch needs an address. */
	search.elements = bs_batch_of(bs_params_of(data)->key, draft.bytes ?: labels, draft.size);
	must(bs_array_search(data, &search));
	for (batch = bs_batch_of(bs_params_of(data)->key, labels, search.size);
	     bs_batch_next(&batch, &key); count++)
		if (marks)
			marks[count] = get_unaligned_le32(key.bytes);
	free(draft.bytes);
	return count;
}

struct model {
	u64 sets[ENTRIES];
	bool deleted[ENTRIES];
	u32 count;
};

static bool agrees(const struct bs_contents *data, const struct model *model, u32 flags)
{
	bool supersets = flags & BLOOMSET_SEARCH_SUPERSETS;
	u64 query = random_set(supersets && random_below(8) ? 3 : 32);
	u32 i, found = 0, marks[ENTRIES], count = search(data, elements_of(query), flags, marks);

	for (i = 0; i < model->count && !(found && flags & BLOOMSET_SEARCH_FIRST); i++)
		if (!model->deleted[i] &&
		    !(supersets ? query & ~model->sets[i] : model->sets[i] & ~query))
			if (found == count || marks[found++] != i)
				return false;
	return found == count;
}

static void change_randomly(struct bs_contents **data, struct model *model)
{
	struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_ELEMENT, "");
	u32 i, count = 1 + random_below(random_below(3) ? 20 : 700), how = random_below(6);
	struct bs_merge merge = { .result = *data };
	struct bs_contents *other;

	for (i = 0; i < count && model->count < ENTRIES; i++) {
		if (!how && model->count) {
			u32 doomed = random_below(model->count);

			model->deleted[doomed] = true;
			put_entry(keys, doomed, "");
		} else if (how) {
			model->sets[model->count] = random_set(random_below(9) ? 6 : 90);
			put_entry(keys, model->count, elements_of(model->sets[model->count]));
			model->count++;
		}
	}
	if (how != 1) {
		must(apply(data, how ? BS_ADD : BS_DEL, keys));
		return;
	}
	/* An exact array takes no filters, but an array of filters takes exact ones. */
	if (bs_params_of(*data)->keeps_entries || !random_below(4))
		other = exact_array();
	else
		other = array_of(0, 1e-12, 32, random_below(2));
	must(apply(&other, BS_ADD, keys));
	must(bs_merge_add(&merge, other, NULL));
	bs_contents_put(other);
	*data = merge.result;
	save_and_load(data);
}

TEST(arrays_agree_with_brute_force_through_changes)
{
	static struct model model;
	int round, i;

	for (round = 0; round < 8; round++) {
		struct bs_contents *data = round < 6 ? array_of(0, 1e-12, 32, 0) : exact_array();

		use_vectors(round % 2);
		memset(&model, 0, sizeof(model));
		while (model.count < ENTRIES) {
			change_randomly(&data, &model);
			for (i = 0; i < 60; i++)
				ASSERT_TRUE(agrees(data, &model, i % 4));
		}
		bs_contents_put(data);
	}
}

TEST(adding_one_by_one_keeps_few_layers)
{
	struct bs_contents *data = array_of(0, 1e-6, 0, 1);
	u32 i, most = 0;

	for (i = 0; i < 1000; i++) {
		struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_ELEMENT, "");

		put_entry(keys, i, "a");
		ASSERT_EQ(0, apply(&data, BS_ADD, keys));
		most = max(most, data->present.nr_layers);
	}
	EXPECT_LE(most, 10);
	EXPECT_EQ(1000, search(data, "a", 0, NULL));
	bs_contents_put(data);
}

/* An entry that misses by one element is the worst case. Try it at every size, among others. */
TEST(rate_holds_for_entries_that_miss_by_one)
{
	static const u32 sizes[] = { 1, 16, 17, 128, 5000 };
	struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_ELEMENT, "");
	struct bs_contents *data = array_of(0, 1e-2, 16, 1);
	u32 i, n, wrong, entries = 0, marks[2000];

	for (i = 0; i < ARRAY_SIZE(sizes); i++)
		for (n = 0; n < (sizes[i] < 1000 ? 400 : 40); n++)
			put_entry(keys, sizes[i], run_of(10000 * entries++, sizes[i]));
	ASSERT_EQ(0, apply(&data, BS_ADD, keys));
	EXPECT_LE(stats_of(data).error, RATE(1e-2));

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		for (n = 0, wrong = 0; n < 1000; n++) {
			u32 count = search(data, run_of(4000000000 + n, 1),
					   BLOOMSET_SEARCH_SUPERSETS, marks);

			while (count--)
				wrong += marks[count] == sizes[i];
		}
		EXPECT_GE(at_most(1e-2, sizes[i] < 1000 ? 400000 : 40000), wrong);
	}
	/* Entries of 17 against 16 of their elements. */
	for (n = 800, wrong = 0; n < 1200; n++)
		wrong += search(data, run_of(10000 * n + 1, 16), 0, NULL);
	EXPECT_GE(at_most(1e-2, 400), wrong);
	EXPECT_EQ(1, search(data, run_of(10000 * 1600, 5000), BLOOMSET_SEARCH_SUPERSETS, NULL));
	EXPECT_LE(1, search(data, run_of(10000 * 1600, 5000), 0, NULL));
	bs_contents_put(data);
}

TEST(a_documents_words_may_lie_in_different_blocks)
{
	struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_WORD, "");
	struct bs_contents *data = array_of(BLOOMSET_KEY_WORD, 1e-12, 0, 1);
	u32 i, marks[300];

	for (i = 0; i < 300; i++)
		put_entry(keys, i, run_of(i, 4 * i));
	ASSERT_EQ(0, apply(&data, BS_ADD, keys));
	EXPECT_EQ(300 + 199 + 99, bs_array_of(data->present.layers[0])->nr_blocks);
	/* Documents 200 to 250 have both. */
	ASSERT_EQ(51, search(data, "250 999", BLOOMSET_SEARCH_SUPERSETS, marks));
	EXPECT_EQ(200, marks[0]);
	ASSERT_EQ(0, apply(&data, BS_DEL, keys_from(BLOOMSET_KEY_WORD, "200 230")));
	ASSERT_EQ(49, search(data, "250 999", BLOOMSET_SEARCH_SUPERSETS, marks));
	EXPECT_EQ(201, marks[0]);
	EXPECT_EQ(298, search(data, "", BLOOMSET_SEARCH_SUPERSETS, NULL));
	bs_contents_put(data);
}

/* The filters suit the short documents, and the long one has 25 blocks of far more words. */
TEST(a_long_document_among_short_ones_does_not_match_every_word)
{
	struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_WORD, "");
	struct bs_contents *data = created((struct bs_params){ .type = BLOOMSET_TYPE_ARRAY,
							       .key = BLOOMSET_KEY_WORD,
							       .bits = 160, .hashes = 11 }, 1);
	u32 i, wrong = 0;

	put_entry(keys, 0, run_of(0, 10));
	ASSERT_EQ(0, apply(&data, BS_ADD, keys));
	EXPECT_FALSE(data->present.layers[0]->needs_version_2);
	keys = keys_from(BLOOMSET_KEY_WORD, "");
	put_entry(keys, 1, run_of(0, 10000));
	ASSERT_EQ(0, apply(&data, BS_ADD, keys));
	save_and_load(&data);

	for (i = 0; i < 2000; i++)
		wrong += search(data, run_of(20000 + i, 1), BLOOMSET_SEARCH_SUPERSETS, NULL);
	EXPECT_GE(at_most(2e-3, 2000), wrong);
	EXPECT_EQ(2, search(data, "3 9", BLOOMSET_SEARCH_SUPERSETS, NULL));
	EXPECT_EQ(1, search(data, "3 5000 9999", BLOOMSET_SEARCH_SUPERSETS, NULL));
	bs_contents_put(data);
}

/* Most elements are rare here, so they have lists and no bitmaps, and signatures tell little. */
TEST(an_exact_array_of_rare_elements_agrees_with_brute_force)
{
	struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_ELEMENT, "");
	struct bs_contents *data = exact_array();
	static u32 first[40000], marks[ARRAY_SIZE(first)];
	u32 i, n, found, count;

	for (i = 0; i < ARRAY_SIZE(first); i++) {
		first[i] = random_below(1 + random_below(1 + random_below(2000)));
		put_entry(keys, i, run_of(first[i], 1 + i % 5));
	}
	ASSERT_EQ(0, apply(&data, BS_ADD, keys));
	for (n = 0; n < 300; n++) {
		u32 low = random_below(1 + random_below(2010)), size = n % 2 ? n / 2 % 4 : n % 40;

		count = search(data, run_of(low, size), n % 2, marks);
		for (i = 0, found = 0; i < ARRAY_SIZE(first); i++) {
			u32 end = first[i] + 1 + i % 5;

			if (n % 2 ? !size || (first[i] <= low && low + size <= end) :
				    low <= first[i] && end <= low + size)
				ASSERT_EQ(i, marks[found++]);
		}
		ASSERT_EQ(found, count);
	}
	EXPECT_EQ(0, stats_of(data).error);
	bs_contents_put(data);
}

TEST_HARNESS_MAIN
