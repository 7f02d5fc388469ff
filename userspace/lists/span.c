// SPDX-License-Identifier: GPL-2.0
/* Comparing, cutting and trimming spans; span.h has the conventions. */
#include <linux/minmax.h>
#include <strings.h>

#include "span.h"

/* span_cut() searches so many bytes at a time. */
#define PIECE 256

/* No-break space, zero-width space and byte-order mark; and DOS's end of file. */
static const char *const blanks[] = {
	" ", "\t", "\f", "\v", "\xc2\xa0", "\xe2\x80\x8b", "\xef\xbb\xbf", "\x1a",
};

/*
 * Whether @s ends in Windows-1252's no-break space, and not in a character of UTF-8 with that
 * byte.
 */
static bool ends_in_legacy_space(struct span s)
{
	return s.len && s.at[s.len - 1] == '\xa0' && (s.len == 1 || (s8)s.at[s.len - 2] >= 0);
}

/* Does the work of span_trim(), for a span that may have something to trim. */
struct span span_trim_slowly(struct span s)
{
	size_t i, before;

	while (s.len && (*s.at == ' ' || *s.at == '\t'))
		s = span_from(s, 1);
	while (s.len && (s.at[s.len - 1] == ' ' || s.at[s.len - 1] == '\t'))
		s.len--;
	if (!s.len || ((s8)s.at[0] > ' ' && (s8)s.at[s.len - 1] > ' '))
		return s;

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

/* Returns @s trimmed, and without the single or double quotes around it, if it has a pair. */
struct span span_unquote(struct span s)
{
	s = span_trim(s);
	if (s.len > 1 && (*s.at == '"' || *s.at == '\'') && s.at[s.len - 1] == *s.at)
		return span_trim(span_at(s.at + 1, s.len - 2));
	return s;
}

/*
 * Compares @len bytes, ignoring case. Most differ in their first byte, which is not worth a
 * call.
 */
static inline bool same_letters(const char *a, const char *b, size_t len)
{
	return !len || (!((*a ^ *b) & ~0x20) && !strncasecmp(a, b, len));
}

/* Whether @s is @word, ignoring case. */
bool span_is(struct span s, const char *word)
{
	return span_equals(s, span_of(word));
}

/* Whether @s is one of @words, which have single spaces between them, ignoring case. */
bool span_is_any(struct span s, const char *words)
{
	while (*words) {
		size_t len = 0;

		while (words[len] > ' ')
			len++;
		if (len == s.len && same_letters(s.at, words, len))
			return true;
		words += len + !!words[len];
	}
	return false;
}

/* Whether @a and @b have the same text, ignoring case. */
bool span_equals(struct span a, struct span b)
{
	return a.len == b.len && same_letters(a.at, b.at, a.len);
}

/* Whether @s is not empty, and has only bytes of @set. */
bool span_has_only(struct span s, const char *set)
{
	size_t i;

	for (i = 0; i < s.len; i++)
		if (!is_one_of(s.at[i], set))
			return false;
	return s.len;
}

/* Whether @text occurs anywhere in @s, ignoring case. */
bool span_has(struct span s, const char *text)
{
	size_t i, len = strlen(text);

	for (i = 0; i + len <= s.len; i++)
		if (same_letters(s.at + i, text, len))
			return true;
	return false;
}

/* Takes @prefix off the start of @s if it is there, ignoring case. Returns whether it was. */
bool span_eat(struct span *s, const char *prefix)
{
	size_t len = strlen(prefix);

	if (s->len < len || !same_letters(s->at, prefix, len))
		return false;
	*s = span_from(*s, len);
	return true;
}

/* Takes @suffix off the end of @s if it is there, ignoring case. Returns whether it was. */
bool span_eat_end(struct span *s, const char *suffix)
{
	size_t len = strlen(suffix);

	if (s->len < len || !same_letters(s->at + s->len - len, suffix, len))
		return false;
	s->len -= len;
	return true;
}

/* Whether @s begins with @prefix, ignoring case. */
bool span_begins(struct span s, const char *prefix)
{
	return span_eat(&s, prefix);
}

/*
 * Returns what comes before the first of @stops, and leaves in @s what comes after it. Without
 * a stop, it returns all of @s and leaves nothing.
 */
struct span span_cut(struct span *s, const char *stops)
{
	struct span head = span_at(s->at, 0);

	/* In pieces, so that a stop which a long line lacks is not sought to its end each time. */
	while (head.len < s->len) {
		size_t end = min(head.len + PIECE, s->len), found = end;
		const char *stop;

		for (stop = stops; *stop; stop++) {
			const char *at = memchr(s->at + head.len, *stop, found - head.len);

			if (at)
				found = at - s->at;
		}
		head.len = found;
		if (found < end)
			break;
	}
	*s = span_from(*s, head.len + (head.len < s->len));
	return head;
}

/*
 * Returns, trimmed, what comes before the first of @stops outside double quotes, and leaves in
 * @s what comes after it. @stop gets the stop that was found, or 0 if there was none.
 */
struct span span_cut_unquoted(struct span *s, const char *stops, char *stop)
{
	struct span head = span_at(s->at, 0);
	bool quoted = false;

	for (*stop = 0; head.len < s->len; head.len++) {
		quoted ^= head.at[head.len] == '"';
		if (!quoted && is_one_of(head.at[head.len], stops)) {
			*stop = head.at[head.len];
			break;
		}
	}
	*s = span_from(*s, head.len + !!*stop);
	return span_trim(head);
}

/* Takes the next word off @s; blanks part words. The result is empty at the end of @s. */
struct span span_word(struct span *s)
{
	*s = span_trim(*s);
	return span_trim(span_cut(s, " \t"));
}

/* Takes the next word off @s. Blanks within double quotes do not end it, and the quotes stay. */
struct span span_quoted_word(struct span *s)
{
	char stop;

	*s = span_trim(*s);
	return span_cut_unquoted(s, " \t", &stop);
}

/* Takes the next field that is not empty off @s, trimmed. The result is empty only at the end. */
struct span span_field(struct span *s, const char *separators)
{
	struct span field = span_at(s->at, 0);

	while (s->len && !field.len)
		field = span_trim(span_cut(s, separators));
	return field;
}

/* Copies as much of @s as fits in the @size bytes at @to, and a NUL. */
void span_copy(char *to, size_t size, struct span s)
{
	*(char *)mempcpy(to, s.at, min(s.len, size - 1)) = 0;
}

/*
 * Whether @s is a decimal number, perhaps in quotes. If so, that is put in @number; one that is
 * too large counts as U64_MAX.
 */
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
