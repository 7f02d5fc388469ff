// SPDX-License-Identifier: GPL-2.0
#include <unicase.h>
#include <unictype.h>
#include <uninorm.h>
#include <unistr.h>

#include "error.h"
#include "libbloomset.h"
#include "text.h"
#include "words.h"

/* Text that is not UTF-8 is taken as Latin-1. Returns 0 for what parts words. */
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

/* An accent may be part of its letter, or follow it. */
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
	return all < 0x300 ? len : compose(word, len);
}

static int in_order(const void *a, const void *b)
{
	const struct bs_key *x = a, *y = b;

	return memcmp(x->bytes, y->bytes, min(x->len, y->len)) ?: (int)x->len - (int)y->len;
}

static void keep_distinct(struct bs_words *words)
{
	size_t i, count = words->count;

	qsort(words->keys, count, sizeof(*words->keys), in_order);
	for (i = 0, words->count = 0; i < count; i++)
		if (!i || in_order(words->keys + i, words->keys + i - 1))
			words->keys[words->count++] = words->keys[i];
}

/* The distinct words of @text, sorted. bs_words_free() follows either way. */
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
		words->keys[words->count++] = (struct bs_key){ to, size };
	keep_distinct(words);
	return 0;
}

bool bs_words_have(const struct bs_words *words, const struct bs_key *word)
{
	return bsearch(word, words->keys, words->count, sizeof(*word), in_order);
}

void bs_words_free(struct bs_words *words)
{
	free(words->keys);
	free(words->bytes);
	*words = (struct bs_words){};
}
