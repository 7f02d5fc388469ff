// SPDX-License-Identifier: GPL-2.0
#include <strings.h>

#include "span.h"

/* No-break space, zero-width space and byte-order mark; and DOS's end of file. */
static const char *const blanks[] = {
	" ", "\t", "\f", "\v", "\xc2\xa0", "\xe2\x80\x8b", "\xef\xbb\xbf", "\x1a",
};

/* Windows-1252's no-break space, unless it ends a character of UTF-8. */
static bool ends_in_legacy_space(struct span s)
{
	return s.len && s.at[s.len - 1] == '\xa0' && (s.len == 1 || (s8)s.at[s.len - 2] >= 0);
}

struct span span_trim_slowly(struct span s)
{
	size_t i, before;

	do {
		before = s.len;
		for (i = 0; i < ARRAY_SIZE(blanks); i++) {
			size_t len = strlen(blanks[i]);

			while (span_eat(&s, blanks[i]))
				;
			while (s.len >= len && !memcmp(s.at + s.len - len, blanks[i], len))
				s.len -= len;
		}
		span_eat(&s, "\xa0");
		s.len -= ends_in_legacy_space(s);
	} while (s.len != before);
	return s;
}

struct span span_unquote(struct span s)
{
	s = span_trim(s);
	if (s.len > 1 && (*s.at == '"' || *s.at == '\'') && s.at[s.len - 1] == *s.at)
		return span_trim((struct span){ s.at + 1, s.len - 2 });
	return s;
}

/* Letter case is ignored, here and below. */
bool span_is(struct span s, const char *word)
{
	return span_eat(&s, word) && !s.len;
}

/* @words has spaces between them. */
bool span_is_any(struct span s, const char *words)
{
	struct span rest = span_of(words);

	while (rest.len) {
		struct span word = span_cut(&rest, " ");

		if (word.len == s.len && !strncasecmp(word.at, s.at, s.len))
			return true;
	}
	return false;
}

bool span_has(struct span s, const char *text)
{
	for (; s.len; s = span_from(s, 1))
		if (span_eat(&s, text))
			return true;
	return false;
}

bool span_eat(struct span *s, const char *prefix)
{
	size_t len = strlen(prefix);

	if (s->len < len || strncasecmp(s->at, prefix, len))
		return false;
	*s = span_from(*s, len);
	return true;
}

bool span_begins(struct span s, const char *prefix)
{
	return span_eat(&s, prefix);
}

/* Returns what comes before the first of @stops, and leaves in @s what comes after. */
struct span span_cut(struct span *s, const char *stops)
{
	struct span head = *s;

	for (; *stops; stops++) {
		const char *stop = memchr(head.at, *stops, head.len);

		if (stop)
			head.len = stop - head.at;
	}
	*s = span_from(*s, head.len + (head.len < s->len));
	return head;
}

struct span span_word(struct span *s)
{
	*s = span_trim(*s);
	return span_trim(span_cut(s, " \t"));
}

/* A number too large counts as the largest. */
bool span_number(struct span s, u64 *number)
{
	size_t i;

	s = span_unquote(s);
	for (i = 0, *number = 0; i < s.len; i++) {
		u8 digit = s.at[i] - '0';

		if (digit > 9)
			return false;
		*number = *number > (U64_MAX - 9) / 10 ? U64_MAX : *number * 10 + digit;
	}
	return s.len;
}
