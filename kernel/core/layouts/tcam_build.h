/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Between the files that build the index of tcam.h. tcam.c takes these steps:
 *
 *   tcam_trees.c    divides the rules among trees and pages
 *   tcam_page.c     chooses each page's columns, and writes its rows
 *   tcam_values.c   tells those two which values of a column a rule allows
 *
 * Functions here may sleep, and return 0, -EINTR or the error of an allocation.
 */
#ifndef BS_TCAM_BUILD_H
#define BS_TCAM_BUILD_H

#include "tcam.h"

/**
 * struct bs_values - some of the values that a byte can have
 * @words: value n is bit n % 64 of word n / 64
 */
struct bs_values {
	u64 words[4];
};

/**
 * struct bs_columns - the columns that can tell a list's rules apart
 * @count: their number
 * @places: the place of each in a header
 */
struct bs_columns {
	u32 count;
	u8 places[BS_COLUMNS];
};

/**
 * struct bs_page_plan - a page that has no memory yet
 * @numbers: the numbers of its rules, in rising order
 * @count: how many those are
 */
struct bs_page_plan {
	const u32 *numbers;
	u32 count;
};

/**
 * struct bs_forest - trees in the making
 * @trees: the trees, in the order in which they were made
 * @forks: the forks of all trees
 * @pages: the pages of all trees
 * @numbers: the number of every rule, page by page
 * @nr_trees: how many of @trees are made
 * @nr_forks: how many of @forks are made
 * @nr_pages: how many of @pages are made
 * @memory: the one allocation that holds all of these
 * @size: its size in bytes
 */
struct bs_forest {
	struct bs_tree *trees;
	struct bs_fork *forks;
	struct bs_page_plan *pages;
	u32 *numbers;
	u32 nr_trees, nr_forks, nr_pages;
	void *memory;
	u64 size;
};

/* Returns the number of blocks in a page of so many @rules. */
static inline u32 bs_blocks_of_rules(u32 rules)
{
	return (rules + BS_BLOCK_RULES - 1) / BS_BLOCK_RULES;
}

/* tcam_values.c */
void bs_columns_of(struct bs_columns *columns, const struct bs_rule_list *list);
struct bs_values bs_values_allowed(struct bs_batch rule, u8 column);
u32 bs_values_next(const struct bs_values *values, u32 from);
u32 bs_values_last(const struct bs_values *values);
struct bs_box bs_box_around(const struct bs_rule_list *list, u32 number);

/* tcam_trees.c */
int bs_forest_grow(struct bs_forest *forest, const struct bs_rule_list *list);

/* tcam_page.c */
struct bs_workbench;

int bs_workbench_new(struct bs_workbench **bench, const struct bs_rule_list *list);
void bs_workbench_free(struct bs_workbench *bench);
int bs_page_fill(struct bs_workbench *bench, const struct bs_page_plan *plan, struct bs_page *page);

#endif /* BS_TCAM_BUILD_H */
