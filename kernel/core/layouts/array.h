/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The array: many labelled sets, each one small filter, searched all at once.
 * After Goel and Gupta, "Small subset queries and Bloom filters using ternary
 * associative memories", SIGMETRICS 2010.
 *
 * An entry is a label and a set of elements, such as a rule and the fields that
 * it asks of a packet. A query is a set of elements too, and wants the entries
 * that are its subsets, or those that are its supersets. Filters can tell: if
 * D is a subset of Q, then D's filter has no bit that Q's lacks.
 *
 * Example. Filters have 8 bits, and an element sets two of them: a sets 1 and 4,
 * b sets 1 and 6, c sets 2 and 7, and d sets 0 and 4.
 *
 *   bit                0 1 2 3 4 5 6 7    pivot
 *   entry X = {a, b}   . 1 . . 1 . 1 .      b
 *   entry Y = {a}      . 1 . . 1 . . .      a
 *   entry Z = {c, d}   1 . 1 . 1 . . 1      d
 *   query Q = {a, c}   . 1 1 . 1 . . 1
 *
 * Only Y is a subset of Q, since X has bit 6 and Z has bit 0. The paper compares
 * all entries in one cycle, in special memory. Here each direction has an index.
 *
 * Supersets must have the query's few bits. So the filters are also stored by
 * column, in slices: slice n has bit n of every entry. The supersets of {a} are
 * slice 1 (X, Y) ANDed with slice 4 (X, Y, Z), which leaves X and Y. One cache
 * line of each slice tests 512 entries, and mostly a few slices leave none.
 *
 * Subsets must lack the many bits that the query lacks, which would mean reading
 * most slices. But a subset has only elements of the query. So each entry is
 * filed under its rarest element, its pivot, and a query looks only under its own
 * elements: Q looks under a and c, and never visits X or Z. What is filed, the
 * posting, has a 64-bit filter of the entry, its signature, which spares most
 * visits to the entry itself.
 *
 * Entries differ in size. The width of a filter suits as many elements as a query
 * is meant to have, and is doubled as often as an entry with more needs. The number
 * of doublings is the entry's scale, and the entries of one scale form a bank.
 *
 * A document, an entry of words, is instead cut into blocks of one width, and has
 * a word if any of its blocks has it. Every other entry is one block. Only a document
 * that is far longer than the width suits has a scale. A term table may choose each
 * word's bits, its pattern, in place of the hash.
 *
 * The layer's bits are exactly what an image holds, with a record for each block:
 *
 *   [head] [term table] [record] [record] ...
 *   record:  [struct bloomset_image_entry] [filter] [label]
 *
 * Sealing builds the indexes from those. A sealed layer never changes, so readers
 * need no lock. A change to an array appends or replaces whole layers.
 */
#ifndef BS_ARRAY_H
#define BS_ARRAY_H

#include "kernel/core/base/entry.h"
#include "kernel/core/base/fields.h"
#include "layer.h"

#define BS_SCALES		24
#define BS_MAX_WIDTH		(1U << 28)	/* the bits of the widest filter, at any scale */
#define BS_BLOCK_WORDS		400		/* the most words of a document in one block */
#define BS_TERM_PATTERN		((1ULL << 24) - 1) /* the bits of a term that number its pattern */
#define BS_ARRAY_HEAD_WORDS	(sizeof(struct bloomset_image_array) / 8)

/**
 * struct bs_bank - the blocks of one scale
 * @blocks: their numbers, in rising order
 * @slices: a slice for each bit of a filter; bit i of a slice belongs to @blocks[i].
 *	NULL for rules, and if the bank has too few blocks to be worth slicing.
 * @count: the number of blocks
 * @slice_words: the length of one slice in 64-bit words, which make whole cache lines
 */
struct bs_bank {
	u32 *blocks;
	u64 *slices;
	u32 count;
	u32 slice_words;
};

/**
 * struct bs_posting - an entry, as it is filed under its rarest element
 * @signature: the OR of bs_signature() of all its elements; 0 for an empty entry
 * @pivot: bs_pivot() of its rarest element
 * @block: the number of its record
 */
struct bs_posting {
	u64 signature;
	u32 pivot;
	u32 block;
};

/**
 * struct bs_array - a layer of entries
 * @layer: the part that all layouts share; its bits are the head, term table and records
 * @kind: what the elements are: BLOOMSET_KEY_ELEMENT, _WORD or _PACKET
 * @width: the bits of a filter at scale 0
 * @query_size: the number of elements that @width is meant for
 * @nr_terms: the number of words in the term table; 0 if there is no table
 * @terms: the words' hashes, sorted, each with the number of its pattern in its low bits
 * @patterns: the patterns, each a list of as many bit numbers as the layer has hashes
 * @shapes: a bit for each field and prefix length that some rule has; see fields.h
 * @fields: a bit for each field, by enum bloomset_packet, that has one of the @shapes
 * @records: where the records start in the layer's bits, in 64-bit words
 * @nr_blocks: the number of records
 * @places: where each record starts in the layer's bits, in 64-bit words
 * @nr_buckets: the number of buckets that pivots pick. One more has the empty entries.
 * @buckets: where each bucket starts in @postings, and where the last one ends
 * @postings: one for each entry, sorted by bucket and then by block; none for documents
 * @banks: the blocks, by scale
 * @index: the one allocation that holds @places, @buckets, @postings and the banks' arrays
 * @index_size: its size in bytes
 */
struct bs_array {
	struct bs_layer layer;
	u8 kind;
	u32 width, query_size;
	u32 nr_terms;
	const __le64 *terms;
	const __le16 *patterns;
	u64 shapes[BLOOMSET_SHAPE_WORDS];
	u32 fields;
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

/* Returns the array that @layer, which must have this layout, is part of. */
static inline struct bs_array *bs_array_of(const struct bs_layer *layer)
{
	return container_of(layer, struct bs_array, layer);
}

/* Returns the record with the number @block. The layer must be sealed. */
static inline struct bloomset_image_entry *bs_record(const struct bs_array *array, u32 block)
{
	return (void *)(array->layer.bits.words + array->places[block]);
}

/* Returns the size of a filter at @scale, in 64-bit words. */
static inline u32 bs_filter_words(const struct bs_array *array, u32 scale)
{
	return ((array->width << scale) + 63) / 64;
}

/* Whether @array can have a filter at @scale. Rules have only scale 0. */
static inline bool bs_array_has_scale(const struct bs_array *array, u32 scale)
{
	u32 scales = array->kind == BLOOMSET_KEY_PACKET ? 1 : BS_SCALES;

	return scale < scales && array->width <= BS_MAX_WIDTH >> scale;
}

/* Returns the filter of @record. */
static inline __le64 *bs_record_filter(const struct bloomset_image_entry *record)
{
	return (void *)(record + 1);
}

/* Returns the label of @record. It has label_len bytes and no final NUL. */
static inline u8 *bs_record_label(const struct bs_array *array,
				  const struct bloomset_image_entry *record)
{
	return (void *)(bs_record_filter(record) + bs_filter_words(array, record->scale));
}

/* Returns the size of a whole record with such a filter and label, in 64-bit words. */
static inline u32 bs_record_words(const struct bs_array *array, u32 scale, u32 label_len)
{
	return sizeof(struct bloomset_image_entry) / 8 + bs_filter_words(array, scale) +
	       (label_len + 7) / 8;
}

/* Returns the size of a term table in 64-bit words: one for a term, a quarter for a bit number. */
static inline u64 bs_terms_words(u32 nr_terms, u32 nr_patterns, u32 hashes)
{
	return nr_terms + ((u64)nr_patterns * hashes + 3) / 4;
}

/*
 * Returns the @n-th bit that the element with @hash sets in a filter at @scale. Each
 * hash has a part of the filter to itself, which makes the rate exact at any size.
 */
static __always_inline u32 bs_array_bit(const struct bs_array *array, u32 scale, u64 hash, u32 n)
{
	u32 part = array->width / array->layer.bits.hashes << scale;
	u32 random = bs_rehash(hash, 1 + n / 2) >> (n % 2 * 32);

	return n * part + ((u64)random * part >> 32);
}

/* Returns the bit that the element with @hash sets in a signature. */
static inline u64 bs_signature(u64 hash)
{
	return BIT_ULL(hash & 63);
}

/* Returns the part of an element's @hash that stands for the element in a posting. */
static inline u32 bs_pivot(u64 hash)
{
	return hash >> 32;
}

/* Returns the bucket that has the postings filed under @pivot. */
static inline u32 bs_pivot_bucket(const struct bs_array *array, u32 pivot)
{
	return (u64)pivot * array->nr_buckets >> 32;
}

/* Returns the number of blocks that a document of so many @words is cut into. */
static inline u32 bs_blocks_for(u32 words)
{
	return words ? (words - 1) / BS_BLOCK_WORDS + 1 : 1;
}

/* Returns the number of the first word in @block. Words are spread evenly, in their order. */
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
