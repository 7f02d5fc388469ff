// SPDX-License-Identifier: GPL-2.0
/* Arrays of rules against a model that tries each rule in turn. A rule's label is its number. */
#include "kernel/core/types/array/classify.h"
#include "rules_model.h"
#include "userspace/lib/entries.h"

#define MOST_RULES 9000

static struct model {
	struct style style;
	struct rule rules[MOST_RULES];
	bool deleted[MOST_RULES];
	u32 count;
	struct bs_contents *data;
} model;

static char text[1 << 16];

static struct bs_contents *array_of(bool exact, bool counted)
{
	return created((struct bs_params){ .type = BLOOMSET_TYPE_ARRAY, .key = BLOOMSET_KEY_PACKET,
					   .error = RATE(1e-12), .query_size = 512,
					   .keeps_entries = exact, .rule_counters = counted }, 1);
}

static void start(struct style style, bool exact, bool counted)
{
	bs_contents_put(model.data);
	memset(&model, 0, sizeof(model));
	model.style = style;
	model.data = array_of(exact, counted);
}

static int put_entry(struct bloomset_keys *keys, u32 number, const char *fields, size_t len)
{
	char label[16];

	return bloomset_keys_add_entry(keys, label, sprintf(label, "%u", number + 1), fields, len);
}

/* Gives the model so many more rules, and returns them. No packet may satisfy a refused one. */
static struct bloomset_keys *more_rules(u32 count)
{
	struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_PACKET, "");
	int i;

	while (bloomset_keys_count(keys) < count && model.count < MOST_RULES) {
		struct rule *rule = &model.rules[model.count];

		*rule = random_rule(model.style);
		if (!put_entry(keys, model.count, text, write_rule(text, rule))) {
			model.count++;
			continue;
		}
		must(strstr(bloomset_errmsg(), "can never match") ? 0 : -EDOM);
		for (i = 0; i < 10; i++) {
			struct packet packet = random_packet(model.style, rule);

			/* Two names for one device are taken for a mistake. */
			if (packet.count[IIF] < 2 && packet.count[OIF] < 2)
				must(satisfies(&packet, rule) ? -EDOM : 0);
		}
	}
	return keys;
}

static struct packet some_packet(void)
{
	return random_packet(model.style,
			     random_below(8) ? &model.rules[random_below(model.count)] : NULL);
}

/* Returns the mark of the first rule after the mark @after that @packet satisfies, or 0. */
static u32 next_mark(const struct packet *packet, u32 after)
{
	for (; after < model.count; after++)
		if (!model.deleted[after] && satisfies(packet, &model.rules[after]))
			return after + 1;
	return 0;
}

static struct bs_match match_of(const struct bs_contents *data, const struct packet *packet)
{
	static struct bs_packet_scratch scratch;
	const struct bs_header header = header_of(packet);
	struct bs_match match = {};

	bs_array_classify(data, &header, &scratch, &match);
	return match;
}

/* Whether a search with @flags for the fields of @packet finds the rules that it satisfies. */
static bool search_agrees(const struct packet *packet, u32 flags)
{
	static u8 labels[1 << 20];
	struct bs_search search = { .flags = flags, .labels = labels, .room = sizeof(labels) };
	struct bs_draft draft = {};
	const u8 *head;
	u32 mark = 0;

	must(bs_draft_query(&draft, BLOOMSET_KEY_PACKET, text, write_packet(text, packet)));
	search.elements = bs_draft_batch(&draft, BLOOMSET_KEY_PACKET);
	must(bs_array_search(model.data, &search));
	free(draft.bytes);
	for (head = labels; head < labels + search.size; head += bs_head_size(head)) {
		/* In filters, a rule may have several entries. */
		if (mark && bs_head_mark(head) == mark)
			continue;
		mark = next_mark(packet, mark);
		if (bs_head_mark(head) != mark)
			return false;
	}
	return (mark && flags) || !next_mark(packet, mark);
}

/* Returns how many of so many packets match, or -1 if any way to ask differs from the model. */
static int try_packets(int count)
{
	int matched = 0;
	const char *why;

	while (count--) {
		const struct packet packet = some_packet();
		const struct bloomset_flow flow = flow_of(&packet);
		u32 wanted = next_mark(&packet, 0), mark = wanted;

		if (!has_second_values(&packet))
			must(bs_array_classify_flows(model.data, &flow, 1, &mark, &why));
		if (mark != wanted || match_of(model.data, &packet).mark != wanted)
			return -1;
		if (count % 8 < 2 && !search_agrees(&packet, count % 8 * BLOOMSET_SEARCH_FIRST))
			return -1;
		matched += !!wanted;
	}
	return matched;
}

/* A list without an index, one page, a tree, and rules that are too alike to be cut apart. */
TEST(the_first_rule_is_the_models_at_every_size)
{
	static const struct { u32 rules, spread, trees; } sizes[] = {
		{ 1, 300, 0 }, { BS_FEW_RULES, 300, 0 }, { BS_FEW_RULES + 1, 300, 1 },
		{ 257, 600, 1 }, { BS_PAGE_RULES, 60000, 1 }, { MOST_RULES, 60000, 3 },
		{ 4000, 16, 3 },
	};
	u32 i;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		start((struct style){ sizes[i].spread }, true, false);
		ASSERT_EQ(0, apply(&model.data, BS_ADD, more_rules(sizes[i].rules)));
		EXPECT_LE(sizes[i].trees,
			  bs_rules_of(model.data->present.layers[0])->tcam.nr_trees);
		EXPECT_LT(30, try_packets(1500));
		EXPECT_EQ(0, stats_of(model.data).error);
	}
}

static void delete_some(void)
{
	struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_PACKET, "");
	u32 count = 1 + random_below(20);

	while (count--) {
		u32 doomed = random_below(model.count);

		model.deleted[doomed] = true;
		must(put_entry(keys, doomed, "", 0));
	}
	must(apply(&model.data, BS_DEL, keys));
}

static void merge_some(bool exact, bool counted)
{
	struct bs_contents *other = array_of(exact, counted);
	struct bs_merge merge = { .result = model.data };

	must(apply(&other, BS_ADD, more_rules(1 + random_below(20))));
	must(bs_merge_add(&merge, other, NULL));
	bs_contents_put(other);
	model.data = merge.result;
}

/* Each packet is counted for its rule, as the module does. */
TEST(answers_and_counters_hold_through_changes)
{
	static u64 counts[MOST_RULES + 1];
	u32 step, i, number;

	start((struct style){ 4000 }, true, true);
	for (step = 0; step < 120; step++) {
		if (step % 5 == 3)
			delete_some();
		else if (step % 5 == 4)
			merge_some(true, step % 2);
		else
			must(apply(&model.data, BS_ADD,
				   more_rules(step % 25 ? 1 + step % 7 : 300)));
		if (step % 13 == 12)
			save_and_load(&model.data);
		ASSERT_LE(0, try_packets(30));
		ASSERT_GE(3, model.data->present.nr_layers);
		for (i = 0; i < 30; i++) {
			const struct packet packet = some_packet();
			struct bs_match match = match_of(model.data, &packet);

			if (match.mark)
				atomic64_inc(&match.hits->packets);
			counts[match.mark]++;
		}
	}
	for (i = 0; i < model.data->present.nr_layers; i++) {
		const struct bs_rules *rules = bs_rules_of(model.data->present.layers[i]);

		for (number = 0; number < rules->list.count; number++)
			ASSERT_EQ(counts[bs_head_mark(bs_rule_head(&rules->list, number))],
				  atomic64_read(&rules->hits[number]->packets));
	}
}

static u32 version_of(const struct bs_contents *data)
{
	struct image image = image_of(data);
	u32 version = image.bytes[offsetof(struct bloomset_image_preamble, version)];

	free(image.bytes);
	return version;
}

TEST(filters_of_rules_keep_version_1_for_as_long_as_they_will_do)
{
	u32 step;

	start((struct style){ 4000, true }, false, false);
	for (step = 0; step < 4; step++) {
		must(apply(&model.data, BS_ADD, more_rules(8)));
		ASSERT_LT(20, try_packets(100));
	}
	EXPECT_EQ(1, version_of(model.data));

	merge_some(true, true);
	model.style.plain = false;
	must(apply(&model.data, BS_ADD, more_rules(30)));
	delete_some();
	save_and_load(&model.data);
	EXPECT_EQ(2, version_of(model.data));
	EXPECT_LT(60, try_packets(300));
}

static int add_listed(void *keys, const struct bloomset_entry *entry)
{
	return bloomset_keys_add_entry(keys, entry->label, entry->label_len, entry->elements,
				       entry->elements_len);
}

TEST(listed_rules_load_again_to_the_same_answers_and_listing)
{
	struct bs_contents *listed[2] = { array_of(true, false), array_of(true, false) };
	int i;

	start((struct style){ 600 }, true, false);
	must(apply(&model.data, BS_ADD, more_rules(1000)));
	for (i = 0; i < 2; i++) {
		struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_PACKET, "");

		ASSERT_EQ(0, bs_list_entries(model.data, add_listed, keys));
		must(apply(&listed[i], BS_ADD, keys));
		swap(model.data, listed[i]);
		EXPECT_LT(300, try_packets(1000));
	}
	EXPECT_TRUE(same_image(model.data, listed[1]));
	bs_contents_put(listed[0]);
	bs_contents_put(listed[1]);
}

static int note_hidden(void *hiders, const struct bs_hidden *hidden)
{
	((u32 *)hiders)[hidden->place - 1] = hidden->by_place;
	return hidden->by_place >= hidden->place ||
	       bs_head_mark(hidden->by_head) != hidden->by_place;
}

TEST(a_hidden_rule_has_no_packet_that_the_earlier_one_lacks)
{
	static u32 hiders[MOST_RULES];
	struct bloomset_keys *keys;
	u32 i, n, hidden = 0;

	start((struct style){ 2000 }, true, false);
	must(apply(&model.data, BS_ADD, more_rules(1500)));
	/* A repeated rule is hidden, whatever its fields. */
	keys = keys_from(BLOOMSET_KEY_PACKET, "");
	for (i = 0; i < 90; i++, model.count++) {
		model.rules[model.count] = model.rules[16 * i];
		must(put_entry(keys, model.count, text, write_rule(text, &model.rules[16 * i])));
	}
	must(apply(&model.data, BS_ADD, keys));
	ASSERT_EQ(2, model.data->present.nr_layers);
	for (i = 0; i < 2; i++)
		ASSERT_EQ(0, bs_each_hidden_rule(model.data->present.layers, i,
						 model.data->present.layers[i], note_hidden,
						 hiders));

	for (i = 0; i < model.count; i++) {
		ASSERT_TRUE(hiders[i] || i < 1500);
		hidden += !!hiders[i];
		for (n = 0; hiders[i] && n < 200; n++) {
			const struct packet packet = random_packet(model.style, &model.rules[i]);

			if (!has_second_values(&packet) && satisfies(&packet, &model.rules[i]))
				ASSERT_TRUE(satisfies(&packet, &model.rules[hiders[i] - 1]));
		}
	}
	EXPECT_LT(100, hidden);
	EXPECT_GT(1000, hidden);
}

/* A program of release 1 sends prefixes, also to an array that keeps its rules. */
TEST(prefixes_become_conditions)
{
	struct bloomset_keys *rules, *expanded;

	start((struct style){ 64, true }, true, false);
	rules = more_rules(40);
	ASSERT_EQ(0, bs_expand_rules(&expanded, rules));
	ASSERT_NE(NULL, expanded);
	bloomset_keys_free(rules);
	must(apply(&model.data, BS_ADD, expanded));
	EXPECT_LT(40, stats_of(model.data).entries);
	EXPECT_LT(200, try_packets(1000));
}

TEST(bad_flows_and_other_sets_are_refused)
{
	struct bs_contents *bloom = created((struct bs_params){}, 1);
	struct bloomset_flow flow = {};
	const char *why;
	u32 mark;

	start((struct style){ 64 }, true, false);
	EXPECT_EQ(-EINVAL, bs_array_classify_flows(model.data, &flow, 1, &mark, &why));
	flow.family = 2;
	EXPECT_EQ(0, bs_array_classify_flows(model.data, &flow, 1, &mark, &why));
	EXPECT_EQ(-EINVAL, bs_array_classify_flows(bloom, &flow, 1, &mark, &why));
	flow.flags = 0x80;
	EXPECT_EQ(-EINVAL, bs_array_classify_flows(model.data, &flow, 1, &mark, &why));
	bs_contents_put(bloom);
}

TEST(the_library_classifies_flows)
{
	const struct bloomset_opts opts = { .size = sizeof(opts), .type = BLOOMSET_TYPE_ARRAY };
	struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_PACKET, "web\tdport=80 lan=7\tsrc=::/1");
	const struct bloomset_flow flows[] = {
		{ .family = 10, .proto = 6, .dport = 80 },
		{ .family = 10, .proto = 1, .dport = 80 },
		{ .family = 2, .proto = 6, .dport = 81 },
	};
	u32 marks[] = { 9, 9, 9 };
	struct bloomset *set;

	ASSERT_EQ(0, bloomset_open(&set, "/dev/null", 0));
	ASSERT_EQ(0, bloomset_load(set, &opts, keys, NULL));
	ASSERT_EQ(0, bloomset_classify(set, flows, ARRAY_SIZE(flows), marks));
	EXPECT_EQ(1, marks[0]);
	EXPECT_EQ(7, marks[1]);
	EXPECT_EQ(0, marks[2]);
	bloomset_keys_free(keys);
	bloomset_close(set);
}

TEST_HARNESS_MAIN
