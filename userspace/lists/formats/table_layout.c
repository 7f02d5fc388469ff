// SPDX-License-Identifier: GPL-2.0
/* Finding a table's delimiter, header and columns from a sample. */
#include "table.h"
#include "userspace/lists/nature.h"
#include "userspace/lists/words.h"

/* Splits the sample's line @i into @study->row. Returns false if that line is a comment. */
bool bl_study_line(struct bl_study *study, size_t i)
{
	struct span line = study->sample->lines[i];

	bl_split(line, study->layout->delimiter, &study->row);
	return !bl_is_comment(span_trim(line)) ||
	       (study->layout->delimiter == ';' && span_starts(line, ";"));
}

static bool has_key(struct bl_study *study, size_t i)
{
	return bl_study_line(study, i) &&
	       bl_parses(study->reader, bl_study_cell(study, study->layout->key));
}

static struct span without_comment_sign(struct span text)
{
	while (span_starts(text, "#! "))
		text = span_from(text, 1);
	return text;
}

/* The first column that @header calls @name, or BL_NO_COLUMN. */
int bl_find_column(const struct bl_row *header, struct span name)
{
	int column;

	for (column = 0; column < header->count; column++)
		if (span_equals(span_unquote(header->cells[column]), name))
			return column;
	return BL_NO_COLUMN;
}

static void take_header(struct bl_study *study, size_t i)
{
	struct span line = study->sample->lines[i];
	struct bl_layout *layout = study->layout;

	bl_split(without_comment_sign(line), layout->delimiter, &layout->header);
	layout->headed = !bl_is_comment(span_trim(line)) || span_starts(line, ";");
}

/* Counts the rows that have a key, for each column. */
static void count_keys(struct bl_study *study, size_t keys[BL_MAX_COLUMNS])
{
	size_t i;
	int column;

	memset(keys, 0, BL_MAX_COLUMNS * sizeof(*keys));
	for (i = 0; i < study->sample->count; i++)
		if (bl_study_line(study, i))
			for (column = 0; column < study->row.count; column++)
				keys[column] += bl_parses(study->reader,
							  bl_study_cell(study, column));
}

/* The column where most rows have a key; the leftmost of equals. */
static int busiest_column(struct bl_study *study)
{
	size_t keys[BL_MAX_COLUMNS];
	int column, best = 0;

	count_keys(study, keys);
	for (column = 1; column < BL_MAX_COLUMNS; column++)
		if (keys[column] > keys[best])
			best = column;
	return best;
}

/* Sets @study->rows and @study->first, from the sample's lines from @start on. */
static void count_rows(struct bl_study *study, size_t start)
{
	size_t i;

	study->rows = 0;
	for (i = start; i < study->sample->count; i++)
		if (has_key(study, i) && !study->rows++)
			study->first = i;
}

/* Sets the keys' column: the one that --column gives, or else the busiest. */
static void find_key(struct bl_study *study)
{
	const char *wanted = study->reader->job->column;
	struct bl_layout *layout = study->layout;
	size_t i = 0;
	u64 number;

	if (!wanted) {
		layout->key = busiest_column(study);
	} else if (span_number(span_of(wanted), &number)) {
		layout->key = number <= BL_MAX_COLUMNS ? (int)number - 1 : BL_NO_COLUMN;
	} else {
		layout->named = true;
		for (; layout->key < 0 && i < study->sample->count; i++) {
			take_header(study, i);
			layout->key = bl_find_column(&layout->header, span_of(wanted));
		}
	}
	count_rows(study, i);
}

/*
 * Sets the layout's header to the last line before the keys that has several cells, and a name
 * in the keys' column. If there is no such line, the header has no cells.
 */
void bl_find_header(struct bl_study *study)
{
	struct bl_layout *layout = study->layout;
	size_t i = study->first;

	while (i--) {
		struct span name;

		take_header(study, i);
		name = span_unquote(bl_cell(&layout->header, layout->key));
		if (layout->header.count > 1 && name.len && !span_has(name, "://") &&
		    !bl_is_foreign(study->reader, name) && !span_has_only(name, "0123456789abcdef"))
			return;
	}
	layout->header.count = 0;
	layout->headed = false;
}

/* Whether the header's name for @column has one of @words, which have spaces between them. */
bool bl_is_called(const struct bl_study *study, int column, const char *words)
{
	return bl_has_word(bl_cell(&study->layout->header, column), words);
}

static enum bl_fitness fitness_of(const struct bl_study *study, int column)
{
	return bl_fitness_of(bl_cell(&study->layout->header, column));
}

/* Whether the header names the columns. A comment does only if it has a cell for each. */
static bool header_fits(struct bl_study *study)
{
	const struct bl_layout *layout = study->layout;

	bl_study_line(study, study->first);
	return (layout->headed && layout->delimiter != ' ') ||
	       layout->header.count == study->row.count;
}

/* Whether the header calls a column a key's that has addresses for names, or the reverse. */
static bool has_foreign_column(struct bl_study *study)
{
	int column;

	bl_study_line(study, study->first);
	for (column = 0; column < study->row.count; column++)
		if (fitness_of(study, column) >= BL_LIKELY &&
		    bl_is_foreign(study->reader, bl_study_cell(study, column)))
			return true;
	return false;
}

/* Whether two columns' names differ only in a number. "ip1" and "ip2" do not say which is meant. */
static bool are_namesakes(const struct bl_study *study, int a, int b)
{
	struct span x = span_unquote(bl_cell(&study->layout->header, a));
	struct span y = span_unquote(bl_cell(&study->layout->header, b));

	return span_equals(span_cut(&x, "0123456789"), span_cut(&y, "0123456789"));
}

/* Prefers the column whose name is a key's, and notes another that has keys too. */
static void weigh_columns(struct bl_study *study)
{
	struct bl_layout *layout = study->layout;
	bool fits = header_fits(study);
	size_t keys[BL_MAX_COLUMNS];
	int column;

	count_keys(study, keys);
	for (column = 0; fits && column < layout->header.count; column++)
		if (keys[column] && fitness_of(study, column) > fitness_of(study, layout->key) &&
		    fitness_of(study, column) >= BL_LIKELY)
			layout->key = column;
	count_rows(study, 0);
	if (study->reader->kind == BLOOMSET_KEY_IP)
		bl_find_ranges(study);

	for (column = 0; column < BL_MAX_COLUMNS && layout->rival < 0; column++)
		if (2 * keys[column] > study->rows && column != layout->key &&
		    column != layout->last && column != layout->mask)
			layout->rival = column;
	if (!fits || (fitness_of(study, layout->key) == BL_UNKNOWN && layout->last < 0))
		return;
	layout->explained = layout->rival < 0 || !are_namesakes(study, layout->key, layout->rival);
}

static bool is_word(struct span cell)
{
	return span_starts(cell, SPAN_LETTERS "-") && span_has_only(cell, SPAN_LETTERS "-_");
}

/*
 * Sentences and commands have spaces too. In "acl good src KEY" and "acl bad src
 * KEY", the word that differs may be all that matters, so those are no table.
 */
static bool is_prose(struct bl_study *study)
{
	const struct bl_layout *layout = study->layout;
	struct bl_row first;
	size_t i;
	int column;

	if (layout->delimiter != ' ' || layout->explained || !layout->key)
		return false;
	if (bl_is_error_message(study->sample) || (study->rows == 1 && layout->key > 2))
		return true;
	bl_study_line(study, study->first);
	first = study->row;
	for (i = study->first; i < study->sample->count; i++) {
		if (!has_key(study, i) || !is_word(first.cells[0]) ||
		    !span_equals(first.cells[0], study->row.cells[0]))
			continue;
		for (column = 1; column < study->row.count; column++)
			if (is_word(bl_cell(&first, column)) && is_word(study->row.cells[column]) &&
			    !span_equals(first.cells[column], study->row.cells[column]) &&
			    !bl_is_verdict(study->row.cells[column]))
				return true;
	}
	return false;
}

/*
 * Returns the column of the counts: one of numbers that is called so, or else the first with
 * numbers after the key, or else the last before it. It is BL_NO_COLUMN if no column has
 * numbers.
 */
static int find_count(struct bl_study *study)
{
	const struct bl_layout *layout = study->layout;
	int column, best = BL_NO_COLUMN;
	u64 number;

	bl_study_line(study, study->first);
	for (column = 0; column < study->row.count; column++) {
		if (column == layout->key || column == layout->last || column == layout->mask ||
		    !span_number(bl_study_cell(study, column), &number))
			continue;
		if (bl_is_called(study, column, BL_COUNT_WORDS))
			return column;
		if (best < layout->key)
			best = column;
	}
	return best;
}

static void start_layout(struct bl_study *study, char delimiter)
{
	*study->layout = (struct bl_layout){
		.delimiter = delimiter,
		.key = BL_NO_COLUMN,
		.last = BL_NO_COLUMN,
		.mask = BL_NO_COLUMN,
		.count = BL_NO_COLUMN,
		.rival = BL_NO_COLUMN,
	};
	study->rows = 0;
	study->first = 0;
}

/*
 * Starts the layout afresh with @delimiter, and returns its score: 2 for each row with a key, 1
 * more if the row has several cells, and 1 if there is a column for the keys at all.
 */
static size_t try_delimiter(struct bl_study *study, char delimiter)
{
	size_t i, score = 0;

	start_layout(study, delimiter);
	find_key(study);
	for (i = study->first; study->rows && i < study->sample->count; i++)
		if (has_key(study, i))
			score += 2 + (study->row.count > 1 && delimiter != ' ');
	return score + (study->layout->key >= 0);
}

static bool find_integers(struct bl_study *study, const char *delimiters)
{
	for (; *delimiters; delimiters++) {
		start_layout(study, *delimiters);
		if (bl_find_integers(study))
			return true;
	}
	return false;
}

/*
 * Fills in @layout from @sample. Returns 0, or -EINVAL if --column names no column or, on
 * trial, if the text is better not read as a table.
 */
int bl_find_layout(const struct bl_reader *reader, const struct bl_sample *sample,
		   struct bl_layout *layout)
{
	struct bl_study study = { .reader = reader, .sample = sample, .layout = layout };
	const struct bl_job *job = reader->job;
	const char *delimiter = !strcmp(job->format ?: "", "tsv") ? "\t" : "\t,;| ";
	size_t score, best_score = 0;
	char best = *delimiter;

	for (; *delimiter; delimiter++) {
		score = try_delimiter(&study, *delimiter);
		if (score > best_score) {
			best_score = score;
			best = *delimiter;
		}
	}
	/* A score of 1 says that no row has a key. */
	if (best_score <= 1 && reader->kind == BLOOMSET_KEY_IP && !job->column &&
	    find_integers(&study, "\t,;| -")) {
		layout->count = find_count(&study);
		return 0;
	}
	try_delimiter(&study, best);
	if (layout->key < 0)
		return bloomset_fail(-EINVAL, "%s: has no column %s", reader->summary.name,
				     job->column);

	if (!layout->named)
		bl_find_header(&study);
	layout->explained = job->column;
	if (!study.rows)
		return 0;
	if (!job->column)
		weigh_columns(&study);
	/* Beside a column of addresses, "win.emotet" is no name to block. */
	if (reader->trial && !job->kind && !layout->explained && header_fits(&study) &&
	    has_foreign_column(&study))
		return -EINVAL;
	if (reader->trial && !job->format && !job->queries && is_prose(&study))
		return -EINVAL;
	layout->count = find_count(&study);
	return 0;
}
