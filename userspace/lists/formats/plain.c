// SPDX-License-Identifier: GPL-2.0
/*
 * A key at the start of each line, and then anything:
 *
 *   192.0.2.0/25 ; REF1001		*.example.com
 *   192.0.2.7	10			0123456789abcdef0123456789abcdef:12
 */
#include <linux/unaligned.h>

#include "userspace/lists/format.h"

#define KIND(name)	(1 << BLOOMSET_KEY_##name)
#define ANY		(KIND(IP) | KIND(DOMAIN) | KIND(HEX))

/* What ends a key. After a name, "#" may be AdBlock's mark for a page element. */
static const u8 stops[256] = {
	[' '] = ANY, ['\t'] = ANY, [','] = ANY, [';'] = ANY, ['|'] = KIND(IP) | KIND(HEX),
	['#'] = KIND(IP) | KIND(HEX), ['!'] = KIND(IP), [':'] = KIND(HEX),
};

/* Whether all eight bytes are digits, dots or slashes, which lie side by side in ASCII. */
static bool is_numeric(const char *at)
{
	const u64 ones = 0x0101010101010101ULL, word = get_unaligned_le64(at);

	return !(((word - '.' * ones) | (word + (0x7f - '9') * ones)) & 0x80 * ones);
}

static struct span first_field(enum bloomset_key kind, struct span *line)
{
	struct span field = { line->at, 0 };

	/* A bare IPv4 address spares the loop, whose end cannot be predicted. */
	if (line->len - 8 <= 8 && is_numeric(line->at) && is_numeric(line->at + line->len - 8))
		field.len = line->len;
	while (field.len < line->len && !(stops[(u8)field.at[field.len]] & 1 << kind))
		field.len++;
	*line = span_from(*line, field.len);
	return field;
}

static struct span next_field(enum bloomset_key kind, struct span *rest)
{
	while (rest->len && stops[(u8)*rest->at] & 1 << kind && *rest->at != '#')
		*rest = span_from(*rest, 1);
	return first_field(kind, rest);
}

/* Gives "last" of "first - last", if that is what follows @key. It may be a remark. */
static bool spaced_range(struct bl_reader *reader, struct span *key, struct span *rest,
			 struct span *last)
{
	struct span after = span_trim(*rest);
	bool dangling = key->len && key->at[key->len - 1] == '-';

	if (!dangling && !span_eat(&after, "-") && !span_eat(&after, "\xe2\x80\x93"))
		return false;
	after = span_trim(after);
	*last = first_field(BLOOMSET_KEY_IP, &after);
	if (!bl_parses(reader, *last) &&
	    !(span_starts(*last, "0123456789") && span_has(*last, ".")))
		return false;
	key->len -= dangling;
	*rest = after;
	return true;
}

static void plain_line(struct bl_reader *reader, struct span line)
{
	struct span key, last;
	bool range;

	if (unlikely(*line.at == '"' || *line.at == '\'')) {
		const char quote[] = { *line.at, 0 };

		line = span_from(line, 1);
		key = span_trim(span_cut(&line, quote));
	} else {
		key = span_trim(first_field(reader->kind, &line));
	}
	range = reader->kind == BLOOMSET_KEY_IP && line.len &&
		(*line.at == ' ' || *line.at == '\t') && spaced_range(reader, &key, &line, &last);

	if (reader->job->min_count && bl_parses(reader, key) &&
	    !bl_count_passes(reader, next_field(reader->kind, &line)))
		return;
	if (range)
		bl_take_range(reader, key, last);
	else
		bl_take(reader, key, 0);
}

const struct bl_format bl_plain = {
	.names	= "plain spamhaus netset wildcard hashes",
	.counts	= true,
	.line	= plain_line,
};

static void strings_line(struct bl_reader *reader, struct span line)
{
	if (line.len)
		bl_take(reader, line, 0);
}

/* The plain format of a string set: every line that is not empty, as it is. */
const struct bl_format bl_strings = {
	.names		= "plain",
	.raw		= true,
	.untitled	= true,
	.line		= strings_line,
};
