// SPDX-License-Identifier: GPL-2.0
/*
 * From a change's entries to a layer of filters. The entries are read three times:
 *
 *   1. measure_entry() adds up the size of the records, so that the layer can be allocated.
 *   2. tally_entry() counts how often each element occurs. Documents skip this.
 *   3. write_entry() writes the records, each with its rarest element as its pivot.
 */
#include "forms.h"

/* Elements may share a tally. That can make a pivot a poor one, but never a wrong one. */
#define MAX_TALLIES	(1U << 22)

/**
 * struct build - a layer in the making
 * @array: the layer. In the first reading it is a draft, which has a shape but no bits.
 * @change: has the entries, and gets the reason for a refusal
 * @hashes: the number of hashes that the width was chosen for; a term table may have another
 * @words: in the first reading the size of the records so far, and in the last the place
 *	of the next record; both in 64-bit words
 * @elements: the number of elements in all entries
 * @tallies: how often each element occurs, by its hash
 * @nr_tallies: the length of @tallies
 */
struct build {
	struct bs_array *array;
	struct bs_change *change;
	u32 hashes;
	u64 words, elements;
	u32 *tallies;
	u32 nr_tallies;
};

/* Returns the least width, in whole words' bits, at which so many @hashes keep the rate @error. */
static u32 least_width(u32 hashes, u32 elements, u64 error)
{
	u32 step, too_few = 0;

	for (step = BS_MAX_WIDTH / 128; step; step /= 2)
		if (bs_array_error(64 * (too_few + step), hashes, elements) > error)
			too_few += step;
	return 64 * (too_few + 1);
}

/*
 * Gives the @width and the number of @hashes of an array's filters at scale 0. Unless
 * @params names both, they are the fewest words that keep the rate, and the fewest hashes
 * that keep it in those.
 */
static void choose_shape(const struct bs_params *params, u32 *width, u32 *hashes)
{
	u32 elements = params->key == BLOOMSET_KEY_WORD ? BS_BLOCK_WORDS : params->query_size;
	u32 k;

	*width = params->bits;
	*hashes = params->hashes;
	if (params->bits)
		return;

	*width = U32_MAX;
	for (k = 1; k <= BLOOMSET_MAX_HASHES; k++) {
		u32 needed = least_width(k, elements, params->error);

		if (needed < *width) {
			*width = needed;
			*hashes = k;
		}
	}
}

/*
 * Whether filters at @scale are far too narrow for a document of so many @words: if its blocks
 * have half as many words again as they suit, or if it errs 64 times as often as such a block.
 *
 * A width suits the words that set half of its bits. The number of hashes was rounded, which
 * this allows for.
 */
static bool is_crowded(const struct build *build, u32 scale, u32 words)
{
	u32 width = build->array->width << scale, blocks = bs_blocks_for(words);
	u32 suited = div_u64(1386ULL * width, 1000 * (2 * build->hashes - 1)) + 1;
	u32 most = (words + blocks - 1) / blocks;

	if (most > suited + suited / 2)
		return true;
	return blocks > 1 && bs_rate_times(bs_array_error(width, build->hashes, most), blocks) >
			     bs_rate_times(bs_array_error(width, build->hashes, suited), 64);
}

/* Returns how often the width has to be doubled for an entry of so many @elements. */
static u32 scale_for(const struct build *build, u32 elements)
{
	const struct bs_array *array = build->array;
	u32 scale = 0;

	if (array->kind != BLOOMSET_KEY_WORD) {
		while ((u64)array->query_size << scale < elements)
			scale++;
		return scale;
	}

	/* Wider filters cost the image version 1. So they are rare, and then wide enough by far. */
	while (build->change->flags & BLOOMSET_ADD_WIDEN && bs_array_has_scale(array, scale + 2) &&
	       is_crowded(build, scale, elements))
		scale++;
	return scale ? scale + 1 : 0;
}

static u32 blocks_for(const struct bs_array *array, u32 elements)
{
	return array->kind == BLOOMSET_KEY_WORD ? bs_blocks_for(elements) : 1;
}

static int measure_entry(void *context, struct bs_entry *entry)
{
	struct build *build = context;
	const struct bs_array *array = build->array;
	u32 scale = scale_for(build, entry->count);
	u64 more_blocks = blocks_for(array, entry->count) - 1;

	if (!bs_array_has_scale(array, scale))
		return bs_refuse(&build->change->why, -E2BIG,
				 "an entry has too many elements for the array's query size");
	build->words += bs_record_words(array, scale, entry->label.len) +
			more_blocks * bs_record_words(array, scale, 0);
	build->elements += entry->count;
	return 0;
}

static u32 *tally_of(const struct build *build, u64 hash)
{
	return build->tallies + bs_scale(hash, build->nr_tallies);
}

static int tally_entry(void *context, struct bs_entry *entry)
{
	struct build *build = context;
	struct bs_key element;

	while (entry->count-- && bs_batch_next(&entry->elements, &element))
		++*tally_of(build, bs_hash(&build->array->layer.hasher, &element));
	return 0;
}

/* Notes in the layer's head that some rule has the field and prefix length of @element. */
static void note_shape(struct bs_array *array, const struct bs_key *element)
{
	struct bloomset_image_array *head = (void *)array->layer.bits.words;
	int shape = bs_field_shape(element);

	head->shapes[shape / 64] |= cpu_to_le64(BIT_ULL(shape % 64));
}

/* Takes the next @count keys off @elements, into the filter, signature and pivot of @record. */
static int write_block(struct build *build, struct bloomset_image_entry *record,
		       struct bs_batch *elements, u32 count)
{
	struct bs_array *array = build->array;
	struct bs_key element;
	u32 rarest = U32_MAX;

	while (count-- && bs_batch_next(elements, &element)) {
		u64 hash = bs_hash(&array->layer.hasher, &element);

		if (!bs_array_mark(array, record->scale, hash, bs_record_filter(record)))
			return bs_refuse(&build->change->why, -EINVAL, "a word is not in the term table");
		if (array->kind == BLOOMSET_KEY_WORD)
			continue;
		if (array->kind == BLOOMSET_KEY_PACKET)
			note_shape(array, &element);
		record->signature |= cpu_to_le64(bs_signature(hash));
		if (*tally_of(build, hash) <= rarest) {
			rarest = *tally_of(build, hash);
			record->pivot = cpu_to_le32(bs_pivot(hash));
		}
		bs_pause(count);
	}
	return 0;
}

/* Writes a record for each block of @entry. Only the first has the label. */
static int write_entry(void *context, struct bs_entry *entry)
{
	struct build *build = context;
	const struct bs_array *array = build->array;
	u32 block, blocks = blocks_for(array, entry->count);
	u32 scale = scale_for(build, entry->count);
	int err = 0;

	for (block = 0; !err && block < blocks; block++) {
		struct bloomset_image_entry *record =
			(void *)(array->layer.bits.words + build->words);
		u32 label_len = block ? 0 : entry->label.len, count = entry->count;

		if (blocks > 1)
			count = bs_block_start(count, block + 1) - bs_block_start(count, block);
		record->mark = cpu_to_le32(entry->mark);
		record->label_len = cpu_to_le16(label_len);
		record->scale = scale;
		memcpy(bs_record_label(array, record), entry->label.bytes, label_len);
		build->words += bs_record_words(array, record->scale, label_len);
		err = write_block(build, record, &entry->elements, count);
	}
	return err;
}

/* Writes the head of @array, which is to be like @draft, and the @terms unless they are NULL. */
static void write_head(struct bs_array *array, const struct bs_array *draft,
		       const struct bs_terms *terms)
{
	struct bloomset_image_array *head = (void *)array->layer.bits.words;

	head->width = cpu_to_le32(draft->width);
	head->query_size = cpu_to_le32(draft->query_size);
	if (!terms)
		return;
	head->terms = cpu_to_le32(terms->nr_terms);
	head->patterns = cpu_to_le32(terms->nr_patterns);
	memcpy(head + 1, terms->bytes, 8 * (draft->records - BS_ARRAY_HEAD_WORDS));
}

/* The second reading. It leaves the tallies for its caller to free. */
static int tally_elements(struct build *build, struct bs_change *change)
{
	int err;

	if (build->array->kind == BLOOMSET_KEY_WORD)
		return 0;
	build->nr_tallies = min_t(u64, 4 * build->elements + 1, MAX_TALLIES);
	err = bs_mem_alloc((void **)&build->tallies, sizeof(u32) * build->nr_tallies);
	if (err)
		return err;
	return bs_each_entry(change, tally_entry, build);
}

/* The third reading, into a layer that has its head. */
static int write_records(struct build *build, struct bs_change *change)
{
	int err = bs_array_open(build->array);

	if (err)
		return err;
	build->words = build->array->records;
	return bs_each_entry(change, write_entry, build);
}

/* Writes all of the layer's bits. The tallies are freed before the indexes need memory. */
static int fill(struct build *build, struct bs_change *change, const struct bs_array *draft)
{
	int err;

	write_head(build->array, draft, change->terms);
	err = tally_elements(build, change);
	if (!err)
		err = write_records(build, change);
	bs_mem_free(build->tallies, sizeof(u32) * build->nr_tallies);
	return err;
}

/* Sizes the layer on @draft, and makes it. */
static int build_layer(struct build *build, struct bs_array *draft, struct bs_layer **layer,
		       const struct bs_params *params, struct bs_change *change)
{
	struct bs_shape shape = { .layout = BLOOMSET_LAYOUT_ARRAY, .kind = params->key };
	const struct bs_terms *terms = change->terms;
	int err;

	draft->kind = params->key;
	draft->query_size = params->query_size;
	choose_shape(params, &draft->width, &build->hashes);
	shape.hashes = build->hashes;
	draft->records = BS_ARRAY_HEAD_WORDS;
	if (terms) {
		shape.hashes = terms->hashes;
		draft->records += bs_terms_words(terms->nr_terms, terms->nr_patterns, shape.hashes);
	}
	err = bs_each_entry(change, measure_entry, build);
	if (err || !build->words)
		return err;
	if (draft->records + build->words > U32_MAX)
		return bs_refuse(&build->change->why, -E2BIG, "a layer of an array has at most 32 GiB");

	shape.bits = 64 * (draft->records + build->words);
	shape.error = terms ? terms->error : params->error;
	memcpy(shape.seed, params->seed, sizeof(shape.seed));
	err = bs_layer_new(layer, &shape);
	if (err)
		return err;
	build->array = bs_array_of(*layer);
	return bs_seal_or_put(layer, fill(build, change, draft));
}

/*
 * Makes a sealed @layer of the entries in @change, or gives NULL if it has none. May sleep.
 * A refusal leaves its reason in @change.
 */
int bs_filter_build(struct bs_layer **layer, const struct bs_params *params,
		    struct bs_change *change)
{
	struct bs_array *draft = kzalloc(sizeof(*draft), BS_GFP);
	struct build build = { .array = draft, .change = change };
	int err;

	*layer = NULL;
	if (!draft)
		return -ENOMEM;
	err = build_layer(&build, draft, layer, params, change);
	kfree(draft);
	return err;
}
