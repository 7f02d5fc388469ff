// SPDX-License-Identifier: GPL-2.0
/*
 * Settling rules for addresses. A sweep goes through each group from the lowest
 * address up, and keeps the rules that cover its place in a heap, the winner on top:
 *
 *   block   |-------------------|
 *   pass        |-------|
 *   block          |-|
 *   keys    |--|   |-|   |------|
 */
#include <linux/minmax.h>
#include <stdlib.h>

#include "rulebook.h"
#include "userspace/lib/text.h"

/**
 * struct sweep - through the rules of one group and family
 * @rules: of the job
 * @group: the group
 * @heap: rules that start at or before the present address; only the top is sure not to have ended
 * @count: in @heap
 */
struct sweep {
	struct bl_rules *rules;
	struct bl_group *group;
	const struct bl_range_rule **heap;
	size_t count;
};

static int compare_addrs(struct bs_addr a, struct bs_addr b)
{
	return bs_addr_below(b, a) - bs_addr_below(a, b);
}

/* Outer ranges come before the ones within them. */
static int compare_ranges(const void *left, const void *right)
{
	const struct bl_range_rule *a = left, *b = right;

	if (a->size != b->size)
		return a->size - b->size;
	return compare_addrs(a->range.first, b->range.first) ?:
	       compare_addrs(b->range.last, a->range.last);
}

static bool beats(const struct sweep *sweep, const struct bl_range_rule *a,
		  const struct bl_range_rule *b)
{
	if (sweep->group->contents.precedence == BL_CLOSEST && compare_ranges(a, b))
		return compare_ranges(a, b) > 0;
	return bl_outranks(&a->rule, &b->rule);
}

static void push(struct sweep *sweep, const struct bl_range_rule *rule)
{
	size_t at = sweep->count++;

	for (; at && beats(sweep, rule, sweep->heap[(at - 1) / 2]); at = (at - 1) / 2)
		sweep->heap[at] = sweep->heap[(at - 1) / 2];
	sweep->heap[at] = rule;
}

static void pop(struct sweep *sweep)
{
	const struct bl_range_rule **heap = sweep->heap, *last = heap[--sweep->count];
	size_t at = 0, child;

	while ((child = 2 * at + 1) < sweep->count) {
		if (child + 1 < sweep->count && beats(sweep, heap[child + 1], heap[child]))
			child++;
		if (!beats(sweep, heap[child], last))
			break;
		heap[at] = heap[child];
		at = child;
	}
	heap[at] = last;
}

static int give(struct bl_job *job, u8 size, struct bs_range range, enum bl_role role)
{
	char text[BL_KEY_SIZE];
	size_t len = bs_format_range(text, size, range);

	return job->take(job, text, len, role);
}

/* @winner holds for @range. That goes to the group that uses this one, or else to the job. */
static int conclude(const struct sweep *sweep, const struct bl_range_rule *winner,
		    struct bs_range range)
{
	struct bl_rule rule = winner->rule, use = sweep->group->use;
	enum bl_effect effect;

	if (use.group) {
		if (rule.effect == BL_PASS)
			return 0;
		if (rule.effect != BL_BLOCK)
			use.effect = rule.effect;
		use.order = rule.order;
		return bl_keep_range(use, winner->size, range);
	}
	rule.group = sweep->group;
	effect = bl_effect_of(sweep->rules, &rule);
	if (effect == BL_PASS || rule.given)
		return 0;
	return give(sweep->rules->job, winner->size, range,
		    effect == BL_BLOCK || effect == BL_BLOCK_ANYWAY ? BL_KEY : BL_EXCEPTION);
}

/* For the sorted rules from @next to @end, which are of one family. */
static int sweep_family(struct sweep *sweep, const struct bl_range_rule *next,
			const struct bl_range_rule *end)
{
	struct bs_range piece = {};
	int err = 0;

	while (!err && (next < end || sweep->count)) {
		const struct bl_range_rule *winner;

		if (!sweep->count)
			piece.first = next->range.first;
		while (next < end && !bs_addr_below(piece.first, next->range.first))
			push(sweep, next++);

		/* The winner holds until it ends, or until a rule starts that beats it. */
		winner = sweep->heap[0];
		piece.last = winner->range.last;
		while (next < end && !bs_addr_below(piece.last, next->range.first)) {
			if (beats(sweep, next, winner)) {
				piece.last = bs_addr_before(next->range.first);
				break;
			}
			push(sweep, next++);
		}
		err = conclude(sweep, winner, piece);

		while (sweep->count && !bs_addr_below(piece.last, sweep->heap[0]->range.last))
			pop(sweep);
		piece.first = bs_addr_after(piece.last);
	}
	return err;
}

/* Drops the void ones from the sorted @rules, and returns how many are left. */
static size_t drop_void(struct bl_range_rule *rules, size_t count)
{
	size_t i = 0, end, kept = 0;

	while (i < count) {
		struct bl_withdrawals withdrawals = {};

		for (end = i; end < count && !compare_ranges(rules + i, rules + end); end++)
			bl_note_withdrawal(&withdrawals, &rules[end].rule);
		for (; i < end; i++)
			if (!bl_is_void(&withdrawals, &rules[i].rule))
				rules[kept++] = rules[i];
	}
	return kept;
}

static int sweep_group(struct sweep *sweep, struct bl_range_rule *rules, size_t count)
{
	size_t ipv4 = 0;
	int err;

	sweep->heap = calloc(count, sizeof(*sweep->heap));
	if (!sweep->heap)
		return bs_no_memory();
	qsort(rules, count, sizeof(*rules), compare_ranges);
	count = drop_void(rules, count);
	while (ipv4 < count && rules[ipv4].size == 4)
		ipv4++;
	err = sweep_family(sweep, rules, rules + ipv4);
	if (!err)
		err = sweep_family(sweep, rules + ipv4, rules + count);
	free(sweep->heap);
	return err;
}

static int settle_group(struct bl_rules *rules, struct bl_group *group)
{
	struct bl_range_rule *ranges = group->contents.ranges.at;
	struct sweep sweep = { .rules = rules, .group = group };
	size_t i, count = group->contents.ranges.count;
	int err = 0;

	if (group->disabled)
		return 0;
	for (i = 0; i < count; i++)
		if (ranges[i].rule.effect != BL_BLOCK)
			return sweep_group(&sweep, ranges, count);

	/* Rules that all block have nothing to settle. */
	for (i = 0; !err && i < count; i++)
		err = conclude(&sweep, ranges + i, ranges[i].range);
	return err;
}

int bl_settle_ranges(struct bl_rules *rules)
{
	struct bl_group *group, *next;
	int err = 0;

	if (rules->direct.contents.ranges.count)
		err = bl_import_taken(rules);

	/* A group is settled after those that are linked to it. Its own count is the last 1. */
	for (group = rules->groups; group; group = group->next) {
		group->users++;
		if (group->use.group)
			group->use.group->users++;
	}
	for (group = rules->groups; group; group = group->next)
		for (next = group; !err && next && !--next->users; next = next->use.group)
			err = settle_group(rules, next);
	return err;
}
