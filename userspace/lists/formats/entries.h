/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the readers of an array's lists share. A line has a label and elements, in one of these
 * layouts, or is one of ClassBench's rules:
 *
 *   web<TAB>proto=tcp dport=80,443      the usual one
 *   web,proto=tcp,dport=80              CSV; the elements are in all further cells
 *   7,pie,"apple, flour",2.50           with --column 2,3
 *   name,proto,dport                    a header that names fields, above rows such as web,tcp,80
 *
 * entries_layout.c finds the layout, entries_kind.c tells rules from tags, and entries.c reads.
 */
#ifndef BL_ENTRIES_H
#define BL_ENTRIES_H

#include "userspace/lists/format.h"

/* In place of the elements' column: they are in all cells after the label. */
#define BL_ALL_THE_REST (-1)
/* In place of the labels' column: each rule is labelled with its number. */
#define BL_NUMBERED (-1)

#define BL_NO_FIELDS \
	"a rule without fields would match every packet; write any if that is meant, or # before a title"

/**
 * struct bl_entry_layout - where the lines of an array's list have what; columns count from 0
 * @delimiter: the character between cells
 * @label: the column of the labels, or BL_NUMBERED
 * @elements: the column of the elements, or BL_ALL_THE_REST
 * @headed: the first row is a header
 * @names_fields: that header names fields, and the cells below have only their values
 */
struct bl_entry_layout {
	char delimiter;
	int label, elements;
	bool headed, names_fields;
};

/**
 * struct bl_entry - the parts of one line
 * @label: the label, with any quotes around it
 * @elements: the elements
 * @delimited: a delimiter follows the label, even if no element does
 */
struct bl_entry {
	struct span label, elements;
	bool delimited;
};

/* entries.c */
u32 bl_next_mark(const struct bl_reader *reader);

/* entries_layout.c */
bool bl_is_remark(struct span line);
bool bl_is_name_of_field(struct span name);
struct span bl_next_cell(struct span *rest, char delimiter);
struct bl_entry bl_entry_in(const struct bl_entry_layout *layout, struct span line);
int bl_find_entry_layout(const struct bl_reader *reader, const struct bl_sample *sample,
			 struct bl_entry_layout *layout);

/* entries_kind.c */
struct span bl_before_comment(struct span elements, bool of_rule);
bool bl_has_field(struct span text);
bool bl_sample_has_rules(const struct bl_entry_layout *layout, const struct bl_sample *sample);

/* classbench.c */
extern const struct bl_format bl_classbench;

bool bl_is_classbench(const struct bl_sample *sample);

#endif /* BL_ENTRIES_H */
