// SPDX-License-Identifier: GPL-2.0
/* Tor's exit-addresses. Of a relay's lines, only "ExitAddress 192.0.2.1 DATE TIME" has a key. */
#include "userspace/lists/format.h"

static void tor_line(struct bl_reader *reader, struct span line)
{
	struct span rest = line, word = span_field(&rest, " \t,;\"");

	if (span_is(word, "ExitAddress"))
		bl_take(reader, span_field(&rest, " \t,;\""), BL_KEY);
	else if (span_is_any(word, "ExitNode Published LastStatus Downloaded @type"))
		bl_vote(reader);
	else
		bl_bad(reader, line, "not a line of Tor's exit list");
}

const struct bl_format bl_tor = {
	.names		= "tor",
	.help		= "Tor's exit-addresses",
	.kind		= BLOOMSET_KEY_IP,
	.distinct	= true,
	.line		= tor_line,
};
