// SPDX-License-Identifier: GPL-2.0
/* Finding the delimiter, the columns and the header of an array's list; see entries.h. */
#include <stdio.h>

#include "entries.h"

#define MAX_COLUMN	100000
#define MAX_TITLE_LINES	8

/* What headers call their columns. */
#define WORDS_FOR_RULES		"id name label rule mark"
#define WORDS_FOR_REMARKS	"comment comments remark remarks description note notes"
#define WORDS_FOR_LABELS \
	"id name label title key entry basket order transaction invoice user recipe document item product"
#define WORDS_FOR_ELEMENTS \
	"id name tag tags item items element elements product products ingredient ingredients category categories keyword keywords value text"

/* Whether @line is blank, commented out, a row of empty cells, or a spreadsheet's "sep=;". */
bool bl_is_remark(struct span line)
{
	line = span_trim(line);
	return bl_is_empty_row(line) || *line.at == '#' ||
	       (span_begins(line, "sep=") && line.len <= strlen("sep=;"));
}

/* Takes the next cell off @rest, trimmed. A cell that starts with a quote keeps its quotes. */
struct span bl_next_cell(struct span *rest, char delimiter)
{
	const char stops[] = { delimiter, 0 };
	struct span probe = *rest, cell;
	char stop;

	while (span_eat(&probe, " "))
		;
	if (span_starts(probe, "\"")) {
		cell = span_cut_unquoted(&probe, stops, &stop);
		if (cell.len > 1 && span_ends(cell, "\"")) {
			*rest = probe;
			return cell;
		}
	}
	return span_trim(span_cut(rest, stops));
}

static struct span cell_at(struct span line, char delimiter, int column)
{
	while (column-- && line.len)
		bl_next_cell(&line, delimiter);
	return bl_next_cell(&line, delimiter);
}

/* Returns the label and the elements of @line. */
struct bl_entry bl_entry_in(const struct bl_entry_layout *layout, struct span line)
{
	struct bl_entry entry = { .delimited = memchr(line.at, layout->delimiter, line.len) };

	if (layout->names_fields) {
		if (layout->label != BL_NUMBERED)
			entry.label = cell_at(line, layout->delimiter, layout->label);
		entry.elements = line;
	} else if (layout->elements == BL_ALL_THE_REST) {
		entry.label = bl_next_cell(&line, layout->delimiter);
		entry.elements = span_trim(line);
	} else {
		entry.label = cell_at(line, layout->delimiter, layout->label);
		entry.elements = cell_at(line, layout->delimiter, layout->elements);
	}
	return entry;
}

/* Returns the first line of @sample that is no remark, or an empty one. */
static struct span first_row(const struct bl_sample *sample)
{
	size_t i;

	for (i = 0; i < sample->count; i++)
		if (!bl_is_remark(sample->lines[i]))
			return sample->lines[i];
	return span_of("");
}

/*
 * Returns the one of @delimiters that parts the most lines, or else the first. Labels and elements
 * may have the others, so a tab counts wherever it is, and any other only if it comes first.
 */
static char find_delimiter(const struct bl_sample *sample, const char *delimiters)
{
	size_t i, best = 0, lines[4] = {};
	char stop;

	for (i = 0; i < sample->count; i++) {
		struct span line = sample->lines[i];

		if (bl_is_remark(line))
			continue;
		if (*delimiters == '\t' && memchr(line.at, '\t', line.len))
			stop = '\t';
		else
			span_cut_unquoted(&line, delimiters, &stop);
		if (stop)
			lines[strchr(delimiters, stop) - delimiters]++;
	}
	for (i = 1; delimiters[i]; i++)
		if (lines[i] > lines[best])
			best = i;
	return delimiters[best];
}

/* Returns the column that @name means, which is a number or a cell of the @header; or -1. */
static int find_column(struct bl_entry_layout *layout, struct span header, struct span name)
{
	u64 number;
	int column;

	if (span_number(name, &number))
		return number <= MAX_COLUMN ? (int)number - 1 : -1;
	layout->headed = true;
	for (column = 0; header.len; column++)
		if (span_equals(span_unquote(bl_next_cell(&header, layout->delimiter)), name))
			return column;
	return -1;
}

static bool has_column(const struct bl_entry_layout *layout, struct span row, int column)
{
	struct span cell = span_at(row.at, 0), rest = row;

	if (column < 0)
		return false;
	while (column-- && rest.len)
		cell = bl_next_cell(&rest, layout->delimiter);
	return column < 0 && (rest.len || memchr(cell.at + cell.len, layout->delimiter,
						 row.at + row.len - cell.at - cell.len));
}

/* Takes --column, which is "ELEMENTS" or "LABELS,ELEMENTS". */
static int take_columns(const struct bl_reader *reader, struct span header,
			struct bl_entry_layout *layout)
{
	struct span second = span_of(reader->job->column), first = span_cut(&second, ",");

	layout->elements = find_column(layout, header, second.len ? second : first);
	if (second.len)
		layout->label = find_column(layout, header, first);
	else
		layout->label = layout->elements ? 0 : 1;
	if (!header.len || (has_column(layout, header, layout->label) &&
			    has_column(layout, header, layout->elements)))
		return 0;
	return bloomset_fail(-EINVAL, "%s: --column %s: the first row has no such columns for labels and elements",
			     reader->summary.name, reader->job->column);
}

/* Whether @name, a cell of a header, is that of a rule's field. */
bool bl_is_name_of_field(struct span name)
{
	char text[32];

	return name.len <= 16 && !memchr(name.at, '=', name.len) &&
	       bloomset_names_field(text, sprintf(text, "%.*s=", (int)name.len, name.at));
}

/* Whether @cell is one of the @words, or ends in one as "order_id" and "Item Name" do. */
static bool is_called(struct span cell, const char *words)
{
	struct span last = cell = span_unquote(cell);

	while (cell.len)
		last = span_field(&cell, "_ ");
	return span_is_any(last, words);
}

static bool has_words_of_header(struct bl_entry entry)
{
	return is_called(entry.label, WORDS_FOR_LABELS) &&
	       is_called(entry.elements, WORDS_FOR_ELEMENTS);
}

/* Whether the first row of @sample is the only one of three or more whose label is no number. */
static bool stands_above_numbers(const struct bl_entry_layout *layout,
				 const struct bl_sample *sample)
{
	size_t i, rows = 0;
	u64 number;

	for (i = 0; i < sample->count; i++) {
		if (bl_is_remark(sample->lines[i]))
			continue;
		if (span_number(bl_entry_in(layout, sample->lines[i]).label, &number) != !!rows++)
			return false;
	}
	return rows >= 3;
}

/*
 * Whether @row is a header that names fields. A single name might be a tag. So it has to follow a
 * word for labels, or to be the second of two cells where a table is expected.
 */
static bool is_header_of_fields(const struct bl_job *job, struct span row, char delimiter)
{
	struct span rest = row, first = bl_next_cell(&rest, delimiter);
	u32 cells = 0, fields = 0;

	for (; row.len; cells++)
		fields += bl_is_name_of_field(span_unquote(bl_next_cell(&row, delimiter)));
	if (fields != 1)
		return fields;
	if (is_called(first, WORDS_FOR_RULES))
		return true;
	return cells == 2 && !bl_is_name_of_field(span_unquote(first)) &&
	       (job->kind || job->pairs || delimiter != '\t');
}

/*
 * Takes a @header that names fields. Its first other column has the labels. Any further one has to
 * be for remarks, since it might be a misspelt field, and rules without that would match too much.
 */
static int take_header_of_fields(const struct bl_reader *reader, struct span header,
				 struct bl_entry_layout *layout)
{
	int column;

	layout->headed = true;
	layout->names_fields = true;
	layout->label = BL_NUMBERED;
	for (column = 0; header.len; column++) {
		struct span name = span_unquote(bl_next_cell(&header, layout->delimiter));

		if (bl_is_name_of_field(name) || is_called(name, WORDS_FOR_REMARKS))
			continue;
		if (layout->label != BL_NUMBERED || (column && !is_called(name, WORDS_FOR_RULES)))
			return bloomset_fail(-EINVAL, "%s: the header's column \"%.*s\" is not a rule's field, its name or a comment; tags need --key string",
					     reader->summary.name, (int)name.len, name.at);
		layout->label = column;
	}
	return 0;
}

/* Any other header of rules has to be named by --column, since none of their lines may be lost. */
static int find_header(const struct bl_reader *reader, const struct bl_sample *sample,
		       struct bl_entry_layout *layout)
{
	const struct bl_job *job = reader->job;
	bool is_table = layout->delimiter != '\t' || job->column || job->pairs;
	bool may_name_fields = !job->column && (!job->kind || job->kind == BLOOMSET_KEY_PACKET);
	struct span first = first_row(sample);
	size_t i;

	if (job->labels && !is_table)
		return 0;
	for (i = 0; may_name_fields && i < sample->count && i < MAX_TITLE_LINES; i++) {
		struct span row = sample->lines[i];

		if (bl_is_remark(row) || !is_header_of_fields(job, row, layout->delimiter))
			continue;
		if (row.at == first.at)
			return take_header_of_fields(reader, row, layout);
		return bloomset_fail(-EINVAL, "%s: a header that names fields has to come first; put # before the lines above it, or give --key string",
				     reader->summary.name);
	}
	if (job->kind != BLOOMSET_KEY_PACKET && !bl_sample_has_rules(layout, sample))
		layout->headed |= has_words_of_header(bl_entry_in(layout, first)) ||
				  (is_table && stands_above_numbers(layout, sample));
	return 0;
}

/* Fills in the @layout of the list that @sample starts. Returns 0, or -EINVAL if options misfit. */
int bl_find_entry_layout(const struct bl_reader *reader, const struct bl_sample *sample,
			 struct bl_entry_layout *layout)
{
	const struct bl_job *job = reader->job;
	const char *delimiters = "\t,;|";
	int err;

	if (job->format && span_is(span_of(job->format), "csv"))
		delimiters = ",;|";
	else if (job->format || (job->labels && !job->column))
		delimiters = "\t";
	*layout = (struct bl_entry_layout){
		.delimiter = find_delimiter(sample, delimiters),
		.elements = BL_ALL_THE_REST,
	};
	if (job->column) {
		err = take_columns(reader, first_row(sample), layout);
		if (err)
			return err;
	}
	return find_header(reader, sample, layout);
}
