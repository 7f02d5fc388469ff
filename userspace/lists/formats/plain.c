// SPDX-License-Identifier: GPL-2.0
/*
 * A key at the start of each line, and then more keys, or a count or remark:
 *
 *   192.0.2.0/25 ; REF1001		*.example.com
 *   192.0.2.7	10			0123456789abcdef0123456789abcdef:12
 *   192.0.2.0 255.255.255.0		192.0.2.1, 192.0.2.5 - 192.0.2.9
 *
 * A remark that holds a key, or a word such as "allow", may change what the line
 * means. That makes it a bad line; but a comment after "#" is never looked at.
 */
#include <linux/unaligned.h>
#include <stdio.h>

#include "userspace/lists/rules.h"
#include "userspace/lists/words.h"

#define KIND(name)	(1 << BLOOMSET_KEY_##name)
#define ANY		(KIND(IP) | KIND(DOMAIN) | KIND(HEX))

/**
 * struct plain - what the sample shows
 * @pairs: lines have two keys, and some of those come again and again. The second is then
 *	no more of the list than a connection's target is.
 */
struct plain {
	bool pairs;
};

/*
 * For each character, the kinds of keys that it ends. After a name, "#" may be AdBlock's mark
 * for a page element.
 */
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

/*
 * Takes the field at the start of @line off it: a quoted text, or all up to what ends a key of
 * @kind.
 */
static __always_inline struct span first_field(enum bloomset_key kind, struct span *line)
{
	struct span field = span_at(line->at, 0);

	if (unlikely(line->len && (*line->at == '"' || *line->at == '\''))) {
		const char quote[] = { *line->at, 0 };

		*line = span_from(*line, 1);
		return span_trim(span_cut(line, quote));
	}
	while (field.len < line->len && !(stops[(u8)field.at[field.len]] & 1 << kind))
		field.len++;
	*line = span_from(*line, field.len);
	return span_trim(field);
}

static void skip_separators(enum bloomset_key kind, struct span *rest)
{
	while (rest->len && stops[(u8)*rest->at] & 1 << kind && *rest->at != '#' &&
	       *rest->at != '!')
		*rest = span_from(*rest, 1);
}

static struct span next_field(enum bloomset_key kind, struct span *rest)
{
	skip_separators(kind, rest);
	return first_field(kind, rest);
}

/* Whether @text is an address, or seems to be a damaged one. */
static bool looks_like_address(struct span text)
{
	size_t i, dots = 0;

	for (i = 0; i < text.len; i++)
		dots += text.at[i] == '.';
	if (dots >= 3 && span_has_only(text, "0123456789./-"))
		return true;
	return (dots || memchr(text.at, ':', text.len)) && bl_is_key(BLOOMSET_KEY_IP, text);
}

/* Joins "- last" to @key, if that is what follows. It may be a remark. */
static struct span with_range(struct span key, struct span *rest, char *to)
{
	struct span after = span_trim(*rest), first = key, last;

	if (!span_eat_end(&first, "-") && !span_eat(&after, "-") &&
	    !span_eat(&after, "\xe2\x80\x93") && !span_eat(&after, "to "))
		return key;
	after = span_trim(after);
	last = first_field(BLOOMSET_KEY_IP, &after);
	if (!looks_like_address(last) && !(span_starts(last, "0123456789") && span_has(last, ".")))
		return key;
	*rest = after;
	return bl_join(to, first, '-', last);
}

/* Joins "255.255.255.0", "mask 255.255.255.0" or "/ 24" to @key, if that is what follows. */
static struct span with_mask(struct span key, struct span *rest, char *to)
{
	struct span after = *rest, address = key, mask = next_field(BLOOMSET_KEY_IP, &after);
	bool slash = span_eat_end(&address, "/") || span_eat(&mask, "/");
	char digits[4];
	int length;

	if ((slash && !mask.len) || span_is_any(mask, "mask netmask"))
		mask = next_field(BLOOMSET_KEY_IP, &after);
	length = bl_mask_length(mask);
	if (length >= 0)
		mask = span_at(digits, sprintf(digits, "%u", (u8)length));
	else if (!slash || !span_has_only(mask, "0123456789."))
		return key;
	*rest = after;
	return bl_join(to, address, '/', mask);
}

/* Takes a key with all its parts off @rest. The result may be in @to, of BL_KEY_SIZE bytes. */
static struct span complete_key(enum bloomset_key kind, struct span key, struct span *rest,
				char *to)
{
	struct span whole;

	if (kind != BLOOMSET_KEY_IP || !rest->len)
		return key;
	whole = with_range(key, rest, to);
	return whole.at == to ? whole : with_mask(key, rest, to);
}

static struct span next_key(enum bloomset_key kind, struct span *rest, char *to)
{
	struct span key = next_field(kind, rest);

	return complete_key(kind, key, rest, to);
}

/* Takes separators off @rest, and returns whether nothing else is left. */
static bool is_over(enum bloomset_key kind, struct span *rest)
{
	skip_separators(kind, rest);
	return !rest->len;
}

/* The number of keys like @key in @rest, or 0 if it has anything but addresses and names. */
static size_t count_keys(const struct bl_reader *reader, struct span key, struct span rest)
{
	char whole[BL_KEY_SIZE];
	size_t count = 0;

	while (!is_over(reader->kind, &rest)) {
		struct span text = next_key(reader->kind, &rest, whole);

		if (bl_rivals(reader, text, key))
			count++;
		else if (!bl_is_foreign(reader, text))
			return 0;
	}
	return count;
}

/* Cuts off what follows "#", " //" or "! ". */
static struct span without_comment(struct span rest)
{
	size_t i;

	for (i = 0; i < rest.len; i++) {
		struct span tail = span_from(rest, i);

		if (*tail.at == '#' || (*tail.at == ' ' && span_begins(tail, " //")) ||
		    (*tail.at == '!' && span_begins(tail, "! ") &&
		     !looks_like_address(span_field(&tail, "! \t,;"))))
			break;
	}
	return span_at(rest.at, i);
}

/* Why @remark may change the meaning of its line, or NULL. */
static const char *find_fault(const struct bl_reader *reader, struct span key, struct span remark)
{
	bool allowing = reader->job->allowing;

	while (remark.len) {
		struct span before = remark, cell = span_cut(&remark, ",;|\t");
		bool comment = cell.len < before.len && before.at[cell.len] == ';' &&
			       (span_ends(cell, " ") || span_starts(remark, " "));

		cell = span_unquote(cell);
		if (bl_is_operator(cell, allowing) ||
		    (!allowing && span_is_any(cell, BL_MAIL_ALLOWS)))
			return "a word on the line takes the key out of the list";
		while (cell.len) {
			struct span word = span_field(&cell, " \"'()<>=!");

			if (reader->kind == BLOOMSET_KEY_IP ? looks_like_address(word) :
							      bl_rivals(reader, word, key))
				return "another key is left over; --column chooses one";
		}
		/* As in Spamhaus's lists, a semicolon beside a space starts a comment. */
		if (comment && !bl_is_operator(span_trim(remark), allowing))
			break;
	}
	return NULL;
}

static bool is_hosts_line(const struct bl_reader *reader, struct span key, struct span rest)
{
	return reader->kind == BLOOMSET_KEY_IP && bl_is_sink(key) &&
	       bl_is_foreign(reader, next_field(reader->kind, &rest));
}

static void take_every_key(struct bl_reader *reader, struct span key, struct span rest)
{
	char whole[BL_KEY_SIZE];

	bl_take(reader, key, BL_KEY);
	while (!is_over(reader->kind, &rest))
		bl_take(reader, next_key(reader->kind, &rest, whole), BL_KEY);
}

/* Takes @key, unless the count at the start of @rest is below --min-count. */
static inline void take_counted(struct bl_reader *reader, struct span key, struct span rest)
{
	if (!reader->job->min_count || !bl_parses(reader, key) ||
	    bl_count_passes(reader, next_field(reader->kind, &rest)))
		bl_take(reader, key, BL_KEY);
}

/* "!192.0.2.7", as pf's tables have it, is an exception; but not for what is listed within it. */
static void take_negated(struct bl_reader *reader, struct span rest)
{
	struct bl_rule rule = { .group = bl_direct_group(reader), .effect = BL_ALLOW, .rank = 1 };
	char whole[BL_KEY_SIZE];
	struct span key;

	rest = span_from(rest, 1);
	key = next_key(reader->kind, &rest, whole);
	rest = without_comment(rest);
	/* With more after it, it is a comment that happens to start with an address. */
	if (!is_over(reader->kind, &rest))
		return;
	if (reader->job->allowing)
		bl_fault(reader, reader->text, "an allow list can leave no address out");
	else
		bl_add_rule(reader, key, rule);
}

/* Reads a line that has more after its first field, @key, than a count or a harmless remark. */
static noinline void read_rest(struct bl_reader *reader, struct span key, struct span rest)
{
	const struct plain *plain = reader->state;
	char whole[BL_KEY_SIZE];
	const char *fault;
	bool has_keys;

	if (*reader->text.at == '!') {
		take_negated(reader, reader->text);
		return;
	}
	key = complete_key(reader->kind, key, &rest, whole);
	rest = without_comment(rest);
	/* A query is answered for the first key of each line, as of a log. */
	if (reader->job->queries) {
		take_counted(reader, key, rest);
		return;
	}
	if (!bl_parses(reader, key)) {
		has_keys = reader->job->picked && bl_is_foreign(reader, key) &&
			   count_keys(reader, key, rest);
		take_every_key(reader, key, has_keys ? rest : span_of(""));
		return;
	}
	if (!plain->pairs && !reader->job->min_count && count_keys(reader, key, rest)) {
		take_every_key(reader, key, rest);
		return;
	}
	fault = find_fault(reader, key, rest);
	if (fault)
		bl_fault(reader, reader->text, fault);
	else if (is_hosts_line(reader, key, rest))
		bl_bad(reader, reader->text, "a line of a hosts file");
	else
		take_counted(reader, key, rest);
}

/* Whether @key is complete, and @rest is no more than a count or a remark. */
static __always_inline bool is_all_said(enum bloomset_key kind, struct span key, struct span rest)
{
	size_t digits = 0;

	if (!key.len || key.at[key.len - 1] == '/')
		return false;
	if (!rest.len)
		return true;
	skip_separators(kind, &rest);
	while (digits < rest.len && (u8)(rest.at[digits] - '0') <= 9)
		digits++;
	if (digits == rest.len)
		return digits < 16;
	/* One dot is enough for the name in a hosts file's line, or for a damaged range. */
	return *rest.at == '#' || (*rest.at != '/' && !memchr(rest.at, '.', rest.len) &&
				   bl_is_harmless(rest, kind));
}

static noinline void read_fields(struct bl_reader *reader, struct span line)
{
	struct span key = first_field(reader->kind, &line);

	if (is_all_said(reader->kind, key, line))
		take_counted(reader, key, line);
	else
		read_rest(reader, key, line);
}

static void plain_line(struct bl_reader *reader, struct span line)
{
	/* A bare IPv4 address spares the search for its end, which cannot be predicted. */
	if (line.len - 8 <= 8 && is_numeric(line.at) && is_numeric(line.at + line.len - 8) &&
	    !reader->job->min_count)
		bl_take(reader, line, BL_KEY);
	else
		read_fields(reader, line);
}

/*
 * Finds out whether lines are pairs. In a mere list with two keys a line, no key comes again
 * and again.
 */
static int plain_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	struct span seen[2][BL_SAMPLE_LINES];
	struct plain *plain = reader->state;
	size_t i, j, pairs = 0, repeats = 0;

	for (i = 0; i < sample->count; i++) {
		struct span rest = span_trim(sample->lines[i]);
		struct span key = first_field(reader->kind, &rest);

		rest = without_comment(rest);
		if (!rest.len || !bl_parses(reader, key) || count_keys(reader, key, rest) != 1)
			continue;
		seen[0][pairs] = key;
		seen[1][pairs] = next_field(reader->kind, &rest);
		if (bl_mask_length(seen[1][pairs]) >= 0)
			continue;
		for (j = 0; j < pairs; j++)
			if (span_equals(seen[0][j], key) || span_equals(seen[1][j], seen[1][pairs]))
				break;
		repeats += j < pairs++;
	}
	plain->pairs = 4 * repeats > pairs;
	return BL_NO_CLAIM;
}

const struct bl_format bl_plain = {
	.names		= "plain spamhaus netset wildcard hashes",
	.help		= "keys, each perhaps with a netmask, a count or a remark",
	.counts		= true,
	.negates	= true,
	.state_size	= sizeof(struct plain),
	.prepare	= plain_prepare,
	.line		= plain_line,
};

static void strings_line(struct bl_reader *reader, struct span line)
{
	if (line.len)
		bl_take(reader, line, BL_KEY);
}

/* The plain format of a string set: every line that is not empty, as it is. */
const struct bl_format bl_strings = {
	.names		= "plain",
	.raw		= true,
	.untitled	= true,
	.line		= strings_line,
};
