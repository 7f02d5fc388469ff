// SPDX-License-Identifier: GPL-2.0
/*
 * Settling rules for names. Sorted from their last letter, the names form a tree
 * in which each comes before its subdomains. A walk through it works out two
 * effects at each name: for the name itself, and for the subdomains that have no
 * rules of their own. Where those differ from what the set would answer so far,
 * it adds a key or an exception:
 *
 *   ads.example		block	key		*.ads.example
 *   ok.ads.example		pass	exception	*.ok.ads.example, yielding
 *   bad.ok.ads.example		block	override	*.bad.ok.ads.example
 *
 * An exception is a yielding one only if an override turns up beneath it.
 */
#include <linux/minmax.h>
#include <stdio.h>
#include <stdlib.h>

#include "rulebook.h"

/* The longest path: the root, and a node for each label of the longest name. */
#define MAX_DEPTH	(BLOOMSET_DOMAIN_MAX / 2 + 2)

/**
 * struct node - a name on the way from the root to the present one
 * @name: a rule that has this name, or NULL for the root
 * @start: where the rules that win for its subdomains start in &walk.winners; each group
 *	has one
 * @end: where those rules end in &walk.winners
 * @matched: its subdomains are covered by a key
 * @excepted: its subdomains are covered by an exception, and by no override beneath that
 * @excepts: its own wildcard is that exception, which is given when the node is left
 * @overridden: there is an override beneath it
 */
struct node {
	const struct bl_name_rule *name;
	size_t start, end;
	bool matched, excepted, excepts, overridden;
};

/**
 * struct walk - the state of the walk through the tree of names
 * @rules: all of the job's rules
 * @winners: pointers to rules, in a stretch for each node of @path
 * @path: the nodes from the root to the present name
 * @depth: the number of nodes in @path
 * @holes: the number of exceptions that were made only to leave names out of a wildcard
 */
struct walk {
	struct bl_rules *rules;
	struct bl_array winners;
	struct node path[MAX_DEPTH];
	size_t depth, holes;
};

/**
 * struct run - the rules for one name, which lie side by side once all are sorted
 * @at: the first of them
 * @count: the number of them
 */
struct run {
	struct bl_name_rule **at;
	size_t count;
};

/* Orders names from their last letter, and with the dot before all other characters. */
static int compare_names(const struct bl_name_rule *a, const struct bl_name_rule *b)
{
	size_t i, len = min(a->len, b->len);

	for (i = 1; i <= len; i++) {
		char x = a->name[a->len - i], y = b->name[b->len - i];

		if (x != y)
			return (x == '.' ? 0 : x) - (y == '.' ? 0 : y);
	}
	return a->len - b->len;
}

/* Orders rules by name, group and scope. Rules that compare as equal can take each other back. */
static int compare_rules(const void *left, const void *right)
{
	const struct bl_name_rule *a = *(struct bl_name_rule *const *)left;
	const struct bl_name_rule *b = *(struct bl_name_rule *const *)right;
	int order = compare_names(a, b);

	if (order)
		return order;
	if (a->rule.group != b->rule.group)
		return (uintptr_t)a->rule.group < (uintptr_t)b->rule.group ? -1 : 1;
	return a->rule.scope - b->rule.scope;
}

static bool is_beneath(const struct bl_name_rule *name, const struct bl_name_rule *above)
{
	return name->len > above->len && name->name[name->len - above->len - 1] == '.' &&
	       !memcmp(name->name + name->len - above->len, above->name, above->len);
}

/* Hands @name, or its @wildcard, to the job with @role. An allow list can have no exceptions. */
static int give(struct bl_job *job, const struct bl_name_rule *name, bool wildcard,
		enum bl_role role)
{
	char text[BL_KEY_SIZE] = "*.", warning[BL_MESSAGE_SIZE];
	size_t len = (char *)mempcpy(text + 2 * wildcard, name->name, name->len) - text;

	if (!job->allowing)
		return job->take(job, text, len, role);
	if (role == BL_KEY || role == BL_OVERRIDE)
		return job->take(job, text, len, BL_KEY);
	snprintf(warning, sizeof(warning),
		 "warning: %.*s is excepted too, since an allow list can leave no name out of a wildcard",
		 (int)len, text);
	job->warn(warning);
	return 0;
}

/* Whether @a wins against @b. Both are of one group, and cover the name in question. */
static bool beats(const struct bl_name_rule *a, const struct bl_name_rule *b)
{
	int closer = a->len - b->len;

	/* Of the rules for one name, those for it alone or for its subdomains alone are closer. */
	if (!closer)
		closer = (a->rule.scope != BL_TREE) - (b->rule.scope != BL_TREE);
	if (a->rule.group->contents.precedence == BL_CLOSEST && closer)
		return closer > 0;
	return bl_outranks(&a->rule, &b->rule);
}

/* Lets @rule compete with the winners from @start on. Each group's @slot has its place there. */
static int compete(struct walk *walk, size_t start, const struct bl_name_rule *rule)
{
	const struct bl_name_rule **winners = walk->winners.at, **place;
	struct bl_group *group = rule->rule.group;

	if (group->slot >= start && group->slot < walk->winners.count &&
	    winners[group->slot]->rule.group == group) {
		place = winners + group->slot;
		if (rule->rule.scope == BL_NAME && (*place)->rule.ignores_names)
			return 0;
		if (beats(rule, *place))
			*place = rule;
		return 0;
	}
	group->slot = walk->winners.count;
	place = bl_array_append(&walk->winners, sizeof(*place));
	if (!place)
		return bl_no_memory();
	*place = rule;
	return 0;
}

static int compete_in_scope(struct walk *walk, size_t start, struct run run, enum bl_scope scope)
{
	size_t i;
	int err = 0;

	for (i = 0; !err && i < run.count; i++)
		if (run.at[i]->rule.scope == scope)
			err = compete(walk, start, run.at[i]);
	return err;
}

/*
 * Appends the winners for the name of @run if @scope is BL_NAME, or for its
 * subdomains if that is BL_BELOW.
 */
static int find_winners(struct walk *walk, const struct node *parent, struct run run,
			enum bl_scope scope)
{
	size_t i, start = walk->winners.count;
	int err = 0;

	for (i = parent->start; !err && i < parent->end; i++)
		err = compete(walk, start, ((const struct bl_name_rule **)walk->winners.at)[i]);
	if (err)
		return err;
	err = compete_in_scope(walk, start, run, BL_TREE);
	if (err)
		return err;
	return compete_in_scope(walk, start, run, scope);
}

/* Gives a zone with @echoes_name the effect of its name's own rule. */
static void echo_names(struct run run)
{
	const struct bl_rule *best = NULL;
	size_t i;

	/* In a group, the rules with BL_NAME are sorted before the others. */
	for (i = 0; i < run.count; i++) {
		struct bl_rule *rule = &run.at[i]->rule;

		if (best && best->group != rule->group)
			best = NULL;
		if (rule->scope == BL_NAME && (!best || bl_outranks(rule, best)))
			best = rule;
		else if (rule->echoes_name && best)
			rule->effect = best->effect;
	}
}

/* The strongest effect of the winners from @start on: BL_PASS, BL_BLOCK or BL_ALLOW. */
static enum bl_effect strongest(const struct walk *walk, size_t start)
{
	const struct bl_name_rule **winners = walk->winners.at;
	enum bl_effect effect = BL_PASS;
	size_t i;

	for (i = start; i < walk->winners.count; i++)
		effect = max(effect, bl_effect_of(walk->rules, &winners[i]->rule));
	if (effect == BL_BLOCK_ANYWAY)
		return BL_BLOCK;
	return effect == BL_ALLOW_ANYWAY ? BL_ALLOW : effect;
}

/* Whether the job has got the name of @run as a key with @scope already, not through a rule. */
static bool job_has(struct run run, enum bl_scope scope)
{
	size_t i;

	for (i = 0; i < run.count; i++)
		if (run.at[i]->rule.given && run.at[i]->rule.scope == scope)
			return true;
	return false;
}

/*
 * Whether it takes an exception to give @effect, which does not block, at @node. A set can make
 * a hole in a wildcard only by an exception, which holds for all its keys; the user is warned
 * if those include the keys of other lists.
 */
static bool needs_exception(struct walk *walk, const struct node *node, enum bl_effect effect)
{
	const struct bl_job *job = walk->rules->job;
	char warning[BL_MESSAGE_SIZE];

	if (node->excepted || (effect == BL_PASS && !node->matched))
		return false;
	if (effect == BL_PASS && job->joins && !walk->holes++) {
		snprintf(warning, sizeof(warning),
			 "warning: the list leaves %.*s out of a wildcard, and such a name no longer matches for the set's other lists either",
			 node->name->len, node->name->name);
		job->warn(warning);
	}
	return true;
}

static int give_override(struct walk *walk, const struct bl_name_rule *name, bool wildcard)
{
	size_t i;

	for (i = 0; i < walk->depth; i++)
		walk->path[i].overridden = true;
	return give(walk->rules->job, name, wildcard, BL_OVERRIDE);
}

/* Makes the set answer with @effect for the subdomains of @node, which is not on the path yet. */
static int cover_subdomains(struct walk *walk, struct node *node, struct run run,
			    enum bl_effect effect)
{
	bool was_excepted = node->excepted, was_matched;

	node->matched |= job_has(run, BL_TREE);
	was_matched = node->matched;
	if (effect != BL_BLOCK) {
		node->excepts = needs_exception(walk, node, effect);
		node->excepted |= node->excepts;
		return 0;
	}
	node->matched = true;
	node->excepted = false;
	if (was_excepted)
		return give_override(walk, node->name, true);
	return was_matched ? 0 : give(walk->rules->job, node->name, true, BL_KEY);
}

/* Makes the set answer with @effect for the name of @node, which is on the path. */
static int cover_name(struct walk *walk, const struct node *node, struct run run,
		      enum bl_effect effect)
{
	if (effect != BL_BLOCK) {
		if (!needs_exception(walk, node, effect))
			return 0;
		return give(walk->rules->job, node->name, false, BL_EXCEPTION);
	}
	if (node->excepted)
		return give_override(walk, node->name, false);
	if (node->matched || job_has(run, BL_NAME))
		return 0;
	return give(walk->rules->job, node->name, false, BL_KEY);
}

/* Puts the name of @run on the path, and gives the job what it needs for it and its subdomains. */
static int enter(struct walk *walk, struct run run)
{
	const struct node *parent = walk->path + walk->depth - 1;
	struct node *node = walk->path + walk->depth;
	enum bl_effect for_name;
	int err;

	*node = (struct node){
		.name = run.at[0],
		.start = parent->end,
		.matched = parent->matched,
		.excepted = parent->excepted,
	};
	echo_names(run);
	walk->winners.count = node->start;
	err = find_winners(walk, parent, run, BL_NAME);
	if (err)
		return err;
	for_name = strongest(walk, node->start);

	walk->winners.count = node->start;
	err = find_winners(walk, parent, run, BL_BELOW);
	if (err)
		return err;
	node->end = walk->winners.count;

	err = cover_subdomains(walk, node, run, strongest(walk, node->start));
	if (err)
		return err;
	walk->depth++;
	return cover_name(walk, node, run, for_name);
}

/* Leaves the nodes that @name is not beneath; all of them if it is NULL. */
static int leave(struct walk *walk, const struct bl_name_rule *name)
{
	int err = 0;

	while (!err && walk->depth > 1) {
		const struct node *node = walk->path + walk->depth - 1;

		if (name && is_beneath(name, node->name))
			break;
		if (node->excepts)
			err = give(walk->rules->job, node->name, true,
				   node->overridden ? BL_YIELDING : BL_EXCEPTION);
		walk->depth--;
	}
	return err;
}

/* Frees the void ones among the sorted rules, and closes the gaps. */
static void drop_void(struct bl_array *array)
{
	struct bl_name_rule **names = array->at;
	size_t i = 0, end, kept = 0;

	while (i < array->count) {
		struct bl_withdrawals withdrawals = {};

		for (end = i; end < array->count && !compare_rules(names + i, names + end); end++)
			bl_note_withdrawal(&withdrawals, &names[end]->rule);
		for (; i < end; i++) {
			const struct bl_rule *rule = &names[i]->rule;

			if (rule->group->disabled || bl_is_void(&withdrawals, rule))
				free(names[i]);
			else
				names[kept++] = names[i];
		}
	}
	array->count = kept;
}

static int walk_tree(struct bl_rules *rules)
{
	struct walk walk = { .rules = rules, .depth = 1 };
	struct bl_name_rule **names = rules->names.at, **end;
	struct run run;
	int err = 0;

	qsort(names, rules->names.count, sizeof(*names), compare_rules);
	drop_void(&rules->names);
	end = names + rules->names.count;
	for (run.at = names; !err && run.at < end; run.at += run.count) {
		run.count = 1;
		while (run.at + run.count < end && !compare_names(*run.at, run.at[run.count]))
			run.count++;
		err = leave(&walk, *run.at);
		if (!err)
			err = enter(&walk, run);
	}
	if (!err)
		err = leave(&walk, NULL);
	free(walk.winners.at);
	return err;
}

/* Gives the job the names and wildcards that all rules come to. Returns 0 or a negative errno. */
int bl_settle_names(struct bl_rules *rules)
{
	struct bl_name_rule **names = rules->names.at;
	bool only_blocks = true, has_holes = false;
	size_t i;
	int err = 0;

	for (i = 0; i < rules->names.count; i++) {
		const struct bl_rule *rule = &names[i]->rule;

		has_holes |= bl_effect_of(rules, rule) == BL_PASS || rule->scope == BL_BELOW;
		only_blocks &= rule->effect == BL_BLOCK && !rule->group->disabled;
	}
	/* The exception that makes a hole in one list must not hide the keys of another. */
	if (has_holes && !rules->job->allowing) {
		err = bl_import_taken(rules);
		if (err)
			return err;
	}
	if (has_holes || !only_blocks)
		return walk_tree(rules);

	/* Rules that all block have nothing to settle. */
	for (i = 0; !err && i < rules->names.count; i++)
		err = give(rules->job, names[i], names[i]->rule.scope == BL_TREE, BL_KEY);
	return err;
}
