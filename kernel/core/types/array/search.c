// SPDX-License-Identifier: GPL-2.0
/* Queries of an array. array.h explains the two directions. */
#include "array.h"
#include "kernel/core/base/simd.h"

#define NONE		U32_MAX
/* Slices that are ANDed between two looks at the result. */
#define SLICES_AT_ONCE	4
/* Of a slice, so many lines are done between two pauses. */
#define LINES_AT_ONCE	64
#define WORDS_AT_ONCE	(LINES_AT_ONCE * BS_LINE_WORDS)
/* A query's other elements are tested on the entries that these leave. */
#define SLICED_ELEMENTS	8
#define SLICED_BITS	(SLICED_ELEMENTS * BLOOMSET_MAX_HASHES)

/**
 * struct question - a query, as one layer sees it
 * @array: the layer
 * @hashes: of the elements
 * @count: their number
 * @signature: of them all
 * @filters: the query's filter at each scale, one after the other
 * @made: a bit for each of those that is there; they are made when needed
 * @matches: a bit for each block that matches, or NULL to find only @first
 * @first: the first that matches, or NONE
 */
struct question {
	const struct bs_array *array;
	u64 *hashes;
	u32 count;
	u64 signature;
	__le64 *filters;
	u32 made;
	u64 *matches;
	u32 first;
};

/* The memory of a search that may sleep. */
struct scratch {
	u32 bits[SLICED_BITS];
	const u64 *slices[SLICED_BITS + SLICES_AT_ONCE];
	u64 passed[WORDS_AT_ONCE] __aligned(64);
	u64 rest[];
};

static void hash_elements(struct question *question, struct bs_batch elements, bool prefixes)
{
	const struct bs_array *array = question->array;
	struct bs_key element;
	u32 i;

	question->count = 0;
	while (bs_batch_next(&elements, &element)) {
		u64 *next = question->hashes + question->count;

		if (prefixes)
			question->count += bs_field_hashes(&array->layer.hasher, array->shapes,
							   &element, next);
		else
			question->hashes[question->count++] =
				bs_hash(&array->layer.hasher, &element);
	}
	question->signature = 0;
	for (i = 0; i < question->count; i++)
		question->signature |= bs_signature(question->hashes[i]);
	question->made = 0;
	question->first = NONE;
}

static void note_match(struct question *question, u32 block)
{
	prefetch(bs_record(question->array, block));
	if (question->matches)
		question->matches[block / 64] |= BIT_ULL(block % 64);
	else
		question->first = min(question->first, block);
}

static const __le64 *query_filter(struct question *question, u32 scale)
{
	const struct bs_array *array = question->array;
	__le64 *filter = question->filters + bs_filter_words(array, 0) * (BIT_ULL(scale) - 1);
	u32 i;

	if (question->made & 1U << scale)
		return filter;
	memset(filter, 0, 8 * bs_filter_words(array, scale));
	for (i = 0; i < question->count; i++)
		bs_array_mark(array, scale, question->hashes[i], filter);
	question->made |= 1U << scale;
	return filter;
}

static bool is_subset(struct question *question, u32 block)
{
	const struct bloomset_image_entry *record = bs_record(question->array, block);
	const __le64 *query = query_filter(question, record->scale);
	const __le64 *entry = bs_record_filter(record);
	u32 i = bs_filter_words(question->array, record->scale);

	while (i--)
		if (entry[i] & ~query[i])
			return false;
	return true;
}

/* Never sleeps. The empty entries have a bucket of their own, and any pivot. */
static void subsets_under(struct question *question, u32 bucket, u32 pivot)
{
	const struct bs_array *array = question->array;
	const struct bs_posting *posting = array->postings + array->buckets[bucket];
	const struct bs_posting *end = array->postings + array->buckets[bucket + 1];
	const u64 lacking = ~question->signature;

	for (; posting < end && posting->block < question->first; posting++)
		if (!(posting->signature & lacking) &&
		    (posting->pivot == pivot || !posting->signature) &&
		    is_subset(question, posting->block))
			note_match(question, posting->block);
}

static int find_subsets(struct question *question, bool may_sleep)
{
	u32 i;

	subsets_under(question, question->array->nr_buckets, 0);
	for (i = 0; i < question->count; i++) {
		u32 pivot = bs_pivot(question->hashes[i]);

		subsets_under(question, bs_pivot_bucket(question->array, pivot), pivot);
		if (may_sleep && bs_yield())
			return -EINTR;
	}
	return 0;
}

/* ANDs @count slices over @words from the word @at on. Says whether any bit is left. */
static bool and_slices(const u64 *const *slices, u32 count, u32 at, u32 words, u64 *passed)
{
	u64 any, ever = 0;
	u32 line, i, w;

	for (line = 0; line < words; line += BS_LINE_WORDS, ever |= any) {
		memset(passed + line, 0xff, BS_LINE_BITS / 8);
		for (i = 0, any = 1; any && i < count; i += SLICES_AT_ONCE)
			for (w = line, any = 0; w < line + BS_LINE_WORDS; w++) {
				passed[w] &= slices[i][at + w] & slices[i + 1][at + w] &
					     slices[i + 2][at + w] & slices[i + 3][at + w];
				any |= passed[w];
			}
	}
	return ever;
}

#ifdef BS_AVX2
static noinline BS_AVX2 bool and_slices_avx2(const u64 *const *slices, u32 count, u32 at,
					     u32 words, u64 *passed)
{
	bs_vector ever = {};
	u32 line, i, n;

	for (line = 0; line < words; line += BS_LINE_WORDS) {
		bs_vector low = ever | ~ever, high = low, any = low;
		bs_vector *out = (void *)(passed + line);

		for (i = 0; bs_vector_any(any) && i < count; any = low | high)
			for (n = 0; n < SLICES_AT_ONCE; n++) {
				const bs_vector *in = (const void *)(slices[i++] + at + line);

				low &= in[0];
				high &= in[1];
			}
		out[0] = low;
		out[1] = high;
		ever |= any;
	}
	return bs_vector_any(ever);
}
#endif

static bool has_elements(struct question *question, u32 block, u32 first)
{
	const struct bloomset_image_entry *record = bs_record(question->array, block);
	const __le64 *filter = bs_record_filter(record);
	u32 n, bits[BLOOMSET_MAX_HASHES];

	for (; first < question->count; first++) {
		if (!bs_array_bits(question->array, record->scale, question->hashes[first], bits))
			return false;
		for (n = 0; n < question->array->layer.bits.hashes; n++)
			if (!(le64_to_cpu(filter[bits[n] / 64]) & BIT_ULL(bits[n] % 64)))
				return false;
		bs_pause(first);
	}
	return true;
}

/* Takes the elements in turns, so that a rare one ends a line early. 0 for an unknown word. */
static u32 choose_slices(const struct question *question, u32 scale, struct scratch *scratch)
{
	const struct bs_bank *bank = &question->array->banks[scale];
	u32 elements = min_t(u32, question->count, SLICED_ELEMENTS);
	u32 i, hashes = question->array->layer.bits.hashes;

	for (i = 0; i < elements; i++)
		if (!bs_array_bits(question->array, scale, question->hashes[i],
				   scratch->bits + i * hashes))
			return 0;
	for (i = 0; i < elements * hashes || i % SLICES_AT_ONCE; i++)
		scratch->slices[i] = bank->slices + (u64)bank->slice_words *
				     scratch->bits[i % elements * hashes + i / elements % hashes];
	return i;
}

static void note_passed(struct question *question, const u32 *blocks, const u64 *passed, u32 words)
{
	u64 word;
	u32 i;

	for (i = 0; i < words; i++)
		for (word = passed[i]; word; word &= word - 1) {
			u32 block = blocks[64 * i + __ffs64(word)];

			if (question->count <= SLICED_ELEMENTS ||
			    has_elements(question, block, SLICED_ELEMENTS))
				note_match(question, block);
		}
}

static int supersets_in(struct question *question, u32 scale, struct scratch *scratch)
{
	const struct bs_bank *bank = &question->array->banks[scale];
	u32 i, count, words;

	if (!bank->slices || !question->count) {
		for (i = 0; i < bank->count && bank->blocks[i] < question->first; i++) {
			if (has_elements(question, bank->blocks[i], 0))
				note_match(question, bank->blocks[i]);
			bs_pause(i);
		}
		return bs_yield();
	}

	count = choose_slices(question, scale, scratch);
	for (i = 0; count && i < bank->slice_words && bank->blocks[64 * i] < question->first;
	     i += words) {
		words = min_t(u32, bank->slice_words - i, WORDS_AT_ONCE);
		if (bs_simd(and_slices, scratch->slices, count, i, words, scratch->passed))
			note_passed(question, bank->blocks + 64 * i, scratch->passed, words);
		if (bs_yield())
			return -EINTR;
	}
	return 0;
}

static int find_supersets(struct question *question, struct scratch *scratch)
{
	u32 scale;
	int err = 0;

	for (scale = 0; !err && scale < BS_SCALES; scale++)
		if (question->array->banks[scale].count)
			err = supersets_in(question, scale, scratch);
	return err;
}

static u32 match_words(const struct bs_array *array)
{
	return (array->nr_blocks + 63) / 64;
}

/* Moves each match to the first block of its document. */
static void fold_blocks(const struct bs_array *array, u64 *matches)
{
	u32 i, block, match, before = NONE;
	u64 word;

	for (i = 0; i < match_words(array); i++)
		for (word = matches[i], matches[i] = 0; word; word &= word - 1, before = match) {
			match = 64 * i + __ffs64(word);
			for (block = match; block != before && !bs_record(array, block)->label_len;)
				block--;
			if (block != before)
				matches[block / 64] |= BIT_ULL(block % 64);
		}
}

/* One word at a time, since each may be in another block. @spare is as large as the matches. */
static int find_documents(struct question *question, struct scratch *scratch, u64 *spare)
{
	u32 i, n, words = match_words(question->array);
	struct question one = *question;
	int err = 0;

	one.count = !!question->count;
	for (n = 0; !err && (!n || n < question->count); n++, one.hashes++) {
		one.matches = n ? memset(spare, 0, 8 * words) : question->matches;
		err = find_supersets(&one, scratch);
		fold_blocks(question->array, one.matches);
		for (i = 0; i < words; i++)
			question->matches[i] &= one.matches[i];
	}
	return err;
}

static void report(const struct bs_array *array, u32 block, struct bs_search *search)
{
	const struct bloomset_image_entry *record = bs_record(array, block);
	u32 len = le16_to_cpu(record->label_len);
	u64 at = search->size;

	search->size += BS_KEY_HEAD + BS_MARK_SIZE + len;
	if (search->size > search->room)
		return;
	put_unaligned_le16(BS_MARK_SIZE + len, search->labels + at);
	memcpy(search->labels + at + BS_KEY_HEAD, &record->mark, BS_MARK_SIZE);
	memcpy(search->labels + at + BS_KEY_HEAD + BS_MARK_SIZE, bs_record_label(array, record),
	       len);
}

static bool is_done(const struct bs_search *search)
{
	return search->size && search->flags & BLOOMSET_SEARCH_FIRST;
}

static void report_all(const struct question *question, struct bs_search *search)
{
	u64 word;
	u32 i;

	if (question->first != NONE)
		report(question->array, question->first, search);
	for (i = 0; question->matches && i < match_words(question->array); i++) {
		for (word = question->matches[i]; word && !is_done(search); word &= word - 1)
			report(question->array, 64 * i + __ffs64(word), search);
		bs_pause(i);
	}
}

/* Room for the query's filter at every scale that is in use. */
static u64 filters_words(const struct bs_array *array)
{
	u32 scales = BS_SCALES;

	while (!array->banks[scales - 1].count)
		scales--;
	return bs_filter_words(array, 0) * (BIT_ULL(scales) - 1);
}

static int search_layer(const struct bs_array *array, struct bs_search *search, u64 elements)
{
	bool subsets = !(search->flags & BLOOMSET_SEARCH_SUPERSETS);
	bool prefixes = subsets && array->kind == BLOOMSET_KEY_PACKET;
	bool documents = array->kind == BLOOMSET_KEY_WORD;
	u64 hashes = prefixes ? elements * BS_FIELD_SHAPES : elements;
	bool all = documents || !(search->flags & BLOOMSET_SEARCH_FIRST);
	u64 matches = all ? match_words(array) : 0;
	u64 spare = subsets ? filters_words(array) : documents ? matches : 0;
	struct question question = { .array = array };
	struct scratch *scratch;
	void *memory;
	int err;

	memory = kvmalloc(sizeof(*scratch) + 8 * (hashes + matches + spare) + 63, BS_GFP);
	if (!memory)
		return -ENOMEM;
	scratch = (void *)(((uintptr_t)memory + 63) & ~(uintptr_t)63);
	question.hashes = scratch->rest;
	question.matches = matches ? memset(scratch->rest + hashes, 0, 8 * matches) : NULL;
	question.filters = (void *)(scratch->rest + hashes + matches);
	hash_elements(&question, search->elements, prefixes);

	if (subsets)
		err = find_subsets(&question, true);
	else if (documents)
		err = find_documents(&question, scratch, scratch->rest + hashes + matches);
	else
		err = find_supersets(&question, scratch);
	if (!err)
		report_all(&question, search);
	kvfree(memory);
	return err;
}

/* May sleep. */
int bs_array_search(const struct bs_contents *data, struct bs_search *search)
{
	struct bs_batch elements = search->elements;
	struct bs_key element;
	u64 count = 0;
	int err = 0;
	u32 i;

	if (search->flags & ~(BLOOMSET_SEARCH_SUPERSETS | BLOOMSET_SEARCH_FIRST))
		return bs_refuse(&search->why, -EINVAL, "unknown flags");
	if (data->params.type != BLOOMSET_TYPE_ARRAY)
		return bs_refuse(&search->why, -EINVAL, "the set is no array");
	if (data->params.key == BLOOMSET_KEY_WORD && !(search->flags & BLOOMSET_SEARCH_SUPERSETS))
		return bs_refuse(&search->why, -EOPNOTSUPP,
				 "documents are found by their words, not as subsets");
	while (bs_batch_next(&elements, &element))
		count++;
	if (data->params.key == BLOOMSET_KEY_PACKET && count > BS_SHAPES)
		return bs_refuse(&search->why, -E2BIG, "a packet has at most 361 fields");

	for (i = 0; !err && !is_done(search) && i < data->nr_layers; i++)
		err = search_layer(bs_array_of(data->layers[i]), search, count);
	return err;
}

/* The first rule that a packet satisfies. It has each field once. Safe in any context. */
bool bs_array_classify(const struct bs_contents *data, struct bs_batch fields,
		       struct bs_packet_scratch *scratch, u32 *mark)
{
	struct question question = { .hashes = scratch->hashes, .filters = scratch->filter };
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, data) {
		question.array = bs_array_of(*slot);
		hash_elements(&question, fields, true);
		find_subsets(&question, false);
		if (question.first != NONE) {
			*mark = le32_to_cpu(bs_record(question.array, question.first)->mark);
			return true;
		}
	}
	return false;
}

/* A bit for each enum bloomset_packet that some rule names. */
u32 bs_array_fields(const struct bs_contents *data)
{
	struct bs_layer *const *slot;
	u32 named = 0;

	bs_for_each_layer(slot, data)
		named |= bs_fields_among(bs_array_of(*slot)->shapes);
	return named;
}
