// SPDX-License-Identifier: GPL-2.0
/*
 * Making an index's term table, which gives the bits of each word; coca.h has the idea.
 *
 * A plan says how many bits each sort of word gets. It is judged by building its filters and
 * asking them for sample words. Starting from a guess, each choice of the plan is moved up or
 * down for as long as that lowers the error. The best plan is then written as the table.
 */
#include <linux/xxhash.h>
#include <math.h>

#include "coca.h"

#define SAMPLES		8192
#define MOST_HASHES	32
/* The tuned form weighs an error on any word so much more than one by frequency. */
#define RARE_WEIGHT	4

/**
 * struct term - a distinct word of the corpus
 * @postings: the first of its postings, which lie side by side in the corpus
 * @count: the number of those, and so of the blocks that have the word
 * @rank: its place among all words; the most frequent has 0
 */
struct term {
	const u64 *postings;
	u32 count;
	u32 rank;
};

/* The numbers that a plan chooses. */
enum choice {
	HASHES,		/* the bits of a rare word */
	COMMON_HASHES,	/* the bits of a common word */
	RARE,		/* a word in at most so many blocks is rare */
	PRIVATE,	/* so many of the most frequent words have a bit of their own */
	CHOICES,
};

/**
 * struct plan - a way to give words their bits, and how well it does
 * @choices: the number for each enum choice
 * @error_on_any: the share of blocks that wrongly match, if each word is asked for equally
 *	often
 * @error_by_frequency: that share, if words are asked for as often as they occur
 */
struct plan {
	u32 choices[CHOICES];
	double error_on_any, error_by_frequency;
};

/**
 * struct study - what is needed to judge plans
 * @corpus: the words of all blocks
 * @width: the bits of one block's filter
 * @slice_words: the 64-bit words in a slice, which has one bit for each block
 * @nr_terms: the number of @terms
 * @terms: the distinct words, in the order of their hashes
 * @minima: MOST_HASHES min-hashes for each term, over the blocks that have it
 * @slices: the filters of the plan that is being judged; slice n has bit n of each block's
 *	filter
 */
struct study {
	const struct bs_corpus *corpus;
	u32 width, slice_words, nr_terms;
	struct term *terms;
	u32 *minima;
	u64 *slices;
};

static u32 block_of(u64 posting)
{
	return posting & BS_TERM_PATTERN;
}

/* The more frequent term comes first. Equally frequent ones keep their order. */
static int compare_frequency(const void *a, const void *b)
{
	const struct term *x = *(struct term *const *)a, *y = *(struct term *const *)b;

	if (x->count != y->count)
		return x->count > y->count ? -1 : 1;
	return (x > y) - (x < y);
}

static int rank_terms(struct study *study)
{
	struct term **order = calloc(study->nr_terms, sizeof(*order));
	u32 i;

	if (!order)
		return bs_no_memory();
	for (i = 0; i < study->nr_terms; i++)
		order[i] = study->terms + i;
	qsort(order, study->nr_terms, sizeof(*order), compare_frequency);
	for (i = 0; i < study->nr_terms; i++)
		order[i]->rank = i;
	free(order);
	return 0;
}

/* Whether posting @i is the first of its word. */
static bool starts_term(const struct bs_corpus *corpus, size_t i)
{
	return !i || (corpus->postings[i] ^ corpus->postings[i - 1]) > BS_TERM_PATTERN;
}

/* Fills in the study's terms, all but their ranks, and their min-hashes. */
static void find_terms(struct study *study, u64 seed)
{
	const struct bs_corpus *corpus = study->corpus;
	size_t i, t = -1;
	u32 n;

	memset(study->minima, 0xff, sizeof(u32) * MOST_HASHES * study->nr_terms);
	for (i = 0; i < corpus->count; i++) {
		u32 *minima;

		if (starts_term(corpus, i))
			study->terms[++t].postings = corpus->postings + i;
		study->terms[t].count++;
		minima = study->minima + t * MOST_HASHES;
		for (n = 0; n < MOST_HASHES; n++)
			minima[n] = min_t(u32, minima[n],
					  bs_rehash(seed, 1 + MOST_HASHES *
							  block_of(corpus->postings[i]) + n));
	}
}

/* Writes the bits that @plan gives to term @t to @bits, and returns their number. */
static u32 bits_of(const struct study *study, const struct plan *plan, u32 t, u16 *bits)
{
	const struct term *term = study->terms + t;
	u32 n, private = plan->choices[PRIVATE];
	bool rare = term->count <= plan->choices[RARE];
	u32 count = plan->choices[rare ? HASHES : COMMON_HASHES];

	bits[0] = term->rank;
	if (term->rank < private)
		return 1;
	for (n = 0; n < count; n++) {
		u64 hash = rare ? bs_mix(study->minima[(size_t)t * MOST_HASHES + n]) :
				  bs_rehash(*term->postings, n + 1);

		bits[n] = private + bs_scale(hash, study->width - private);
	}
	return count;
}

/* Builds the filters of all blocks as @plan has them. */
static void fill_slices(const struct study *study, const struct plan *plan)
{
	u16 bits[MOST_HASHES];
	u32 t, n, i, count;

	memset(study->slices, 0, 8ULL * study->slice_words * study->width);
	for (t = 0; t < study->nr_terms; t++)
		for (n = 0, count = bits_of(study, plan, t, bits); n < count; n++) {
			u64 *slice = study->slices + (size_t)bits[n] * study->slice_words;

			for (i = 0; i < study->terms[t].count; i++) {
				u32 block = block_of(study->terms[t].postings[i]);

				slice[block / 64] |= BIT_ULL(block % 64);
			}
		}
}

/* The share of all blocks whose filters wrongly claim term @t. */
static double error_of(const struct study *study, const struct plan *plan, u32 t)
{
	u16 bits[MOST_HASHES];
	u32 w, n, count = bits_of(study, plan, t, bits), found = 0;

	for (w = 0; w < study->slice_words; w++) {
		u64 word = U64_MAX;

		for (n = 0; word && n < count; n++)
			word &= study->slices[(size_t)bits[n] * study->slice_words + w];
		found += hweight64(word);
	}
	return fmax((double)found - study->terms[t].count, 0) / study->corpus->blocks;
}

/*
 * Sets the two errors of @plan. The terms are in the order of their hashes, so even steps
 * through them, or through the postings, are fair samples.
 */
static void measure(const struct study *study, struct plan *plan)
{
	u32 i, t = 0, samples = min_t(u32, SAMPLES, study->nr_terms);

	fill_slices(study, plan);
	plan->error_on_any = 0;
	plan->error_by_frequency = 0;
	for (i = 0; i < samples; i++) {
		const u64 *posting = study->corpus->postings + study->corpus->count * i / samples;
		u32 any_term = (u64)study->nr_terms * i / samples;

		while (study->terms[t].postings + study->terms[t].count <= posting)
			t++;
		plan->error_by_frequency += error_of(study, plan, t) / samples;
		plan->error_on_any += error_of(study, plan, any_term) / samples;
	}
}

/* The figure that the search for a plan lowers. */
static double cost_of(const struct plan *plan, enum bloomset_coca coca)
{
	if (coca == BLOOMSET_COCA_PAPER)
		return plan->error_on_any;
	return fmax(RARE_WEIGHT * plan->error_on_any, plan->error_by_frequency);
}

/* Moves one @choice of @best up or down for as long as that helps. Returns whether it moved. */
static bool improve(const struct study *study, struct plan *best, u32 choice,
		    enum bloomset_coca coca)
{
	const u32 least[] = { [HASHES] = 1, [COMMON_HASHES] = 1, [RARE] = 1, [PRIVATE] = 0 };
	const u32 most[] = {
		[HASHES] = MOST_HASHES,
		[COMMON_HASHES] = MOST_HASHES,
		[RARE] = U32_MAX,
		[PRIVATE] = study->width / 2,
	};
	const u32 start = best->choices[choice];
	int sign;

	for (sign = 1; sign >= -1 && best->choices[choice] == start; sign -= 2)
		for (;;) {
			struct plan next = *best;
			s64 step = next.choices[choice] / (choice < RARE ? 6 : 2) + 1;
			s64 value = next.choices[choice] + sign * step;

			if (value < least[choice] || value > most[choice])
				break;
			next.choices[choice] = value;
			measure(study, &next);
			if (cost_of(&next, coca) >= cost_of(best, coca))
				break;
			*best = next;
		}
	return best->choices[choice] != start;
}

/*
 * Searches for the best plan. @plain_hashes is what an index without COCA would use. In the
 * paper's form all words count as rare, so only their number of bits is to be chosen.
 */
static struct plan choose_plan(const struct study *study, u32 plain_hashes, enum bloomset_coca coca)
{
	const u32 hashes = min_t(u32, 4 * plain_hashes, MOST_HASHES);
	struct plan plan = {
		.choices = { [HASHES] = hashes, [COMMON_HASHES] = 1, [RARE] = U32_MAX },
	};
	u32 choice, round, open_choices = 1, rounds = 1;
	bool improved = true;

	if (coca == BLOOMSET_COCA_TUNED) {
		plan.choices[COMMON_HASHES] = min(plain_hashes, hashes);
		plan.choices[RARE] = 8;
		plan.choices[PRIVATE] = study->width / 32;
		open_choices = CHOICES;
		rounds = 3;
	}
	measure(study, &plan);
	for (round = 0; improved && round < rounds; round++) {
		improved = false;
		for (choice = 0; choice < open_choices; choice++)
			improved |= improve(study, &plan, choice, coca);
	}
	return plan;
}

/*
 * Returns the number of the pattern that has been written just after the last of @patterns.
 * Words that occur alike share a pattern, so it is kept only if no earlier one equals it.
 * @known is a hash table of the patterns' numbers, each plus 1, with 0 for a free place.
 */
static u32 pattern_number(struct bs_terms *terms, __le16 *patterns, u32 hashes, u32 *known)
{
	const __le16 *fresh = patterns + (size_t)terms->nr_patterns * hashes;
	u64 places = 2ULL * terms->nr_terms, at = bs_scale(xxh64(fresh, 2 * hashes, 0), places);

	while (known[at] && memcmp(patterns + (size_t)(known[at] - 1) * hashes, fresh, 2 * hashes))
		at = (at + 1) % places;
	if (!known[at])
		known[at] = ++terms->nr_patterns;
	return known[at] - 1;
}

/*
 * Writes the term table for @plan: each word's hash with the number of its pattern, and then the
 * patterns. These are all of one length, so a word with fewer bits repeats them.
 */
static int write_terms(struct bs_terms *terms, const struct study *study, const struct plan *plan)
{
	const u32 most = max(plan->choices[HASHES], plan->choices[COMMON_HASHES]);
	const u32 hashes = min(most, study->width);
	__le64 *table = calloc(bs_terms_words(study->nr_terms, study->nr_terms, hashes), 8);
	u32 t, n, *known = calloc(2ULL * study->nr_terms, sizeof(*known));
	u16 bits[MOST_HASHES];
	__le16 *patterns;

	*terms = (struct bs_terms){ .nr_terms = study->nr_terms, .hashes = hashes, .bytes = table };
	if (!table || !known) {
		free(known);
		return bs_no_memory();
	}
	patterns = (void *)(table + study->nr_terms);
	for (t = 0; t < study->nr_terms; t++) {
		__le16 *pattern = patterns + (size_t)terms->nr_patterns * hashes;
		u32 count = bits_of(study, plan, t, bits);

		for (n = 0; n < hashes; n++)
			pattern[n] = cpu_to_le16(bits[n % count]);
		table[t] = cpu_to_le64((*study->terms[t].postings & ~BS_TERM_PATTERN) |
				       pattern_number(terms, patterns, hashes, known));
	}
	free(known);
	return 0;
}

static int make_terms(struct bs_terms *terms, const struct bs_params *params, struct study *study,
		      enum bloomset_coca coca)
{
	const struct bs_corpus *corpus = study->corpus;
	struct plan plan;
	double error;
	int err;

	find_terms(study, get_unaligned_le64(params->seed));
	err = rank_terms(study);
	if (err)
		return err;
	plan = choose_plan(study, params->hashes, coca);
	err = write_terms(terms, study, &plan);
	/* A document matches if any of its blocks does. */
	error = fmax(plan.error_on_any, plan.error_by_frequency) * corpus->blocks /
		corpus->documents;
	terms->error = error < 1 ? error * 0x1p64 : BS_RATE_ONE;
	return err;
}

/*
 * Makes the term table of @corpus, which has at least one posting, for filters of
 * @params->bits. Returns 0 or a negative errno; the caller frees @terms->bytes in both cases.
 */
int bs_coca_terms(struct bs_terms *terms, const struct bs_params *params,
		  const struct bs_corpus *corpus, enum bloomset_coca coca)
{
	struct study study = {
		.corpus = corpus,
		.width = params->bits,
		.slice_words = (corpus->blocks + 63) / 64,
	};
	size_t i;
	int err;

	for (i = 0; i < corpus->count; i++)
		study.nr_terms += starts_term(corpus, i);
	if (study.nr_terms > BS_TERM_PATTERN)
		return bs_fail_plain(-E2BIG, "a COCA index has fewer than 2^24 distinct words");
	study.terms = calloc(study.nr_terms, sizeof(*study.terms));
	study.minima = calloc(study.nr_terms, sizeof(u32) * MOST_HASHES);
	study.slices = calloc(study.width, 8ULL * study.slice_words);
	if (study.terms && study.minima && study.slices)
		err = make_terms(terms, params, &study, coca);
	else
		err = bs_no_memory();
	free(study.terms);
	free(study.minima);
	free(study.slices);
	return err;
}
