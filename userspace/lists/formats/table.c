// SPDX-License-Identifier: GPL-2.0
/* Reading the rows of a table (RFC 4180). table_layout.c finds its columns. */
#include <stdio.h>
#include <stdlib.h>

#include "table.h"
#include "userspace/lists/words.h"

/* The most bytes of a row whose quotes go on over several lines. */
#define MAX_RECORD (64 << 10)

/**
 * struct table - a table while it is read
 * @layout: where it has what
 * @header_text: the memory that the layout's header points into, once the sample is gone
 * @meanings: for each column, what its name says that it can do to the key
 * @chosen_by: for each column, whether --where names it, so that the user knows its values
 * @in_body: the titles and the header are over
 * @row: the present row
 * @held: the bytes in @record, or 0 if no row is waiting for its next line
 * @held_line: the number of the line where that row starts
 * @record: the lines so far of a row whose quotes span lines
 * @unquoted: the present string key, with its doubled quotes made single
 */
struct table {
	struct bl_layout layout;
	char *header_text;
	enum bl_meaning meanings[BL_MAX_COLUMNS];
	bool chosen_by[BL_MAX_COLUMNS];
	bool in_body;
	struct bl_row row;
	size_t held;
	u64 held_line;
	char record[MAX_RECORD];
	char unquoted[BLOOMSET_KEY_MAX + 1];
};

/* Takes a cell that starts with a quote, up to the quote that is not doubled. */
static struct span quoted_cell(struct span *text, bool *open)
{
	struct span cell = span_at(text->at + 1, 0);

	for (*text = span_from(*text, 1); text->len; *text = span_from(*text, 1)) {
		if (span_eat(text, "\"") && !span_starts(*text, "\"")) {
			cell.len = text->at - 1 - cell.at;
			return cell;
		}
	}
	*open = true;
	return cell;
}

/* Splits @text at @delimiter into the cells of @row. A space stands for any run of blanks. */
void bl_split(struct span text, char delimiter, struct bl_row *row)
{
	const char stops[] = { delimiter, delimiter == ' ' ? '\t' : 0, 0 };

	row->open = false;
	for (row->count = 0; row->count < BL_MAX_COLUMNS && text.len; row->count++) {
		while (span_starts(text, delimiter == ' ' ? stops : " "))
			text = span_from(text, 1);
		if (span_starts(text, "\"")) {
			row->cells[row->count] = quoted_cell(&text, &row->open);
			span_cut(&text, stops);
		} else {
			row->cells[row->count] = span_trim(span_cut(&text, stops));
		}
	}
}

/*
 * Splits @line, with the lines before it if those ended within quotes. Returns whether the row
 * is whole.
 */
static bool complete_row(struct bl_reader *reader, struct table *table, struct span line)
{
	if (!table->held) {
		bl_split(line, table->layout.delimiter, &table->row);
		if (!table->row.open || table->layout.delimiter == ' ')
			return true;
		table->held_line = reader->line;
	}
	if (line.len >= MAX_RECORD - table->held) {
		reader->failure = bloomset_fail(-EBADMSG, "%s:%llu: a quote is not closed",
						reader->summary.name, table->held_line);
		return false;
	}
	memcpy(table->record + table->held, line.at, line.len);
	table->held += line.len;
	bl_split(span_at(table->record, table->held), table->layout.delimiter, &table->row);
	table->record[table->held] = '\n';
	table->held = table->row.open ? table->held + 1 : 0;
	return !table->held;
}

static struct span undouble_quotes(struct table *table, struct span cell)
{
	size_t i, len = 0;

	for (i = 0; i < cell.len && len < sizeof(table->unquoted); i++) {
		table->unquoted[len++] = cell.at[i];
		i += span_begins(span_from(cell, i), "\"\"");
	}
	return span_at(table->unquoted, len);
}

/* The column that --where means by @name, which may be its number; or BL_NO_COLUMN. */
static int column_called(const struct table *table, struct span name)
{
	u64 number;

	if (span_number(name, &number))
		return number <= BL_MAX_COLUMNS ? (int)number - 1 : BL_NO_COLUMN;
	return bl_find_column(&table->layout.header, name);
}

static enum bl_field compare_cell(const void *record, struct span name, struct span value)
{
	const struct table *table = record;
	int column = column_called(table, name);

	if (column < 0 || (column >= table->row.count && column >= table->layout.header.count))
		return BL_FIELD_ABSENT;
	return span_equals(span_unquote(bl_cell(&table->row, column)), value) ? BL_FIELD_EQUALS :
										BL_FIELD_DIFFERS;
}

/* Looks at the cells beside the key. Returns whether they leave it in the list. */
static bool check_cells(struct bl_reader *reader, const struct table *table, struct span key)
{
	const struct bl_layout *layout = &table->layout;
	int column;

	for (column = 0; column < table->row.count; column++) {
		struct span cell = span_unquote(table->row.cells[column]);
		enum bl_meaning meaning = table->meanings[column];

		if (column == layout->key || column == layout->last || column == layout->mask ||
		    table->chosen_by[column])
			continue;
		if (span_starts(cell, "#") && !layout->explained)
			break;
		if (meaning == BL_REMARK && bl_is_harmless(cell, reader->kind))
			continue;
		if (meaning == BL_SIMULATES && bl_is_yes(cell)) {
			bl_vote(reader);
			bl_skip(reader, "simulated decisions");
			return false;
		}
		if (bl_negates(meaning, cell, reader->job->allowing)) {
			bl_fault(reader, reader->text,
				 "a cell takes the key out of the list; --where chooses rows");
			return false;
		}
		if (!layout->explained && bl_rivals(reader, cell, key)) {
			bl_bad(reader, reader->text, "another key is left over; --column chooses one");
			return false;
		}
	}
	return true;
}

static void take_integers(struct bl_reader *reader, struct span first, struct span last)
{
	char text[2 * BLOOMSET_RANGE_TEXT_SIZE];
	struct bloomset_range range;
	size_t len;

	if (!bl_integer_range(first, last, &range)) {
		/* With one number, it is a damaged row and no header. */
		if (span_starts(first, SPAN_DIGITS) || span_starts(last, SPAN_DIGITS))
			bl_fault(reader, reader->text, "not a range of numbers");
		else
			bl_bad(reader, reader->text, "not a range of numbers");
		return;
	}
	/* A query prints this text, so it gives both ends as the row does, and no prefix. */
	len = bl_format_address(text, range.first, range.address_size).len;
	if (memcmp(range.first, range.last, range.address_size)) {
		text[len++] = '-';
		len += bl_format_address(text + len, range.last, range.address_size).len;
	}
	bl_take(reader, span_at(text, len), BL_KEY);
}

/* Whether the row is a table's own, and no title. Only then do the options apply. */
static bool has_key(const struct bl_reader *reader, const struct table *table, struct span key)
{
	if (table->layout.integers)
		return span_has_only(key, "0123456789");
	return bl_parses(reader, key);
}

static void take_row(struct bl_reader *reader, struct table *table)
{
	const struct bl_layout *layout = &table->layout;
	struct span last = span_unquote(bl_cell(&table->row, layout->last));
	struct span mask = span_unquote(bl_cell(&table->row, layout->mask));
	struct span key = bl_cell(&table->row, layout->key);
	bool is_string = reader->kind == BLOOMSET_KEY_STRING, good;

	key = is_string ? undouble_quotes(table, key) : span_unquote(key);
	good = has_key(reader, table, key);
	table->in_body |= good || bl_is_foreign(reader, key) || !bl_is_title(reader->text);

	if (table->in_body && !bl_is_chosen(reader, table, compare_cell)) {
		bl_vote(reader);
		bl_skip(reader, BL_NOT_CHOSEN);
		return;
	}
	if (!key.len && table->row.count >= layout->key && table->in_body &&
	    layout->delimiter != ' ') {
		bl_skip(reader, "rows without a key");
		return;
	}
	if (good && !is_string && !reader->job->queries && !check_cells(reader, table, key))
		return;
	if (good && reader->job->min_count &&
	    !bl_count_passes(reader, bl_cell(&table->row, layout->count)))
		return;

	if (layout->integers)
		take_integers(reader, key, last);
	else if (last.len && good)
		bl_take_range(reader, key, last);
	else if (mask.len && good && !memchr(key.at, '/', key.len))
		bl_take_prefix(reader, key, mask);
	else
		bl_take(reader, key, BL_KEY);
}

/*
 * Whether @line is a comment. Between semicolons, a row with an empty first cell only looks
 * like one.
 */
static bool is_comment(struct bl_reader *reader, struct table *table, struct span line)
{
	if (table->held || !bl_is_comment(span_trim(line)))
		return false;
	if (table->layout.delimiter != ';' || !span_starts(line, ";"))
		return true;
	bl_split(line, ';', &table->row);
	return !bl_parses(reader, span_unquote(bl_cell(&table->row, table->layout.key)));
}

static void table_line(struct bl_reader *reader, struct span line)
{
	struct table *table = reader->state;

	if (is_comment(reader, table, line) || !complete_row(reader, table, line))
		return;
	if (table->layout.named && table->layout.headed && !table->in_body) {
		table->in_body = bl_find_column(&table->row, span_of(reader->job->column)) >= 0;
		bl_skip(reader, "titles and headers");
	} else {
		take_row(reader, table);
	}
}

static bool where_names_column(const struct bl_job *job, struct span name, int column)
{
	char number[16];

	sprintf(number, "%d", column + 1);
	return bl_where_names(job, span_of(number)) || (name.len && bl_where_names(job, name));
}

/*
 * Moves the header's cells out of the sample, and notes what their names mean. Returns 1 if
 * some column says yes or no to keys, 0 if none does, or -ENOMEM.
 */
static int keep_header(struct bl_reader *reader, struct table *table)
{
	struct bl_row *header = &table->layout.header;
	bool decides = false;
	size_t size = 1;
	char *next;
	int column;

	for (column = 0; column < header->count; column++)
		size += header->cells[column].len;
	table->header_text = malloc(size);
	if (!table->header_text)
		return bl_no_memory();
	next = table->header_text;
	for (column = 0; column < header->count; column++) {
		struct span *cell = header->cells + column;

		cell->at = memcpy(next, cell->at, cell->len);
		next += cell->len;
	}
	for (column = 0; column < BL_MAX_COLUMNS; column++) {
		struct span name = span_unquote(bl_cell(header, column));

		table->meanings[column] = bl_meaning_of(name, reader->job->allowing);
		table->chosen_by[column] = where_names_column(reader->job, name, column);
		decides |= table->meanings[column] != BL_REMARK;
	}
	return decides;
}

/* Puts the layout into the summary's name of the format, and warns if that is in doubt. */
static void describe(struct bl_reader *reader, const struct bl_layout *layout)
{
	char *name = reader->summary.format;

	name += sprintf(name, "%s, column %d", layout->delimiter == '\t' ? "tsv" :
			layout->delimiter == ' ' ? "columns" : "csv", layout->key + 1);
	if (layout->last >= 0)
		name += sprintf(name, " to %d", layout->last + 1);
	else if (layout->mask >= 0)
		name += sprintf(name, ", masks in %d", layout->mask + 1);
	if (layout->count >= 0 && reader->job->min_count)
		sprintf(name, ", counts in %d", layout->count + 1);
	if (layout->doubtful)
		bl_warn(reader, "the two addresses of a row are read as a range; --format plain takes each alone");
	if (layout->rival >= 0 && layout->explained && !reader->job->column)
		bl_warn(reader, "column %d is read, but column %d has such keys too; --column chooses",
			layout->key + 1, layout->rival + 1);
}

static int table_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	struct table *table = reader->state;
	const struct bl_layout *layout = &table->layout;
	int result;

	result = bl_find_layout(reader, sample, &table->layout);
	if (result)
		return result;
	result = keep_header(reader, table);
	if (result < 0)
		return result;
	describe(reader, layout);

	/* A plain list's reader would take such a table for something else. */
	if (result || layout->last >= 0 || layout->mask >= 0 ||
	    (layout->explained && layout->rival >= 0))
		return BL_EVIDENCE;
	if (layout->delimiter != ' ' && (layout->key ? layout->explained : layout->headed))
		return BL_HINT;
	return BL_NO_CLAIM;
}

static void table_finish(struct bl_reader *reader)
{
	const struct table *table = reader->state;

	if (table->held && !reader->failure)
		reader->failure = bloomset_fail(-EBADMSG, "%s:%llu: a quote is not closed",
						reader->summary.name, table->held_line);
	free(table->header_text);
}

const struct bl_format bl_table = {
	.names		= "csv tsv columns",
	.help		= "tables with commas, semicolons, tabs, bars or spaces; or tsv",
	.fields		= true,
	.counts		= true,
	.columns	= true,
	.raw		= true,
	.state_size	= sizeof(struct table),
	.prepare	= table_prepare,
	.line		= table_line,
	.finish		= table_finish,
};
