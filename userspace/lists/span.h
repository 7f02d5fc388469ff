/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Spans: pieces of a line, which point into it and have no final NUL.
 *
 * Functions that take a pointer to a span take something off its start, and leave the rest in
 * it. With rest = "deny 192.0.2.1;", span_word(&rest) returns "deny" and leaves "192.0.2.1;".
 * Comparisons with words ignore letter case. A parameter called @set, @stops or @separators is
 * a string of single characters, any one of which will do.
 */
#ifndef BL_SPAN_H
#define BL_SPAN_H

#include <linux/types.h>
#include <string.h>

#define SPAN_DIGITS	"0123456789"
#define SPAN_LETTERS	"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

/**
 * struct span - a piece of text
 * @at: its first byte
 * @len: the number of its bytes
 */
struct span {
	const char *at;
	size_t len;
};

/* The @len bytes at @at. */
static inline struct span span_at(const char *at, size_t len)
{
	return (struct span){ .at = at, .len = len };
}

/* All of the string @text, without its NUL. */
static inline struct span span_of(const char *text)
{
	return span_at(text, strlen(text));
}

/* @s without its first @skip bytes, which it must have. */
static inline struct span span_from(struct span s, size_t skip)
{
	return span_at(s.at + skip, s.len - skip);
}

/* Whether @c is one of the characters of @set. Unlike strchr(), this finds no NUL. */
static inline bool is_one_of(char c, const char *set)
{
	return c && strchr(set, c);
}

/* Whether the first byte of @s is one of @set. span_begins() tests for a whole prefix. */
static inline bool span_starts(struct span s, const char *set)
{
	return s.len && is_one_of(*s.at, set);
}

/* Whether the last byte of @s is one of @set. */
static inline bool span_ends(struct span s, const char *set)
{
	return s.len && is_one_of(s.at[s.len - 1], set);
}

/* The two arguments of printf()'s "%.*s", for at most 256 bytes. */
#define SPAN_ARGS(s)	(int)((s).len < 256 ? (s).len : 256), (s).at

struct span span_trim_slowly(struct span s);

/* Returns @s without the spaces at both ends, also the invisible ones of Unicode. */
static inline struct span span_trim(struct span s)
{
	if (s.len && (s8)s.at[0] > ' ' && (s8)s.at[s.len - 1] > ' ')
		return s;
	return span_trim_slowly(s);
}

struct span span_unquote(struct span s);
bool span_is(struct span s, const char *word);
bool span_is_any(struct span s, const char *words);
bool span_equals(struct span a, struct span b);
bool span_has_only(struct span s, const char *set);
bool span_has(struct span s, const char *text);
bool span_eat(struct span *s, const char *prefix);
bool span_eat_end(struct span *s, const char *suffix);
bool span_begins(struct span s, const char *prefix);
struct span span_cut(struct span *s, const char *stops);
struct span span_cut_unquoted(struct span *s, const char *stops, char *stop);
struct span span_word(struct span *s);
struct span span_quoted_word(struct span *s);
struct span span_field(struct span *s, const char *separators);
void span_copy(char *to, size_t size, struct span s);
bool span_number(struct span s, u64 *number);

#endif /* BL_SPAN_H */
