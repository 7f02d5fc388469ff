// SPDX-License-Identifier: GPL-2.0
/* An array's layer: which bits an element has, and checking the records. See array.h. */
#include "array.h"

/* Searches the term table for the word with @hash. Returns its pattern, or NULL if it is absent. */
static const __le16 *find_pattern(const struct bs_array *array, u64 hash)
{
	const __le64 *term = array->terms;
	u32 count = array->nr_terms;

	while (count > 1) {
		u32 half = count / 2;

		if (le64_to_cpu(term[half]) <= (hash | BS_TERM_PATTERN))
			term += half;
		count -= half;
	}
	if ((le64_to_cpu(*term) ^ hash) > BS_TERM_PATTERN)
		return NULL;
	return array->patterns + (le64_to_cpu(*term) & BS_TERM_PATTERN) * array->layer.bits.hashes;
}

/*
 * Writes to @bits the numbers of the bits that the element with @hash has in a filter at
 * @scale, one for each of the layer's hashes. Returns false for a word that the layer's
 * term table lacks.
 */
bool bs_array_bits(const struct bs_array *array, u32 scale, u64 hash, u32 *bits)
{
	u32 n, hashes = array->layer.bits.hashes;
	const __le16 *pattern;

	if (!array->nr_terms) {
		for (n = 0; n < hashes; n++)
			bits[n] = bs_array_bit(array, scale, hash, n);
		return true;
	}

	pattern = find_pattern(array, hash);
	if (!pattern)
		return false;
	/* In a wider filter, the hash picks one of the bits that each of the pattern's becomes. */
	for (n = 0; n < hashes; n++)
		bits[n] = (u32)le16_to_cpu(pattern[n]) << scale | (hash & (BIT_ULL(scale) - 1));
	return true;
}

/* Sets an element's bits in @filter. Returns false for a word that the term table lacks. */
bool bs_array_mark(const struct bs_array *array, u32 scale, u64 hash, __le64 *filter)
{
	u32 n, bits[BLOOMSET_MAX_HASHES];

	if (!bs_array_bits(array, scale, hash, bits))
		return false;
	for (n = 0; n < array->layer.bits.hashes; n++)
		filter[bits[n] / 64] |= cpu_to_le64(BIT_ULL(bits[n] % 64));
	return true;
}

/* Returns the chance that a filter which holds so many @elements has the bits of one more. */
u64 bs_array_error(u32 width, u32 hashes, u32 elements)
{
	u32 part = width / hashes;

	return bs_rate_pow(~bs_rate_pow(bs_rate_of(part - 1, part), elements), hashes);
}

/*
 * Reads the head of the layer's bits into @array, after which elements can be given their
 * bits. The head may come from an image; returns -EINVAL if it is impossible.
 */
int bs_array_open(struct bs_array *array)
{
	u32 i, widest = array->kind == BLOOMSET_KEY_PACKET ? BS_RULE_WIDTH : BS_MAX_WIDTH;
	const struct bs_bits *bits = &array->layer.bits;
	const struct bloomset_image_array *head = (void *)bits->words;
	u64 term_words;

	array->width = le32_to_cpu(head->width);
	array->query_size = le32_to_cpu(head->query_size);
	array->nr_terms = le32_to_cpu(head->terms);
	if (array->width < bits->hashes || array->width > widest)
		return -EINVAL;

	term_words = bs_terms_words(array->nr_terms, le32_to_cpu(head->patterns), bits->hashes);
	if (BS_ARRAY_HEAD_WORDS + term_words > bits->count / 64)
		return -EINVAL;
	if (term_words && array->kind != BLOOMSET_KEY_WORD)
		return -EINVAL;

	array->records = BS_ARRAY_HEAD_WORDS + term_words;
	array->terms = bits->words + BS_ARRAY_HEAD_WORDS;
	array->patterns = (const void *)(array->terms + array->nr_terms);
	for (i = 0; i < BLOOMSET_SHAPE_WORDS; i++)
		array->shapes[i] = le64_to_cpu(head->shapes[i]);
	array->fields = bs_fields_among(array->shapes);
	return 0;
}

/* Returns -EINVAL unless each term names a pattern, and each pattern lies within a filter. */
static int check_terms(const struct bs_array *array)
{
	const struct bloomset_image_array *head = (void *)array->layer.bits.words;
	u64 i, patterns = le32_to_cpu(head->patterns);

	for (i = 0; i < array->nr_terms; i++) {
		if ((le64_to_cpu(array->terms[i]) & BS_TERM_PATTERN) >= patterns)
			return -EINVAL;
		bs_pause(i);
	}
	for (i = 0; i < patterns * array->layer.bits.hashes; i++) {
		if (le16_to_cpu(array->patterns[i]) >= array->width)
			return -EINVAL;
		bs_pause(i);
	}
	return 0;
}

/* Whether @record can follow the nr_blocks records that have been counted. */
static bool is_possible(const struct bs_array *array, const struct bloomset_image_entry *record)
{
	u32 label_len = le16_to_cpu(record->label_len);

	if (label_len > BLOOMSET_LABEL_MAX)
		return false;
	/* A block without a label continues the document before it. */
	if (!label_len && (array->kind != BLOOMSET_KEY_WORD || !array->nr_blocks))
		return false;
	return bs_array_has_scale(array, record->scale);
}

/* Counts the entries, and the blocks of each bank. Returns -EINVAL for none, or for a bad one. */
static int count_records(struct bs_array *array)
{
	u64 at = array->records, end = array->layer.bits.count / 64, entries = 0;

	while (at < end) {
		const struct bloomset_image_entry *record = (void *)(array->layer.bits.words + at);

		if (end - at < sizeof(*record) / 8 || !is_possible(array, record))
			return -EINVAL;
		at += bs_record_words(array, record->scale, le16_to_cpu(record->label_len));
		entries += !!record->label_len;
		array->banks[record->scale].count++;
		if (record->scale && array->kind == BLOOMSET_KEY_WORD)
			array->layer.needs_version_2 = true;
		bs_pause(array->nr_blocks++);
	}
	atomic64_set(&array->layer.entries, entries);
	return at == end && entries ? 0 : -EINVAL;
}

static int array_seal(struct bs_layer *layer)
{
	struct bs_array *array = bs_array_of(layer);
	int err;

	err = bs_array_open(array);
	if (err)
		return err;
	err = check_terms(array);
	if (err)
		return err;
	err = count_records(array);
	if (err)
		return err;
	return bs_array_index(array);
}

static int array_init(struct bs_layer *layer, const struct bs_shape *shape)
{
	u64 words = shape->bits / 64;

	if (!bs_kind_is_array(shape->kind))
		return -EINVAL;
	if (shape->bits % 64 || words < BS_ARRAY_HEAD_WORDS || words > U32_MAX)
		return -EINVAL;
	bs_array_of(layer)->kind = shape->kind;
	return bs_layer_alloc_bits(layer, shape->bits, shape->hashes);
}

static void array_release(struct bs_layer *layer)
{
	bs_mem_free(bs_array_of(layer)->index, bs_array_of(layer)->index_size);
}

/* Returns the chance that @block has the bits of a word that was not put there. */
static u64 block_error(const struct bs_array *array, u32 block)
{
	const struct bloomset_image_entry *record = bs_record(array, block);
	u32 i, ones = 0;

	for (i = 0; i < bs_filter_words(array, record->scale); i++)
		ones += hweight64(le64_to_cpu(bs_record_filter(record)[i]));
	return bs_rate_pow(bs_rate_of(ones, array->width << record->scale),
			   array->layer.bits.hashes);
}

/* A document's rate is the sum of its blocks' rates. @error gets the mean over all documents. */
static int measure_documents(const struct bs_array *array, u64 *error)
{
	u64 share = bs_rate_of(1, bs_layer_entries(&array->layer)), mean = 0;
	u32 block;

	for (block = 0; block < array->nr_blocks; block++) {
		mean = bs_rate_add(mean, bs_scale(block_error(array, block), share));
		if (bs_yield())
			return -EINTR;
	}
	/* A term table's patterns are not random, so its maker has measured the rate. */
	*error = array->nr_terms ? array->layer.error : mean;
	return 0;
}

/* The rate is the chance that an entry matches although it misses by one element. */
static int array_measure(const struct bs_layer *layer, u64 *ones, u64 *error)
{
	const struct bs_array *array = bs_array_of(layer);
	u32 i, shapes = 0;

	if (array->kind == BLOOMSET_KEY_WORD)
		return measure_documents(array, error);

	/* A packet has up to one element for each shape, whatever the query size. */
	for (i = 0; i < BLOOMSET_SHAPE_WORDS; i++)
		shapes += hweight64(array->shapes[i]);
	*error = bs_array_error(array->width, layer->bits.hashes, max(shapes, array->query_size));
	return 0;
}

const struct bs_layer_ops bs_array_ops = {
	.size		= sizeof(struct bs_array),
	.can_hold	= bs_holds_singles_or_wildcards,
	.init		= array_init,
	.release	= array_release,
	.room		= bs_no_room,
	.test		= bs_has_no_single_keys,
	.insert		= bs_refuse_insert,
	.seal		= array_seal,
	.measure	= array_measure,
	.read		= bs_read_plainly,
	.next		= bs_no_keys_to_list,
	.remove		= bs_refuse_remove,
};
