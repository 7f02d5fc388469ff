// SPDX-License-Identifier: GPL-2.0
/* Reading the rows of a table (RFC 4180). table_layout.c finds its columns. */
#include <stdio.h>

#include "table.h"

#define MAX_RECORD (64 << 10)

struct table {
	struct bl_layout layout;
	bool in_body;
	struct bl_row row;
	size_t held;		/* of a record whose quotes span lines */
	u64 held_line;
	char record[MAX_RECORD];
	char unquoted[BLOOMSET_KEY_MAX + 1];
};

/* Takes a cell that starts with a quote, up to the quote that is not doubled. */
static struct span quoted_cell(struct span *text, bool *open)
{
	struct span cell = { text->at + 1, 0 };

	for (*text = span_from(*text, 1); text->len; *text = span_from(*text, 1)) {
		if (span_eat(text, "\"") && !span_starts(*text, "\"")) {
			cell.len = text->at - 1 - cell.at;
			return cell;
		}
	}
	*open = true;
	return cell;
}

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

/* Splits @line, with the lines before it if they ended within quotes. */
static bool complete_row(struct bl_reader *reader, struct table *table, struct span line)
{
	if (!table->held) {
		bl_split(line, table->layout.delimiter, &table->row);
		if (!table->row.open || table->layout.delimiter == ' ')
			return true;
		table->held_line = reader->line;
	}
	if (line.len >= MAX_RECORD - table->held) {
		reader->failure = bs_fail(-EBADMSG, "%s:%llu: a quote is not closed",
					  reader->summary.name, table->held_line);
		return false;
	}
	memcpy(table->record + table->held, line.at, line.len);
	table->held += line.len;
	bl_split((struct span){ table->record, table->held }, table->layout.delimiter, &table->row);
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
	return (struct span){ table->unquoted, len };
}

static void take_row(struct bl_reader *reader, struct table *table)
{
	struct span key = bl_cell(&table->row, table->layout.key), last;

	key = reader->kind == BLOOMSET_KEY_STRING ? undouble_quotes(table, key) : span_unquote(key);
	last = span_unquote(bl_cell(&table->row, table->layout.last));

	if (!key.len && table->row.count >= table->layout.key && reader->summary.taken)
		bl_skip(reader, "rows without a key");
	else if (reader->job->min_count && bl_parses(reader, key) &&
		 !bl_count_passes(reader, bl_cell(&table->row, table->layout.count)))
		return;
	else if (last.len)
		bl_take_range(reader, key, last);
	else if (bl_try(reader, key, 0))
		bl_bad(reader, key.len ? key : reader->text, bloomset_errmsg());
}

/* Between semicolons, a row with an empty first cell only looks like a comment. */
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
		table->in_body = bl_find_column(&table->row, reader->job->column) >= 0;
		bl_skip(reader, "titles and headers");
	} else {
		take_row(reader, table);
	}
}

static int table_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	struct bl_layout *layout = &((struct table *)reader->state)->layout;
	int err = bl_find_layout(reader, sample, layout);
	char *name = reader->summary.format;

	if (err)
		return err;
	name += sprintf(name, "%s, column %d", layout->delimiter == '\t' ? "tsv" :
			layout->delimiter == ' ' ? "columns" : "csv", layout->key + 1);
	if (layout->last >= 0)
		name += sprintf(name, " to %d", layout->last + 1);
	if (layout->count >= 0 && reader->job->min_count)
		sprintf(name, ", counts in %d", layout->count + 1);
	return layout->last >= 0 || (layout->headed && layout->delimiter != ' ' && !layout->key);
}

static void table_finish(struct bl_reader *reader)
{
	const struct table *table = reader->state;

	if (table->held && !reader->failure)
		reader->failure = bs_fail(-EBADMSG, "%s:%llu: a quote is not closed",
					  reader->summary.name, table->held_line);
}

const struct bl_format bl_table = {
	.names		= "csv tsv columns",
	.counts		= true,
	.columns	= true,
	.raw		= true,
	.state_size	= sizeof(struct table),
	.prepare	= table_prepare,
	.line		= table_line,
	.finish		= table_finish,
};
