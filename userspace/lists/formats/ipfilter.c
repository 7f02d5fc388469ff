// SPDX-License-Identifier: GPL-2.0
/* eMule's ipfilter.dat: "192.000.002.010 - 192.000.002.019 , 000 , a remark". */
#include "userspace/lists/format.h"

#define HIGHEST_BLOCKING_LEVEL 127

/*
 * Takes a cell off @rest. A spreadsheet may have changed the commas, and quoted cells or the
 * line.
 */
static struct span next_cell(struct span *rest)
{
	struct span cell = span_trim(span_cut(rest, ",;\t"));

	span_eat(&cell, "\"");
	return span_trim(span_cut(&cell, "\""));
}

static void ipfilter_line(struct bl_reader *reader, struct span line)
{
	struct span rest = line, last = next_cell(&rest), first, level;
	bool spaced = span_has(last, " - ") && span_has(line, ",");
	u64 number;

	first = span_trim(span_cut(&last, "-\xe2"));
	span_eat(&last, "\x80\x93");	/* the rest of an en dash */
	last = last.len ? span_trim(last) : next_cell(&rest);
	level = next_cell(&rest);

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

/* Looks for a level with leading zeros. That is no count, whatever header the table has. */
static int ipfilter_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	size_t i;

	for (i = 0; i < sample->count; i++) {
		struct span rest = sample->lines[i], level;

		next_cell(&rest);
		level = next_cell(&rest);
		if (level.len == 3 && *level.at == '0')
			return BL_EVIDENCE;
	}
	return BL_NO_CLAIM;
}

const struct bl_format bl_ipfilter = {
	.names		= "ipfilter ipfilter.dat dat",
	.help		= "eMule's FIRST - LAST , LEVEL , remark",
	.kind		= BLOOMSET_KEY_IP,
	.distinct	= true,
	.prepare	= ipfilter_prepare,
	.line		= ipfilter_line,
};
