// SPDX-License-Identifier: GPL-2.0
/* PeerGuardian's text: "any label, even: with colons:192.0.2.10-192.0.2.20". */
#include "userspace/lists/format.h"

static void p2p_line(struct bl_reader *reader, struct span line)
{
	struct span range = { line.at, 0 };
	const char *colon;

	line = span_unquote(line);
	colon = memrchr(line.at, ':', line.len);
	if (colon)
		range = span_trim(span_from(line, colon + 1 - line.at));

	if (memchr(range.at, '-', range.len))
		bl_take(reader, range, 0);
	else
		bl_bad(reader, line, "not a label and a range");
}

const struct bl_format bl_p2p = {
	.names	= "p2p",
	.kind	= BLOOMSET_KEY_IP,
	.line	= p2p_line,
};
