/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the readers of tables share: CSV, TSV and columns between spaces. table_layout.c and
 * table_ranges.c study a sample to find the layout, and table.c then reads the rows by it.
 */
#ifndef BL_TABLE_H
#define BL_TABLE_H

#include "userspace/lists/format.h"

#define BL_MAX_COLUMNS	256
#define BL_NO_COLUMN	(-1)

/**
 * struct bl_row - a row that has been split
 * @cells: the cells, without their outer double quotes; they point into the row's text
 * @count: the number of @cells
 * @open: the text ends within quotes, so the row goes on in the next line
 */
struct bl_row {
	struct span cells[BL_MAX_COLUMNS];
	int count;
	bool open;
};

/**
 * struct bl_layout - where a table has what; columns count from 0
 * @delimiter: the character between cells; a space stands for any run of blanks
 * @key: the column of the keys
 * @last: the column of the ends of ranges, or BL_NO_COLUMN
 * @mask: the column of netmasks or prefix lengths, or BL_NO_COLUMN
 * @count: the column of the counts, or BL_NO_COLUMN
 * @rival: another column with keys of the same kind, or BL_NO_COLUMN
 * @integers: @key and @last have addresses as numbers
 * @doubtful: only the order of their addresses says that @key and @last are a range
 * @explained: --column or the header says that the keys are in @key alone
 * @named: --column gave a name, so the rows up to the header hold no keys
 * @headed: there is a header, and it is no comment
 * @header: the header's cells, which lie in the sample; none if there is no header
 */
struct bl_layout {
	char delimiter;
	int key, last, mask, count, rival;
	bool integers, doubtful, explained, named, headed;
	struct bl_row header;
};

/* The cell of @row in @column. It is empty if the row has no such column. */
static inline struct span bl_cell(const struct bl_row *row, int column)
{
	return column >= 0 && column < row->count ? row->cells[column] : span_at("", 0);
}

void bl_split(struct span text, char delimiter, struct bl_row *row);
int bl_find_column(const struct bl_row *header, struct span name);
bool bl_integer_range(struct span first, struct span last, struct bloomset_range *range);

/**
 * struct bl_study - a table's sample, while its layout is sought
 * @reader: has the kind of the keys and the user's options
 * @sample: the lines that are studied
 * @layout: what has been found out so far
 * @rows: the number of lines that have a key
 * @first: the index in @sample of the first line that has a key
 * @row: the line that bl_study_line() has last split
 */
struct bl_study {
	const struct bl_reader *reader;
	const struct bl_sample *sample;
	struct bl_layout *layout;
	size_t rows, first;
	struct bl_row row;
};

/* The cell in @column of the line that was last split, without quotes. */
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
