// SPDX-License-Identifier: GPL-2.0
/* That every way into a set passes the check of its promises, and what that check refuses. */
#include "kernel/core/image/delta.h"
#include "kernel/core/set/handover.h"
#include "kernel/core/set/tables.h"
#include "unit.h"

#define KEYS 100

static struct bs_contents *some_set(struct bs_params params, u64 seed)
{
	params.capacity = KEYS;
	return filled(params, seed, &sequential_v4, 0, KEYS / 2);
}

static struct bs_contents *draft_of(struct bs_contents *contents)
{
	struct bs_contents *draft;

	must(bs_contents_draft(&draft, contents));
	bs_contents_put(contents);
	return draft;
}

/* Whether a way has given contents that were checked. Frees them. */
static bool was_checked(struct bs_contents *contents)
{
	bool checked = contents->checked;

	bs_contents_put(contents);
	return checked;
}

/* Whether the check refuses @draft for a reason that has @words. Frees the draft. */
static bool is_refused(struct bs_contents *draft, const char *words)
{
	struct bs_contents *result = NULL;
	const char *why = "";
	int err = bs_draft_finish(&result, draft, 0, &why);

	bs_contents_put(result);
	return err == -EUCLEAN && !result && strstr(why, words);
}

TEST(every_type_has_its_number_and_every_operation)
{
	const size_t first = offsetof(struct bs_type, settle);
	size_t at;
	u32 number;

	for (number = 1; number <= BS_NR_TYPES; number++) {
		const struct bs_type *type = bs_type_by_number(number);
		void (*operation)(void);

		ASSERT_NE(NULL, type);
		EXPECT_NE(NULL, type->name);
		for (at = first; at < sizeof(*type); at += sizeof(operation)) {
			memcpy(&operation, (const u8 *)type + at, sizeof(operation));
			EXPECT_FALSE(!operation) TH_LOG("%s, at offset %zu", type->name, at);
		}
		EXPECT_TRUE(type->may_hold(type->layout));
	}
	EXPECT_EQ(NULL, bs_type_by_number(0));
	EXPECT_EQ(NULL, bs_type_by_number(BS_NR_TYPES + 1));
}

TEST(the_library_tells_the_names_and_properties_of_types)
{
	static const enum bloomset_type only_one_with[] = {
		[BLOOMSET_EXACT_ANSWERS] = BLOOMSET_TYPE_EXACT,
		[BLOOMSET_COUNTS] = BLOOMSET_TYPE_COUNTING,
		[BLOOMSET_SOURCES] = BLOOMSET_TYPE_OFFSET,
		[BLOOMSET_ENTRIES] = BLOOMSET_TYPE_ARRAY,
	};
	u32 type, property;

	for (type = 0; type <= BLOOMSET_TYPE_COUNTING; type++)
		for (property = 1; property < ARRAY_SIZE(only_one_with); property++)
			EXPECT_EQ(only_one_with[property] == type,
				  bloomset_type_has(type, property));
	EXPECT_STREQ("offset", bloomset_type_name(BLOOMSET_TYPE_OFFSET));
	EXPECT_EQ(NULL, bloomset_type_name(BS_NR_TYPES + 1));
}

TEST(commands_merges_deltas_and_ageing_pass_the_check)
{
	struct bs_contents *set = some_set((struct bs_params){ .expire = 100 }, 1), *result, *delta;
	struct bs_contents *more = bs_contents_get(set);
	struct bs_merge merge = { .result = bs_contents_get(set) };
	const char *why;

	EXPECT_FALSE(was_checked(draft_of(bs_contents_get(set))));
	EXPECT_TRUE(was_checked(created((struct bs_params){}, 1)));
	must(apply(&more, BS_REVOKE, keys_of(&sequential_v4, 0, 1)));
	EXPECT_TRUE(more->checked);
	must(bs_merge_add(&merge, more, NULL));
	EXPECT_TRUE(merge.result->checked);
	must(bs_contents_diff(&delta, more, set, &why));
	must(bs_merge_add(&merge, delta, NULL));
	EXPECT_TRUE(was_checked(merge.result));
	must(bs_contents_rotate(&result, set, true, &why));
	EXPECT_TRUE(was_checked(result));
	must(bs_origins_carry(&result, set, more, false, &why));
	EXPECT_TRUE(was_checked(result));
	bs_contents_put(delta);
	bs_contents_put(more);
	bs_contents_put(set);
}

TEST(the_ways_of_packets_pass_the_check)
{
	struct bs_contents *set = some_set((struct bs_params){ .expire = 100 }, 1), *live, *result;
	struct bs_handover handover = {};
	struct bs_renewal renewal = {};
	const char *why;

	must(bs_live_renew(&live, set, &renewal));
	EXPECT_TRUE(live->checked);
	must(bs_live_settle(&result, live));
	EXPECT_TRUE(was_checked(result));
	must(bs_live_drop_blanks(&result, live));
	EXPECT_TRUE(was_checked(result));

	must(bs_handover_begin(&handover, live, &why));
	result = bs_contents_get(handover.still);
	must(bs_handover_plan(&handover, &result, &why));
	EXPECT_TRUE(was_checked(result));
	bs_handover_end(&handover);
	bs_contents_put(live);
	bs_contents_put(set);
}

TEST(a_repair_passes_the_check_and_reports_the_rate_of_its_bits)
{
	struct bs_contents *set = some_set((struct bs_params){}, 1), *repaired;
	struct bs_reader *reader = calloc(1, sizeof(*reader));
	struct image image = image_of(set);
	size_t at, size;

	/* The filter's bits come last, before the END chunk. */
	image.bytes[image.size - BS_CHUNK_HEAD - sizeof(struct bloomset_image_end) - 1] ^= 1;
	reader->repair = true;
	for (at = 0; at < image.size; at += size) {
		void *room = bs_reader_room(reader, &size);

		memcpy(room, image.bytes + at, size);
		must(bs_reader_took(reader, size));
	}
	must(bs_reader_finish(reader, &repaired));
	EXPECT_EQ(1, reader->repaired);
	EXPECT_GT(stats_of(repaired).error, RATE(0.99));
	EXPECT_TRUE(was_checked(repaired));
	free(image.bytes);
	free(reader);
	bs_contents_put(set);
}

TEST(the_promised_rate_is_raised_to_that_of_the_layers)
{
	struct bs_contents *set = some_set((struct bs_params){ .error = RATE(0.01) }, 1);
	struct bs_contents *other = some_set((struct bs_params){ .error = RATE(0.02) }, 2);
	struct bs_contents *draft = draft_of(set);
	const char *why;

	must(bs_store_append_copy(&draft->present, other->present.layers[0], &why));
	must(bs_promises_check(draft, &why));
	EXPECT_LT(fabs(REAL(stats_of(draft).error) - (0.01 + 0.02) * 7 / 8), 1e-9);
	bs_contents_put(other);
	bs_contents_put(draft);
}

TEST(a_draft_in_which_keys_could_be_missed_is_refused)
{
	const struct bs_params bloom = { .expire = 100 }, exact = { .type = BLOOMSET_TYPE_EXACT };
	struct bs_renewal renewal = {};
	struct bs_contents *draft, *set;
	struct bs_layer *table;
	const char *why;
	int i;

	for (i = 0; i < 2; i++) {
		draft = draft_of(some_set(i ? exact : bloom, 1));
		must(bs_table_of_size(&table, bs_params_of(draft), (struct bs_room){ 1 }, &why));
		must(bs_store_append(&draft->present, table, &why));
		EXPECT_TRUE(is_refused(draft, i ? "two tables" : "cannot read"));
	}

	draft = draft_of(some_set(bloom, 1));
	draft->present.layers[0]->base = 1;
	EXPECT_TRUE(is_refused(draft, "a patch"));

	draft = draft_of(some_set(bloom, 1));
	must(bs_side_make(&draft->revocations, BS_SIDE_REVOKED, bs_params_of(draft)));
	must(bs_store_new(&draft->revocations.sides[BS_SIDE_REVOKED]->removed,
			  bs_params_of(draft)));
	EXPECT_TRUE(is_refused(draft, "yet to be removed"));

	draft = draft_of(some_set(bloom, 1));
	must(bs_generations_add(&draft->generations, 2, bs_params_of(draft)));
	draft->generations.oldest = 1;
	EXPECT_TRUE(is_refused(draft, "would not ask"));

	draft = draft_of(some_set(exact, 1));
	must(bs_generations_add(&draft->generations, 1, bs_params_of(draft)));
	EXPECT_TRUE(is_refused(draft, "should have expired"));

	set = some_set(bloom, 1);
	must(bs_live_renew(&draft, set, &renewal));
	bs_contents_put(set);
	draft = draft_of(draft);
	draft->present.keeps_place = false;
	EXPECT_TRUE(is_refused(draft, "without a place"));
}

TEST(a_layer_takes_no_more_keys_than_keep_its_rate)
{
	struct bs_contents *set = created((struct bs_params){ .capacity = KEYS }, 1);
	const struct bs_store *store = &set->present;
	u8 bytes[4];
	struct bs_key key = { bytes, sizeof(bytes) };
	u32 n;

	for (n = 0; n < KEYS; n++) {
		sequential_v4.make(bytes, n);
		ASSERT_EQ(store->layers[0], bs_promises_layer_with_room(store, &key));
		ASSERT_EQ(0, bs_promises_insert(store, &key, n % 2));
	}
	sequential_v4.make(bytes, KEYS);
	EXPECT_EQ(NULL, bs_promises_layer_with_room(store, &key));
	EXPECT_EQ(-ENOSPC, bs_promises_insert(store, &key, false));
	EXPECT_EQ(-ENOSPC, bs_promises_insert(store, &key, true));
	EXPECT_EQ(store->layers[0], bs_promises_layer_beyond_room(store, BLOOMSET_CLASS_SINGLE));
	EXPECT_EQ(0, value_of(set, KEYS));
	bs_contents_put(set);
}

TEST_HARNESS_MAIN
