// SPDX-License-Identifier: GPL-2.0
/* Joining and thinning layers of filters, by copying their records. See layouts/array.h. */
#include "forms.h"

static u64 words_of(const struct bs_layer *layer)
{
	return layer->bits.count / 64;
}

/* Makes an unsealed layer of so many @words, with the head and term table of @model. */
static int new_like(struct bs_layer **layer, const struct bs_array *model, u64 words)
{
	struct bs_shape shape = { .kind = model->kind };
	int err;

	bs_layer_shape(&model->layer, &shape);
	shape.bits = 64 * words;
	err = bs_layer_new(layer, &shape);
	if (err)
		return err;
	bs_copy_words((*layer)->bits.words, model->layer.bits.words, model->records);
	return 0;
}

/* Whether the records of both layers mean the same, and fit in one. */
static bool filter_can_join(const struct bs_layer *first, const struct bs_layer *second)
{
	const struct bs_array *a = bs_array_of(first), *b = bs_array_of(second);

	if (a->nr_terms || b->nr_terms)
		return false;
	if (!bs_hasher_same(&first->hasher, &second->hasher) ||
	    first->bits.hashes != second->bits.hashes)
		return false;
	if (a->width != b->width || a->query_size != b->query_size)
		return false;
	return words_of(first) + words_of(second) <= U32_MAX;
}

static int filter_join(struct bs_layer **both, const struct bs_params *params,
		       const struct bs_layer *first, const struct bs_layer *second)
{
	const struct bs_array *a = bs_array_of(first), *b = bs_array_of(second);
	u64 own = words_of(first), more = words_of(second) - b->records;
	struct bloomset_image_array *head;
	int err, i;

	err = new_like(both, a, own + more);
	if (err)
		return err;
	head = (void *)(*both)->bits.words;
	for (i = 0; i < BLOOMSET_SHAPE_WORDS; i++)
		head->shapes[i] |= cpu_to_le64(b->shapes[i]);
	bs_copy_words((*both)->bits.words + a->records, first->bits.words + a->records,
		      own - a->records);
	bs_copy_words((*both)->bits.words + own, second->bits.words + b->records, more);
	return bs_seal_or_put(both, 0);
}

/* Whether the label of @record is in the table @labels. */
static bool is_listed(const struct bs_array *array, const struct bloomset_image_entry *record,
		      const struct bs_layer *labels)
{
	const struct bs_key label = {
		.bytes = bs_record_label(array, record),
		.len = le16_to_cpu(record->label_len),
	};

	return bs_layer_has(labels, &label);
}

/*
 * Returns the size, in 64-bit words, of the records whose entries are not among @labels.
 * Unless @to is NULL, also copies them there.
 */
static u64 keep_records(const struct bs_array *array, const struct bs_layer *labels, __le64 *to)
{
	bool listed = false;
	u64 kept = 0;
	u32 block;

	for (block = 0; block < array->nr_blocks; block++) {
		const struct bloomset_image_entry *record = bs_record(array, block);
		u32 words = bs_record_words(array, record->scale, le16_to_cpu(record->label_len));

		bs_pause(block);
		/* A block without a label goes or stays with the one before it. */
		if (record->label_len)
			listed = is_listed(array, record, labels);
		if (listed)
			continue;
		if (to)
			memcpy(to + kept, record, 8 * words);
		kept += words;
	}
	return kept;
}

static int filter_without(struct bs_layer **rest, const struct bs_params *params,
			  struct bs_layer *layer, const struct bs_layer *labels)
{
	const struct bs_array *array = bs_array_of(layer);
	u64 words = array->records + keep_records(array, labels, NULL);
	int err;

	*rest = words == words_of(layer) ? bs_layer_get(layer) : NULL;
	if (*rest || words == array->records)
		return 0;
	err = new_like(rest, array, words);
	if (err)
		return err;
	keep_records(array, labels, (*rest)->bits.words + array->records);
	return bs_seal_or_put(rest, 0);
}

const struct bs_form bs_filter_form = {
	.build		= bs_filter_build,
	.can_join	= filter_can_join,
	.stays_apart	= bs_is_under_half,
	.join		= filter_join,
	.without	= filter_without,
	.search		= bs_filter_search,
};
