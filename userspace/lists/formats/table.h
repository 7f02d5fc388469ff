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
 * @mask: that of netmasks or prefix lengths, or BL_NO_COLUMN
 * @count: that of the counts, or BL_NO_COLUMN
 * @rival: another column with keys of the same kind, or BL_NO_COLUMN
 * @integers: @key and @last have addresses as numbers
 * @doubtful: only the order of their addresses says that @key and @last are a range
 * @explained: --column or the header says that the keys are in @key alone
 * @named: --column gave a name, so the rows up to the header hold no keys
 * @headed: there is a header, and it is no comment
 * @header: its cells, which lie in the sample; none if there is no header
 */
struct bl_layout {
	char delimiter;
	int key, last, mask, count, rival;
	bool integers, doubtful, explained, named, headed;
	struct bl_row header;
};

static inline struct span bl_cell(const struct bl_row *row, int column)
{
	return column >= 0 && column < row->count ? row->cells[column] : (struct span){ "", 0 };
}

void bl_split(struct span text, char delimiter, struct bl_row *row);
int bl_find_column(const struct bl_row *header, struct span name);
bool bl_integer_range(struct span first, struct span last, struct bloomset_range *range);

/**
 * struct bl_study - a table's sample, while its layout is sought
 * @reader: has the kind and the options
 * @sample: the lines
 * @layout: so far
 * @rows: lines that have a key
 * @first: the index of the first of those
 * @row: the line that bl_study_line() has split
 */
struct bl_study {
	const struct bl_reader *reader;
	const struct bl_sample *sample;
	struct bl_layout *layout;
	size_t rows, first;
	struct bl_row row;
};

static inline struct span bl_study_cell(const struct bl_study *study, int column)
{
	return span_unquote(bl_cell(&study->row, column));
}

bool bl_study_line(struct bl_study *study, size_t i);
bool bl_is_called(const struct bl_study *study, int column, const char *words);
void bl_find_header(struct bl_study *study);
void bl_find_ranges(struct bl_study *study);
bool bl_find_integers(struct bl_study *study);
int bl_find_layout(const struct bl_reader *reader, const struct bl_sample *sample,
		   struct bl_layout *layout);

#endif /* BL_TABLE_H */
