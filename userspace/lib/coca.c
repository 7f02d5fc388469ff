// SPDX-License-Identifier: GPL-2.0
/* Term tables. A plan is judged by building its filters and asking them for sample words. */
#include <linux/xxhash.h>
#include <math.h>

#include "coca.h"

#define SAMPLES		8192
#define MOST_HASHES	32
/* The tuned form weighs an error on any word so much more than one by frequency. */
#define RARE_WEIGHT	4

struct term {
	const u64 *postings;
	u32 count;
	u32 rank;	/* from the most frequent */
};

/* What can be chosen: words of up to RARE blocks get HASHES bits, others COMMON_HASHES. */
enum { HASHES, COMMON_HASHES, RARE, PRIVATE, CHOICES };

struct plan {
	u32 of[CHOICES];
	double any, by_frequency;
};

struct study {
	const struct bs_corpus *corpus;
	u32 width, slice_words, nr_terms;
	struct term *terms;
	u32 *minima;	/* MOST_HASHES for each term */
	u64 *slices;
};

static u32 block_of(u64 posting)
{
	return posting & BS_TERM_PATTERN;
}

static int by_count(const void *a, const void *b)
{
	const struct term *x = *(struct term *const *)a, *y = *(struct term *const *)b;

	return (x->count < y->count) - (x->count > y->count) ?: (x > y) - (x < y);
}

static int rank_terms(struct study *study)
{
	struct term **order = calloc(study->nr_terms, sizeof(*order));
	u32 i;

	if (!order)
		return bs_no_memory();
	for (i = 0; i < study->nr_terms; i++)
		order[i] = study->terms + i;
	qsort(order, study->nr_terms, sizeof(*order), by_count);
	for (i = 0; i < study->nr_terms; i++)
		order[i]->rank = i;
	free(order);
	return 0;
}

static bool starts_term(const struct bs_corpus *corpus, size_t i)
{
	return !i || (corpus->postings[i] ^ corpus->postings[i - 1]) > BS_TERM_PATTERN;
}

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

/* Gives the term's bits, and returns their number. */
static u32 bits_of(const struct study *study, const struct plan *plan, u32 t, u16 *bits)
{
	const struct term *term = study->terms + t;
	u32 n, private = plan->of[PRIVATE];
	bool rare = term->count <= plan->of[RARE];
	u32 count = plan->of[rare ? HASHES : COMMON_HASHES];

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

/* The share of all blocks that wrongly claim the term. */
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

/* Terms are in the order of their hashes, so even steps through them are fair samples. */
static void measure(const struct study *study, struct plan *plan)
{
	u32 i, t = 0, samples = min_t(u32, SAMPLES, study->nr_terms);

	fill_slices(study, plan);
	plan->any = 0;
	plan->by_frequency = 0;
	for (i = 0; i < samples; i++) {
		const u64 *posting = study->corpus->postings + study->corpus->count * i / samples;

		while (study->terms[t].postings + study->terms[t].count <= posting)
			t++;
		plan->by_frequency += error_of(study, plan, t) / samples;
		plan->any += error_of(study, plan, (u64)study->nr_terms * i / samples) / samples;
	}
}

static double cost_of(const struct plan *plan, enum bloomset_coca coca)
{
	if (coca == BLOOMSET_COCA_PAPER)
		return plan->any;
	return fmax(RARE_WEIGHT * plan->any, plan->by_frequency);
}

/* Moves one choice up or down for as long as that helps. Says whether it did. */
static bool improve(const struct study *study, struct plan *best, u32 choice,
		    enum bloomset_coca coca)
{
	const u32 least[] = { 1, 1, 1, 0 };
	const u32 most[] = { MOST_HASHES, MOST_HASHES, U32_MAX, study->width / 2 };
	const u32 start = best->of[choice];
	int sign;

	for (sign = 1; sign >= -1 && best->of[choice] == start; sign -= 2)
		for (;;) {
			struct plan next = *best;
			s64 step = next.of[choice] / (choice < RARE ? 6 : 2) + 1;
			s64 value = next.of[choice] + sign * step;

			if (value < least[choice] || value > most[choice])
				break;
			next.of[choice] = value;
			measure(study, &next);
			if (cost_of(&next, coca) >= cost_of(best, coca))
				break;
			*best = next;
		}
	return best->of[choice] != start;
}

static struct plan choose(const struct study *study, u32 plain_hashes, enum bloomset_coca coca)
{
	u32 hashes = min_t(u32, 4 * plain_hashes, MOST_HASHES), choice, round;
	struct plan plan = { { hashes, 1, U32_MAX, 0 } };
	u32 fewer = min(plain_hashes, hashes);
	bool better = true;

	if (coca == BLOOMSET_COCA_TUNED)
		plan = (struct plan){ { hashes, fewer, 8, study->width / 32 } };
	measure(study, &plan);
	for (round = 0; better && round < (coca == BLOOMSET_COCA_TUNED ? 3U : 1U); round++)
		for (choice = 0, better = false;
		     choice < (coca == BLOOMSET_COCA_TUNED ? CHOICES : 1); choice++)
			better |= improve(study, &plan, choice, coca);
	return plan;
}

/* Words that occur alike share a pattern. @known is a hash table of those, each plus 1. */
static u32 pattern_number(struct bs_terms *terms, __le16 *patterns, u32 hashes, u32 *known)
{
	const __le16 *fresh = patterns + (size_t)terms->nr_patterns * hashes;
	u64 places = 2ULL * terms->nr_terms, at = bs_scale(xxh64(fresh, 2 * hashes, 0), places);

	while (known[at] && memcmp(patterns + (size_t)(known[at] - 1) * hashes, fresh, 2 * hashes))
		at = (at + 1) % places;
	known[at] = known[at] ?: ++terms->nr_patterns;
	return known[at] - 1;
}

/* A word with fewer bits than the table has places repeats them. */
static int write_terms(struct bs_terms *terms, const struct study *study, const struct plan *plan)
{
	const u32 hashes = min(max(plan->of[HASHES], plan->of[COMMON_HASHES]), study->width);
	__le64 *table = calloc(bs_terms_words(study->nr_terms, study->nr_terms, hashes), 8);
	u32 t, n, count, *known = calloc(2ULL * study->nr_terms, sizeof(*known));
	u16 bits[MOST_HASHES];

	*terms = (struct bs_terms){ .nr_terms = study->nr_terms, .hashes = hashes, .bytes = table };
	for (t = 0; table && known && t < study->nr_terms; t++) {
		__le16 *patterns = (void *)(table + study->nr_terms);

		for (n = 0, count = bits_of(study, plan, t, bits); n < hashes; n++)
			patterns[(size_t)terms->nr_patterns * hashes + n] =
				cpu_to_le16(bits[n % count]);
		table[t] = cpu_to_le64((*study->terms[t].postings & ~BS_TERM_PATTERN) |
				       pattern_number(terms, patterns, hashes, known));
	}
	free(known);
	return t ? 0 : bs_no_memory();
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
	plan = choose(study, params->hashes, coca);
	err = write_terms(terms, study, &plan);
	error = fmax(plan.any, plan.by_frequency) * corpus->blocks / corpus->documents;
	terms->error = error < 1 ? error * 0x1p64 : BS_RATE_ONE;
	return err;
}

/* For filters of @params' bits. The caller frees @terms->bytes either way. */
int bs_coca_terms(struct bs_terms *terms, const struct bs_params *params,
		  const struct bs_corpus *corpus, enum bloomset_coca coca)
{
	struct study study = { corpus, params->bits, (corpus->blocks + 63) / 64 };
	size_t i;
	int err;

	for (i = 0; i < corpus->count; i++)
		study.nr_terms += starts_term(corpus, i);
	if (study.nr_terms > BS_TERM_PATTERN)
		return bs_fail_plain(-E2BIG, "a COCA index has fewer than 2^24 distinct words");
	study.terms = calloc(study.nr_terms, sizeof(*study.terms));
	study.minima = calloc(study.nr_terms, sizeof(u32) * MOST_HASHES);
	study.slices = calloc(study.width, 8ULL * study.slice_words);
	err = study.terms && study.minima && study.slices ?
		      make_terms(terms, params, &study, coca) :
		      bs_no_memory();
	free(study.terms);
	free(study.minima);
	free(study.slices);
	return err;
}
