// SPDX-License-Identifier: GPL-2.0
/* Building the index of a list of rules, step by step; see tcam.h and tcam_build.h. */
#include <linux/sort.h>

#include "tcam_build.h"

/* Divides the index's memory, and returns its size. It is called again when that is there. */
static u64 lay_out(struct bs_tcam *tcam, const struct bs_forest *forest)
{
	u64 used = 0;
	u32 i;

	tcam->trees = bs_carve(tcam->memory, &used, sizeof(struct bs_tree) * forest->nr_trees);
	tcam->forks = bs_carve(tcam->memory, &used, sizeof(struct bs_fork) * forest->nr_forks);
	tcam->pages = bs_carve(tcam->memory, &used, sizeof(struct bs_page) * forest->nr_pages);
	for (i = 0; i < forest->nr_pages; i++) {
		u32 count = forest->pages[i].count;
		struct bs_page page = {};

		page.blocks = bs_carve(tcam->memory, &used,
				       sizeof(struct bs_rule_block) * bs_blocks_of_rules(count));
		page.boxes = bs_carve(tcam->memory, &used, sizeof(struct bs_box) * count);
		if (tcam->memory)
			tcam->pages[i] = page;
	}
	return used;
}

static int by_first_rule(const void *a, const void *b)
{
	const struct bs_tree *x = a, *y = b;

	return (x->first > y->first) - (x->first < y->first);
}

static int make_pages(struct bs_tcam *tcam, struct bs_forest *forest, struct bs_workbench *bench,
		      struct bs_layer *layer)
{
	int err;
	u32 i;

	tcam->size = lay_out(tcam, forest);
	err = bs_layer_alloc(layer, &tcam->memory, tcam->size);
	if (err)
		return err;
	lay_out(tcam, forest);
	tcam->nr_trees = forest->nr_trees;
	memcpy(tcam->trees, forest->trees, sizeof(struct bs_tree) * forest->nr_trees);
	sort(tcam->trees, tcam->nr_trees, sizeof(struct bs_tree), by_first_rule, NULL);
	memcpy(tcam->forks, forest->forks, sizeof(struct bs_fork) * forest->nr_forks);

	for (i = 0; !err && i < forest->nr_pages; i++)
		err = bs_page_fill(bench, &forest->pages[i], &tcam->pages[i]);
	return err;
}

static int box_few_rules(struct bs_tcam *tcam, const struct bs_rule_list *list,
			 struct bs_layer *layer)
{
	int err;

	tcam->size = sizeof(struct bs_box) * list->count;
	err = bs_layer_alloc(layer, &tcam->memory, tcam->size);
	if (err)
		return err;
	tcam->few = tcam->memory;
	for (; tcam->nr_few < list->count; tcam->nr_few++)
		tcam->few[tcam->nr_few] = bs_box_around(list, tcam->nr_few);
	return 0;
}

/*
 * Builds @tcam, which starts as zeros, for @list, which has some rules. Its memory counts as
 * that of @layer, and the caller frees it, also after a failure. May sleep. Returns 0, -EINTR or
 * the error of an allocation.
 */
int bs_tcam_build(struct bs_tcam *tcam, const struct bs_rule_list *list, struct bs_layer *layer)
{
	struct bs_forest forest = {};
	struct bs_workbench *bench;
	int err;

	if (list->count <= BS_FEW_RULES)
		return box_few_rules(tcam, list, layer);
	err = bs_workbench_new(&bench, list);
	if (err)
		return err;
	err = bs_forest_grow(&forest, list);
	if (!err)
		err = make_pages(tcam, &forest, bench, layer);
	bs_mem_free(forest.memory, forest.size);
	bs_workbench_free(bench);
	return err;
}
