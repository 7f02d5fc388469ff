/* SPDX-License-Identifier: GPL-2.0 */
/* How rules are kept until they are settled. Formats need only rules.h. */
#ifndef BL_RULEBOOK_H
#define BL_RULEBOOK_H

#include "rules.h"

/**
 * struct bl_array - an array that grows; it starts as all zeros
 * @at: the items, or NULL before there are any; its owner frees them
 * @count: the number of items
 * @room: the number of items that there is memory for
 */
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

/**
 * struct bl_name_rule - a rule for a name
 * @rule: what it says, and whether that covers subdomains
 * @len: the length of @name
 * @name: in canonical form, without a wildcard's dot and without a NUL
 */
struct bl_name_rule {
	struct bl_rule rule;
	u8 len;
	char name[];
};

/**
 * struct bl_contents - what a group holds, and what bl_group_swap() exchanges
 * @precedence: how the winner among its rules is found
 * @ranges: its rules for addresses, each a struct bl_range_rule; those for names are in
 *	&bl_rules.names
 * @keys: how many of the summary's keys are its rules
 * @exceptions: how many of the summary's exceptions are its rules
 * @notes: a number that the format keeps with the group; see bl_group_notes()
 */
struct bl_contents {
	enum bl_precedence precedence;
	struct bl_array ranges;
	u64 keys, exceptions;
	u32 notes;
};

/**
 * struct bl_group - rules that compete
 * @name: the name by which it is found; NULL for the direct group
 * @label: the end of @name, if it is a set that --where can choose; otherwise NULL
 * @list: the number of the list that it belongs to, or 0 if all lists share it
 * @next: the group that was made before it
 * @contents: its rules
 * @use: if @use.group is set, this group is linked to that one. The addresses that it
 *	blocks then become a rule like @use there, and those that it accepts a rule of the same
 *	rank.
 * @muted: why its rules do not count unless it is linked or chosen; NULL if they count
 * @disabled: its rules do not count at all
 * @accepts: its list has a rule with BL_ACCEPT
 * @users: while ranges are settled, the groups linked to it that are not settled yet
 * @slot: while names are settled, where its winner was last put in the walk's array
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
 * @job: gets the keys that the rules come to
 * @tree: the groups by name, for tsearch()
 * @groups: the group that was made last, from which &bl_group.next leads to all others
 * @before_list: the last group that was made before the present list
 * @direct: stands for the keys that went straight to the job; it is the earliest group
 * @names: the rules for names of all groups, as pointers to struct bl_name_rule
 * @count: the number of all rules so far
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

/**
 * struct bl_withdrawals - what the rules of one group and key take back; starts as all zeros
 * @deleted_before: rules of a lower order than this are void, because of a BL_DELETE
 * @disabled_ranks: has the bit of each rank whose rules are void, because of a BL_DISABLE
 */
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
