/* SPDX-License-Identifier: GPL-2.0 */
/* Pieces of a line, which are never copied and have no final NUL. */
#ifndef BL_SPAN_H
#define BL_SPAN_H

#include <linux/types.h>
#include <string.h>

#define SPAN_DIGITS	"0123456789"
#define SPAN_LETTERS	"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

struct span {
	const char *at;
	size_t len;
};

/* The @len bytes at @at. */
static inline struct span span_at(const char *at, size_t len)
{
	return (struct span){ .at = at, .len = len };
}

static inline struct span span_of(const char *text)
{
	return (struct span){ text, strlen(text) };
}

static inline struct span span_from(struct span s, size_t skip)
{
	return (struct span){ s.at + skip, s.len - skip };
}

/* Unlike strchr(), finds no NUL. */
static inline bool is_one_of(char c, const char *set)
{
	return c && strchr(set, c);
}

static inline bool span_starts(struct span s, const char *set)
{
	return s.len && is_one_of(*s.at, set);
}

static inline bool span_ends(struct span s, const char *set)
{
	return s.len && is_one_of(s.at[s.len - 1], set);
}

/* The two arguments of printf()'s "%.*s", for at most 256 bytes. */
#define SPAN_ARGS(s)	(int)((s).len < 256 ? (s).len : 256), (s).at

struct span span_trim_slowly(struct span s);

/* Takes spaces off both ends, also the invisible ones of Unicode. */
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
