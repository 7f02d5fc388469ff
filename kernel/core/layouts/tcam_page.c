// SPDX-License-Identifier: GPL-2.0
/*
 * Choosing the columns of one page, and writing its rows; see tcam.h.
 *
 * The rows of every column are worked out, and some packets are made up, each from one of the
 * page's rules. Then the column that leaves those packets the fewest candidates is chosen, and
 * then the best of the rest, until the page has all its columns.
 */
#include "tcam_build.h"

#define SAMPLES		128
#define PAGE_WORDS	(BS_PAGE_RULES / 64)

/**
 * struct column - what one column would do for the present page
 * @rows: for its low and its high nibble, and each value of that, a bit for each rule
 * @packets: its value in each of the made-up packets
 */
struct column {
	u64 rows[2][16][PAGE_WORDS];
	u8 packets[SAMPLES];
};

/**
 * struct bs_workbench - the memory for working on one page after the other
 * @list: the rules
 * @size: the bytes that were allocated for all of this
 * @choice: the columns to choose from
 * @candidates: what the chosen columns leave each of the made-up packets
 * @columns: one for each of @choice
 */
struct bs_workbench {
	const struct bs_rule_list *list;
	u64 size;
	struct bs_columns choice;
	u64 candidates[SAMPLES][PAGE_WORDS];
	struct column columns[];
};

/* Makes a @bench for the pages of @list. */
int bs_workbench_new(struct bs_workbench **bench, const struct bs_rule_list *list)
{
	struct bs_columns choice;
	u64 size;
	int err;

	bs_columns_of(&choice, list);
	size = sizeof(**bench) + sizeof(struct column) * choice.count;
	err = bs_mem_alloc((void **)bench, size);
	if (err)
		return err;
	(*bench)->list = list;
	(*bench)->size = size;
	(*bench)->choice = choice;
	return 0;
}

void bs_workbench_free(struct bs_workbench *bench)
{
	bs_mem_free(bench, bench->size);
}

/* Sets the bit of the page's rule numbered @n in the row of each nibble that its @values have. */
static void enter_rule(struct column *column, u32 n, const struct bs_values *values)
{
	u32 high, lows = 0;

	for (high = 0; high < 16; high++) {
		u16 own = values->words[high / 4] >> high % 4 * 16;

		column->rows[1][high][n / 64] |= (u64)!!own << n % 64;
		lows |= own;
	}
	for (; lows; lows &= lows - 1)
		column->rows[0][__ffs(lows)][n / 64] |= BIT_ULL(n % 64);
}

/* Returns one of @values, which @random picks. */
static u8 pick_value(const struct bs_values *values, u64 random)
{
	u32 last = bs_values_last(values), first = min(bs_values_next(values, 0), last);

	return bs_values_next(values, first + bs_scale(random, last - first + 1));
}

/* Fills in @column, which is at @place in a header, for the rules of @plan. */
static void work_out(struct column *column, u8 place, const struct bs_rule_list *list,
		     const struct bs_page_plan *plan)
{
	struct bs_values values;
	u32 i;

	memset(column->rows, 0, sizeof(column->rows));
	for (i = 0; i < plan->count; i++) {
		values = bs_values_allowed(bs_rule_at(list, plan->numbers[i]), place);
		enter_rule(column, i, &values);
	}
	for (i = 0; i < SAMPLES; i++) {
		u32 number = plan->numbers[bs_scale(i * BS_GOLDEN, plan->count)];

		values = bs_values_allowed(bs_rule_at(list, number), place);
		column->packets[i] = pick_value(&values, bs_rehash(i, place + 1));
	}
}

/* Returns how many candidates @column would take from the packets; with @take it takes them. */
static u32 weed_out(struct bs_workbench *bench, const struct column *column, u32 words, bool take)
{
	u32 i, word, taken = 0;

	for (i = 0; i < SAMPLES; i++) {
		const u64 *low = column->rows[0][column->packets[i] % 16];
		const u64 *high = column->rows[1][column->packets[i] / 16];

		for (word = 0; word < words; word++) {
			u64 lost = bench->candidates[i][word] & ~(low[word] & high[word]);

			if (lost)
				taken += hweight64(lost);
			if (take)
				bench->candidates[i][word] &= ~lost;
		}
	}
	return taken;
}

/* Returns the number of the bench's column that takes the most candidates, and is not @chosen. */
static u32 find_best(struct bs_workbench *bench, u32 words, const bool *chosen)
{
	u32 n, best = 0, most = 0;

	for (n = 0; n < bench->choice.count; n++) {
		u32 taken = chosen[n] ? 0 : 1 + weed_out(bench, &bench->columns[n], words, false);

		if (taken > most) {
			most = taken;
			best = n;
		}
	}
	return best;
}

/* Makes the bench's column numbered @n the one numbered @c of @page. */
static void give_column(struct bs_page *page, u32 c, const struct bs_workbench *bench, u32 n)
{
	u32 block, half, value;

	page->columns[c] = bench->choice.places[n];
	for (block = 0; page->firsts[block] != BS_NO_RULE; block++)
		for (half = 0; half < 2; half++)
			for (value = 0; value < 16; value++)
				memcpy(page->blocks[block].rows[2 * c + half][value],
				       bench->columns[n].rows[half][value] + BS_BLOCK_ROW * block,
				       sizeof(u64) * BS_BLOCK_ROW);
}

/* Fills in @page, which has memory for the rules of @plan. */
int bs_page_fill(struct bs_workbench *bench, const struct bs_page_plan *plan, struct bs_page *page)
{
	u32 i, words = (plan->count + 63) / 64;
	bool chosen[BS_COLUMNS] = {};

	for (i = 0; i < ARRAY_SIZE(page->firsts); i++)
		page->firsts[i] = BS_BLOCK_RULES * i < plan->count ?
					  plan->numbers[BS_BLOCK_RULES * i] : BS_NO_RULE;
	for (i = 0; i < plan->count; i++)
		page->boxes[i] = bs_box_around(bench->list, plan->numbers[i]);
	for (i = 0; i < bench->choice.count; i++) {
		work_out(&bench->columns[i], bench->choice.places[i], bench->list, plan);
		if (bs_yield())
			return -EINTR;
	}

	memset(bench->candidates, 0xff, sizeof(bench->candidates));
	for (i = 0; i < BS_PAGE_COLUMNS; i++) {
		u32 best = find_best(bench, words, chosen);

		chosen[best] = true;
		weed_out(bench, &bench->columns[best], words, true);
		give_column(page, i, bench, best);
	}
	return 0;
}
