// SPDX-License-Identifier: GPL-2.0
/* An array's layer: checking its records, and what an element's bits are. */
#include "array.h"

#define HEAD_WORDS (sizeof(struct bloomset_image_array) / 8)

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

/* Gives a bit for each hash. False for a word that the term table lacks. */
bool bs_array_bits(const struct bs_array *array, u32 scale, u64 hash, u32 *bits)
{
	const __le16 *pattern = array->nr_terms ? find_pattern(array, hash) : NULL;
	u32 n, hashes = array->layer.bits.hashes;

	if (!array->nr_terms)
		for (n = 0; n < hashes; n++)
			bits[n] = bs_array_bit(array, scale, hash, n);
	for (n = 0; pattern && n < hashes; n++)
		bits[n] = le16_to_cpu(pattern[n]);
	return pattern || !array->nr_terms;
}

bool bs_array_mark(const struct bs_array *array, u32 scale, u64 hash, __le64 *filter)
{
	u32 n, bits[BLOOMSET_MAX_HASHES];

	if (!bs_array_bits(array, scale, hash, bits))
		return false;
	for (n = 0; n < array->layer.bits.hashes; n++)
		filter[bits[n] / 64] |= cpu_to_le64(BIT_ULL(bits[n] % 64));
	return true;
}

/* The chance that a filter of so many @elements has the bits of one more. */
u64 bs_array_error(u32 width, u32 hashes, u32 elements)
{
	u32 part = width / hashes;

	return bs_rate_pow(~bs_rate_pow(bs_rate_of(part - 1, part), elements), hashes);
}

/* Takes in the head, which may come from an image. */
int bs_array_open(struct bs_array *array)
{
	const struct bs_bits *bits = &array->layer.bits;
	const struct bloomset_image_array *head = (void *)bits->words;
	u64 records = HEAD_WORDS + bs_terms_words(le32_to_cpu(head->terms),
						  le32_to_cpu(head->patterns), bits->hashes);
	u32 i;

	array->width = le32_to_cpu(head->width);
	array->query_size = le32_to_cpu(head->query_size);
	array->nr_terms = le32_to_cpu(head->terms);
	if (array->width < bits->hashes || records > bits->count / 64 ||
	    array->width > (array->kind == BLOOMSET_KEY_PACKET ? BS_RULE_WIDTH : BS_MAX_WIDTH) ||
	    (array->kind != BLOOMSET_KEY_WORD && records != HEAD_WORDS))
		return -EINVAL;
	array->records = records;
	array->terms = bits->words + HEAD_WORDS;
	array->patterns = (const void *)(array->terms + array->nr_terms);
	for (i = 0; i < BLOOMSET_SHAPE_WORDS; i++)
		array->shapes[i] = le64_to_cpu(head->shapes[i]);
	return 0;
}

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

/* Only plain entries have scales, and only documents have blocks without a label. */
static bool is_possible(const struct bs_array *array, const struct bloomset_image_entry *record)
{
	u32 label_len = le16_to_cpu(record->label_len);

	return label_len <= BLOOMSET_LABEL_MAX &&
	       (label_len || (array->kind == BLOOMSET_KEY_WORD && array->nr_blocks)) &&
	       record->scale < (array->kind == BLOOMSET_KEY_ELEMENT ? BS_SCALES : 1) &&
	       array->width <= BS_MAX_WIDTH >> record->scale;
}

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
		bs_pause(array->nr_blocks++);
	}
	atomic64_set(&array->layer.entries, entries);
	return at == end && entries ? 0 : -EINVAL;
}

static int array_seal(struct bs_layer *layer)
{
	struct bs_array *array = bs_array_of(layer);

	return bs_array_open(array) ?: check_terms(array) ?: count_records(array) ?:
	       bs_array_index(array);
}

static int array_init(struct bs_layer *layer, const struct bs_shape *shape)
{
	if (!bs_kind_is_array(shape->kind) || shape->bits % 64 || shape->bits / 64 < HEAD_WORDS ||
	    shape->bits / 64 > U32_MAX)
		return -EINVAL;
	bs_array_of(layer)->kind = shape->kind;
	return bs_layer_alloc_bits(layer, shape->bits, shape->hashes);
}

static void array_release(struct bs_layer *layer)
{
	bs_mem_free(bs_array_of(layer)->index, bs_array_of(layer)->index_size);
}

/*
 * An entry's rate if it misses by one element. A document's is the sum of its
 * blocks', and is given as a mean; with a term table, its maker has measured it.
 */
static int array_measure(const struct bs_layer *layer, u64 *ones, u64 *error)
{
	u64 share = bs_rate_of(1, bs_layer_entries(layer)), documents = 0;
	const struct bs_array *array = bs_array_of(layer);
	u32 block, i, elements = 0;

	for (block = 0; array->kind == BLOOMSET_KEY_WORD && block < array->nr_blocks; block++) {
		const __le64 *filter = bs_record_filter(bs_record(array, block));
		u32 weight = 0;

		for (i = 0; i < bs_filter_words(array, 0); i++)
			weight += hweight64(le64_to_cpu(filter[i]));
		documents = bs_rate_add(documents,
					bs_scale(bs_rate_pow(bs_rate_of(weight, array->width),
							     layer->bits.hashes), share));
		if (bs_yield())
			return -EINTR;
	}
	for (i = 0; i < BLOOMSET_SHAPE_WORDS; i++)
		elements += hweight64(array->shapes[i]);

	if (array->kind == BLOOMSET_KEY_WORD)
		*error = array->nr_terms ? layer->error : documents;
	else
		*error = bs_array_error(array->width, layer->bits.hashes,
					max(elements, array->query_size));
	return 0;
}

/* An array answers searches for entries. It has no single key as a member. */
static bool array_test(const struct bs_layer *layer, const struct bs_key *key, u64 hash)
{
	return false;
}

const struct bs_layer_ops bs_array_ops = {
	.size		= sizeof(struct bs_array),
	.can_hold	= bs_holds_singles_or_wildcards,
	.init		= array_init,
	.release	= array_release,
	.room		= bs_no_room,
	.test		= array_test,
	.insert		= bs_refuse_insert,
	.seal		= array_seal,
	.measure	= array_measure,
	.next		= bs_no_keys_to_list,
	.remove		= bs_refuse_remove,
};
