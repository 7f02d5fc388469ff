// SPDX-License-Identifier: GPL-2.0
#include "kernel/core/image/delta.h"
#include "kernel/core/image/lineage.h"
#include "kernel/core/layouts/filters.h"
#include "kernel/core/set/handover.h"
#include "unit.h"

#define KEYS 3000

static struct bs_contents *copy_of(const struct bs_contents *data)
{
	struct image image = image_of(data);
	struct bs_contents *copy;

	must(read_image(image, &copy));
	free(image.bytes);
	return copy;
}

static int merge_into(struct bs_contents **data, const struct bs_contents *delta)
{
	struct bs_merge merge = { .result = *data };
	int err = bs_merge_add(&merge, delta, NULL);

	*data = merge.result;
	return err;
}

/* Returns the delta from @old to @fresh, as it comes out of a file of that @version. */
static struct bs_contents *delta_of(const struct bs_contents *fresh, const struct bs_contents *old,
				    int version)
{
	struct bs_contents *delta;
	static u64 serial;
	const char *why;

	if (version == 1) {
		must(bs_contents_catch_up(&delta, fresh, old, &why));
	} else {
		must(bs_contents_diff(&delta, fresh, old, &why));
		bs_lineage_name(delta, ++serial);
	}
	save_and_load(&delta);
	return delta;
}

static int version_of(const struct bs_contents *data)
{
	struct image image = image_of(data);
	int version = image.bytes[offsetof(struct bloomset_image_preamble, version)];

	free(image.bytes);
	return version;
}

/* Brings @follower up to date through the image of a delta, and returns that image's size. */
static size_t catch_up(struct bs_contents **follower, const struct bs_contents *fresh,
		       const struct bs_contents *old, int version)
{
	struct bs_contents *delta = delta_of(fresh, old, version);
	struct image image = image_of(delta);

	free(image.bytes);
	must(merge_into(follower, delta));
	bs_contents_put(delta);
	return image.size;
}

static void change_randomly(struct bs_contents **data)
{
	const struct bs_params *params = bs_params_of(*data);
	bool forgets = params->type == BLOOMSET_TYPE_EXACT ||
		       params->cells.update == BLOOMSET_UPDATE_ALL;
	u32 how = random_below(8), count = 1 + random_below(100),
	    first = random_below(KEYS - count);
	enum bs_op op = !how ? BS_REVOKE : how < 3 && forgets ? BS_DEL : BS_ADD;
	char range[64];

	sprintf(range, "10.0.%u.%u/28", first / 256, first % 256);
	if (params->type != BLOOMSET_TYPE_COUNTING && !random_below(4))
		must(apply(data, op, keys_from(BLOOMSET_KEY_IP, range)));
	else
		must(apply(data, op, keys_of(&sequential_v4, first, count)));
}

/* The error rate is 1 in 20, so that sets with the same answers must have the same bits. */
TEST(merging_a_delta_into_old_gives_new)
{
	static const struct bs_params kinds[] = {
		{ .type = BLOOMSET_TYPE_BLOOM },
		{ .type = BLOOMSET_TYPE_EXACT },
		{ .type = BLOOMSET_TYPE_COUNTING },
		{ .type = BLOOMSET_TYPE_COUNTING, .cells = { 3, 0, 0, BLOOMSET_UPDATE_ALL } },
		{ .type = BLOOMSET_TYPE_COUNTING, .cells = { 8, 2, 200, BLOOMSET_UPDATE_ALL } },
		{ .type = BLOOMSET_TYPE_COUNTING, .sparse = true },
		{ .type = BLOOMSET_TYPE_COUNTING, .sparse = true,
		  .cells = { 3, 0, 0, BLOOMSET_UPDATE_ALL } },
	};
	int round, step, n;

	for (round = 0; round < 6 * ARRAY_SIZE(kinds); round++) {
		struct bs_params params = kinds[round / 6];
		int version = round % 6 < 4 ? 2 : 1;
		struct bs_contents *fresh, *follower;

		bs_test_time = 1800000000;
		params.capacity = 200;
		params.error = RATE(0.05);
		params.expire = round % 2 * 40;
		params.revocation = 1 + round / 2 % 2;
		fresh = created(params, round);
		follower = copy_of(fresh);
		for (step = 0; step < 30; step++) {
			struct bs_contents *old = copy_of(fresh);

			for (n = random_below(4); n; n--, bs_test_time += random_below(3))
				change_randomly(&fresh);
			save_and_load(&fresh);
			catch_up(&follower, fresh, old, version);
			for (n = 0; n < KEYS; n++)
				ASSERT_EQ(value_of(fresh, n), value_of(follower, n))
					TH_LOG("round %d, step %d", round, step);
			bs_contents_put(old);
		}
		EXPECT_EQ(params.sparse ? 2 : version, version_of(follower));
		EXPECT_EQ(params.sparse ? 2 : 1, version_of(fresh));
		bs_contents_put(follower);
		bs_contents_put(fresh);
	}
}

TEST(a_thousandth_more_keys_take_under_a_hundredth_of_the_image)
{
	static const u8 types[] = { BLOOMSET_TYPE_BLOOM, BLOOMSET_TYPE_EXACT,
				    BLOOMSET_TYPE_COUNTING };
	int i;

	for (i = 0; i < ARRAY_SIZE(types); i++) {
		struct bs_params params = { .type = types[i], .capacity = 101000 };
		struct bs_contents *old = filled(params, 1, &sequential_v4, 0, 100000);
		struct bs_contents *fresh = copy_of(old);
		struct image whole = image_of(old);

		ASSERT_EQ(0, apply(&fresh, BS_ADD, keys_of(&sequential_v4, 100000, 100)));
		EXPECT_LT(catch_up(&old, fresh, old, 2), whole.size / 100);
		EXPECT_TRUE(types[i] == BLOOMSET_TYPE_EXACT ||
			    bs_filters_equal(old->present.layers[0], fresh->present.layers[0]));
		free(whole.bytes);
		bs_contents_put(fresh);
		bs_contents_put(old);
	}
}

TEST(a_delta_needs_its_filter)
{
	struct bs_contents *old = filled((struct bs_params){}, 1, &sequential_v4, 0, 10), *delta;
	struct bs_contents *fresh = filled((struct bs_params){}, 1, &sequential_v4, 0, 20);
	struct bs_merge merge = { .result =
					  filled((struct bs_params){}, 2, &sequential_v4, 0, 10) };
	const char *why;

	EXPECT_EQ(-EINVAL, bs_contents_diff(&delta, old, fresh, &why));
	EXPECT_EQ(-EINVAL, bs_contents_diff(&delta, fresh, merge.result, &why));
	ASSERT_EQ(0, bs_contents_diff(&delta, fresh, old, &why));
	EXPECT_EQ(-ESTALE, bs_merge_add(&merge, delta, NULL));
	EXPECT_EQ(-EINVAL, bs_merge_add(&(struct bs_merge){}, delta, NULL));
	EXPECT_EQ(-EINVAL, apply(&delta, BS_ADD, keys_of(&sequential_v4, 0, 1)));
	bs_contents_put(merge.result);
	bs_contents_put(delta);
	bs_contents_put(fresh);
	bs_contents_put(old);
}

static const struct bs_params series_kinds[] = {
	{ .type = BLOOMSET_TYPE_BLOOM },
	{ .type = BLOOMSET_TYPE_EXACT },
	{ .type = BLOOMSET_TYPE_COUNTING },
	{ .type = BLOOMSET_TYPE_COUNTING, .cells.update = BLOOMSET_UPDATE_ALL },
	{ .type = BLOOMSET_TYPE_COUNTING, .cells = { 12, 3, 100, BLOOMSET_UPDATE_CONSERVATIVE } },
	{ .type = BLOOMSET_TYPE_COUNTING, .sparse = true },
	{ .type = BLOOMSET_TYPE_COUNTING, .sparse = true, .cells.update = BLOOMSET_UPDATE_ALL },
};

#define CONSERVATIVE	series_kinds[2]
#define DELETABLE	series_kinds[3]

/* A set of the @kind for 2,000 keys, with so many of them from @first on. All are alike. */
static struct bs_contents *set_of(struct bs_params kind, u64 first, u64 count)
{
	kind.capacity = 2000;
	kind.error = RATE(1e-4);
	return filled(kind, 1, &sequential_v4, first, count);
}

/* Changes @data, and returns the delta of that. */
static struct bs_contents *changed(struct bs_contents **data, enum bs_op op, u64 first, u64 count,
				   int version)
{
	struct bs_contents *old = copy_of(*data), *delta;

	must(apply(data, op, keys_of(&sequential_v4, first, count)));
	delta = delta_of(*data, old, version);
	bs_contents_put(old);
	return delta;
}

/* Returns the delta of a change to a copy of @base. */
static struct bs_contents *forked(const struct bs_contents *base, enum bs_op op, u64 first,
				  u64 count, int version)
{
	struct bs_contents *copy = copy_of(base);
	struct bs_contents *delta = changed(&copy, op, first, count, version);

	bs_contents_put(copy);
	return delta;
}

/* Merges @source into @data, and drops the reference to it. */
static int consume(struct bs_contents **data, struct bs_contents *source)
{
	int err = merge_into(data, source);

	bs_contents_put(source);
	save_and_load(data);
	return err;
}

static bool can_delete(const struct bs_params *params)
{
	return params->type == BLOOMSET_TYPE_EXACT || params->cells.update == BLOOMSET_UPDATE_ALL;
}

/* The skipped delta has one key or many. The set is a copy of the base, or has other keys too. */
TEST(a_delta_after_a_gap_is_refused)
{
	int round, n;

	for (round = 0; round < 8 * ARRAY_SIZE(series_kinds); round++) {
		const struct bs_params kind = series_kinds[round / 8];
		const bool others = round & 1, first = round & 2, single = round & 4;
		struct bs_contents *source = set_of(kind, 0, 500), *dest, *deltas[3];

		dest = others ? NULL : copy_of(source);
		if (others) {
			must(consume(&dest, set_of(kind, 5000, 300)));
			must(merge_into(&dest, source));
		}
		for (n = 0; n < 3; n++)
			deltas[n] = changed(&source, BS_ADD, 1000 + 300 * n, single ? 1 : 300, 2);

		/* Beside other keys, only a record shows that one is missing. */
		if (!(others && single) && first)
			EXPECT_EQ(-ESTALE, merge_into(&dest, deltas[1])) TH_LOG("round %d", round);
		ASSERT_EQ(0, merge_into(&dest, deltas[0]));
		save_and_load(&dest);
		EXPECT_EQ(-ESTALE, merge_into(&dest, deltas[2])) TH_LOG("round %d", round);
		EXPECT_EQ(0, consume(&dest, deltas[1]));
		EXPECT_EQ(0, consume(&dest, deltas[2]));
		EXPECT_EQ(-EALREADY, consume(&dest, deltas[0]));
		EXPECT_EQ(1, value_of(dest, 1600));
		bs_contents_put(source);
		bs_contents_put(dest);
	}
}

TEST(a_skipped_deletion_or_range_is_noticed)
{
	static const struct {
		enum bs_op op;
		const char *keys;
	} skipped[] = {
		{ BS_DEL, "192.0.2.1" }, { BS_DEL, "198.51.100.0/24" }, { BS_ADD, "192.0.2.2" },
		{ BS_ADD, "2001:db8::100/120" }, { BS_REVOKE, "198.51.100.1" },
	};
	int i;

	for (i = 0; i < ARRAY_SIZE(skipped); i++) {
		struct bs_contents *source = set_of(series_kinds[1], 0, 500), *dest, *early;

		must(apply(&source, BS_ADD, keys_from(BLOOMSET_KEY_IP,
						      "192.0.2.1 198.51.100.0/24 2001:db8::/120")));
		must(apply(&source, BS_REVOKE, keys_from(BLOOMSET_KEY_IP, "192.0.2.2")));
		dest = copy_of(source);
		ASSERT_EQ(0, consume(&dest, changed(&source, BS_ADD, 1000, 1, 2)));
		early = copy_of(source);
		must(apply(&source, skipped[i].op, keys_from(BLOOMSET_KEY_IP, skipped[i].keys)));
		EXPECT_EQ(-ESTALE, consume(&dest, forked(source, BS_ADD, 1001, 1, 2)));

		/* Without a record, a set that has more than the base looks like one with adds. */
		EXPECT_EQ(skipped[i].op == BS_DEL ? 0 : -ESTALE,
			  consume(&early, forked(source, BS_ADD, 1001, 1, 2)));
		bs_contents_put(source);
		bs_contents_put(early);
		bs_contents_put(dest);
	}
}

TEST(a_set_may_return_to_an_earlier_state)
{
	struct bs_contents *source = set_of(DELETABLE, 0, 100), *dest = copy_of(source);
	struct bs_contents *first = changed(&source, BS_ADD, 100, 1, 2);
	int round;

	ASSERT_EQ(0, merge_into(&dest, first));
	for (round = 0; round < 3; round++) {
		ASSERT_EQ(0, consume(&dest, changed(&source, BS_DEL, 100, 1, 2)));
		EXPECT_EQ(-EALREADY, merge_into(&dest, first));
		EXPECT_EQ(0, value_of(dest, 100));
		must(apply(&dest, BS_ADD, keys_of(&sequential_v4, 200, 1)));
		ASSERT_EQ(0, consume(&dest, changed(&source, BS_ADD, 100, 1, 2)));
		EXPECT_EQ(1, value_of(dest, 100));
	}
	bs_contents_put(source);
	bs_contents_put(first);
	bs_contents_put(dest);
}

/* The set is saved, the copy is changed, and the set has further adds before the delta comes. */
TEST(a_set_takes_deltas_from_its_own_copies)
{
	int kind, round;

	for (kind = 0; kind < ARRAY_SIZE(series_kinds); kind++) {
		struct bs_contents *dest = set_of(series_kinds[kind], 0, 500), *delta;

		for (round = 0; round < 4; round++) {
			must(apply(&dest, BS_ADD, keys_of(&sequential_v4, 1000 + round, 1)));
			delta = forked(dest, BS_ADD, 2000 + round, 1, 2);
			if (round)
				must(apply(&dest, BS_ADD, keys_of(&sequential_v4, 3000, round)));
			ASSERT_EQ(0, consume(&dest, delta)) TH_LOG("kind %d", kind);
			EXPECT_EQ(1, value_of(dest, 2000 + round));
		}
		bs_contents_put(dest);
	}
}

TEST(the_record_is_bounded_and_keeps_a_quiet_series)
{
	struct bs_params kind = { .type = BLOOMSET_TYPE_EXACT, .capacity = 4 };
	struct bs_contents *quiet = created(kind, 1), *busy = created(kind, 2);
	struct bs_contents *dest = created(kind, 3), *delta;
	int n;

	ASSERT_EQ(0, consume(&dest, changed(&quiet, BS_ADD, 5000, 1, 2)));
	for (n = 0; n < 3000; n++) {
		delta = changed(&busy, n % 2 ? BS_DEL : BS_ADD, n / 2, 1, 2);
		ASSERT_EQ(0, merge_into(&dest, delta));
		bs_contents_put(delta);
	}
	EXPECT_GT(50000, dest->lineage->size);
	EXPECT_EQ(0, consume(&dest, changed(&quiet, BS_ADD, 5001, 1, 2)));
	bs_contents_put(quiet);
	bs_contents_put(busy);
	bs_contents_put(dest);
}

TEST(counts_never_fall_twice)
{
	int version, times;

	for (version = 1; version <= 2; version++) {
		for (times = 1; times <= 2; times++) {
			struct bs_contents *base = set_of(DELETABLE, 0, 1000), *dest;

			if (times == 2)
				must(apply(&base, BS_ADD, keys_of(&sequential_v4, 0, 1000)));
			dest = copy_of(base);
			ASSERT_EQ(0, consume(&dest, forked(base, BS_DEL, 0, 100, version)));
			EXPECT_EQ(-EINVAL, consume(&dest, forked(base, BS_DEL, 0, 100, version)));
			EXPECT_EQ(times - 1, value_of(dest, 0));
			EXPECT_EQ(900, count_matches(dest, keys_of(&sequential_v4, 100, 900)));
			/* Counts that only rise are right on top of anything. */
			EXPECT_EQ(0, consume(&dest, forked(base, BS_ADD, 0, 100, version)));
			bs_contents_put(dest);

			dest = copy_of(base);
			must(apply(&dest, BS_DEL, keys_of(&sequential_v4, 50, 1)));
			if (times == 1)
				EXPECT_GT(0, consume(&dest, forked(base, BS_DEL, 0, 100, version)));
			bs_contents_put(dest);
			bs_contents_put(base);
		}
	}
}

TEST(conservative_patches_go_only_on_their_base)
{
	int version;

	for (version = 1; version <= 2; version++) {
		struct bs_contents *base = set_of(CONSERVATIVE, 0, 1000), *dest = copy_of(base);
		struct bs_contents *merged = NULL;

		ASSERT_EQ(0, consume(&dest, forked(base, BS_ADD, 1000, 200, version)));
		EXPECT_EQ(-EINVAL, consume(&dest, forked(base, BS_ADD, 1000, 200, version)));
		must(apply(&dest, BS_ADD, keys_of(&sequential_v4, 1500, 1)));
		EXPECT_EQ(-EINVAL, consume(&dest, forked(base, BS_ADD, 1000, 200, version)));
		bs_contents_put(dest);

		dest = copy_of(base);
		must(apply(&dest, BS_ADD, keys_of(&sequential_v4, 1000, 200)));
		save_and_load(&dest);
		EXPECT_EQ(1, version_of(dest));
		must(merge_into(&merged, dest));
		EXPECT_EQ(-EINVAL, consume(&dest, forked(base, BS_ADD, 1000, 200, version)));
		EXPECT_EQ(-EINVAL, consume(&merged, forked(base, BS_ADD, 1000, 200, version)));
		bs_contents_put(merged);
		bs_contents_put(dest);
		bs_contents_put(base);
	}
}

TEST(a_shared_set_takes_no_delta_with_a_lineage)
{
	struct bs_contents *base = set_of(series_kinds[0], 0, 10), *dest = copy_of(base);

	dest->exchange.stamp.stream = cpu_to_le64(1);
	EXPECT_EQ(-EINVAL, consume(&dest, forked(base, BS_ADD, 10, 1, 2)));
	EXPECT_EQ(0, consume(&dest, forked(base, BS_ADD, 10, 1, 1)));
	EXPECT_EQ(1, version_of(dest));
	bs_contents_put(dest);
	bs_contents_put(base);
}

#define SERIES		3
#define SERIES_KEYS	600

/* A set, the last delta that it has sent, and the model's count of each of its keys. */
struct series {
	struct bs_contents *set, *latest;
	u32 counts[SERIES_KEYS];
};

/* Changes a few keys of @series, and returns the delta. Only keys that it has are deleted. */
static struct bs_contents *next_of(struct series *series, u32 first, u32 count, int version)
{
	const struct bs_params *params = bs_params_of(series->set);
	bool deletes = can_delete(params) && !params->expire && !random_below(3);
	u32 n;

	for (n = first; n < first + count; n++)
		deletes &= series->counts[n] > 0;
	for (n = first; n < first + count; n++)
		series->counts[n] = params->ops->counts ? series->counts[n] + 1 - 2 * deletes :
							  !deletes;
	return changed(&series->set, deletes ? BS_DEL : BS_ADD, first, count, version);
}

/*
 * Three like sets are merged at the start, or are empty then, and each sends a series. The union
 * has adds of its own, gets deltas twice, and ages. Those of exact sets have no key in common, as
 * one's deletion would take out the other's key.
 */
TEST(series_from_several_sets_add_up)
{
	int round, step, i, n;

	for (round = 0; round < 6 * ARRAY_SIZE(series_kinds); round++) {
		struct bs_params kind = series_kinds[round / 6];
		const bool exact = kind.type == BLOOMSET_TYPE_EXACT, empty = round % 2;
		const int version = round % 6 < 4 ? 2 : 1, span = SERIES_KEYS / SERIES;
		struct series all[SERIES + 1] = {}, *own = &all[SERIES];

		bs_test_time = SAMPLE_TIME;
		kind.expire = round % 6 / 2 == 1 ? 400 : 0;
		for (i = 0; i < SERIES; i++) {
			all[i].set = set_of(kind, i * span, empty ? 0 : span);
			for (n = 0; !empty && n < span; n++)
				all[i].counts[i * span + n] = 1;
			must(merge_into(&own->set, all[i].set));
		}
		for (step = 0; step < 30; step++, bs_test_time += 9) {
			struct series *series = &all[i = step % SERIES];
			u32 first = exact ? i * span + random_below(span - 20) :
					    random_below(SERIES_KEYS - 20);

			if (series->latest && version == 2)
				ASSERT_EQ(-EALREADY, merge_into(&own->set, series->latest));
			bs_contents_put(series->latest);
			series->latest = next_of(series, first, 1 + random_below(20), version);
			ASSERT_EQ(0, merge_into(&own->set, series->latest))
				TH_LOG("round %d, step %d", round, step);
			save_and_load(&own->set);
			if (step < SERIES || exact || kind.expire)
				continue;
			must(apply(&own->set, BS_ADD, keys_of(&sequential_v4, first, 1)));
			own->counts[first]++;
		}
		for (n = 0; n < SERIES_KEYS; n++) {
			u64 count = 0;

			for (i = 0; i <= SERIES; i++)
				count += all[i].counts[n];
			if (kind.type != BLOOMSET_TYPE_COUNTING)
				count = !!count;
			ASSERT_LE(count, value_of(own->set, n)) TH_LOG("round %d", round);
			ASSERT_GE(count + !exact, value_of(own->set, n)) TH_LOG("round %d", round);
		}
		for (i = 0; i <= SERIES; i++) {
			bs_contents_put(all[i].set);
			bs_contents_put(all[i].latest);
		}
	}
}

/* The two sets are full, so they stay layers. The second one's deltas have to find theirs. */
TEST(a_patch_finds_its_layer_among_like_ones)
{
	int round;

	for (round = 0; round < 2; round++) {
		const struct bs_params kind = round ? DELETABLE : series_kinds[0];
		struct bs_contents *second = set_of(kind, 5000, 1500), *dest = NULL;

		must(consume(&dest, set_of(kind, 0, 2000)));
		must(merge_into(&dest, second));
		ASSERT_EQ(2, dest->present.nr_layers);
		must(apply(&dest, BS_ADD, keys_of(&sequential_v4, 9000, 10)));
		ASSERT_EQ(0, consume(&dest, changed(&second, BS_ADD, 7000, 200, 2)));
		if (round)
			ASSERT_EQ(0, consume(&dest, changed(&second, BS_DEL, 5000, 100, 2)));
		EXPECT_EQ(2000, count_matches(dest, keys_of(&sequential_v4, 0, 2000)));
		EXPECT_EQ(1400, count_matches(dest, keys_of(&sequential_v4, 5100, 1400)));
		EXPECT_EQ(200, count_matches(dest, keys_of(&sequential_v4, 7000, 200)));
		EXPECT_EQ(2, dest->present.nr_layers);
		bs_contents_put(second);
		bs_contents_put(dest);
	}
}

/* A merge replaces both. What packets count meanwhile is right only on top of the same cells. */
TEST(each_of_two_like_layers_gets_its_own_heir)
{
	struct bs_contents *data = set_of(CONSERVATIVE, 0, 1900), *source;
	struct bs_handover handover = {};
	struct bs_merge merge = {};
	int i;

	must(consume(&data, set_of(CONSERVATIVE, 5000, 1900)));
	source = copy_of(data);
	must(bs_handover_begin(&handover, data, &merge.why));
	merge.result = bs_contents_get(handover.still);
	must(bs_merge_add(&merge, source, NULL));
	must(bs_handover_plan(&handover, &merge.result, &merge.why));
	ASSERT_EQ(2, merge.result->present.nr_layers);
	for (i = 0; i < 2; i++)
		EXPECT_EQ(merge.result->present.layers[i], handover.heirs[i]);
	bs_handover_end(&handover);
	bs_contents_put(merge.result);
	bs_contents_put(source);
	bs_contents_put(data);
}

#define NODES 3

/* A machine that shares a set. It does what bloomsync does, without the network. */
struct node {
	struct bs_contents *set, *settled, *unsent;
};

static void settle(struct node *node, struct bs_contents *common)
{
	bs_contents_put(node->settled);
	node->settled = bs_contents_get(common);
}

static void receive(struct node *node, struct bs_contents *common)
{
	struct bs_contents *delta;
	const char *why;

	must(bs_contents_catch_up(&delta, common, node->settled, &why));
	delta->exchange.follows = node->set->exchange.stamp;
	delta->exchange.stamp = common->exchange.stamp;
	delta->exchange.stamp.sequence =
		cpu_to_le64(le64_to_cpu(delta->exchange.follows.sequence) + 1);
	save_and_load(&delta);
	must(merge_into(&node->set, delta));
	must(merge_into(&node->set, delta) != -ESTALE);
	bs_contents_put(delta);
	settle(node, common);
}

/* The first call makes a delta, and the second has it arrive, after those of other nodes. */
static void step(struct node *node, struct bs_contents **common)
{
	const char *why;

	receive(node, *common);
	if (!node->unsent) {
		must(bs_contents_catch_up(&node->unsent, node->set, node->settled, &why));
		return;
	}
	must(merge_into(common, node->unsent));
	settle(node, *common);
	bs_contents_put(node->unsent);
	node->unsent = NULL;
}

/* The sets grow, saturate and age meanwhile. One node starts with keys under its own seed. */
TEST(shared_sets_converge_and_fall_silent)
{
	static const struct bs_params kinds[] = {
		{ .type = BLOOMSET_TYPE_BLOOM, .revocation = BLOOMSET_TYPE_BLOOM },
		{ .type = BLOOMSET_TYPE_EXACT },
		{ .type = BLOOMSET_TYPE_COUNTING },
		{ .type = BLOOMSET_TYPE_COUNTING, .cells = { 3, 0, 0, BLOOMSET_UPDATE_ALL } },
		{ .type = BLOOMSET_TYPE_COUNTING, .cells = { 6, 1, 4, BLOOMSET_UPDATE_ALL } },
		{ .type = BLOOMSET_TYPE_COUNTING, .sparse = true },
		{ .type = BLOOMSET_TYPE_COUNTING, .sparse = true,
		  .cells = { 3, 0, 0, BLOOMSET_UPDATE_ALL } },
	};
	struct node nodes[NODES], *node;
	size_t kind, round, key;

	for (kind = 0; kind < 2 * ARRAY_SIZE(kinds); kind++) {
		struct bs_params params = kinds[kind / 2];
		struct bs_contents *common;

		bs_test_time = SAMPLE_TIME;
		params.capacity = 200;
		params.error = RATE(0.01);
		params.expire = kind % 2 ? 100 : 0;
		common = created(params, 9);
		common->exchange.stamp.stream = cpu_to_le64(1);
		for (node = nodes; node < nodes + NODES; node++)
			*node = (struct node){ created(params, node - nodes), created(params, 9) };
		change_randomly(&nodes->set);
		for (round = 0; round < 200; round++) {
			node = nodes + round % NODES;
			if (round < NODES || round >= 170 || random_below(2))
				step(node, &common);
			else
				change_randomly(&node->set);
			bs_test_time += round < 170;
		}
		for (node = nodes; node < nodes + NODES; node++) {
			if (!node->unsent)
				step(node, &common);
			EXPECT_TRUE(bs_delta_is_empty(node->unsent)) TH_LOG("kind %zu", kind);
			must(bs_draft_age(node->set));
			must(bs_draft_age(common));
			/* A cell that saturates while a node counts it down may differ. */
			for (key = 0; key < KEYS && !kinds[kind / 2].cells.update; key++)
				ASSERT_EQ(value_of(common, key), value_of(node->set, key));
			bs_contents_put(node->set);
			bs_contents_put(node->settled);
			bs_contents_put(node->unsent);
		}
		bs_contents_put(common);
	}
}

TEST_HARNESS_MAIN
