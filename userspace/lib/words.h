/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The words of documents and queries. A word is a run of letters and digits of any script, in
 * lower case.
 */
#ifndef BS_WORDS_H
#define BS_WORDS_H

#include "kernel/core/base/key.h"

/* A longer word is cut off. */
#define BS_WORD_MAX 256

/**
 * struct bs_words - the distinct words of a text; it starts as all zeros
 * @keys: the words, sorted; they point into @bytes
 * @count: the number of @keys
 * @bytes: the text of the words, one after the other
 */
struct bs_words {
	struct bs_key *keys;
	size_t count;
	u8 *bytes;
};

int bs_words_of(struct bs_words *words, const char *text, size_t len);
bool bs_words_have(const struct bs_words *words, const struct bs_key *word);
void bs_words_free(struct bs_words *words);

#endif /* BS_WORDS_H */
