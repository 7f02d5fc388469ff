// SPDX-License-Identifier: GPL-2.0
/* Groups of rules: finding them by name, and deciding which of a dump's sets count. */
#include <linux/minmax.h>
#include <search.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "rulebook.h"
#include "words.h"

/* Chains and sets that lead to each other more deeply than this are not followed. */
#define MAX_LINKS 64

static int compare_groups(const void *left, const void *right)
{
	const struct bl_group *a = left, *b = right;

	if (a->list != b->list)
		return a->list < b->list ? -1 : 1;
	return strcmp(a->name, b->name);
}

/* The group of the keys that went straight to the job. There, the closest rule wins. */
struct bl_group *bl_direct_group(struct bl_reader *reader)
{
	return &reader->rules->direct;
}

/*
 * Returns the group called @name of @list, or of all lists if that is 0, and makes it if need
 * be. Takes over @name, which is NULL if there was no memory for it. Without memory the reader
 * fails, and the direct group stands in.
 */
static struct bl_group *find_group(struct bl_reader *reader, enum bl_precedence precedence,
				   u32 list, char *name)
{
	struct bl_group wanted = { .name = name, .list = list }, *group = NULL, **found;
	struct bl_rules *rules = reader->rules;

	found = name ? tfind(&wanted, &rules->tree, compare_groups) : NULL;
	if (found) {
		free(name);
		return *found;
	}
	if (name)
		group = malloc(sizeof(*group));
	if (group) {
		*group = wanted;
		group->contents.precedence = precedence;
		group->next = rules->groups;
	}
	if (!group || !tsearch(group, &rules->tree, compare_groups)) {
		free(group);
		free(name);
		reader->failure = bl_no_memory();
		return bl_direct_group(reader);
	}
	rules->groups = group;
	return group;
}

static char *__printf(1, 0) print_name(const char *format, va_list args)
{
	char *name;

	return vasprintf(&name, format, args) < 0 ? NULL : name;
}

/* Returns the group of the printed name that goes on in the next list, as a program's files do. */
struct bl_group *bl_shared_group(struct bl_reader *reader, enum bl_precedence precedence,
				 const char *format, ...)
{
	va_list args;
	char *name;

	va_start(args, format);
	name = print_name(format, args);
	va_end(args);
	return find_group(reader, precedence, 0, name);
}

/* Returns the group of the printed name that ends with the present list. */
struct bl_group *bl_list_group(struct bl_reader *reader, enum bl_precedence precedence,
			       const char *format, ...)
{
	va_list args;
	char *name;

	va_start(args, format);
	name = print_name(format, args);
	va_end(args);
	return find_group(reader, precedence, reader->rules->list, name);
}

/*
 * Returns the group for the set @name of a firewall's dump, which --where set=NAME chooses.
 * @scope tells sets of one name apart, and may be the set's table.
 */
struct bl_group *bl_named_set(struct bl_reader *reader, enum bl_precedence precedence,
			      struct span scope, struct span name)
{
	struct bl_group *group = bl_list_group(reader, precedence, "set %.*s\n%.*s",
					       SPAN_ARGS(scope), SPAN_ARGS(name));

	if (group->name)
		group->label = strrchr(group->name, '\n') + 1;
	return group;
}

/*
 * Says that a rule of another group, @use.group, refers to @group: as a rule for
 * a set does, or a jump to a chain. Only the first use counts.
 */
void bl_group_link(struct bl_group *group, struct bl_rule use)
{
	const struct bl_group *above = use.group;
	size_t depth;

	for (depth = 0; above && above != group && depth < MAX_LINKS; depth++)
		above = above->use.group;
	if (!above && !group->use.group)
		group->use = use;
}

/* Says that @group is not for blocking, unless it is also linked, or --where chooses it. */
void bl_group_mute(struct bl_group *group, const char *reason)
{
	group->muted = reason;
}

/* Voids the rules of @group, also those that are yet to come. */
void bl_group_disable(struct bl_group *group)
{
	group->disabled = true;
}

/* Moves the keys and exceptions of @group, in the list's summary, to those skipped for @reason. */
static void uncount(struct bl_reader *reader, struct bl_group *group, const char *reason)
{
	struct bl_contents *contents = &group->contents;

	reader->summary.taken -= contents->keys;
	reader->summary.exceptions -= contents->exceptions;
	bl_skip_many(reader, reason, contents->keys + contents->exceptions);
	contents->keys = 0;
	contents->exceptions = 0;
}

/* Forgets the addresses that @group has so far. It must be one of the present list. */
void bl_group_flush(struct bl_reader *reader, struct bl_group *group)
{
	uncount(reader, group, "entries that are flushed later");
	group->contents.ranges.count = 0;
}

/* Exchanges the addresses, precedence and notes of two groups. */
void bl_group_swap(struct bl_group *a, struct bl_group *b)
{
	swap(a->contents, b->contents);
}

/* Changes how the winner among the rules of @group is found. */
void bl_group_set_precedence(struct bl_group *group, enum bl_precedence precedence)
{
	group->contents.precedence = precedence;
}

/* Returns the place of a number that the format may keep with @group. It starts as 0. */
u32 *bl_group_notes(struct bl_group *group)
{
	return &group->contents.notes;
}

static enum bl_field compare_label(const void *record, struct span name, struct span value)
{
	const struct bl_group *group = record;

	if (!span_is_any(name, "set list table"))
		return BL_FIELD_ABSENT;
	return group->label && span_is(value, group->label) ? BL_FIELD_EQUALS : BL_FIELD_DIFFERS;
}

/* Whether --where, if it is given, chooses @group. */
bool bl_group_is_chosen(struct bl_reader *reader, const struct bl_group *group)
{
	return bl_is_chosen(reader, group, compare_label);
}

/* @group, or the next one that belongs to the present list; NULL if there is none. */
static struct bl_group *of_list(const struct bl_rules *rules, struct bl_group *group)
{
	while (group != rules->before_list && group->list != rules->list)
		group = group->next;
	return group == rules->before_list ? NULL : group;
}

#define for_each_group_of_list(group, rules) \
	for (group = of_list(rules, (rules)->groups); group; group = of_list(rules, group->next))

/*
 * Applies --where to the list's sets. A chosen one is taken, whatever the dump's rules do with
 * it.
 */
static void keep_chosen(struct bl_reader *reader)
{
	struct bl_group *group;

	for_each_group_of_list(group, reader->rules) {
		group->muted = bl_group_is_chosen(reader, group) ? NULL : BL_NOT_CHOSEN;
		/* A chosen set keeps the variables that it is made of. */
		if (group->use.group && !bl_group_is_chosen(reader, group->use.group))
			group->use.group = NULL;
	}
	reader->rules->accepts = false;
}

/* Why the keys of @group come to nothing, or NULL if they count. */
static const char *why_idle(const struct bl_rules *rules, const struct bl_group *group)
{
	for (; group->use.group; group = group->use.group)
		if (group->use.effect != BL_BLOCK && !rules->job->allowing)
			return BL_ALLOWS;
	return group->muted;
}

/*
 * Warns of a dump with several sets of which some are used by no rule. Then only their names
 * say what they are for, so the dump is refused if one sounds like the opposite of the list.
 */
static void check_several_sets(struct bl_reader *reader)
{
	const struct bl_group *unused = NULL, *other = NULL, *contrary = NULL;
	struct bl_group *group;

	for_each_group_of_list(group, reader->rules) {
		struct span label = span_of(group->label ?: "");

		if (!group->label || !group->contents.keys)
			continue;
		if (!group->use.group &&
		    (reader->job->allowing ? bl_sounds_blocking(label) : bl_sounds_allowing(label)))
			contrary = group;
		if (!unused && !group->use.group)
			unused = group;
		else
			other = group;
	}
	if (!unused || !other)
		return;
	reader->line = 0;
	if (contrary)
		bl_refuse(reader, "has several sets, and %s seems to %s; --where set=NAME chooses",
			  contrary->label, reader->job->allowing ? "block" : "allow");
	else
		bl_warn(reader, "has several sets (%s, %s), and all are taken; --where set=NAME chooses",
			other->label, unused->label);
}

/* Follows a list's last line, and corrects its summary by the sets that do not count. */
void bl_rules_end_list(struct bl_reader *reader)
{
	struct bl_rules *rules = reader->rules;
	struct bl_group *group;

	if (reader->job->nr_where)
		keep_chosen(reader);
	for_each_group_of_list(group, rules)
		rules->accepts |= group->use.group && group->use.effect == BL_ACCEPT;
	for_each_group_of_list(group, rules) {
		const char *reason = why_idle(rules, group);

		group->accepts = rules->accepts;
		if (reason)
			uncount(reader, group, reason);
		if (group->muted && !group->use.group)
			bl_group_disable(group);
	}
	if (!reader->job->nr_where && !reader->job->queries)
		check_several_sets(reader);
	rules->before_list = rules->groups;
	rules->accepts = false;
	rules->list++;
}

/* Makes an empty collection of rules for @job. Returns 0 or -ENOMEM. */
int bl_rules_new(struct bl_rules **rules, struct bl_job *job)
{
	*rules = calloc(1, sizeof(**rules));
	if (!*rules)
		return bl_no_memory();
	(*rules)->job = job;
	(*rules)->list = 1;
	(*rules)->direct.contents.precedence = BL_CLOSEST;
	(*rules)->groups = &(*rules)->direct;
	(*rules)->before_list = &(*rules)->direct;
	return 0;
}

static void free_group(void *item)
{
	struct bl_group *group = item;

	free(group->contents.ranges.at);
	free(group->name);
	free(group);
}

/* Frees @rules, which may be NULL, with all groups. */
void bl_rules_free(struct bl_rules *rules)
{
	struct bl_name_rule **names;
	size_t i;

	if (!rules)
		return;
	names = rules->names.at;
	for (i = 0; i < rules->names.count; i++)
		free(names[i]);
	free(names);
	free(rules->direct.contents.ranges.at);
	tdestroy(rules->tree, free_group);
	free(rules);
}
