// SPDX-License-Identifier: GPL-2.0
/*
 * From a change's entries to a new layer of an array, in three readings: for
 * its size, for how common each element is, and for the records.
 */
#include "array.h"
#include "kernel/core/set/change.h"

#define HEAD_WORDS	(sizeof(struct bloomset_image_array) / 8)
#define MAX_TALLIES	(1U << 22)

/**
 * struct build - a layer in the making
 * @array: the layer; until there is one, a draft with its shape
 * @visit: what the present reading does with an entry
 * @words: the records' size so far
 * @elements: their number
 * @tallies: how often the elements of each hash have come
 * @nr_tallies: their number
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

/* Takes the next entry off a batch that bs_entries_check() has passed. */
bool bs_entry_next(struct bs_batch *batch, struct bs_entry *entry)
{
	struct bs_key key;

	if (!bs_batch_next(batch, &key))
		return false;
	*entry = (struct bs_entry){
		.mark = get_unaligned_le32(key.bytes),
		.label = { key.bytes + BS_MARK_SIZE, key.len - BS_MARK_SIZE, 0, 0 },
		.elements = *batch,
	};
	while (bs_batch_next(batch, &key) && key.len)
		entry->count++;
	return true;
}

/* For a batch that bs_batch_check() has passed. */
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
	return within ? bs_refuse(why, -EINVAL, "the batch ends inside an entry") : 0;
}

/* The fewest words that keep the rate, and in those the fewest hashes. */
void bs_array_shape(const struct bs_params *params, u32 *width, u32 *hashes)
{
	u32 elements = params->key == BLOOMSET_KEY_WORD ? BS_BLOCK_WORDS : params->query_size;
	u32 k, step, words;

	*width = params->bits ?: U32_MAX;
	*hashes = params->hashes;
	for (k = 1; !params->bits && k <= BLOOMSET_MAX_HASHES; k++) {
		for (words = 0, step = BS_MAX_WIDTH / 128; step; step /= 2)
			if (bs_array_error(64 * (words + step), k, elements) > params->error)
				words += step;
		if (64 * (words + 1) < *width) {
			*width = 64 * (words + 1);
			*hashes = k;
		}
	}
}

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

	if (scale >= (array->kind == BLOOMSET_KEY_ELEMENT ? BS_SCALES : 1) ||
	    array->width > BS_MAX_WIDTH >> scale)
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

static void note_shape(struct bs_array *array, const struct bs_key *element)
{
	struct bloomset_image_array *head = (void *)array->layer.bits.words;
	int shape = bs_field_shape(element);

	head->shapes[shape / 64] |= cpu_to_le64(BIT_ULL(shape % 64));
}

/* Takes the next @count of @elements. */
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
	int err = bs_entries_check(batch, &build->why);

	while (!err && bs_entry_next(&batch, &entry))
		err = build->visit(build, &entry) ?: bs_yield();
	return err;
}

static int read_entries(struct build *build, struct bs_change *change,
			int (*visit)(struct build *build, struct bs_entry *entry))
{
	build->visit = visit;
	return bs_change_each(change, visit_batch, build);
}

static int fill(struct build *build, struct bs_change *change, const struct bs_array *draft)
{
	struct bloomset_image_array *head = (void *)build->array->layer.bits.words;
	const struct bs_terms *terms = change->terms;
	int err = 0;

	head->width = cpu_to_le32(draft->width);
	head->query_size = cpu_to_le32(draft->query_size);
	if (terms) {
		head->terms = cpu_to_le32(terms->nr_terms);
		head->patterns = cpu_to_le32(terms->nr_patterns);
		memcpy(head + 1, terms->bytes, 8 * (draft->records - HEAD_WORDS));
	}
	build->words = draft->records;
	if (draft->kind != BLOOMSET_KEY_WORD) {
		build->nr_tallies = min_t(u64, 4 * build->elements + 1, MAX_TALLIES);
		err = bs_mem_alloc((void **)&build->tallies, sizeof(u32) * build->nr_tallies) ?:
		      read_entries(build, change, tally_entry);
	}
	err = err ?: bs_array_open(build->array) ?: read_entries(build, change, write_entry);
	bs_mem_free(build->tallies, sizeof(u32) * build->nr_tallies);
	return err;
}

static int build_like(struct build *build, struct bs_array *draft, struct bs_layer **layer,
		      const struct bs_params *params, struct bs_change *change)
{
	struct bs_shape shape = { .layout = BLOOMSET_LAYOUT_ARRAY, .kind = params->key };
	const struct bs_terms *terms = change->terms;
	int err;

	draft->kind = params->key;
	draft->query_size = params->query_size;
	bs_array_shape(params, &draft->width, &shape.hashes);
	draft->records = HEAD_WORDS;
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
	return fill(build, change, draft) ?: (*layer)->ops->seal(*layer);
}

/* Gives NULL for no entries. */
int bs_array_build(struct bs_layer **layer, const struct bs_params *params,
		   struct bs_change *change)
{
	struct bs_array *draft = kzalloc(sizeof(*draft), BS_GFP);
	struct build build = { .array = draft };
	int err;

	*layer = NULL;
	err = draft ? build_like(&build, draft, layer, params, change) : -ENOMEM;
	change->why = change->why ?: build.why;
	if (err)
		bs_layer_put(*layer);
	kfree(draft);
	return err;
}
