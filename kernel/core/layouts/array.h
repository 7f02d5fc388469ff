/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The array: many labelled sets, each one small filter, searched all at once.
 * After Goel and Gupta, "Small subset queries and Bloom filters using ternary
 * associative memories", SIGMETRICS 2010.
 *
 * If D is a subset of Q, then D's filter has no bit that Q's lacks:
 *
 *   D = {a, b}      0 1 0 0 1 0 1 0
 *   Q = {a, b, c}   0 1 1 0 1 0 1 1      D & ~Q == 0
 *
 * A TCAM compares all entries in one cycle. Here each direction has an index.
 *
 * Supersets of Q must have Q's few bits. The filters are also stored on their
 * side, in slices: slice n has bit n of every entry. ANDing a cache line of the
 * slices that Q names tests 512 entries, and mostly ends at 0 after a few.
 *
 * Subsets of Q must lack the many bits that Q lacks, which would read most
 * slices. But they have only elements of Q. So each entry is filed under its
 * rarest element, the pivot, and a query looks only under its own elements. A
 * 64-bit filter there, the signature, spares most visits to the entry itself.
 *
 * A filter has the width for a query's elements, or for its own if they are
 * more: each scale doubles it. Entries of one scale form a bank.
 *
 * A document is cut into blocks of one width instead, and has a word if any
 * block has it. A term table may choose the words' bits in place of the hash.
 *
 * A layer never changes. Its bits are its records, as an image has them, and
 * all else is built from those. Changes append and replace layers.
 */
#ifndef BS_ARRAY_H
#define BS_ARRAY_H

#include "kernel/core/base/fields.h"
#include "layer.h"

#define BS_SCALES		24
#define BS_MAX_WIDTH		(1U << 28)
#define BS_BLOCK_WORDS		400
#define BS_MARK_SIZE		4	/* before a label, in a batch */
#define BS_TERM_PATTERN		((1ULL << 24) - 1)

/* @slices is NULL if the bank has too few filters to fill them. */
struct bs_bank {
	u32 *blocks;
	u64 *slices;
	u32 count;
	u32 slice_words;
};

struct bs_posting {
	u64 signature;
	u32 pivot;
	u32 block;
};

/**
 * struct bs_array - a layer of entries; an entry is a run of blocks, mostly one
 * @layer: its bits are the head, the term table and the records
 * @kind: of the keys
 * @width: of a filter at scale 0
 * @query_size: the number of elements that this is meant for
 * @nr_terms: in @terms
 * @terms: sorted; a word's hash, but for the low bits, which number its pattern
 * @patterns: the bits of each, as many as there are hashes
 * @shapes: a bit for each field and prefix length that some rule has
 * @records: where the records start, in words
 * @nr_blocks: the number of records
 * @places: where each starts, in words
 * @nr_buckets: of pivots; one more has the empty entries
 * @buckets: where each starts in @postings, and where the last ends
 * @postings: by bucket, and then in the entries' order
 * @banks: by scale
 * @index: the memory of all the above
 * @index_size: its size
 */
struct bs_array {
	struct bs_layer layer;
	u8 kind;
	u32 width, query_size;
	u32 nr_terms;
	const __le64 *terms;
	const __le16 *patterns;
	u64 shapes[BLOOMSET_SHAPE_WORDS];
	u32 records;
	u32 nr_blocks;
	u32 *places;
	u32 nr_buckets;
	u32 *buckets;
	struct bs_posting *postings;
	struct bs_bank banks[BS_SCALES];
	void *index;
	u64 index_size;
};

static inline struct bs_array *bs_array_of(const struct bs_layer *layer)
{
	return container_of(layer, struct bs_array, layer);
}

static inline struct bloomset_image_entry *bs_record(const struct bs_array *array, u32 block)
{
	return (void *)(array->layer.bits.words + array->places[block]);
}

static inline u32 bs_filter_words(const struct bs_array *array, u32 scale)
{
	return ((array->width << scale) + 63) / 64;
}

static inline __le64 *bs_record_filter(const struct bloomset_image_entry *record)
{
	return (void *)(record + 1);
}

static inline u8 *bs_record_label(const struct bs_array *array,
				  const struct bloomset_image_entry *record)
{
	return (void *)(bs_record_filter(record) + bs_filter_words(array, record->scale));
}

static inline u32 bs_record_words(const struct bs_array *array, u32 scale, u32 label_len)
{
	return sizeof(struct bloomset_image_entry) / 8 + bs_filter_words(array, scale) +
	       (label_len + 7) / 8;
}

static inline u64 bs_terms_words(u32 nr_terms, u32 nr_patterns, u32 hashes)
{
	return nr_terms + ((u64)nr_patterns * hashes + 3) / 4;
}

/* Each hash has a part of the filter to itself, which makes the rate exact at any size. */
static __always_inline u32 bs_array_bit(const struct bs_array *array, u32 scale, u64 hash, u32 n)
{
	u32 part = array->width / array->layer.bits.hashes << scale;
	u32 random = bs_rehash(hash, 1 + n / 2) >> (n % 2 * 32);

	return n * part + ((u64)random * part >> 32);
}

static inline u64 bs_signature(u64 hash)
{
	return BIT_ULL(hash & 63);
}

static inline u32 bs_pivot(u64 hash)
{
	return hash >> 32;
}

static inline u32 bs_pivot_bucket(const struct bs_array *array, u32 pivot)
{
	return (u64)pivot * array->nr_buckets >> 32;
}

/* A document's words are spread evenly over so many blocks, in their order. */
static inline u32 bs_blocks_for(u32 words)
{
	return words ? (words - 1) / BS_BLOCK_WORDS + 1 : 1;
}

static inline u32 bs_block_start(u32 words, u32 block)
{
	return div_u64((u64)words * block, bs_blocks_for(words));
}

/* array_layer.c */
extern const struct bs_layer_ops bs_array_ops;

int bs_array_open(struct bs_array *array);
bool bs_array_bits(const struct bs_array *array, u32 scale, u64 hash, u32 *bits);
bool bs_array_mark(const struct bs_array *array, u32 scale, u64 hash, __le64 *filter);
u64 bs_array_error(u32 width, u32 hashes, u32 elements);

/* array_index.c */
int bs_array_index(struct bs_array *array);

#endif /* BS_ARRAY_H */
