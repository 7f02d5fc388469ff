/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The words of documents and queries. A word is a run of letters and digits of any script, in
 * lower case.
 *
 * Chinese, Japanese, Thai and some other scripts have no spaces between words. There a document
 * has each character, and each pair of neighbours, as a word. A query asks for its pairs:
 *
 *   document  ABC   has       A  AB  B  BC  C
 *   query     ABC   asks for  AB  BC
 *   query     B     asks for  B
 */
#ifndef BS_WORDS_H
#define BS_WORDS_H

#include "kernel/core/base/key.h"

/* A longer word is cut off. */
#define BS_WORD_MAX 256

/**
 * enum bs_cut - which words a run in a script without spaces gives
 * @BS_CUT_DOCUMENT: its characters and their pairs
 * @BS_CUT_QUERY: its pairs, or its only character
 * @BS_CUT_PHRASE: the run itself
 * @BS_CUT_RELEASE_1: the run, with the letters of other scripts that touch it
 */
enum bs_cut {
	BS_CUT_DOCUMENT,
	BS_CUT_QUERY,
	BS_CUT_PHRASE,
	BS_CUT_RELEASE_1,
};

/**
 * struct bs_words - the distinct words of a text; it starts as all zeros
 * @keys: the words, sorted; they point into @bytes
 * @count: the number of @keys
 * @bytes: the text of the words and runs in their order, each after a NUL
 * @size: the length of @bytes
 */
struct bs_words {
	struct bs_key *keys;
	size_t count;
	u8 *bytes;
	size_t size;
};

int bs_compare_keys(const void *a, const void *b);
int bs_words_of(struct bs_words *words, const char *text, size_t len, enum bs_cut cut);
bool bs_words_have(const struct bs_words *words, const struct bs_key *word);
void bs_words_free(struct bs_words *words);

#endif /* BS_WORDS_H */
