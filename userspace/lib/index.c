// SPDX-License-Identifier: GPL-2.0
/*
 * Building an index of documents, also called a signature file. Each document is cut into
 * blocks of words, and each block gets a filter in an array. With COCA, the bits of each word
 * are chosen beforehand from where it occurs; see coca.h.
 */
#include <math.h>

#include "coca.h"

#define DEFAULT_BITS_PER_WORD	16
#define MOST_BITS_PER_WORD	128
#define FEWEST_BITS		8

/* Counts the document @entry into @corpus, and adds its postings if there is room for those. */
static void add_document(struct bs_corpus *corpus, const struct bs_hasher *hasher,
			 struct bs_entry *entry)
{
	struct bs_key word;
	u32 i, block = 0;

	for (i = 0; corpus->postings && bs_batch_next(&entry->elements, &word) && word.len; i++) {
		block += i == bs_block_start(entry->count, block + 1);
		corpus->postings[corpus->count + i] = (bs_hash(hasher, &word) & ~BS_TERM_PATTERN) |
						      (corpus->blocks + block);
	}
	corpus->count += entry->count;
	corpus->blocks += bs_blocks_for(entry->count);
	corpus->documents++;
}

/*
 * Fills @corpus from @documents. While @corpus->postings is NULL it only counts, which tells
 * the caller how much room they need.
 */
static int read_corpus(struct bs_corpus *corpus, const struct bs_params *params,
		       struct bloomset_keys *documents)
{
	struct bs_hasher hasher;
	struct bs_batch batch;
	struct bs_entry entry;
	u64 at = 0;
	int err;

	*corpus = (struct bs_corpus){ .postings = corpus->postings };
	bs_hasher_init(&hasher, params->key, params->seed);
	while ((err = bs_keys_next(documents, &at, &batch)) > 0)
		while (bs_entry_next(&batch, &entry))
			add_document(corpus, &hasher, &entry);
	return err;
}

static int compare_postings(const void *a, const void *b)
{
	return (*(const u64 *)a > *(const u64 *)b) - (*(const u64 *)a < *(const u64 *)b);
}

/* Chooses the bits of each word of @corpus, which has been counted. The caller frees @terms. */
static int choose_terms(struct bs_terms *terms, const struct bs_params *params,
			struct bloomset_keys *documents, struct bs_corpus *corpus,
			enum bloomset_coca coca)
{
	int err;

	if (corpus->blocks > BS_TERM_PATTERN)
		return bs_fail_plain(-E2BIG, "a COCA index has fewer than 2^24 blocks");
	corpus->postings = calloc(corpus->count, sizeof(*corpus->postings));
	if (!corpus->postings)
		return bs_no_memory();
	err = read_corpus(corpus, params, documents);
	if (!err) {
		qsort(corpus->postings, corpus->count, sizeof(*corpus->postings), compare_postings);
		err = bs_coca_terms(terms, params, corpus, coca);
	}
	free(corpus->postings);
	return err;
}

static int load_with_terms(struct bloomset *set, const struct bs_params *params,
			   struct bloomset_keys *documents, struct bs_corpus *corpus,
			   enum bloomset_coca coca)
{
	struct bs_terms terms = {};
	int err = choose_terms(&terms, params, documents, corpus, coca);

	if (!err)
		err = bs_load_with(set, params, documents, &terms);
	free((void *)terms.bytes);
	return err;
}

int bloomset_index(struct bloomset *set, const struct bloomset_opts *opts,
		   struct bloomset_keys *documents, double bits_per_word, enum bloomset_coca coca)
{
	struct bs_params given, params = { .type = BLOOMSET_TYPE_ARRAY, .key = BLOOMSET_KEY_WORD };
	struct bs_corpus corpus = {};
	struct bloomset_opts own;
	const char *why = NULL;
	int err;

	if (!(bits_per_word >= 0 && bits_per_word <= MOST_BITS_PER_WORD))
		return bs_fail_plain(-EINVAL, "an index has at most 128 bits a word");
	if (documents->kind != BLOOMSET_KEY_WORD || coca > BLOOMSET_COCA_PAPER)
		return bs_fail_plain(-EINVAL, "an index has word keys, and a known form of COCA");
	err = bs_copy_opts(&own, sizeof(own), opts);
	if (err)
		return err;
	params.keeps_entries = own.exact;
	if (own.exact && (coca || bits_per_word))
		return bs_fail_plain(-EINVAL, "an exact index has no filters, and so no COCA or bits a word");
	bits_per_word = bits_per_word ?: DEFAULT_BITS_PER_WORD;
	own.size = sizeof(own);
	own.exact = false;
	err = bs_params_from(&given, &own);
	if (err)
		return err;
	err = bs_check_not_shared(set);
	if (err)
		return err;
	err = read_corpus(&corpus, &params, documents);
	if (err)
		return err;

	memcpy(params.seed, given.seed, sizeof(params.seed));
	/* As in COCA's paper, a filter has so many bits a word for a block of the mean size. */
	params.hashes = clamp(lround(bits_per_word * M_LN2), 1L, (long)BLOOMSET_MAX_HASHES);
	params.bits = bits_per_word * (corpus.count ? (double)corpus.count / corpus.blocks :
						      BS_BLOCK_WORDS);
	params.bits = max3(params.bits, 2ULL * params.hashes, (u64)FEWEST_BITS);
	err = bs_report(set, bs_params_settle(&params, &why), &why);
	if (err)
		return err;
	if (!coca || !corpus.count)
		return bs_load_with(set, &params, documents, NULL);
	return load_with_terms(set, &params, documents, &corpus, coca);
}
