// SPDX-License-Identifier: GPL-2.0
/*
 * AdBlock filters. Only a rule for a whole domain can be a key:
 *
 *   ||ads.example.com^		@@||ok.ads.example.com^
 *
 * One for a path, a page element or a condition would block far more than its
 * author meant, and is skipped.
 */
#include "userspace/lists/format.h"

struct adblock {
	bool for_browsers;	/* there, a bare word is a pattern for any URL */
};

static bool hides_element(struct span line)
{
	static const char *const marks[] = {
		"##", "#@#", "#?#", "#$#", "#%#", "#@$#", "#@?#", "#@%#",
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(marks); i++)
		if (memmem(line.at, line.len, marks[i], strlen(marks[i])))
			return true;
	return false;
}

static bool has_condition(struct span options)
{
	while (options.len)
		if (!span_is_any(span_trim(span_cut(&options, ",")), "important all"))
			return true;
	return false;
}

/* "||ads." and "||ads" are the starts of names. */
static bool is_partial(struct span name, bool closed)
{
	return !name.len || span_starts(name, "*.") || name.at[name.len - 1] == '.' ||
	       (!closed && !memchr(name.at, '.', name.len));
}

static void take_anchored(struct bl_reader *reader, struct span rule, unsigned int flags)
{
	struct span pattern = span_cut(&rule, "$"), after = pattern;
	struct span name = span_cut(&after, "^|");

	bl_vote(reader);
	if (has_condition(rule))
		bl_skip(reader, "rules with a condition");
	else if ((after.len && !span_is(after, "|")) || is_partial(name, name.len < pattern.len) ||
		 bl_try(reader, name, flags))
		bl_skip(reader, "rules for a path or pattern");
}

static void adblock_line(struct bl_reader *reader, struct span line)
{
	struct adblock *adblock = reader->state;
	unsigned int flags;

	line = span_unquote(line);
	flags = span_eat(&line, "@@") ? BL_ALLOWED : 0;
	if (span_begins(line, "[Adblock") || span_begins(line, "[uBlock")) {
		adblock->for_browsers = true;
		bl_vote(reader);
	} else if (hides_element(line)) {
		bl_vote(reader);
		bl_skip(reader, "rules for page elements");
	} else if (span_eat(&line, "||")) {
		take_anchored(reader, line, flags | BL_SUBDOMAINS);
	} else if (span_eat(&line, "|")) {
		take_anchored(reader, line, flags);
	} else if (span_starts(line, "<") || memchr(line.at, ' ', line.len)) {
		bl_bad(reader, line, "not an AdBlock rule");
	} else if (adblock->for_browsers || span_starts(line, ".-_") ||
		   bl_try(reader, line, flags)) {
		reader->understood |= adblock->for_browsers;
		bl_skip(reader, "rules for a path or pattern");
	}
}

const struct bl_format bl_adblock = {
	.names		= "adblock",
	.kind		= BLOOMSET_KEY_DOMAIN,
	.state_size	= sizeof(struct adblock),
	.line		= adblock_line,
};
