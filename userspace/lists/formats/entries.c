// SPDX-License-Identifier: GPL-2.0
/*
 * An array's entries, one on each line; or its queries, which have only elements. entries.h has
 * the layouts. Whatever the layout, the job gets a label, a tab and the elements.
 */
#include <stdio.h>
#include <stdlib.h>

#include "entries.h"

/**
 * struct entries - the state of one list
 * @layout: where its lines have what
 * @header: a copy of the header, if it names fields; else NULL
 * @at_header: the header is yet to come
 * @bare_line: the line of a rule without fields, which has to be the last; or 0
 * @warned_of_pairs: a row has been more than the pair that --join expects
 * @stream: writes one entry to @text
 * @text: what has been written, as of the last flush
 * @len: its length
 */
struct entries {
	struct bl_entry_layout layout;
	char *header;
	bool at_header;
	u64 bare_line;
	bool warned_of_pairs;
	FILE *stream;
	char *text;
	size_t len;
};

/* Returns the number of the rule that @reader is about to take. */
u32 bl_next_mark(const struct bl_reader *reader)
{
	struct bl_job *job = reader->job;
	const struct bloomset_keys *keys = job->taken ? job->taken(job) : NULL;

	return keys ? bloomset_keys_next_mark(keys) : 1;
}

static bool has_rules(const struct bl_reader *reader)
{
	return reader->kind == BLOOMSET_KEY_PACKET;
}

/* Writes @label without the quotes around it, and with one quote for each two within those. */
static void write_label(FILE *to, struct span label)
{
	size_t i;

	if (label.len < 2 || !span_starts(label, "\"") || !span_ends(label, "\"")) {
		fwrite(label.at, 1, label.len, to);
		return;
	}
	for (i = 1; i < label.len - 1; i++) {
		fputc(label.at[i], to);
		i += label.at[i] == '"' && label.at[i + 1] == '"';
	}
}

/*
 * Writes each cell of @row that is not empty, as the value of the field that the header names. A
 * cell beyond the header's last has no name, and so makes the rule a bad one.
 */
static void write_fields(struct entries *entries, struct span row)
{
	struct span names = span_of(entries->header);
	char delimiter = entries->layout.delimiter;

	while (row.len) {
		bool is_named = names.len;
		struct span name = span_unquote(bl_next_cell(&names, delimiter));
		struct span value = span_unquote(bl_next_cell(&row, delimiter));
		const char *sign = span_eat(&value, "!=") || span_eat(&value, "!") ? "!=" : "=";

		if ((value.len || *sign == '!') && (!is_named || bl_is_name_of_field(name)))
			fprintf(entries->stream, "%.*s%s%.*s ", (int)name.len, name.at, sign,
				(int)value.len, value.at);
	}
}

/* Returns @cell without the brackets in which a database exports a list: {a,b} or ["a","b"]. */
static struct span without_brackets(struct span cell)
{
	struct span inner = span_starts(cell, "\"") ? span_unquote(cell) : cell;

	if ((span_starts(inner, "{") && span_ends(inner, "}")) ||
	    (span_starts(inner, "[") && span_ends(inner, "]")))
		return span_at(inner.at + 1, inner.len - 2);
	return cell;
}

/* Writes @elements, with commas for the delimiters between them and without empty last cells. */
static void write_elements(const struct bl_reader *reader, struct entries *entries,
			   struct span elements)
{
	const char delimiter = entries->layout.delimiter, empty[] = { delimiter, '"', ' ', 0 };
	bool is_table = delimiter != '\t' || reader->job->column;
	size_t i;

	if (reader->kind != BLOOMSET_KEY_WORD)
		elements = bl_before_comment(elements, has_rules(reader));
	if (reader->kind == BLOOMSET_KEY_ELEMENT &&
	    (is_table || memchr(elements.at, ',', elements.len)))
		elements = without_brackets(elements);
	if (!is_table) {
		fwrite(elements.at, 1, elements.len, entries->stream);
		return;
	}
	while (span_ends(elements, empty))
		elements.len--;
	for (i = 0; i < elements.len; i++)
		fputc_unlocked(elements.at[i] == delimiter ? ',' : elements.at[i], entries->stream);
}

/*
 * Whether the rule may be taken. A label and a tab alone are a rule for all packets only at the end
 * of the list. Anywhere else they are a title, which would hide all rules below it.
 */
static bool check_rule(struct bl_reader *reader, struct entries *entries, struct span label,
		       struct span fields, bool delimited)
{
	int err = bl_check_rule(label.at, label.len, fields.at, fields.len);
	u64 line = reader->line;

	if (entries->bare_line) {
		reader->line = entries->bare_line;
		bl_refuse(reader, BL_NO_FIELDS);
		reader->line = line;
		return false;
	}
	if (err == -ENODATA && delimited && reader->summary.taken &&
	    !memchr(label.at, ' ', label.len)) {
		entries->bare_line = line;
		return true;
	}
	if (err)
		bl_bad(reader, reader->text, bloomset_errmsg());
	return !err;
}

/* Whether the entry of tags or words may be taken. Warns of one that is likely a mistake. */
static bool check_entry(struct bl_reader *reader, struct entries *entries, struct bl_entry entry)
{
	struct span rest = entry.label;

	if (!entry.delimited && !span_starts(rest, "\"") &&
	    span_cut(&rest, " ,").len < entry.label.len) {
		bl_bad(reader, reader->text, "a tab has to part the label from the elements");
		return false;
	}
	if (!reader->summary.taken && !entry.elements.len && reader->kind == BLOOMSET_KEY_ELEMENT)
		bl_warn(reader, "an entry without elements is a subset of every query; put # before a title");

	rest = entry.elements;
	span_field(&rest, " \t,;|");
	if (reader->job->pairs && rest.len && !entries->warned_of_pairs &&
	    reader->kind == BLOOMSET_KEY_ELEMENT) {
		bl_warn(reader, "the row has several elements, since blanks and commas part them; --column picks one cell");
		entries->warned_of_pairs = true;
	}
	return true;
}

static void take_entry(struct bl_reader *reader, struct entries *entries, struct span line)
{
	struct bl_entry entry = bl_entry_in(&entries->layout, line);
	struct span label, elements;
	bool is_good;

	rewind(entries->stream);
	if (entries->layout.label == BL_NUMBERED)
		fprintf(entries->stream, "%u", bl_next_mark(reader));
	else
		write_label(entries->stream, entry.label);
	label.len = ftell(entries->stream);
	fputc('\t', entries->stream);
	if (entries->header)
		write_fields(entries, line);
	else
		write_elements(reader, entries, entry.elements);
	if (fflush(entries->stream) || ferror(entries->stream)) {
		reader->failure = bl_no_memory();
		return;
	}
	label.at = entries->text;
	elements = span_from(span_at(entries->text, entries->len), label.len + 1);

	if (memchr(label.at, '\t', label.len)) {
		bl_bad(reader, line, "a label has no tab");
		return;
	}
	if (reader->job->labels)
		is_good = true;
	else if (has_rules(reader))
		is_good = check_rule(reader, entries, label, elements, entry.delimited);
	else
		is_good = check_entry(reader, entries, entry);
	if (is_good)
		bl_take(reader, span_at(entries->text, entries->len), BL_KEY);
}

static bool has_open_quote(struct span line)
{
	bool open = false;
	size_t i;

	for (i = 0; i < line.len; i++)
		open ^= line.at[i] == '"';
	return open;
}

/* Rules are commented out in more ways than tags, whose labels may start with anything else. */
static bool is_commented_out(const struct bl_reader *reader, struct span line)
{
	return bl_is_remark(line) ||
	       (has_rules(reader) && !span_starts(line, "!") && bl_is_comment(span_trim(line)));
}

static void take_header(struct bl_reader *reader, struct entries *entries, struct span line)
{
	entries->at_header = false;
	bl_skip(reader, "titles and headers");
	if (!entries->layout.names_fields)
		return;
	entries->header = strndup(line.at, line.len);
	if (!entries->header)
		reader->failure = bl_no_memory();
}

static void entries_line(struct bl_reader *reader, struct span line)
{
	struct entries *entries = reader->state;

	if (is_commented_out(reader, line)) {
		if (span_trim(line).len && memchr(line.at, '\t', line.len))
			bl_skip(reader, "commented out");
	} else if (entries->at_header) {
		take_header(reader, entries, line);
	} else if ((entries->layout.delimiter != '\t' || reader->job->column) &&
		   has_open_quote(line)) {
		bl_refuse(reader, "a quote is not closed; an entry has to be on one line");
	} else {
		take_entry(reader, entries, line);
	}
}

static int entries_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	struct entries *entries = reader->state;
	const struct bl_job *job = reader->job;
	int err;

	err = bl_find_entry_layout(reader, sample, &entries->layout);
	if (err)
		return err;
	entries->at_header = entries->layout.headed;
	if (entries->layout.delimiter != '\t')
		span_copy(reader->summary.format, sizeof(reader->summary.format), span_of("csv"));
	if (reader->kind == BLOOMSET_KEY_ELEMENT && !job->picked && !job->labels &&
	    bl_sample_has_rules(&entries->layout, sample))
		bl_warn(reader, BL_RULES_AS_STRINGS);
	entries->stream = open_memstream(&entries->text, &entries->len);
	return entries->stream ? BL_NO_CLAIM : bl_no_memory();
}

static void entries_finish(struct bl_reader *reader)
{
	struct entries *entries = reader->state;

	if (entries->bare_line && !reader->failure)
		bl_warn(reader, "the last rule has no fields, and matches every packet; write any to say so");
	if (entries->stream)
		fclose(entries->stream);
	free(entries->text);
	free(entries->header);
}

static const struct bl_format entries_format = {
	.names		= "entries csv tsv",
	.columns	= true,
	.raw		= true,
	.untitled	= true,
	.state_size	= sizeof(struct entries),
	.prepare	= entries_prepare,
	.line		= entries_line,
	.finish		= entries_finish,
};

/* Every query gets a line of answer, and an empty one is a query too. */
static void queries_line(struct bl_reader *reader, struct span line)
{
	bl_take(reader, line, BL_KEY);
	if (reader->failure)
		bloomset_fail(reader->failure, "%s:%llu: %s", reader->summary.name, reader->line,
			      bloomset_errmsg());
}

static const struct bl_format queries_format = {
	.names		= "entries",
	.raw		= true,
	.untitled	= true,
	.line		= queries_line,
};

/* Sets the format and the kind of a reader of an array's list. Returns 0 or -EINVAL. */
int bl_detect_entries(struct bl_reader *reader, const struct bl_sample *sample)
{
	const struct bl_job *job = reader->job;
	struct bl_entry_layout layout;
	int err;

	reader->kind = job->kind == BLOOMSET_KEY_STRING ? BLOOMSET_KEY_ELEMENT : job->kind;
	reader->format = job->queries ? &queries_format : &entries_format;
	if (job->queries && job->format)
		return bloomset_fail(-EINVAL, "an array's queries have one format");
	if (job->queries)
		return 0;

	if (job->format ? span_is(span_of(job->format), bl_classbench.names) :
			  (!job->kind || has_rules(reader)) && bl_is_classbench(sample)) {
		if ((job->kind && !has_rules(reader)) || job->labels || job->pairs)
			return bloomset_fail(-EINVAL, "%s: ClassBench has rules for packets, without labels",
					     reader->summary.name);
		reader->format = &bl_classbench;
		reader->kind = BLOOMSET_KEY_PACKET;
		return 0;
	}
	if (job->format && !span_is_any(span_of(job->format), entries_format.names))
		return bloomset_fail(-EINVAL, "an array's list has the format tsv, csv or classbench");
	if (reader->kind)
		return 0;
	err = bl_find_entry_layout(reader, sample, &layout);
	if (err)
		return err;
	reader->kind = bl_sample_has_rules(&layout, sample) ? BLOOMSET_KEY_PACKET :
							      BLOOMSET_KEY_ELEMENT;
	return 0;
}
