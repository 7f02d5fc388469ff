// SPDX-License-Identifier: GPL-2.0
/* eMule's ipfilter.dat: "192.000.002.010 - 192.000.002.019 , 000 , a remark". */
#include "format.h"

#define HIGHEST_BLOCKING_LEVEL 127

static void ipfilter_line(struct bl_reader *reader, struct span line)
{
	struct span rest = span_unquote(line), last = span_trim(span_cut(&rest, ",")), first, level;
	bool spaced = span_has(last, " - ");
	u64 number;

	first = span_trim(span_cut(&last, "-"));
	last = span_trim(last.len ? last : span_cut(&rest, ","));
	level = span_trim(span_cut(&rest, ","));

	/* In a table of ranges and counts, a high count must not be taken to allow. */
	if (!span_number(level, &number) || number > 255 || !bl_parses(reader, first) ||
	    (reader->trial && !spaced && (first.len != 15 || level.len != 3))) {
		bl_bad(reader, line, "not a range and a level");
	} else if (number > HIGHEST_BLOCKING_LEVEL) {
		bl_vote(reader);
		bl_skip(reader, "ranges whose level allows them");
	} else {
		bl_take_range(reader, first, last);
	}
}

const struct bl_format bl_ipfilter = {
	.names	= "ipfilter ipfilter.dat dat",
	.kind	= BLOOMSET_KEY_IP,
	.line	= ipfilter_line,
};
