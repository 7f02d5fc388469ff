/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Choosing words' bits from where the words occur. After Tirdad, Ghodsnia, Munro
 * and Lopez-Ortiz, "COCA filters: co-occurrence aware Bloom filters", 2011.
 *
 * A word's bits are the min-hashes of its posting list, the blocks that have it.
 * Words that go together so share bits, and filters stay emptier: all words that
 * only one block has cost that block the bits of one.
 *
 * But frequent words are in the block with the lowest hash, and so share bits
 * that nearly every block has. The tuned form, as BitFunnel does, treats words by
 * their frequency:
 *
 *   the most frequent	a bit of their own, and no error
 *   common		few bits, from the word's hash
 *   rare		many bits, from min-hashes
 */
#ifndef BS_COCA_H
#define BS_COCA_H

#include "set.h"

/**
 * struct bs_corpus - which words are in which blocks
 * @postings: one for each word of each block, sorted. It is the word's hash, with the
 *	block's number in the bits of BS_TERM_PATTERN.
 * @count: the number of postings
 * @blocks: the number of blocks
 * @documents: the number of documents
 */
struct bs_corpus {
	u64 *postings;
	size_t count;
	u32 blocks, documents;
};

int bs_coca_terms(struct bs_terms *terms, const struct bs_params *params,
		  const struct bs_corpus *corpus, enum bloomset_coca coca);

#endif /* BS_COCA_H */
