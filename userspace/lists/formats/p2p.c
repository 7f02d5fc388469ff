// SPDX-License-Identifier: GPL-2.0
/*
 * PeerGuardian's text: "any label, even: with colons:192.0.2.10-192.0.2.20".
 *
 * In "bad:2001:db8::1-2001:db8::5", the range could start after any colon, or
 * before the label. It starts where its first address is most like its last.
 */
#include "userspace/lists/format.h"

#define LONGEST_ADDRESS 48

/* The leading bits that the address @text shares with @last, or -1 if it is none of its size. */
static int shared_bits(struct span text, const u8 *last, int size)
{
	u8 first[BL_IP_KEY_SIZE];
	int bit = 0;

	if (bl_parse_address(span_trim(text), first) != size)
		return -1;
	while (bit < 8 * size && !((first[bit / 8] ^ last[bit / 8]) & 0x80 >> bit % 8))
		bit++;
	return bit;
}

/* Where the range starts in @line, or NULL. */
static const char *find_range(struct span line)
{
	const char *dash = memrchr(line.at, '-', line.len), *start, *best = NULL;
	int size, bits, best_bits = -1;
	struct span last;
	u8 bytes[BL_IP_KEY_SIZE];

	if (!dash)
		return NULL;
	last = span_trim(span_from(line, dash + 1 - line.at));
	size = bl_parse_address(last, bytes);
	if (!size)
		return NULL;
	start = dash - line.at > LONGEST_ADDRESS ? dash - LONGEST_ADDRESS : line.at;
	for (; start < dash; start++) {
		if (start > line.at && start[-1] != ':')
			continue;
		bits = shared_bits(span_at(start, dash - start), bytes, size);
		if (bits > best_bits) {
			best_bits = bits;
			best = start;
		}
	}
	return best;
}

static void p2p_line(struct bl_reader *reader, struct span line)
{
	const char *range;

	line = span_unquote(line);
	range = find_range(line);
	/* A range without a label is no sign of this format. */
	if (!range || (range == line.at && reader->trial))
		bl_bad(reader, line, "not a label and a range");
	else
		bl_take(reader, span_trim(span_from(line, range - line.at)), BL_KEY);
}

const struct bl_format bl_p2p = {
	.names		= "p2p",
	.help		= "PeerGuardian's label:FIRST-LAST",
	.kind		= BLOOMSET_KEY_IP,
	.distinct	= true,
	.line		= p2p_line,
};
