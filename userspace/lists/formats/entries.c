// SPDX-License-Identifier: GPL-2.0
/*
 * An array's entries, one on each line; or its queries, which have only elements:
 *
 *   web<TAB>proto=tcp dport=80,443		fruit<TAB>apple pear
 */
#include <stdlib.h>

#include "userspace/lists/format.h"

static bool is_remark(struct span line)
{
	line = span_trim(line);
	return !line.len || (*line.at == '#' && !memchr(line.at, '\t', line.len));
}

/*
 * Spreadsheets save an entry as "label"<TAB>"elements". Returns where the quote, tab and quote
 * in the middle of such a @line start, or NULL for any other line.
 */
static const char *quoted_border(struct span line)
{
	if (line.len < 5 || *line.at != '"' || line.at[line.len - 1] != '"')
		return NULL;
	return memmem(line.at + 1, line.len - 2, "\"\t\"", 3);
}

/* Takes a quoted entry without its four quotes. @border is what quoted_border() gave. */
static void take_unquoted(struct bl_reader *reader, struct span line, const char *border)
{
	size_t label_len = border - line.at - 1;
	char *plain = malloc(line.len);

	if (!plain) {
		reader->failure = bl_no_memory();
		return;
	}
	memcpy(plain, line.at + 1, label_len);
	plain[label_len] = '\t';
	memcpy(plain + label_len + 1, border + 3, line.len - 5 - label_len);
	bl_take(reader, span_at(plain, line.len - 4), BL_KEY);
	free(plain);
}

/*
 * Warns if the first entry has no elements. It may be a title, and as the first rule it would
 * decide every packet.
 */
static void warn_of_bare_label(const struct bl_reader *reader, struct span line)
{
	if (!reader->job->queries && !reader->job->labels && !memchr(line.at, '\t', line.len))
		bl_warn(reader, "an entry without elements is a subset of every query; put # before a title");
}

/* Every query gets a line of answer, and an empty one is a query too. */
static void entries_line(struct bl_reader *reader, struct span line)
{
	const char *border = reader->job->queries ? NULL : quoted_border(line);
	bool first = !reader->summary.taken;

	if (!reader->job->queries && is_remark(line))
		return;
	if (border)
		take_unquoted(reader, line, border);
	else
		bl_take(reader, line, BL_KEY);
	if (first && reader->summary.taken)
		warn_of_bare_label(reader, line);
}

/*
 * Returns the kind of an array's list. Unless the job says, it is packet if some line has
 * elements and all of those are named like the fields of packets, and otherwise element.
 */
enum bloomset_key bl_entries_kind(const struct bl_job *job, const struct bl_sample *sample)
{
	size_t i, fields = 0;

	if (job->kind)
		return job->kind == BLOOMSET_KEY_STRING ? BLOOMSET_KEY_ELEMENT : job->kind;
	for (i = 0; i < sample->count; i++) {
		struct span rest = sample->lines[i], element;

		span_cut(&rest, "\t");
		rest = span_unquote(rest);
		for (; (element = span_word(&rest)).len; fields++)
			if (!memchr(element.at, '=', element.len) ||
			    !span_is_any(span_cut(&element, "="),
					 "src dst sport dport proto iif oif"))
				return BLOOMSET_KEY_ELEMENT;
	}
	return fields ? BLOOMSET_KEY_PACKET : BLOOMSET_KEY_ELEMENT;
}

const struct bl_format bl_entries = {
	.names		= "entries",
	.raw		= true,
	.untitled	= true,
	.line		= entries_line,
};
