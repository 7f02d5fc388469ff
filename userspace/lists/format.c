// SPDX-License-Identifier: GPL-2.0
/* Leading a format through a list, and keeping the books of good and bad lines. */
#include <linux/minmax.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "rules.h"
#include "words.h"

#define REPORTED_LINES	10
#define QUOTED_BYTES	60

const char *const bl_kind_names[] = {
	[BLOOMSET_KEY_IP] = "ip",
	[BLOOMSET_KEY_DOMAIN] = "domain",
	[BLOOMSET_KEY_HEX] = "hex",
	[BLOOMSET_KEY_STRING] = "string",
	[BLOOMSET_KEY_ELEMENT] = "string",
	[BLOOMSET_KEY_WORD] = "word",
	[BLOOMSET_KEY_PACKET] = "packet",
	NULL
};

/* Whether @line is blank, or a spreadsheet's row of empty cells. */
bool bl_is_empty_row(struct span line)
{
	return !line.len || span_has_only(line, ",;|\" \t");
}

/* Whether the trimmed @line is blank or a comment. A spreadsheet's empty row counts as blank. */
bool bl_is_comment(struct span line)
{
	if (line.len && *line.at > '/' && *line.at != ';')
		return false;
	if (span_starts(line, "#;!") || span_eat(&line, "//") || span_eat(&line, "\"#"))
		return true;
	return bl_is_empty_row(line);
}

/*
 * Whether the present line, whose key is good, passes --min-count with the text @count. If it
 * does not, the line has been counted as skipped or bad.
 */
bool bl_count_passes(struct bl_reader *reader, struct span count)
{
	u64 number;

	if (reader->trial)
		return true;
	if (!span_number(count, &number)) {
		bl_bad(reader, count, "no count for --min-count");
		return false;
	}
	if (number >= reader->job->min_count)
		return true;
	bl_vote(reader);
	bl_skip(reader, "below --min-count");
	return false;
}

/* Counts @count things that are well-formed, but no keys. @reason is as for bl_skip(). */
void bl_skip_many(struct bl_reader *reader, const char *reason, u64 count)
{
	struct bl_summary *summary = &reader->summary;
	size_t i = 0;

	if (!count)
		return;
	while (i < BL_REASONS - 1 && summary->skips[i].reason &&
	       strcmp(summary->skips[i].reason, reason))
		i++;
	summary->skips[i].reason = reason;
	summary->skips[i].count += count;
	summary->skipped += count;
}

/* Starts a message of BL_MESSAGE_SIZE bytes with @before and "file:line: "; returns the length. */
static int write_place(char *to, const struct bl_reader *reader, const char *before)
{
	int len = sprintf(to, "%s%.*s", before, BL_MESSAGE_SIZE / 2, reader->summary.name);

	if (reader->line)
		len += sprintf(to + len, ":%llu", reader->line);
	return len + sprintf(to + len, ": ");
}

/* Warns the user of something in the present line. */
void bl_warn(const struct bl_reader *reader, const char *format, ...)
{
	char message[BL_MESSAGE_SIZE];
	va_list args;
	int len;

	if (reader->trial)
		return;
	len = write_place(message, reader, "warning: ");
	va_start(args, format);
	vsnprintf(message + len, sizeof(message) - len, format, args);
	va_end(args);
	reader->job->warn(message);
}

/*
 * Refuses the whole list, because of a line that it cannot do without. The message gets the
 * file and line before it. Does nothing on trial, or after an earlier failure.
 */
void bl_refuse(struct bl_reader *reader, const char *format, ...)
{
	char message[BL_MESSAGE_SIZE];
	va_list args;
	int len;

	if (reader->trial || reader->failure)
		return;
	len = write_place(message, reader, "");
	va_start(args, format);
	vsnprintf(message + len, sizeof(message) - len, format, args);
	va_end(args);
	reader->failure = bloomset_fail(-EBADMSG, "%s", message);
}

/*
 * Whether @line may be a title or a header. A damaged key is none: it starts with a word that
 * has dots, colons or many digits.
 */
bool bl_is_title(struct span line)
{
	struct span rest = line, word = span_trim(span_cut(&rest, " \t,;"));
	size_t i, digits = 0, dots = 0, colons = 0;

	for (i = 0; i < word.len; i++) {
		digits += word.at[i] >= '0' && word.at[i] <= '9';
		dots += word.at[i] == '.' && i + 1 < word.len;
		colons += word.at[i] == ':';
	}
	if (span_starts(word, "<{|@") || dots || colons >= 2 || (digits >= 5 && word.len >= 12))
		return false;

	/* Nor is a rule of another format, such as "deny 192.0.2.1" or "allow a.example". */
	while (line.len) {
		struct span field = span_field(&line, " \t,;\"=");

		if (bl_is_key(BLOOMSET_KEY_IP, field) ||
		    (bl_is_key(BLOOMSET_KEY_DOMAIN, field) && bl_is_verdict(word)))
			return false;
	}
	return true;
}

/* A title may mention a name, but has none as a cell of its own. */
static bool has_cell_with_name(const struct bl_reader *reader)
{
	struct span rest = reader->text;

	while (reader->kind == BLOOMSET_KEY_DOMAIN && rest.len)
		if (bl_is_key(BLOOMSET_KEY_DOMAIN, span_unquote(span_field(&rest, ",;\t"))))
			return true;
	return false;
}

static bool may_be_title(const struct bl_reader *reader)
{
	if (reader->understood || reader->bad || reader->titles == BL_MAX_TITLES ||
	    reader->job->queries || reader->format->untitled)
		return false;
	return bl_is_title(reader->text) && !has_cell_with_name(reader);
}

/* Counts a bad line, and warns of the first few, quoting @text and saying @why. */
static void count_bad(struct bl_reader *reader, struct span text, const char *why)
{
	char message[BL_MESSAGE_SIZE];
	int len;

	bl_skip(reader, "bad");
	if (++reader->bad > REPORTED_LINES || reader->trial)
		return;
	len = write_place(message, reader, "");
	snprintf(message + len, sizeof(message) - len, "%.200s: \"%.*s%s\"", why,
		 (int)min_t(size_t, text.len, QUOTED_BYTES), text.at,
		 text.len > QUOTED_BYTES ? "..." : "");
	reader->job->warn(message);
}

/*
 * Reports that the present line is not of the format, quoting @text and saying @why. Before the
 * first key, a line that may be a title is only skipped. After it, a heading such as "[allow]"
 * makes the whole list fail.
 */
void bl_bad(struct bl_reader *reader, struct span text, const char *why)
{
	const struct bl_summary *summary = &reader->summary;
	bool has_keys = summary->taken || summary->exceptions;
	struct span rest = reader->text;
	char copy[BL_MESSAGE_SIZE];

	/* @why may be bloomset_errmsg(), which any attempt to parse a key changes. */
	span_copy(copy, sizeof(copy), span_of(why));
	if (!has_keys && may_be_title(reader)) {
		reader->titles++;
		reader->titled_table = span_cut(&rest, ",;\t").len < reader->text.len;
		bl_skip(reader, "titles and headers");
	} else if (has_keys && !reader->job->queries && bl_is_heading(reader->text)) {
		bl_refuse(reader, "the heading \"%.*s\" starts keys of another meaning; put them in a list of their own",
			  SPAN_ARGS(reader->text));
	} else {
		count_bad(reader, text, copy);
	}
}

/*
 * Reports a line that is of the format, but says something that no set can. It counts as a bad
 * line, and also as a vote for the format.
 */
void bl_fault(struct bl_reader *reader, struct span text, const char *why)
{
	bl_vote(reader);
	count_bad(reader, text, why);
}

/*
 * Prepares @reader, whose job, format, kind and rules are set, for the first line. Returns the
 * format's enum bl_claim, or a negative errno. The caller calls bl_reader_end() in both cases.
 */
int bl_reader_start(struct bl_reader *reader, const struct bl_sample *sample)
{
	const struct bl_format *format = reader->format;

	snprintf(reader->summary.format, sizeof(reader->summary.format), "%.*s",
		 (int)strcspn(format->names, " "), format->names);
	reader->where_seen = calloc(reader->job->nr_where + 1, sizeof(bool));
	if (reader->where_seen)
		reader->state = calloc(1, format->state_size ?: 1);
	if (!reader->state)
		return bl_no_memory();
	return format->prepare ? format->prepare(reader, sample) : BL_NO_CLAIM;
}

/* Whether a line that looks like a comment is "!" and an address, as pf's tables have them. */
static bool is_negation(const struct bl_reader *reader, struct span line)
{
	if (!reader->format->negates || reader->kind != BLOOMSET_KEY_IP || reader->job->queries ||
	    !span_eat(&line, "!"))
		return false;
	return bl_is_key(BLOOMSET_KEY_IP, span_field(&line, " \t,;#}"));
}

/*
 * Hands the list's next line to the format, unless it is a comment that the format does not
 * want.
 */
void bl_reader_line(struct bl_reader *reader, struct span line)
{
	reader->line++;
	if (!reader->format->raw) {
		line = span_trim(line);
		if (bl_is_comment(line) && !is_negation(reader, line))
			return;
	}
	reader->text = line;
	reader->understood = false;
	reader->format->line(reader, line);
	reader->good += reader->understood;
}

/*
 * Lets the format finish, completes the summary, and frees the reader's memory. The outcome is
 * in @reader->failure.
 */
void bl_reader_end(struct bl_reader *reader)
{
	/* The last line's buffer may have moved. */
	reader->text = span_of("");
	if (reader->state && reader->format->finish)
		reader->format->finish(reader);
	if (!reader->trial && !reader->failure) {
		bl_rules_end_list(reader);
		if (!reader->failure)
			reader->failure = bl_check_where_seen(reader);
	}
	reader->summary.kind = reader->kind;
	free(reader->where_seen);
	free(reader->state);
}
