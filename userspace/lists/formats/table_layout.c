// SPDX-License-Identifier: GPL-2.0
/* Finding a table's delimiter, header and columns from a sample. */
#include "table.h"
#include "userspace/lib/text.h"

#define START_WORDS	"start first from begin low min"
#define END_WORDS	"end last to stop high max"
#define PEER_WORDS	"src source dst dest destination target client server"
#define COUNT_WORDS	"count counts hits attacks reports occurrences score lists times seen"

struct study {
	const struct bl_reader *reader;
	const struct bl_sample *sample;
	struct bl_layout layout;
	size_t rows;		/* that have a key */
	size_t first;		/* of those, in the sample */
	struct bl_row header, row;
};

static bool split_line(struct study *study, size_t i)
{
	struct span line = study->sample->lines[i];

	bl_split(line, study->layout.delimiter, &study->row);
	return !bl_is_comment(span_trim(line)) ||
	       (study->layout.delimiter == ';' && span_starts(line, ";"));
}

static struct span cell(const struct study *study, int column)
{
	return span_unquote(bl_cell(&study->row, column));
}

static bool has_key(struct study *study, size_t i)
{
	return split_line(study, i) && bl_parses(study->reader, cell(study, study->layout.key));
}

static struct span without_comment_sign(struct span text)
{
	while (span_starts(text, "#! "))
		text = span_from(text, 1);
	return text;
}

int bl_find_column(const struct bl_row *header, const char *name)
{
	int column;

	for (column = 0; column < header->count; column++)
		if (span_is(span_unquote(header->cells[column]), name))
			return column;
	return BL_NO_COLUMN;
}

static void take_header(struct study *study, size_t i)
{
	struct span line = study->sample->lines[i];

	bl_split(without_comment_sign(line), study->layout.delimiter, &study->header);
	study->layout.headed = !bl_is_comment(span_trim(line)) || span_starts(line, ";");
}

/* The column where most rows have a key; the leftmost of equals. */
static int busiest_column(struct study *study)
{
	size_t i, keys[BL_MAX_COLUMNS] = {};
	int column, best = 0;

	for (i = 0; i < study->sample->count; i++)
		for (column = 0; (column || split_line(study, i)) && column < study->row.count;
		     column++)
			keys[column] += bl_parses(study->reader, cell(study, column));
	for (column = 1; column < BL_MAX_COLUMNS; column++)
		if (keys[column] > keys[best])
			best = column;
	return best;
}

static void find_key(struct study *study)
{
	const char *wanted = study->reader->job->column;
	struct bl_layout *layout = &study->layout;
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
			layout->key = bl_find_column(&study->header, wanted);
		}
	}
	for (; i < study->sample->count; i++)
		if (has_key(study, i) && !study->rows++)
			study->first = i;
}

/* The last line before the keys that has several cells, and one in their column. */
static void find_header(struct study *study)
{
	size_t i = study->first;

	while (i--) {
		take_header(study, i);
		if (study->header.count > 1 && bl_cell(&study->header, study->layout.key).len)
			return;
	}
	study->header.count = 0;
	study->layout.headed = false;
}

static bool is_called(const struct study *study, int column, const char *words)
{
	struct span name = span_unquote(bl_cell(&study->header, column));

	while (name.len)
		if (span_is_any(span_cut(&name, " _-."), words))
			return true;
	return false;
}

static bool get_address(const struct study *study, int column, u8 *bytes, int *size)
{
	struct span text = cell(study, column);

	*size = bloomset_key_parse(BLOOMSET_KEY_IP, text.at, text.len, bytes);
	return *size == 4 || *size == 16;
}

/*
 * Two addresses may as well be a source and a target. Unless the header says,
 * they are a range if all rows rise, and most stay in their first byte and end
 * where the row before does not.
 */
static bool has_ranges(struct study *study)
{
	int key = study->layout.key, size, other;
	size_t i, pairs = 0, rising = 0, near = 0;
	u8 first[32], last[32], before[32] = {};

	for (i = study->first; i < study->sample->count; i++) {
		if (!split_line(study, i) || !get_address(study, key, first, &size) ||
		    !get_address(study, key + 1, last, &other) || size != other)
			continue;
		pairs++;
		rising += memcmp(first, last, size) <= 0;
		near += first[0] == last[0] && memcmp(last, before, size);
		memcpy(before, last, size);
	}
	if (2 * pairs <= study->rows || is_called(study, key + 1, PEER_WORDS))
		return false;
	return is_called(study, key, START_WORDS) || is_called(study, key + 1, END_WORDS) ||
	       (100 * rising > 99 * pairs && 2 * near > pairs);
}

/* The first column of addresses whose header has one of @words. */
static int find_called(struct study *study, const char *words)
{
	int column, size;
	u8 bytes[32];

	split_line(study, study->first);
	for (column = 0; column < study->row.count; column++)
		if (is_called(study, column, words) && get_address(study, column, bytes, &size))
			return column;
	return BL_NO_COLUMN;
}

static void find_range(struct study *study)
{
	int start = find_called(study, START_WORDS), end = find_called(study, END_WORDS);

	if (start >= 0 && end >= 0 && start != end) {
		study->layout.key = start;
		study->layout.last = end;
	} else if (has_ranges(study)) {
		study->layout.last = study->layout.key + 1;
	}
}

/* A column of numbers: one that is called so, else the first after the key, else before. */
static int find_count(struct study *study)
{
	int column, best = BL_NO_COLUMN;
	u64 number;

	split_line(study, study->first);
	for (column = 0; column < study->row.count; column++) {
		if (column == study->layout.key || !span_number(cell(study, column), &number))
			continue;
		if (is_called(study, column, COUNT_WORDS))
			return column;
		if (best < study->layout.key)
			best = column;
	}
	return best;
}

/* Counts the rows with a key twice, and those with several cells once more. */
static size_t try_delimiter(struct study *study, char delimiter)
{
	size_t i, score = 0;

	study->layout = (struct bl_layout){
		.delimiter = delimiter,
		.key = BL_NO_COLUMN,
		.last = BL_NO_COLUMN,
		.count = BL_NO_COLUMN,
	};
	study->rows = 0;
	study->first = 0;
	find_key(study);
	for (i = study->first; study->rows && i < study->sample->count; i++)
		if (has_key(study, i))
			score += 2 + (study->row.count > 1 && delimiter != ' ');
	return score + (study->layout.key >= 0);
}

int bl_find_layout(const struct bl_reader *reader, const struct bl_sample *sample,
		   struct bl_layout *layout)
{
	struct study study = { .reader = reader, .sample = sample };
	const char *format = reader->job->format ?: "";
	const char *delimiter = !strcmp(format, "tsv") ? "\t" : "\t,;| ";
	size_t score, best_score = 0;
	char best = *delimiter;

	for (; *delimiter; delimiter++) {
		score = try_delimiter(&study, *delimiter);
		if (score > best_score) {
			best_score = score;
			best = *delimiter;
		}
	}
	try_delimiter(&study, best);
	if (study.layout.key < 0)
		return bs_fail(-EINVAL, "%s: has no column %s", reader->summary.name,
			       reader->job->column);

	if (!study.layout.named)
		find_header(&study);
	if (reader->kind == BLOOMSET_KEY_IP && !reader->job->column && study.rows)
		find_range(&study);
	if (study.rows)
		study.layout.count = find_count(&study);
	*layout = study.layout;
	return 0;
}
