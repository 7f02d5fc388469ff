// SPDX-License-Identifier: GPL-2.0
/*
 * From a change's entries to an inverted index. The entries are read three times:
 *
 *   1. tally_entry() collects the distinct elements, and counts how often each occurs. They are
 *      then ranked, the commonest first, and their ranks are their numbers in the layer.
 *   2. put_record() adds up the size of the records, so that the layer can be allocated.
 *   3. put_record() writes them.
 */
#include "forms.h"
#include "kernel/core/layouts/inverted.h"

#define FIRST_ELEMENTS	256
/* Elements are ranked by classes, eight for each doubling of their counts. */
#define CLASS_BITS	3
#define CLASSES		(33 << CLASS_BITS)

/**
 * struct tally - the distinct elements so far, numbered as they came
 * @lexicon: the elements
 * @counts: how often each occurs; after the ranking, its rank
 * @room: how many elements fit
 * @used: the bytes of the lexicon's batch
 * @bytes: how many bytes fit there
 * @memory: the one allocation that holds all of these
 * @size: its size in bytes
 */
struct tally {
	struct bs_lexicon lexicon;
	u32 *counts;
	u32 room;
	u64 used, bytes;
	void *memory;
	u64 size;
};

/**
 * struct build - an inverted index in the making
 * @hasher: the hash of the tally
 * @tally: the elements
 * @longest: the most elements that one entry has
 * @ranks: room for the ranks of that many
 * @to: where the records go; NULL while they are measured
 * @size: their bytes so far
 * @why: gets the reason for a refusal
 * @classes: for each class of counts, the next rank
 */
struct build {
	struct bs_hasher hasher;
	struct tally tally;
	u32 longest;
	u32 *ranks;
	u8 *to;
	u64 size;
	const char **why;
	u32 classes[CLASSES];
};

/* Divides the tally's memory, and returns its size. It is called again when that is there. */
static u64 lay_out(struct tally *tally)
{
	struct bs_lexicon *lexicon = &tally->lexicon;
	u64 used = 0;

	lexicon->nr_slots = bs_lexicon_slots(tally->room);
	lexicon->batch = bs_carve(tally->memory, &used, tally->bytes);
	lexicon->places = bs_carve(tally->memory, &used, sizeof(u32) * (u64)tally->room);
	lexicon->slots = bs_carve(tally->memory, &used, sizeof(u32) * (u64)lexicon->nr_slots);
	tally->counts = bs_carve(tally->memory, &used, sizeof(u32) * (u64)tally->room);
	return used;
}

/* Counts @element so many @times. The tally has room for it. */
static void count_element(struct build *build, struct tally *tally, const struct bs_key *element,
			  u32 times)
{
	struct bs_lexicon *lexicon = &tally->lexicon;
	u32 *slot = bs_lexicon_slot(lexicon, &build->hasher, element);

	if (!*slot) {
		lexicon->places[lexicon->count] = tally->used;
		tally->used += bs_key_put(lexicon->batch + tally->used, element);
		*slot = ++lexicon->count;
	}
	tally->counts[*slot - 1] += times;
}

/* Makes sure that the tally can take one more element of @len bytes, by doubling it. */
static int make_room(struct build *build, u32 len)
{
	struct tally *old = &build->tally, larger = {};
	u32 n;
	int err;

	if (old->lexicon.count < old->room && old->used + BS_KEY_HEAD + len <= old->bytes)
		return 0;
	if (old->used > BS_MAX_RECORDS / 2)
		return bs_refuse(build->why, -E2BIG,
				 "an exact array has at most 1 GiB of distinct elements");
	larger.room = 2 * old->lexicon.count + FIRST_ELEMENTS;
	larger.bytes = 2 * old->used + BS_KEY_HEAD + BLOOMSET_KEY_MAX;
	larger.size = lay_out(&larger);
	err = bs_mem_alloc(&larger.memory, larger.size);
	if (err)
		return err;
	lay_out(&larger);

	for (n = 0; n < old->lexicon.count; n++) {
		struct bs_key element = bs_lexicon_at(&old->lexicon, n);

		count_element(build, &larger, &element, old->counts[n]);
		bs_pause(n);
	}
	bs_mem_free(old->memory, old->size);
	*old = larger;
	return 0;
}

static int tally_entry(void *context, struct bs_entry *entry)
{
	struct build *build = context;
	struct bs_key element;
	int err;

	build->longest = max(build->longest, entry->count);
	while (bs_batch_next(&entry->elements, &element) && element.len) {
		err = make_room(build, element.len);
		if (err)
			return err;
		count_element(build, &build->tally, &element, 1);
		bs_pause(entry->count--);
	}
	return 0;
}

/* Returns the class of a @count: the place of its highest bit, and the bits after that. */
static u32 class_of(u32 count)
{
	u32 bits = fls64(count);

	return bits << CLASS_BITS | ((u64)count << (CLASS_BITS + 1) >> bits) % (1 << CLASS_BITS);
}

/* Replaces the count of each element with its rank. This sorts by counting. */
static void rank_elements(struct build *build)
{
	u32 n, class, next = 0, *counts = build->tally.counts;

	for (n = 0; n < build->tally.lexicon.count; n++)
		build->classes[class_of(counts[n])]++;
	for (class = CLASSES; class--;) {
		u32 size = build->classes[class];

		build->classes[class] = next;
		next += size;
	}
	for (n = 0; n < build->tally.lexicon.count; n++)
		counts[n] = build->classes[class_of(counts[n])]++;
}

static void put_number(struct build *build, u32 number)
{
	do {
		u8 byte = number % BS_MORE_BYTES;

		number /= BS_MORE_BYTES;
		if (build->to)
			build->to[build->size] = number ? byte | BS_MORE_BYTES : byte;
		build->size++;
	} while (number);
}

/* Lists the distinct ranks of the elements of @entry in rising order, and returns their number. */
static u32 list_ranks(struct build *build, struct bs_entry *entry)
{
	const struct tally *tally = &build->tally;
	struct bs_key element;
	u32 count = 0;

	while (bs_batch_next(&entry->elements, &element) && element.len) {
		u32 number = *bs_lexicon_slot(&tally->lexicon, &build->hasher, &element) - 1;

		build->ranks[count] = tally->counts[number];
		bs_pause(count++);
	}
	return bs_sort_distinct(build->ranks, count);
}

static int put_record(void *context, struct bs_entry *entry)
{
	struct build *build = context;
	u32 i, count = list_ranks(build, entry);

	if (build->to)
		memcpy(build->to + build->size, entry->head, bs_head_size(entry->head));
	build->size += bs_head_size(entry->head);
	put_number(build, count);
	for (i = 0; i < count; i++)
		put_number(build, build->ranks[i] - (i ? build->ranks[i - 1] + 1 : 0));
	return 0;
}

/* Writes the elements @to a batch, by rank. This uses the tally's hash table up. */
static void put_elements(struct tally *tally, u8 *to)
{
	struct bs_lexicon *lexicon = &tally->lexicon;
	u32 n, *by_rank = lexicon->slots;

	for (n = 0; n < lexicon->count; n++)
		by_rank[tally->counts[n]] = n;
	for (n = 0; n < lexicon->count; n++) {
		struct bs_key element = bs_lexicon_at(lexicon, by_rank[n]);

		to += bs_key_put(to, &element);
		bs_pause(n);
	}
}

/* The second and the third reading. After a failure, @layer may hold an unfinished one. */
static int write_layer(struct build *build, struct bs_layer **layer, const struct bs_params *params,
		       struct bs_change *change)
{
	struct bloomset_image_inverted *head;
	int err;

	err = bs_each_entry(change, put_record, build);
	if (err || !build->size)
		return err;
	err = bs_kept_layer_new(layer, BLOOMSET_LAYOUT_INVERTED, params,
				sizeof(*head) + build->tally.used + build->size, &change->why);
	if (err)
		return err;

	head = (void *)(*layer)->bits.words;
	head->elements_size = cpu_to_le32(build->tally.used);
	head->records_size = cpu_to_le32(build->size);
	build->to = (u8 *)(head + 1) + build->tally.used;
	build->size = 0;
	err = bs_each_entry(change, put_record, build);
	if (err)
		return err;
	put_elements(&build->tally, (u8 *)(head + 1));
	return 0;
}

/* All three readings. It leaves the tally for its caller to free. */
static int read_entries(struct build *build, struct bs_layer **layer,
			const struct bs_params *params, struct bs_change *change)
{
	u64 size;
	int err;

	err = bs_each_entry(change, tally_entry, build);
	if (err)
		return err;
	rank_elements(build);
	size = sizeof(u32) * (build->longest + 1ULL);
	err = bs_mem_alloc((void **)&build->ranks, size);
	if (err)
		return err;
	err = write_layer(build, layer, params, change);
	bs_mem_free(build->ranks, size);
	return err;
}

/*
 * Makes a sealed @layer of the entries in @change, or gives NULL if it has none. May sleep.
 * A refusal leaves its reason in @change.
 */
int bs_inverted_build(struct bs_layer **layer, const struct bs_params *params,
		      struct bs_change *change)
{
	struct build *build = kzalloc(sizeof(*build), BS_GFP);
	int err;

	*layer = NULL;
	if (!build)
		return -ENOMEM;
	build->why = &change->why;
	bs_hasher_init(&build->hasher, params->key, params->seed);
	err = read_entries(build, layer, params, change);
	bs_mem_free(build->tally.memory, build->tally.size);
	kfree_sensitive(build);
	return *layer ? bs_seal_or_put(layer, err) : err;
}
