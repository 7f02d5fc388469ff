// SPDX-License-Identifier: GPL-2.0
/*
 * An array's entries, one on each line; or its queries, which have only elements:
 *
 *   web<TAB>proto=tcp dport=80,443		fruit<TAB>apple pear
 */
#include "format.h"

static bool is_remark(struct span line)
{
	line = span_trim(line);
	return !line.len || (*line.at == '#' && !memchr(line.at, '\t', line.len));
}

/* Every query gets a line of answer, and an empty one is a query too. */
static void entries_line(struct bl_reader *reader, struct span line)
{
	if (reader->job->queries || !is_remark(line))
		bl_take(reader, line, 0);
}

/* Rules, if some line has elements, and all are named like the fields of packets. */
enum bloomset_key bl_entries_kind(const struct bl_job *job, const struct bl_sample *sample)
{
	size_t i, fields = 0;

	if (job->kind)
		return job->kind == BLOOMSET_KEY_STRING ? BLOOMSET_KEY_ELEMENT : job->kind;
	for (i = 0; i < sample->count; i++) {
		struct span rest = sample->lines[i], element;

		span_cut(&rest, "\t");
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
