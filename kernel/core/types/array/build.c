// SPDX-License-Identifier: GPL-2.0
/*
 * From a change's entries to a layer of an array. The entries are read three times:
 *
 *   1. measure_entry() adds up the size of the records, so that the layer can be allocated.
 *   2. tally_entry() counts how often each element occurs. Documents skip this.
 *   3. write_entry() writes the records, each with its rarest element as its pivot.
 */
#include "array.h"
#include "kernel/core/set/change.h"

/* Elements may share a tally. That can make a pivot a poor one, but never a wrong one. */
#define MAX_TALLIES	(1U << 22)

/**
 * struct build - a layer in the making
 * @array: the layer. In the first reading it is a draft, which has a shape but no bits.
 * @visit: what the present reading does with each entry
 * @words: in the first reading the size of the records so far, and in the last the place
 *	of the next record; both in 64-bit words
 * @elements: the number of elements in all entries
 * @tallies: how often each element occurs, by its hash
 * @nr_tallies: the length of @tallies
 * @why: the reason for a refusal
 */
struct build {
	struct bs_array *array;
	int (*visit)(struct build *build, struct bs_entry *entry);
	u64 words, elements;
	u32 *tallies;
	u32 nr_tallies;
	const char *why;
};

/* Takes the next entry off a batch that bs_entries_check() has passed. False at its end. */
bool bs_entry_next(struct bs_batch *batch, struct bs_entry *entry)
{
	struct bs_key key;

	if (!bs_batch_next(batch, &key))
		return false;
	*entry = (struct bs_entry){
		.mark = get_unaligned_le32(key.bytes),
		.label = { .bytes = key.bytes + BS_MARK_SIZE, .len = key.len - BS_MARK_SIZE },
		.elements = *batch,
	};
	while (bs_batch_next(batch, &key) && key.len)
		entry->count++;
	return true;
}

/*
 * Checks that the keys of @batch, which bs_batch_check() has passed, make whole entries.
 * Returns 0, or -EINVAL with the reason in @why.
 */
int bs_entries_check(struct bs_batch batch, const char **why)
{
	bool within = false;
	struct bs_key key;

	while (bs_batch_next(&batch, &key)) {
		if (!within &&
		    (key.len <= BS_MARK_SIZE || key.len > BS_MARK_SIZE + BLOOMSET_LABEL_MAX))
			return bs_refuse(why, -EINVAL,
					 "an entry starts with a mark and a label of 1 to 4096 bytes");
		if (within && key.len && batch.kind == BLOOMSET_KEY_PACKET &&
		    bs_field_shape(&key) < 0)
			return bs_refuse(why, -EINVAL, "a rule has an element that is no field");
		within = key.len;
	}
	if (within)
		return bs_refuse(why, -EINVAL, "the batch ends inside an entry");
	return 0;
}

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
void bs_array_shape(const struct bs_params *params, u32 *width, u32 *hashes)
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

/* Returns how often the width has to be doubled for an entry of so many @elements. */
static u32 scale_for(const struct bs_array *array, u32 elements)
{
	u32 scale = 0;

	while (array->kind != BLOOMSET_KEY_WORD && (u64)array->query_size << scale < elements)
		scale++;
	return scale;
}

static u32 blocks_for(const struct bs_array *array, u32 elements)
{
	return array->kind == BLOOMSET_KEY_WORD ? bs_blocks_for(elements) : 1;
}

static int measure_entry(struct build *build, struct bs_entry *entry)
{
	const struct bs_array *array = build->array;
	u32 scale = scale_for(array, entry->count);

	if (!bs_array_has_scale(array, scale))
		return bs_refuse(&build->why, -E2BIG,
				 "an entry has too many elements for the array's query size");
	build->words += bs_record_words(array, scale, entry->label.len) +
			(blocks_for(array, entry->count) - 1) * (u64)bs_record_words(array, 0, 0);
	build->elements += entry->count;
	return 0;
}

static u32 *tally_of(const struct build *build, u64 hash)
{
	return build->tallies + bs_scale(hash, build->nr_tallies);
}

static int tally_entry(struct build *build, struct bs_entry *entry)
{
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
			return bs_refuse(&build->why, -EINVAL, "a word is not in the term table");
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
static int write_entry(struct build *build, struct bs_entry *entry)
{
	const struct bs_array *array = build->array;
	u32 block, blocks = blocks_for(array, entry->count);
	int err = 0;

	for (block = 0; !err && block < blocks; block++) {
		struct bloomset_image_entry *record =
			(void *)(array->layer.bits.words + build->words);
		u32 label_len = block ? 0 : entry->label.len, count = entry->count;

		if (blocks > 1)
			count = bs_block_start(count, block + 1) - bs_block_start(count, block);
		record->mark = cpu_to_le32(entry->mark);
		record->label_len = cpu_to_le16(label_len);
		record->scale = scale_for(array, count);
		memcpy(bs_record_label(array, record), entry->label.bytes, label_len);
		build->words += bs_record_words(array, record->scale, label_len);
		err = write_block(build, record, &entry->elements, count);
	}
	return err;
}

static int visit_batch(void *context, struct bs_batch batch)
{
	struct build *build = context;
	struct bs_entry entry;
	int err;

	err = bs_entries_check(batch, &build->why);
	if (err)
		return err;
	while (bs_entry_next(&batch, &entry)) {
		err = build->visit(build, &entry);
		if (err)
			return err;
		if (bs_yield())
			return -EINTR;
	}
	return 0;
}

/* Calls @visit for each entry of @change, up to the first error. */
static int read_entries(struct build *build, struct bs_change *change,
			int (*visit)(struct build *build, struct bs_entry *entry))
{
	build->visit = visit;
	return bs_change_each(change, visit_batch, build);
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
	return read_entries(build, change, tally_entry);
}

/* The third reading, into a layer that has its head. */
static int write_records(struct build *build, struct bs_change *change)
{
	int err = bs_array_open(build->array);

	if (err)
		return err;
	build->words = build->array->records;
	return read_entries(build, change, write_entry);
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

/* Sizes the layer on @draft, and makes it. After a failure, @layer may hold an unfinished one. */
static int build_layer(struct build *build, struct bs_array *draft, struct bs_layer **layer,
		       const struct bs_params *params, struct bs_change *change)
{
	struct bs_shape shape = { .layout = BLOOMSET_LAYOUT_ARRAY, .kind = params->key };
	const struct bs_terms *terms = change->terms;
	int err;

	draft->kind = params->key;
	draft->query_size = params->query_size;
	bs_array_shape(params, &draft->width, &shape.hashes);
	draft->records = BS_ARRAY_HEAD_WORDS;
	if (terms) {
		shape.hashes = terms->hashes;
		draft->records += bs_terms_words(terms->nr_terms, terms->nr_patterns, shape.hashes);
	}
	err = read_entries(build, change, measure_entry);
	if (err || !build->words)
		return err;
	if (draft->records + build->words > U32_MAX)
		return bs_refuse(&build->why, -E2BIG, "a layer of an array has at most 32 GiB");

	shape.bits = 64 * (draft->records + build->words);
	shape.error = terms ? terms->error : params->error;
	memcpy(shape.seed, params->seed, sizeof(shape.seed));
	err = bs_layer_new(layer, &shape);
	if (err)
		return err;
	build->array = bs_array_of(*layer);
	err = fill(build, change, draft);
	if (err)
		return err;
	return bs_layer_seal(*layer);
}

/*
 * Makes a sealed @layer of the entries in @change, or gives NULL if it has none. May sleep.
 * A refusal leaves its reason in @change.
 */
int bs_array_build(struct bs_layer **layer, const struct bs_params *params,
		   struct bs_change *change)
{
	struct bs_array *draft = kzalloc(sizeof(*draft), BS_GFP);
	struct build build = { .array = draft };
	int err;

	*layer = NULL;
	if (!draft)
		return -ENOMEM;
	err = build_layer(&build, draft, layer, params, change);
	if (!change->why)
		change->why = build.why;
	if (err)
		bs_layer_put(*layer);
	kfree(draft);
	return err;
}
