// SPDX-License-Identifier: GPL-2.0
/*
 * Dividing rules among trees and pages; see tcam.h.
 *
 * Each tree starts with all rules that have no page yet. A group that is too large for a page
 * is cut in two, at the column and border that leave many rules on the smaller side, and few
 * across it. The rules that allow values on both sides are left for the next tree.
 *
 * Some rules cannot be cut apart, such as those that differ only in long lists. They fill
 * pages in their order, each of which is a tree by itself.
 */
#include "tcam_build.h"

/* A cut is chosen by so many rules of its group. */
#define SAMPLES		256
/* Each side of a cut has at least this part of the group, and so a page at least 64 rules. */
#define LEAST_SIDE	16
#define LEAST_RULES	(BS_PAGE_RULES / LEAST_SIDE)
/* If a tree takes less than this part of the rules, no more trees are tried. */
#define LEAST_TREE	8

/**
 * struct group - rules that wait to become a page, or to be cut
 * @numbers: their numbers, in rising order
 * @count: how many they are
 * @link: gets the link to the page or the fork
 */
struct group {
	u32 *numbers;
	u32 count;
	u32 *link;
};

/**
 * struct grower - the work on a forest
 * @forest: the result
 * @list: the rules
 * @columns: the columns that a fork may compare
 * @groups: the groups of the present tree that wait
 * @nr_groups: their number
 * @waiting: the numbers of the present tree's rules, which the groups point into
 * @upper: holds one side of a group while that is cut
 * @has_page: for each rule, whether it is in a page
 * @placed: how many rules are
 * @starting: for each value of a column, how many sampled rules allow none below it
 * @ending: for each value of a column, how many sampled rules allow none above it
 */
struct grower {
	struct bs_forest *forest;
	const struct bs_rule_list *list;
	struct bs_columns columns;
	struct group *groups;
	u32 nr_groups;
	u32 *waiting, *upper;
	bool *has_page;
	u32 placed;
	u16 starting[256], ending[256];
};

/* Gives the @lowest and the @highest value at @column that the rule with @number allows. */
static void find_bounds(const struct grower *grower, u32 number, u8 column, u32 *lowest,
			u32 *highest)
{
	struct bs_values values = bs_values_allowed(bs_rule_at(grower->list, number), column);

	*highest = bs_values_last(&values);
	*lowest = min(bs_values_next(&values, 0), *highest);
}

/*
 * Finds the best border of @column for @group. If its score beats @best, that and @fork are
 * changed. A border scores for the rules on its smaller side, and loses for those across it.
 */
static void try_column(struct grower *grower, const struct group *group, u8 column,
		       struct bs_fork *fork, u32 *best)
{
	u32 i, lowest, highest, below = 0, above = SAMPLES;

	memset(grower->starting, 0, sizeof(grower->starting));
	memset(grower->ending, 0, sizeof(grower->ending));
	for (i = 0; i < SAMPLES; i++) {
		u32 chosen = bs_scale(i * BS_GOLDEN, group->count);

		find_bounds(grower, group->numbers[chosen], column, &lowest, &highest);
		grower->starting[lowest]++;
		grower->ending[highest]++;
	}
	for (i = 1; i < 256; i++) {
		u32 smaller, across, score;

		below += grower->ending[i - 1];
		above -= grower->starting[i - 1];
		smaller = min(below, above);
		across = SAMPLES - below - above;
		score = 1024 * smaller / (across + SAMPLES / 4);
		if (smaller > SAMPLES / LEAST_SIDE && score > *best) {
			*best = score;
			fork->column = column;
			fork->border = i;
		}
	}
}

/* Counts the rules of @group on each side of @fork, and with @move puts them side by side. */
static void sort_by_side(struct grower *grower, const struct group *group,
			 const struct bs_fork *fork, u32 *counts, bool move)
{
	u32 i, lowest, highest;

	counts[0] = 0;
	counts[1] = 0;
	for (i = 0; i < group->count; i++) {
		u32 number = group->numbers[i];

		find_bounds(grower, number, fork->column, &lowest, &highest);
		if (lowest >= fork->border)
			grower->upper[counts[1]++] = number;
		if (highest < fork->border && move)
			group->numbers[counts[0]] = number;
		counts[0] += highest < fork->border;
		bs_pause(i);
	}
	if (move)
		memcpy(group->numbers + counts[0], grower->upper, sizeof(u32) * counts[1]);
}

/* Makes a fork of @group, whose two sides then wait. Returns false if no cut is good enough. */
static bool cut(struct grower *grower, const struct group *group)
{
	struct bs_forest *forest = grower->forest;
	struct bs_fork *fork = &forest->forks[forest->nr_forks];
	u32 i, counts[2], best = 0;

	for (i = 0; i < grower->columns.count; i++)
		try_column(grower, group, grower->columns.places[i], fork, &best);
	if (!best)
		return false;
	/* The sample may have misled. */
	sort_by_side(grower, group, fork, counts, false);
	if (min(counts[0], counts[1]) < LEAST_RULES)
		return false;

	sort_by_side(grower, group, fork, counts, true);
	for (i = 0; i < 2; i++)
		grower->groups[grower->nr_groups++] = (struct group){
			.numbers = group->numbers + (i ? counts[0] : 0),
			.count = counts[i],
			.link = &fork->next[i],
		};
	*group->link = forest->nr_forks++;
	return true;
}

/* Makes a page of as many rules of @group as fit, in @tree. */
static void make_page(struct grower *grower, const struct group *group, struct bs_tree *tree)
{
	struct bs_forest *forest = grower->forest;
	u32 i, count = min_t(u32, group->count, BS_PAGE_RULES);

	forest->pages[forest->nr_pages] = (struct bs_page_plan){
		.numbers = forest->numbers + grower->placed,
		.count = count,
	};
	for (i = 0; i < count; i++) {
		forest->numbers[grower->placed++] = group->numbers[i];
		grower->has_page[group->numbers[i]] = true;
	}
	tree->first = min(tree->first, group->numbers[0]);
	*group->link = BS_TO_PAGE | forest->nr_pages++;
}

/* Makes a tree of those of the @count rules at @numbers that it can take. */
static int grow_tree(struct grower *grower, u32 *numbers, u32 count)
{
	struct bs_tree *tree = &grower->forest->trees[grower->forest->nr_trees++];

	tree->first = BS_NO_RULE;
	grower->groups[0] = (struct group){ .numbers = numbers, .count = count };
	grower->groups[0].link = &tree->root;
	for (grower->nr_groups = 1; grower->nr_groups;) {
		struct group group = grower->groups[--grower->nr_groups];

		if (group.count <= BS_PAGE_RULES || !cut(grower, &group))
			make_page(grower, &group, tree);
		if (bs_yield())
			return -EINTR;
	}
	return 0;
}

/* Lists the rules that have no page yet as waiting, and returns their number. */
static u32 gather_waiting(struct grower *grower)
{
	u32 number, count = 0;

	for (number = 0; number < grower->list->count; number++)
		if (!grower->has_page[number])
			grower->waiting[count++] = number;
	return count;
}

static int grow_trees(struct grower *grower)
{
	u32 at, before, count = gather_waiting(grower);
	int err;

	do {
		before = count;
		err = grow_tree(grower, grower->waiting, count);
		if (err)
			return err;
		count = gather_waiting(grower);
	} while (count && before - count >= before / LEAST_TREE);

	for (at = 0; !err && at < count; at += BS_PAGE_RULES)
		err = grow_tree(grower, grower->waiting + at,
				min_t(u32, count - at, BS_PAGE_RULES));
	return err;
}

/* Divides the forest's memory, and returns its size. It is called again when that is there. */
static u64 lay_out(struct bs_forest *forest, struct grower *grower)
{
	/* Only the very last page can have fewer rules than a cut leaves. */
	u64 used = 0, rules = grower->list->count, pages = grower->list->count / LEAST_RULES + 1;

	forest->trees = bs_carve(forest->memory, &used, sizeof(struct bs_tree) * pages);
	forest->forks = bs_carve(forest->memory, &used, sizeof(struct bs_fork) * pages);
	forest->pages = bs_carve(forest->memory, &used, sizeof(struct bs_page_plan) * pages);
	forest->numbers = bs_carve(forest->memory, &used, sizeof(u32) * rules);
	grower->groups = bs_carve(forest->memory, &used, sizeof(struct group) * pages);
	grower->waiting = bs_carve(forest->memory, &used, sizeof(u32) * rules);
	grower->upper = bs_carve(forest->memory, &used, sizeof(u32) * rules);
	grower->has_page = bs_carve(forest->memory, &used, sizeof(bool) * rules);
	return used;
}

/*
 * Divides the rules of @list, which has some, among the trees of @forest. That starts as zeros,
 * and the caller frees its memory, also after a failure.
 */
int bs_forest_grow(struct bs_forest *forest, const struct bs_rule_list *list)
{
	struct grower *grower = kzalloc(sizeof(*grower), BS_GFP);
	int err;

	if (!grower)
		return -ENOMEM;
	grower->forest = forest;
	grower->list = list;
	bs_columns_of(&grower->columns, list);
	forest->size = lay_out(forest, grower);
	err = bs_mem_alloc(&forest->memory, forest->size);
	if (!err) {
		lay_out(forest, grower);
		err = grow_trees(grower);
	}
	kfree(grower);
	return err;
}
