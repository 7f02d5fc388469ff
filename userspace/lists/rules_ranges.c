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
#include <linux/unaligned.h>
#include <stdlib.h>

#include "rulebook.h"

/**
 * struct sweep - the state of a sweep through the rules of one group and family
 * @rules: all of the job's rules
 * @group: the group that is being settled
 * @heap: the rules that start at or before the present address, with the winner first. Only
 *	that one is sure not to have ended.
 * @count: the number of rules in @heap
 */
struct sweep {
	struct bl_rules *rules;
	struct bl_group *group;
	const struct bl_range_rule **heap;
	size_t count;
};

/* Compares two ends of ranges of one family. The bytes beyond an IPv4 address are zeros. */
static __always_inline int compare_addresses(const u8 *a, const u8 *b)
{
	u64 x = get_unaligned_be64(a), y = get_unaligned_be64(b);

	/* This is memcmp(), without a call for each step of the sort. */
	if (x == y) {
		x = get_unaligned_be64(a + 8);
		y = get_unaligned_be64(b + 8);
	}
	return (x > y) - (x < y);
}

/* Orders rules by family and then by their start. Outer ranges come before those within them. */
static int compare_ranges(const void *left, const void *right)
{
	const struct bloomset_range *a = &((const struct bl_range_rule *)left)->range;
	const struct bloomset_range *b = &((const struct bl_range_rule *)right)->range;
	int order;

	if (a->address_size != b->address_size)
		return a->address_size < b->address_size ? -1 : 1;
	order = compare_addresses(a->first, b->first);
	if (order)
		return order;
	return compare_addresses(b->last, a->last);
}

/* Whether @a wins against @b at an address that both cover. */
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

/* Hands @range to the job, as a key or an exception. */
static int give(struct bl_job *job, const struct bloomset_range *range, enum bl_role role)
{
	char text[BLOOMSET_RANGE_TEXT_SIZE];
	int len = bloomset_range_format(range, text);

	if (len < 0)
		return len;
	return job->take(job, text, len, role);
}

/* Passes on that @winner holds for @range: to the group that uses this one, or else to the job. */
static int conclude(const struct sweep *sweep, const struct bl_range_rule *winner,
		    const struct bloomset_range *range)
{
	struct bl_rule rule = winner->rule, use = sweep->group->use;
	enum bl_effect effect;

	if (use.group) {
		if (rule.effect == BL_PASS)
			return 0;
		if (rule.effect != BL_BLOCK)
			use.effect = rule.effect;
		use.order = rule.order;
		return bl_keep_range(use, range);
	}
	rule.group = sweep->group;
	effect = bl_effect_of(sweep->rules, &rule);
	if (effect == BL_PASS || rule.given)
		return 0;
	return give(sweep->rules->job, range,
		    effect == BL_BLOCK || effect == BL_BLOCK_ANYWAY ? BL_KEY : BL_EXCEPTION);
}

/* Settles the sorted rules from @next to @end, which are of one family. */
static int sweep_family(struct sweep *sweep, const struct bl_range_rule *next,
			const struct bl_range_rule *end)
{
	struct bloomset_range piece = {};

	while (next < end || sweep->count) {
		const struct bl_range_rule *winner;
		int err;

		/* Addresses that no rule covers are passed over. */
		if (!sweep->count)
			piece = next->range;
		while (next < end && compare_addresses(next->range.first, piece.first) <= 0)
			push(sweep, next++);

		/* The winner holds until it ends, or until a rule starts that beats it. */
		winner = sweep->heap[0];
		memcpy(piece.last, winner->range.last, sizeof(piece.last));
		while (next < end && compare_addresses(next->range.first, piece.last) <= 0) {
			if (beats(sweep, next, winner)) {
				memcpy(piece.last, next->range.first, sizeof(piece.last));
				bloomset_address_advance(piece.last, piece.address_size, -1);
				break;
			}
			push(sweep, next++);
		}
		err = conclude(sweep, winner, &piece);
		if (err)
			return err;

		while (sweep->count &&
		       compare_addresses(sweep->heap[0]->range.last, piece.last) <= 0)
			pop(sweep);
		/* A rule that is left goes on beyond the piece, so there is a next address. */
		if (sweep->count) {
			memcpy(piece.first, piece.last, sizeof(piece.first));
			bloomset_address_advance(piece.first, piece.address_size, 1);
		}
	}
	return 0;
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
		return bl_no_memory();
	qsort(rules, count, sizeof(*rules), compare_ranges);
	count = drop_void(rules, count);
	while (ipv4 < count && rules[ipv4].range.address_size == 4)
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
		err = conclude(&sweep, ranges + i, &ranges[i].range);
	return err;
}

/*
 * Gives the job the addresses that the rules of all groups come to. Returns 0 or a negative
 * errno.
 */
int bl_settle_ranges(struct bl_rules *rules)
{
	struct bl_group *group, *next;
	int err = 0;

	if (rules->direct.contents.ranges.count)
		err = bl_import_taken(rules);

	/*
	 * A group is settled after those that are linked to it. So it counts them, and 1 more
	 * for its own turn in the second loop, and is settled when the count has fallen to 0.
	 */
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
