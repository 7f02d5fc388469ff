/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Sparse counters: one cell for each key, of which only those above 0 take memory.
 *
 * The filter of counters.h gives a key many cells, so that one of them is likely to be its
 * own. Each is a cache miss, and as wide as the highest count. Here a key has a single cell,
 * among so many that two keys seldom share one. Nearly all cells are 0, so the others are
 * stored with their numbers, in slots.
 *
 * The hash picks a group of 16 lines, a line in that group, and a tag. Those three are the
 * number of the cell, and the line is its home. A line looks like this:
 *
 *   reach  mark[12]  rest[12]  count[12]  floor       for tags of 3 bytes and counts of 2
 *
 * A slot has the low 16 bits of a tag as its mark, the other bits and the home as its rest,
 * and a count. It is free if that is 0. A cell whose home is full takes a slot in another
 * line of the group, and "reach" has a bit for each line in which the home has such cells.
 *
 * The lines are too many to stay in the CPU's cache. So each also has a summary of one word,
 * in an array apart, in which each of its cells sets three bits. That turns away 97 of 100
 * absent keys. A summary is worked out anew when a cell goes, and is no part of an image.
 *
 * A layer is made so large that no group fills up. But packets may bring more keys than it
 * was made for, and no count may be too low even then. So each line has one more cell, its
 * floor, which is part of the count of every key that is at home there. A key that finds no
 * slot raises the floor instead. The home's other cells then fall by as much, which keeps
 * their keys' counts as they were, and frees the slots of the rarest keys:
 *
 *                      cells             floor    counts
 *   before             a 40  b 1  c 1      0      a 40  b 1  c 1  d 0  others 0
 *   d finds no slot    a 39                1      a 40  b 1  c 1  d 1  others 1
 *
 * One step of a floor so takes up a dozen keys of a flood, and frequent keys keep their true
 * counts. This is the summary of Misra and Gries, "Finding repeated elements", 1982.
 *
 * Readers take no lock. Slots never move, and a floor rises before any cell falls for it, so
 * a reader that asks for the floor last may see too much, but never too little.
 */
#ifndef BS_SPARSE_H
#define BS_SPARSE_H

#include "layer.h"

/* The lines and the bytes of a group. */
#define BS_SPARSE_SHIFT	4
#define BS_SPARSE_LINES	(1U << BS_SPARSE_SHIFT)
#define BS_SPARSE_BYTES	(BS_SPARSE_LINES * BS_LINE_BITS / 8)

/**
 * struct bs_sparse - the slots of a layer of sparse counters
 * @words: the lines, which are the layer's bits
 * @summaries: one for each line; all ones if the line has a floor
 * @groups: the number of groups
 * @tag_mask: the bits of a tag. No key has a tag of all ones, which stands for the floor.
 * @most: the maximum of a cell
 * @tag_bits: the number of bits in @tag_mask
 * @slots: the number of slots in a line
 * @rest_size: the bytes of a slot's rest
 * @count_size: the bytes of a slot's count, and of a floor
 */
struct bs_sparse {
	__le64 *words, *summaries;
	u64 groups;
	u64 tag_mask;
	u32 most;
	u8 tag_bits, slots, rest_size, count_size;
};

/* Returns the number of the line that is home to the key with @hash, among so many @groups. */
static __always_inline u64 bs_sparse_home(u64 hash, u64 groups)
{
	return bs_scale(hash, groups) << BS_SPARSE_SHIFT | (hash & (BS_SPARSE_LINES - 1));
}

/* Returns the number of the cell of the key with @hash. A tag of all ones loses its bit 0. */
static __always_inline u64 bs_sparse_cell_of(const struct bs_sparse *sparse, u64 hash)
{
	u64 tag = min(hash >> BS_SPARSE_SHIFT & sparse->tag_mask, sparse->tag_mask - 1);

	return bs_sparse_home(hash, sparse->groups) << sparse->tag_bits | tag;
}

/* Returns the bits that a cell with @tag sets in a summary. Bit 0 of the tag plays no part. */
static __always_inline u64 bs_sparse_summary_bits(u64 tag)
{
	return BIT_ULL(tag >> 2 & 63) | BIT_ULL(tag >> 8 & 63) | BIT_ULL(tag >> 14 & 63);
}

/* Whether the key with @hash, whose home has the @summary, may have a count. Takes no lock. */
static __always_inline bool bs_sparse_probe(const __le64 *summary, u64 hash)
{
	return !(bs_sparse_summary_bits(hash >> BS_SPARSE_SHIFT) & ~bs_word(summary));
}

int bs_sparse_size(struct bs_shape *shape, u64 error);
int bs_sparse_plan(struct bs_sparse *sparse, const struct bs_shape *shape);
u32 bs_sparse_count(const struct bs_sparse *sparse, u64 hash);
u32 bs_sparse_get(const struct bs_sparse *sparse, u64 cell);
void bs_sparse_set(const struct bs_sparse *sparse, u64 cell, u32 value);
u64 bs_sparse_next(const struct bs_sparse *sparse, u64 cell, u64 end);
u64 bs_sparse_skip_equal(const struct bs_sparse *a, const struct bs_sparse *b, u64 cell, u64 end);
void bs_sparse_summarize(const struct bs_sparse *sparse);
int bs_sparse_measure(const struct bs_sparse *sparse, u64 *used, u64 *error);

/* Returns the memory that the summaries of so many @groups take. */
static inline u64 bs_sparse_summary_bytes(u64 groups)
{
	return groups * BS_SPARSE_LINES * sizeof(__le64);
}

/* Returns the number of cells in one group. */
static inline u64 bs_sparse_group_cells(const struct bs_sparse *sparse)
{
	return BIT_ULL(sparse->tag_bits + BS_SPARSE_SHIFT);
}

#endif /* BS_SPARSE_H */
