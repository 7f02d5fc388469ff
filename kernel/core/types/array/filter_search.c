// SPDX-License-Identifier: GPL-2.0
/*
 * Queries of a layer of filters. Subsets are found through the postings, and supersets through
 * the slices; layouts/array.h explains both with an example.
 */
#include "forms.h"
#include "kernel/core/base/simd.h"

/* In place of a block's number. It is above all of them. */
#define NONE		U32_MAX
/* Slices that are ANDed between two looks at the result. */
#define SLICES_AT_ONCE	4
/* Lines of each slice that are ANDed between two pauses. */
#define LINES_AT_ONCE	64
#define WORDS_AT_ONCE	(LINES_AT_ONCE * BS_LINE_WORDS)
/* So many of a query's elements use the slices. The rest are tested on the entries that pass. */
#define SLICED_ELEMENTS	8
#define SLICED_BITS	(SLICED_ELEMENTS * BLOOMSET_MAX_HASHES)

/**
 * struct question - a query, as one layer sees it
 * @array: the layer
 * @hashes: the hashes of the query's elements, under the layer's seed
 * @count: the number of @hashes
 * @signature: the OR of the elements' signatures
 * @filters: room for the query's filter at each scale, one after the other
 * @made: a bit for each scale whose filter has been made; that is done when it is needed
 * @matches: out: a bit for each block that matches; NULL if only @first is wanted
 * @first: out: without @matches, the first block that matches; otherwise NONE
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

/**
 * struct scratch - the memory of a search that may sleep
 * @bits: the bits of the elements that use the slices, element by element
 * @slices: the slices for those bits, in the order in which they are ANDed
 * @passed: the result of ANDing a stretch of the slices
 * @rest: the arrays whose size depends on the query or the layer; see bs_filter_search()
 */
struct scratch {
	u32 bits[SLICED_BITS];
	const u64 *slices[SLICED_BITS + SLICES_AT_ONCE];
	u64 passed[WORDS_AT_ONCE] __aligned(64);
	u64 rest[];
};

/*
 * Starts @question afresh with @elements. With @prefixes they are a packet's fields, and
 * each stands for all its prefixes of the lengths that the layer's rules have.
 */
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

/* Returns the query's filter at @scale. The filters before it have 1, 2, 4... times the width. */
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

/* Whether the filter of @block has no bit that the query's filter lacks. */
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

/*
 * Notes the subsets of the query among the entries that are filed in @bucket under @pivot.
 * Empty entries have no pivot, and pass with any. Never sleeps.
 */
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

/* Notes the empty entries, and the subsets under each element. Fails only if it @may_sleep. */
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

/*
 * ANDs @count slices, a multiple of SLICES_AT_ONCE, into @passed: so many @words of each,
 * from the word @at on. Returns whether any bit is left.
 */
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

/* Whether @block has the bits of the query's elements, from the one numbered @first on. */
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

/*
 * Lists in @scratch the slices to AND, and returns their number; or 0 if a word is not in
 * the term table, so that nothing matches. The elements take turns, so that a rare one ends
 * a line early. The first slices are repeated up to a multiple of SLICES_AT_ONCE.
 */
static u32 choose_slices(const struct question *question, u32 scale, struct scratch *scratch)
{
	const struct bs_bank *bank = &question->array->banks[scale];
	u32 elements = min_t(u32, question->count, SLICED_ELEMENTS);
	u32 i, hashes = question->array->layer.bits.hashes;

	for (i = 0; i < elements; i++)
		if (!bs_array_bits(question->array, scale, question->hashes[i],
				   scratch->bits + i * hashes))
			return 0;
	for (i = 0; i < elements * hashes || i % SLICES_AT_ONCE; i++) {
		u32 element = i % elements, turn = i / elements % hashes;
		u32 bit = scratch->bits[element * hashes + turn];

		scratch->slices[i] = bank->slices + (u64)bank->slice_words * bit;
	}
	return i;
}

/* Notes those of @blocks that have @passed the slices, and have the remaining elements too. */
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

/* Notes the supersets of the query in @bank by visiting each of its blocks. */
static int scan_bank(struct question *question, const struct bs_bank *bank)
{
	u32 i;

	for (i = 0; i < bank->count && bank->blocks[i] < question->first; i++) {
		if (has_elements(question, bank->blocks[i], 0))
			note_match(question, bank->blocks[i]);
		bs_pause(i);
	}
	return bs_yield();
}

/* Notes the supersets of the query in the bank at @scale, through its slices if it can. */
static int supersets_in(struct question *question, u32 scale, struct scratch *scratch)
{
	const struct bs_bank *bank = &question->array->banks[scale];
	u32 i, count, words;

	if (!bank->slices || !question->count)
		return scan_bank(question, bank);

	count = choose_slices(question, scale, scratch);
	if (!count)
		return 0;
	for (i = 0; i < bank->slice_words && bank->blocks[64 * i] < question->first; i += words) {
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

/* Returns the number of 64-bit words that have a bit for each block. */
static u32 match_words(const struct bs_array *array)
{
	return (array->nr_blocks + 63) / 64;
}

/* Moves each match to the first block of its document, which is the one with a label. */
static void fold_blocks(const struct bs_array *array, u64 *matches)
{
	u32 i, previous = NONE;

	for (i = 0; i < match_words(array); i++) {
		u64 word = matches[i];

		matches[i] = 0;
		for (; word; word &= word - 1) {
			u32 match = 64 * i + __ffs64(word), block = match;

			/* If the way back meets the previous match, the document has its bit. */
			while (block != previous && !bs_record(array, block)->label_len)
				block--;
			if (block != previous)
				matches[block / 64] |= BIT_ULL(block % 64);
			previous = match;
		}
	}
}

/*
 * Notes the documents that have all words of the query. It searches for one word at a time,
 * since each may be in another block. @spare is as large as the question's matches.
 */
static int find_documents(struct question *question, struct scratch *scratch, u64 *spare)
{
	u32 i, n, words = match_words(question->array);
	struct question one = *question;
	int err;

	/* The first word's documents are the candidates. Without a word, all are. */
	one.count = min(question->count, 1U);
	err = find_supersets(&one, scratch);
	if (err)
		return err;
	fold_blocks(question->array, question->matches);

	one.matches = spare;
	for (n = 1; n < question->count; n++) {
		one.hashes = question->hashes + n;
		memset(spare, 0, 8 * words);
		err = find_supersets(&one, scratch);
		if (err)
			return err;
		fold_blocks(question->array, spare);
		for (i = 0; i < words; i++)
			question->matches[i] &= spare[i];
	}
	return 0;
}

/* Counts the size of the mark and label of @block, and appends them to the labels if they fit. */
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

static void report_all(const struct question *question, struct bs_search *search)
{
	u64 word;
	u32 i;

	if (question->first != NONE)
		report(question->array, question->first, search);
	for (i = 0; question->matches && i < match_words(question->array); i++) {
		for (word = question->matches[i]; word && !bs_search_is_done(search);
		     word &= word - 1)
			report(question->array, 64 * i + __ffs64(word), search);
		bs_pause(i);
	}
}

/* Returns the 64-bit words that the query's filters take, up to the highest scale in use. */
static u64 filters_words(const struct bs_array *array)
{
	u32 scales = BS_SCALES;

	while (!array->banks[scales - 1].count)
		scales--;
	return bs_filter_words(array, 0) * (BIT_ULL(scales) - 1);
}

/*
 * Answers @search, which has so many @elements, from one layer. The rest of the scratch
 * memory has three arrays of 64-bit words:
 *
 *   hashes    one for each element, or for each prefix that a packet's field can have
 *   matches   a bit for each block, unless only the first match is needed
 *   spare     for subsets the query's filters, and for documents the matches of one word
 */
int bs_filter_search(const struct bs_layer *layer, struct bs_search *search, u64 elements)
{
	const struct bs_array *array = bs_array_of(layer);
	bool subsets = !(search->flags & BLOOMSET_SEARCH_SUPERSETS);
	bool prefixes = subsets && array->kind == BLOOMSET_KEY_PACKET;
	bool documents = array->kind == BLOOMSET_KEY_WORD;
	u64 hashes = prefixes ? elements * BS_FIELD_SHAPES : elements;
	bool all = documents || !(search->flags & BLOOMSET_SEARCH_FIRST);
	u64 matches = all ? match_words(array) : 0;
	struct question question = { .array = array };
	struct scratch *scratch;
	u64 spare = 0;
	void *memory;
	int err;

	if (subsets)
		spare = filters_words(array);
	else if (documents)
		spare = matches;

	/* With 63 bytes more, the scratch memory can start at a cache line. */
	memory = kvmalloc(sizeof(*scratch) + 8 * (hashes + matches + spare) + 63, BS_GFP);
	if (!memory)
		return -ENOMEM;
	scratch = (void *)(((uintptr_t)memory + 63) & ~(uintptr_t)63);
	question.hashes = scratch->rest;
	if (matches) {
		question.matches = scratch->rest + hashes;
		memset(question.matches, 0, 8 * matches);
	}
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

/*
 * Gives the @mark of the first rule in @array that a packet satisfies, or returns false if there
 * is none. @fields has each of the packet's fields once. Takes no lock and never sleeps.
 */
bool bs_filter_classify(const struct bs_array *array, struct bs_batch fields,
			struct bs_packet_scratch *scratch, u32 *mark)
{
	struct question question = {
		.array = array,
		.hashes = scratch->hashes,
		.filters = scratch->filter,
	};

	hash_elements(&question, fields, true);
	find_subsets(&question, false);
	if (question.first == NONE)
		return false;
	*mark = le32_to_cpu(bs_record(array, question.first)->mark);
	return true;
}
