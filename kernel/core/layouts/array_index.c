// SPDX-License-Identifier: GPL-2.0
/* From an array's checked records to its two indexes, postings and slices. See array.h. */
#include "array.h"

/* A bank with fewer blocks gets no slices: more than half of each line would be empty. */
#define MIN_SLICED (BS_LINE_BITS / 2)

/*
 * Divides the index into its arrays, and returns its size. It is called twice: for the
 * size, and again when the memory is there.
 */
static u64 lay_out(struct bs_array *array)
{
	u64 used = 0, postings = array->kind == BLOOMSET_KEY_WORD ? 0 : array->nr_blocks;
	u32 scale;

	array->nr_buckets = postings / 2 + 1;
	array->places = bs_carve(array->index, &used, sizeof(u32) * (u64)array->nr_blocks);
	array->buckets = bs_carve(array->index, &used, sizeof(u32) * (array->nr_buckets + 3ULL));
	array->postings = bs_carve(array->index, &used, sizeof(struct bs_posting) * postings);
	for (scale = 0; scale < BS_SCALES; scale++) {
		struct bs_bank *bank = &array->banks[scale];

		bank->blocks = bs_carve(array->index, &used, sizeof(u32) * (u64)bank->count);
		if (bank->count < MIN_SLICED || array->kind == BLOOMSET_KEY_PACKET)
			continue;
		bank->slice_words = (bank->count + BS_LINE_BITS - 1) / BS_LINE_BITS * BS_LINE_WORDS;
		bank->slices = bs_carve(array->index, &used,
					8ULL * bank->slice_words * (array->width << scale));
	}
	return used;
}

/* Notes where each record starts, and enters it in its bank. */
static void place_records(struct bs_array *array)
{
	u32 block, at = array->records, filled[BS_SCALES] = {};

	for (block = 0; block < array->nr_blocks; block++) {
		const struct bloomset_image_entry *record;

		array->places[block] = at;
		record = bs_record(array, block);
		array->banks[record->scale].blocks[filled[record->scale]++] = block;
		at += bs_record_words(array, record->scale, le16_to_cpu(record->label_len));
		bs_pause(block);
	}
}

/* An empty entry has no pivot, and goes into the bucket after the last. */
static u32 bucket_of(const struct bs_array *array, const struct bloomset_image_entry *record)
{
	if (!record->signature)
		return array->nr_buckets;
	return bs_pivot_bucket(array, le32_to_cpu(record->pivot));
}

/*
 * Sorts the entries into their buckets, by counting. Bucket b's size is counted at
 * buckets[b + 2]. Summing up then leaves its start at buckets[b + 1], and filling it moves
 * that on to its end, which is the start of bucket b + 1.
 */
static void file_postings(struct bs_array *array)
{
	u32 i;

	for (i = 0; i < array->nr_blocks; i++) {
		array->buckets[bucket_of(array, bs_record(array, i)) + 2]++;
		bs_pause(i);
	}
	for (i = 0; i <= array->nr_buckets; i++)
		array->buckets[i + 2] += array->buckets[i + 1];
	for (i = 0; i < array->nr_blocks; i++) {
		const struct bloomset_image_entry *record = bs_record(array, i);
		u32 place = array->buckets[bucket_of(array, record) + 1]++;

		array->postings[place] = (struct bs_posting){
			.signature = le64_to_cpu(record->signature),
			.pivot = le32_to_cpu(record->pivot),
			.block = i,
		};
		bs_pause(i);
	}
}

/* Mirrors 64 by 64 bits at their diagonal, by swapping ever smaller corners. */
static void transpose(u64 *square)
{
	u64 mask = U32_MAX;
	u32 size, i;

	for (size = 32; size; size /= 2, mask ^= mask << size)
		for (i = 0; i < 64; i = (i + size + 1) & ~size) {
			u64 differing = (square[i] >> size ^ square[i + size]) & mask;

			square[i] ^= differing << size;
			square[i + size] ^= differing;
		}
}

/* Fills the slices of the bank at @scale, if it has any: 64 bits of 64 filters at a time. */
static int slice(const struct bs_array *array, u32 scale)
{
	const struct bs_bank *bank = &array->banks[scale];
	u32 first, word, i, width = array->width << scale;
	u64 square[64];

	for (first = 0; bank->slices && first < bank->count; first += 64) {
		for (word = 0; word < bs_filter_words(array, scale); word++) {
			memset(square, 0, sizeof(square));
			for (i = 0; i < 64 && first + i < bank->count; i++) {
				const void *record = bs_record(array, bank->blocks[first + i]);

				square[i] = le64_to_cpu(bs_record_filter(record)[word]);
			}
			transpose(square);
			for (i = 64 * word; i < width && i < 64 * word + 64; i++)
				bank->slices[(u64)i * bank->slice_words + first / 64] =
					square[i % 64];
			if (bs_yield())
				return -EINTR;
		}
	}
	return 0;
}

/*
 * Builds the indexes of @array, whose records have been checked and counted. May sleep.
 * Returns 0, -EINTR, or the error of the allocation.
 */
int bs_array_index(struct bs_array *array)
{
	u32 scale;
	int err;

	array->index_size = lay_out(array);
	err = bs_layer_alloc(&array->layer, &array->index, array->index_size);
	if (err)
		return err;
	lay_out(array);
	place_records(array);
	if (array->kind != BLOOMSET_KEY_WORD)
		file_postings(array);
	for (scale = 0; scale < BS_SCALES; scale++) {
		err = slice(array, scale);
		if (err)
			return err;
	}
	return 0;
}
