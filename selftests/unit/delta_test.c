// SPDX-License-Identifier: GPL-2.0
#include "kernel/core/image/delta.h"
#include "kernel/core/layouts/filters.h"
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

/* Brings @follower up to date through the image of a delta, and returns that image's size. */
static size_t catch_up(struct bs_contents **follower, const struct bs_contents *fresh,
		       const struct bs_contents *old)
{
	struct bs_merge merge = { .result = *follower };
	struct bs_contents *delta;
	struct image image;
	const char *why;

	must(bs_contents_diff(&delta, fresh, old, &why));
	image = image_of(delta);
	free(image.bytes);
	save_and_load(&delta);
	must(bs_merge_add(&merge, delta, NULL));
	*follower = merge.result;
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
	};
	int round, step, n;

	for (round = 0; round < 4 * ARRAY_SIZE(kinds); round++) {
		struct bs_params params = kinds[round / 4];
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
			catch_up(&follower, fresh, old);
			for (n = 0; n < KEYS; n++)
				ASSERT_EQ(value_of(fresh, n), value_of(follower, n))
					TH_LOG("round %d, step %d", round, step);
			bs_contents_put(old);
		}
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
		EXPECT_LT(catch_up(&old, fresh, old), whole.size / 100);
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
	EXPECT_EQ(-EINVAL, bs_merge_add(&merge, delta, NULL));
	EXPECT_EQ(-EINVAL, bs_merge_add(&(struct bs_merge){}, delta, NULL));
	EXPECT_EQ(-EINVAL, apply(&delta, BS_ADD, keys_of(&sequential_v4, 0, 1)));
	bs_contents_put(merge.result);
	bs_contents_put(delta);
	bs_contents_put(fresh);
	bs_contents_put(old);
}

#define NODES 3

/* A machine that shares a set. It does what bloomsync does, without the network. */
struct node {
	struct bs_contents *set, *settled, *unsent;
};

static int merge_into(struct bs_contents **data, const struct bs_contents *delta)
{
	struct bs_merge merge = { .result = *data };
	int err = bs_merge_add(&merge, delta, NULL);

	*data = merge.result;
	return err;
}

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
