/* SPDX-License-Identifier: GPL-2.0 */
/* CSV, TSV and columns between spaces. */
#ifndef BL_TABLE_H
#define BL_TABLE_H

#include "userspace/lists/format.h"

#define BL_MAX_COLUMNS	256
#define BL_NO_COLUMN	(-1)

struct bl_row {
	struct span cells[BL_MAX_COLUMNS];
	int count;
	bool open;	/* the text ends within quotes */
};

/**
 * struct bl_layout - where a table has what
 * @delimiter: between cells; a space stands for any run of blanks
 * @key: the keys' column, from 0
 * @last: that of the ends of ranges, or BL_NO_COLUMN
 * @count: that of the counts, or BL_NO_COLUMN
 * @named: --column gave a name, so the rows up to the header hold no keys
 * @headed: there is a header, and it is no comment
 */
struct bl_layout {
	char delimiter;
	int key, last, count;
	bool named, headed;
};

static inline struct span bl_cell(const struct bl_row *row, int column)
{
	return column >= 0 && column < row->count ? row->cells[column] : (struct span){ "", 0 };
}

void bl_split(struct span text, char delimiter, struct bl_row *row);
int bl_find_column(const struct bl_row *header, const char *name);
int bl_find_layout(const struct bl_reader *reader, const struct bl_sample *sample,
		   struct bl_layout *layout);

#endif /* BL_TABLE_H */
