/* SPDX-License-Identifier: GPL-2.0 */
/* How rules are kept until they are settled. Formats need only rules.h. */
#ifndef BL_RULEBOOK_H
#define BL_RULEBOOK_H

#include "rules.h"

/* An array that grows. It starts as all zeros, and free() takes @at. */
struct bl_array {
	void *at;
	size_t count, room;
};

void *bl_array_append(struct bl_array *array, size_t item_size);

/**
 * struct bl_range_rule - a rule for addresses
 * @rule: what it says
 * @range: the addresses that it says that of
 */
struct bl_range_rule {
	struct bl_rule rule;
	struct bloomset_range range;
};

struct bl_name_rule {
	struct bl_rule rule;
	u8 len;
	char name[];
};

/**
 * struct bl_contents - what a group holds, and what bl_group_swap() exchanges
 * @precedence: among its rules
 * @ranges: its struct bl_range_rule; those for names are in struct bl_rules
 * @keys: what it has added to the summary's keys
 * @exceptions: what it has added to the summary's exceptions
 * @notes: the format's own
 */
struct bl_contents {
	enum bl_precedence precedence;
	struct bl_array ranges;
	u64 keys, exceptions;
	u32 notes;
};

/**
 * struct bl_group - rules that compete
 * @name: by which it is found
 * @label: the end of @name, if it is a set that --where can choose; or NULL
 * @list: the number of the list that it belongs to, or 0 if all share it
 * @next: the group that was made before it
 * @contents: its rules
 * @use: if @use.group is set, the addresses that this group blocks become a rule
 *	like @use, and those that it accepts a rule of the same rank
 * @muted: why its rules do not count unless it is linked or chosen, or NULL
 * @disabled: its rules do not count
 * @accepts: its list has a rule with BL_ACCEPT
 * @users: groups that are linked to it, and not settled yet
 * @slot: scratch space for rules_names.c
 */
struct bl_group {
	char *name;
	const char *label;
	u32 list;
	struct bl_group *next;
	struct bl_contents contents;
	struct bl_rule use;
	const char *muted;
	bool disabled, accepts;
	size_t users, slot;
};

/**
 * struct bl_rules - the rules of all lists of a job
 * @job: gets the keys
 * @tree: the groups by name, for tsearch()
 * @groups: the latest group
 * @before_list: the latest group that was made before the present list
 * @direct: stands for the keys that went straight to the job; the earliest group
 * @names: pointers to struct bl_name_rule
 * @count: of all rules so far
 * @list: the number of the present list, from 1
 * @accepts: the present list has a rule with BL_ACCEPT
 */
struct bl_rules {
	struct bl_job *job;
	void *tree;
	struct bl_group *groups, *before_list, direct;
	struct bl_array names;
	u32 count, list;
	bool accepts;
};

/* What the rules of one group and key take back. It starts as all zeros. */
struct bl_withdrawals {
	u32 deleted_before;
	u64 disabled_ranks;
};

void bl_note_withdrawal(struct bl_withdrawals *withdrawals, const struct bl_rule *rule);
bool bl_is_void(const struct bl_withdrawals *withdrawals, const struct bl_rule *rule);
bool bl_outranks(const struct bl_rule *a, const struct bl_rule *b);
enum bl_effect bl_effect_of(const struct bl_rules *rules, const struct bl_rule *rule);

bool bl_group_is_chosen(struct bl_reader *reader, const struct bl_group *group);
int bl_keep_range(struct bl_rule rule, const struct bloomset_range *range);
int bl_import_taken(struct bl_rules *rules);
int bl_settle_ranges(struct bl_rules *rules);
int bl_settle_names(struct bl_rules *rules);

#endif /* BL_RULEBOOK_H */
