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

/* Whether the letter @c is of a script that has no spaces between its words. */
static bool is_unspaced(ucs4_t c)
{
	static const ucs4_t blocks[][2] = {
		{ 0x0e00, 0x0eff },	/* Thai and Lao */
		{ 0x1000, 0x109f },	/* Myanmar */
		{ 0x1780, 0x17ff },	/* Khmer */
		{ 0x3005, 0x312f },	/* marks of repetition, kana and Bopomofo */
		{ 0x31f0, 0x9fff },	/* more kana, and Han */
		{ 0xf900, 0xfaff },	/* Han */
		{ 0xff66, 0xff9f },	/* narrow kana */
		{ 0x20000, 0x3ffff },	/* Han */
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(blocks) && c >= blocks[i][0]; i++)
		if (c <= blocks[i][1])
			return true;
	return false;
}

/* Whether @text, which is UTF-8 and not empty, starts in a script without spaces. */
static bool starts_unspaced(const u8 *text, size_t len)
{
	ucs4_t c;

	return *text >= 0xe0 && u8_mbtoucr(&c, text, len) > 0 && is_unspaced(c);
}

/* Whether the letter @c starts a word, although it follows the @len bytes of another. */
static bool starts_anew(ucs4_t c, const u8 *word, size_t len)
{
	if (!len || (!is_unspaced(c) && !starts_unspaced(word, len)))
		return false;
	return !uc_is_general_category(c, UC_CATEGORY_M);
}

/*
 * Writes the next word at @at to BS_WORD_MAX bytes at @word, and returns its length, or 0 at the
 * end. With @singly, each character of a script without spaces is a word. Sets @touched to whether
 * the word after this one follows at once.
 */
static size_t take_word(const char **at, const char *end, u8 *word, bool singly, bool *touched)
{
	ucs4_t all = 0;
	size_t len = 0;

	*touched = false;
	while (*at < end) {
		const char *before = *at;
		ucs4_t c = take_letter(at, end);

		if (!c && len)
			break;
		if (singly && (all | c) >= 0x80 && starts_anew(c, word, len)) {
			*at = before;
			*touched = true;
			break;
		}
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

size_t bloomset_next_word(const char **at, const char *end, void *to)
{
	bool touched;

	return take_word(at, end, to, false, &touched);
}

/* Orders two struct bs_key by their bytes, for qsort(). */
int bs_compare_keys(const void *a, const void *b)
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

	qsort(words->keys, count, sizeof(*words->keys), bs_compare_keys);
	for (i = 0, words->count = 0; i < count; i++)
		if (!i || bs_compare_keys(words->keys + i, words->keys + i - 1))
			words->keys[words->count++] = words->keys[i];
}

static void add_word(struct bs_words *words, const u8 *bytes, size_t len)
{
	words->keys[words->count++] = (struct bs_key){ .bytes = bytes, .len = len };
}

/*
 * Takes the character of @len bytes at the end of the words' text, which goes on a run. The one
 * before it has @before bytes, and @is_second says that it is the first of the run.
 */
static void go_on_run(struct bs_words *words, size_t before, size_t len, bool is_second,
		      enum bs_cut cut)
{
	const u8 *character = words->bytes + words->size;

	if (cut == BS_CUT_PHRASE || (cut == BS_CUT_QUERY && is_second))
		words->keys[words->count - 1].len += len;
	else
		add_word(words, character - before, before + len);
	if (cut == BS_CUT_DOCUMENT)
		add_word(words, character, len);
}

/*
 * Sets @words to the distinct words of @text. Returns 0 or -ENOMEM; the caller calls
 * bs_words_free() in both cases.
 */
int bs_words_of(struct bs_words *words, const char *text, size_t len, enum bs_cut cut)
{
	const char *end = text + len;
	size_t size, before = 0, run = 0;
	u8 word[BS_WORD_MAX];
	bool touched;

	/* Pages cost nothing until they are used. No letter becomes three times as long. */
	words->keys = calloc(len + 1, sizeof(*words->keys));
	words->bytes = malloc(4 * len + 1);
	if (!words->keys || !words->bytes)
		return bs_no_memory();

	while ((size = take_word(&text, end, word, cut != BS_CUT_RELEASE_1, &touched))) {
		bool unspaced = starts_unspaced(word, size);

		if (run && unspaced) {
			go_on_run(words, before, size, run == 1, cut);
		} else {
			words->bytes[words->size++] = 0;
			add_word(words, words->bytes + words->size, size);
		}
		memcpy(words->bytes + words->size, word, size);
		words->size += size;
		before = size;
		run = unspaced && touched ? run + 1 : 0;
	}
	keep_distinct(words);
	return 0;
}

/* Whether @word is one of @words or, in a script without spaces, a part of one of their runs. */
bool bs_words_have(const struct bs_words *words, const struct bs_key *word)
{
	if (starts_unspaced(word->bytes, word->len))
		return memmem(words->bytes, words->size, word->bytes, word->len);
	return bsearch(word, words->keys, words->count, sizeof(*word), bs_compare_keys);
}

/* Frees what @words holds, and leaves it empty. */
void bs_words_free(struct bs_words *words)
{
	free(words->keys);
	free(words->bytes);
	*words = (struct bs_words){};
}
