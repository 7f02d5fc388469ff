// SPDX-License-Identifier: GPL-2.0
/* Cutting text into words, so that a document and a query spell each word alike. */
#include <unicase.h>
#include <unictype.h>
#include <uninorm.h>
#include <unistr.h>

#include "error.h"
#include "libbloomset.h"
#include "text.h"
#include "words.h"

/*
 * Takes the next character off @at, and returns it in lower case; or 0 if it is one that parts
 * words. Text that is not UTF-8 is taken as Latin-1.
 */
static ucs4_t take_letter(const char **at, const char *end)
{
	ucs4_t c = (u8)**at;
	int len;

	if (c < 0x80) {
		++*at;
		if (bs_is_digit(c))
			return c;
		return (c | 0x20) - 'a' < 26 ? c | 0x20 : 0;
	}
	len = u8_mbtoucr(&c, (const u8 *)*at, end - *at);
	if (len < 0)
		c = (u8)**at;
	*at += len < 0 ? 1 : len;
	if (!uc_is_alnum(c) && !uc_is_general_category(c, UC_CATEGORY_M))
		return 0;
	return uc_tolower(uc_toupper(c));
}

/*
 * An accent may be part of its letter or follow it. This joins the two in @word, and returns
 * the word's length after that.
 */
static size_t compose(u8 *word, size_t len)
{
	u8 buffer[BS_WORD_MAX], *result;
	size_t size = sizeof(buffer);

	result = u8_normalize(UNINORM_NFC, word, len, buffer, &size);
	if (result != buffer) {
		free(result);
		return len;
	}
	memcpy(word, buffer, size);
	return size;
}

size_t bloomset_next_word(const char **at, const char *end, void *to)
{
	u8 *word = to;
	ucs4_t c, all = 0;
	size_t len = 0;

	while (*at < end && ((c = take_letter(at, end)) || !len)) {
		if (!c || len > BS_WORD_MAX - 4)
			continue;
		if (c < 0x80)
			word[len++] = c;
		else
			len += u8_uctomb(word + len, c, 4);
		all |= c;
	}
	/* The accents that follow a letter start at U+0300. */
	return all < 0x300 ? len : compose(word, len);
}

static int compare_words(const void *a, const void *b)
{
	const struct bs_key *x = a, *y = b;
	int order = memcmp(x->bytes, y->bytes, min(x->len, y->len));

	if (order)
		return order;
	return (int)x->len - (int)y->len;
}

static void keep_distinct(struct bs_words *words)
{
	size_t i, count = words->count;

	qsort(words->keys, count, sizeof(*words->keys), compare_words);
	for (i = 0, words->count = 0; i < count; i++)
		if (!i || compare_words(words->keys + i, words->keys + i - 1))
			words->keys[words->count++] = words->keys[i];
}

/*
 * Sets @words to the distinct words of @text. Returns 0 or -ENOMEM; the caller calls
 * bs_words_free() in both cases.
 */
int bs_words_of(struct bs_words *words, const char *text, size_t len)
{
	const char *end = text + len;
	size_t size;
	u8 *to;

	/* Pages cost nothing until they are used. No letter becomes three times as long. */
	words->keys = calloc(len / 2 + 1, sizeof(*words->keys));
	words->bytes = malloc(3 * len + BS_WORD_MAX);
	if (!words->keys || !words->bytes)
		return bs_no_memory();
	for (to = words->bytes; (size = bloomset_next_word(&text, end, to)); to += size)
		words->keys[words->count++] = (struct bs_key){ .bytes = to, .len = size };
	keep_distinct(words);
	return 0;
}

/* Whether @word is one of @words. */
bool bs_words_have(const struct bs_words *words, const struct bs_key *word)
{
	return bsearch(word, words->keys, words->count, sizeof(*word), compare_words);
}

/* Frees what @words holds, and leaves it empty. */
void bs_words_free(struct bs_words *words)
{
	free(words->keys);
	free(words->bytes);
	*words = (struct bs_words){};
}
