// SPDX-License-Identifier: GPL-2.0
/* What all formats share: handing keys on, and the books of good and bad lines. */
#include <linux/minmax.h>
#include <stdio.h>
#include <stdlib.h>

#include "format.h"

#define REPORTED_LINES	10
#define MAX_TITLES	10
#define QUOTED_BYTES	60
/* Shorter runs of hexadecimal digits are likelier words or numbers. */
#define MIN_DIGEST	16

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

/* For a trimmed line. A spreadsheet's empty row counts too. */
bool bl_is_comment(struct span line)
{
	if (line.len && *line.at > '/' && *line.at != ';')
		return false;
	if (span_starts(line, "#;!") || span_eat(&line, "//") || span_eat(&line, "\"#"))
		return true;
	while (span_starts(line, ",;\"\t "))
		line = span_from(line, 1);
	return !line.len;
}

/* Any word would pass for a name of one label. */
static bool lacks_dot(const struct bl_reader *reader, struct span text)
{
	return reader->kind == BLOOMSET_KEY_DOMAIN && !reader->job->queries && text.len &&
	       !memchr(text.at, '.', text.len - 1);
}

/* Whether @text is evidence of the reader's kind. */
bool bl_parses(const struct bl_reader *reader, struct span text)
{
	u8 key[BLOOMSET_KEY_MAX];

	if (reader->kind == BLOOMSET_KEY_HEX && text.len < MIN_DIGEST && !reader->job->kind)
		return false;
	return !lacks_dot(reader, text) &&
	       bloomset_key_parse(reader->kind, text.at, text.len, key) > 0;
}

/* Hands a key on. If it is none, returns an error and leaves the line to the caller. */
int bl_try(struct bl_reader *reader, struct span text, unsigned int flags)
{
	enum bl_role role = flags & BL_ALLOWED ? BL_EXCEPTION : BL_KEY;
	char wildcard[4 * BLOOMSET_DOMAIN_MAX];
	int err;

	if (flags & BL_SUBDOMAINS && !span_starts(text, "*.") && text.len < sizeof(wildcard)) {
		wildcard[0] = '.';
		memcpy(wildcard + 1, text.at, text.len);
		text = (struct span){ wildcard, text.len + 1 };
	}
	if (lacks_dot(reader, text))
		err = bs_fail_plain(-EINVAL, "not a domain name with a dot");
	else if (reader->trial)
		err = bl_parses(reader, text) ? 0 : -EINVAL;
	else
		err = reader->failure ?: reader->job->take(reader->job, text.at, text.len, role);
	if (err == -EINVAL || err == -E2BIG)
		return err;

	reader->failure = err;
	reader->understood = true;
	*(flags & BL_ALLOWED ? &reader->summary.exceptions : &reader->summary.taken) += 1;
	return 0;
}

void bl_take(struct bl_reader *reader, struct span text, unsigned int flags)
{
	if (bl_try(reader, text, flags))
		bl_bad(reader, text, bloomset_errmsg());
}

void bl_take_range(struct bl_reader *reader, struct span first, struct span last)
{
	char text[128];

	snprintf(text, sizeof(text), "%.*s-%.*s", (int)min_t(size_t, first.len, 60), first.at,
		 (int)min_t(size_t, last.len, 60), last.at);
	bl_take(reader, span_of(text), 0);
}

/* Applies --min-count to the present line, whose key is good. */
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

/* For what is well-formed, but no key. @reason is a constant, and follows a number. */
void bl_skip(struct bl_reader *reader, const char *reason)
{
	struct bl_summary *summary = &reader->summary;
	size_t i = 0;

	while (i < BL_REASONS - 1 && summary->skips[i].reason &&
	       strcmp(summary->skips[i].reason, reason))
		i++;
	summary->skips[i].reason = reason;
	summary->skips[i].count++;
	summary->skipped++;
}

/* A damaged key is no title. It starts with a word that has dots, colons or many digits. */
static bool looks_like_title(struct span line)
{
	struct span word = span_trim(span_cut(&line, " \t,;"));
	size_t i, digits = 0, dots = 0, colons = 0;

	for (i = 0; i < word.len; i++) {
		digits += word.at[i] >= '0' && word.at[i] <= '9';
		dots += word.at[i] == '.' && i + 1 < word.len;
		colons += word.at[i] == ':';
	}
	return !span_starts(word, "<{") && !dots && colons < 2 && (digits < 5 || word.len < 12);
}

void bl_bad(struct bl_reader *reader, struct span text, const char *why)
{
	struct span rest = reader->text;
	char line[BL_MESSAGE_SIZE];

	if (!reader->summary.taken && !reader->summary.exceptions && !reader->understood &&
	    !reader->bad && reader->titles < MAX_TITLES && !reader->job->queries &&
	    !reader->format->untitled && looks_like_title(reader->text)) {
		reader->titles++;
		reader->titled_table = span_cut(&rest, ",;\t").len < reader->text.len;
		bl_skip(reader, "titles and headers");
		return;
	}

	bl_skip(reader, "bad");
	if (++reader->bad > REPORTED_LINES || reader->trial)
		return;
	snprintf(line, sizeof(line), "%s:%llu: %s: \"%.*s%s\"", reader->summary.name, reader->line,
		 why, (int)min_t(size_t, text.len, QUOTED_BYTES), text.at,
		 text.len > QUOTED_BYTES ? "..." : "");
	reader->job->warn(line);
}

/* Warns once if a dump has several sets. @first keeps the name of the first. */
void bl_note_set(struct bl_reader *reader, struct span name, char *first, size_t size)
{
	char line[BL_MESSAGE_SIZE];

	name.len = min(name.len, size - 1);
	if (!*first)
		memcpy(first, name.at, name.len);
	if (reader->trial || *first == '\n' || span_is(name, first))
		return;
	snprintf(line, sizeof(line), "%s:%llu: has several sets (%s, %.*s), and all are taken",
		 reader->summary.name, reader->line, first, (int)name.len, name.at);
	reader->job->warn(line);
	*first = '\n';
}

/* Returns what the format's prepare() does. bl_reader_end() follows either way. */
int bl_reader_start(struct bl_reader *reader, const struct bl_sample *sample)
{
	const struct bl_format *format = reader->format;

	reader->summary.kind = reader->kind;
	snprintf(reader->summary.format, sizeof(reader->summary.format), "%.*s",
		 (int)strcspn(format->names, " "), format->names);
	reader->state = calloc(1, format->state_size ?: 1);
	if (!reader->state)
		return bs_no_memory();
	return format->prepare ? format->prepare(reader, sample) : 0;
}

void bl_reader_line(struct bl_reader *reader, struct span line)
{
	reader->line++;
	if (!reader->format->raw) {
		line = span_trim(line);
		if (bl_is_comment(line))
			return;
	}
	reader->text = line;
	reader->understood = false;
	reader->format->line(reader, line);
	reader->good += reader->understood;
}

void bl_reader_end(struct bl_reader *reader)
{
	if (reader->state && reader->format->finish)
		reader->format->finish(reader);
	free(reader->state);
}
