// SPDX-License-Identifier: GPL-2.0
/* Sealing an inverted index: checking its bits, and building its lists. See inverted.h. */
#include "inverted.h"

/* An element is common if one in so many entries has it. Its bitmap is then at most two lists. */
#define COMMON_SHARE	64
/* The bytes of the longest number. */
#define NUMBER_BYTES	5

/* Checks and counts the elements of the lexicon, which has so many bytes. */
static int count_elements(struct bs_inverted *inverted, u32 size)
{
	struct bs_batch batch = bs_batch_of(inverted->kind, inverted->lexicon.batch, size);
	struct bs_census census = {};
	struct bs_key element;
	const char *why;

	if (bs_batch_check(batch, &census, &why))
		return -EINVAL;
	while (bs_batch_next(&batch, &element)) {
		if (!element.len)
			return -EINVAL;
		bs_pause(inverted->lexicon.count++);
	}
	return 0;
}

/* Takes a @number off a record that nobody has checked. False unless it is below @limit. */
static bool take_below(const u8 **at, const u8 *end, u32 limit, u32 *number)
{
	u64 value = 0;
	u32 i;

	for (i = 0; i < NUMBER_BYTES && *at < end; i++) {
		value |= (u64)(**at & ~BS_MORE_BYTES) << 7 * i;
		if (!(*(*at)++ & BS_MORE_BYTES)) {
			*number = value;
			return value < limit;
		}
	}
	return false;
}

/* Returns the end of the record @at, or NULL if it is impossible or goes past @end. */
static const u8 *check_record(const struct bs_inverted *inverted, const u8 *at, const u8 *end)
{
	u32 count, gap, unused = inverted->lexicon.count;

	if (end - at < BS_KEY_HEAD || !bs_head_can_have(get_unaligned_le16(at)) ||
	    (size_t)(end - at) < bs_head_size(at))
		return NULL;
	at += bs_head_size(at);
	if (!take_below(&at, end, unused + 1, &count))
		return NULL;
	while (count--) {
		if (!take_below(&at, end, unused, &gap))
			return NULL;
		unused -= gap + 1;
	}
	return at;
}

/* Checks and counts the records, which have so many bytes. */
static int count_records(struct bs_inverted *inverted, u32 size)
{
	const u8 *at = inverted->records, *end = at + size;

	while (at < end) {
		at = check_record(inverted, at, end);
		if (!at)
			return -EINVAL;
		bs_pause(inverted->count++);
	}
	atomic64_set(&inverted->layer.entries, inverted->count);
	return inverted->count ? 0 : -EINVAL;
}

/* Divides the first allocation, and returns its size. It is called again when that is there. */
static u64 lay_out_tables(struct bs_inverted *inverted)
{
	struct bs_lexicon *lexicon = &inverted->lexicon;
	u64 used = 0, elements = lexicon->count;
	void *memory = inverted->index[0];

	lexicon->nr_slots = bs_lexicon_slots(lexicon->count);
	lexicon->places = bs_carve(memory, &used, sizeof(u32) * elements);
	lexicon->slots = bs_carve(memory, &used, sizeof(u32) * (u64)lexicon->nr_slots);
	inverted->places = bs_carve(memory, &used, sizeof(u32) * (u64)inverted->count);
	inverted->starts = bs_carve(memory, &used, sizeof(u32) * (elements + 2));
	if (inverted->kind == BLOOMSET_KEY_WORD)
		return used;
	inverted->drawers = bs_carve(memory, &used, sizeof(u32) * (elements + 3));
	inverted->filed = bs_carve(memory, &used, sizeof(struct bs_filed) * (u64)inverted->count);
	return used;
}

/* Divides the second allocation, and returns its size. The lists have been summed up. */
static u64 lay_out_lists(struct bs_inverted *inverted)
{
	u64 used = 0, listed = inverted->starts[inverted->lexicon.count + 1];
	u64 words = (u64)inverted->nr_common * bs_bitmap_words(inverted);
	void *memory = inverted->index[1];

	inverted->bitmaps = bs_carve(memory, &used, sizeof(u64) * words);
	inverted->lists = bs_carve(memory, &used, sizeof(u32) * (listed + 1));
	return used;
}

/* Makes the allocation numbered @n, which @lay_out sizes and divides. */
static int allocate(struct bs_inverted *inverted, u32 n, u64 (*lay_out)(struct bs_inverted *))
{
	int err;

	inverted->index_size[n] = lay_out(inverted);
	err = bs_layer_alloc(&inverted->layer, &inverted->index[n], inverted->index_size[n]);
	if (err)
		return err;
	lay_out(inverted);
	return 0;
}

/* Enters each element in the hash table. Returns -EINVAL if one comes twice. */
static int hash_elements(struct bs_inverted *inverted)
{
	struct bs_lexicon *lexicon = &inverted->lexicon;
	u32 number, place = 0, *slot;

	for (number = 0; number < lexicon->count; number++) {
		struct bs_key element;

		lexicon->places[number] = place;
		element = bs_lexicon_at(lexicon, number);
		place += BS_KEY_HEAD + element.len;
		slot = bs_lexicon_slot(lexicon, &inverted->layer.hasher, &element);
		if (*slot)
			return -EINVAL;
		*slot = number + 1;
		if (bs_yield())
			return -EINTR;
	}
	return 0;
}

/*
 * The lists and the drawers are sorted by counting. The size of list n is counted at [n + 2].
 * Summing up then leaves its start at [n + 1], and filling it moves that on to its end, which is
 * the start of list n + 1.
 */
static void count_lists(struct bs_inverted *inverted)
{
	const u8 *at = inverted->records;
	u32 entry, element;

	for (entry = 0; entry < inverted->count; entry++) {
		struct bs_walk walk = bs_walk_from(at);

		inverted->places[entry] = at - inverted->records;
		while (bs_walk_next(&walk, &element))
			inverted->starts[element + 2]++;
		if (inverted->drawers)
			inverted->drawers[walk.least + 2]++;
		at = walk.at;
		bs_pause(entry);
	}
}

static void sum_up_lists(struct bs_inverted *inverted)
{
	u32 n, elements = inverted->lexicon.count;

	for (n = 0; n < elements && inverted->starts[n + 2] > inverted->count / COMMON_SHARE; n++)
		inverted->starts[n + 2] = 0;
	inverted->nr_common = n;
	for (n = 0; n < elements; n++)
		inverted->starts[n + 2] += inverted->starts[n + 1];
	for (n = 0; inverted->drawers && n <= elements; n++)
		inverted->drawers[n + 2] += inverted->drawers[n + 1];
}

static void fill_lists(struct bs_inverted *inverted)
{
	u32 entry, element;

	for (entry = 0; entry < inverted->count; entry++) {
		struct bs_walk walk = bs_walk_from(bs_inverted_head(inverted, entry));
		struct bs_filed filed = { .entry = entry };

		while (bs_walk_next(&walk, &element)) {
			if (walk.left)
				bs_sign(&filed.signature, element);
			if (element < inverted->nr_common)
				bs_bitmap_of(inverted, element)[entry / 64] |= BIT_ULL(entry % 64);
			else
				inverted->lists[inverted->starts[element + 1]++] = entry;
		}
		if (inverted->drawers)
			inverted->filed[inverted->drawers[walk.least + 1]++] = filed;
		bs_pause(entry);
	}
}

/* Finds out whether two labels are the same. Those with one hash count as such. */
static int compare_labels(struct bs_inverted *inverted)
{
	u32 entry, at, nr_slots = bs_lexicon_slots(inverted->count);
	u64 *hashes;
	int err;

	err = bs_mem_alloc((void **)&hashes, sizeof(u64) * (u64)nr_slots);
	if (err)
		return err;
	inverted->labels_differ = true;
	for (entry = 0; !err && inverted->labels_differ && entry < inverted->count; entry++) {
		struct bs_key label = bs_head_label(bs_inverted_head(inverted, entry));
		u64 hash = bs_hash(&inverted->layer.hasher, &label) | 1;

		at = bs_scale(hash, nr_slots);
		while (hashes[at] && hashes[at] != hash)
			at = (at + 1) % nr_slots;
		inverted->labels_differ = !hashes[at];
		hashes[at] = hash;
		err = bs_yield();
	}
	bs_mem_free(hashes, sizeof(u64) * (u64)nr_slots);
	return err;
}

static int build_index(struct bs_inverted *inverted)
{
	int err;

	err = allocate(inverted, 0, lay_out_tables);
	if (err)
		return err;
	err = hash_elements(inverted);
	if (err)
		return err;
	count_lists(inverted);
	sum_up_lists(inverted);
	err = allocate(inverted, 1, lay_out_lists);
	if (err)
		return err;
	fill_lists(inverted);
	return compare_labels(inverted);
}

static int inverted_seal(struct bs_layer *layer)
{
	struct bloomset_image_inverted *head = (void *)layer->bits.words;
	struct bs_inverted *inverted = bs_inverted_of(layer);
	u64 elements_size = le32_to_cpu(head->elements_size);
	u64 records_size = le32_to_cpu(head->records_size);
	int err;

	if (layer->bits.count != bs_bits_for_bytes(sizeof(*head) + elements_size + records_size))
		return -EINVAL;
	inverted->lexicon.batch = (u8 *)(head + 1);
	inverted->records = inverted->lexicon.batch + elements_size;
	err = count_elements(inverted, elements_size);
	if (err)
		return err;
	err = count_records(inverted, records_size);
	if (err)
		return err;
	return build_index(inverted);
}

static int inverted_init(struct bs_layer *layer, const struct bs_shape *shape)
{
	if (shape->kind != BLOOMSET_KEY_ELEMENT && shape->kind != BLOOMSET_KEY_WORD)
		return -EINVAL;
	bs_inverted_of(layer)->kind = shape->kind;
	return bs_layer_alloc_records(layer, shape);
}

static void inverted_release(struct bs_layer *layer)
{
	struct bs_inverted *inverted = bs_inverted_of(layer);

	bs_mem_free(inverted->index[0], inverted->index_size[0]);
	bs_mem_free(inverted->index[1], inverted->index_size[1]);
}

const struct bs_layer_ops bs_inverted_ops = {
	.size		= sizeof(struct bs_inverted),
	.can_hold	= bs_holds_singles,
	.init		= inverted_init,
	.release	= inverted_release,
	.room		= bs_no_room,
	.test		= bs_has_no_single_keys,
	.insert		= bs_refuse_insert,
	.seal		= inverted_seal,
	.measure	= bs_is_never_wrong,
	.read		= bs_read_plainly,
	.next		= bs_no_keys_to_list,
	.remove		= bs_refuse_remove,
};
