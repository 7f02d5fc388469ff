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
 * So an absent key mostly ends at the first words of one line: no mark is its own, and the
 * reach is 0.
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
 * @groups: the number of groups
 * @tag_mask: the bits of a tag. No key has a tag of all ones, which stands for the floor.
 * @most: the maximum of a cell
 * @tag_bits: the number of bits in @tag_mask
 * @slots: the number of slots in a line
 * @rest_size: the bytes of a slot's rest
 * @count_size: the bytes of a slot's count, and of a floor
 */
struct bs_sparse {
	__le64 *words;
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

/* Returns the home of the key with @hash, among so many @groups that start at @words. */
static __always_inline const __le64 *bs_sparse_line(const __le64 *words, u64 groups, u64 hash)
{
	return words + bs_sparse_home(hash, groups) * BS_LINE_WORDS;
}

/* Returns the mark of the key with @hash. It is never all ones, and so neither is the tag. */
static __always_inline u64 bs_sparse_mark(u64 hash)
{
	return min_t(u64, hash >> BS_SPARSE_SHIFT & 0xffff, 0xfffe);
}

/* Returns the number of the cell of the key with @hash. */
static __always_inline u64 bs_sparse_cell_of(const struct bs_sparse *sparse, u64 hash)
{
	u64 tag = (hash >> BS_SPARSE_SHIFT & sparse->tag_mask & ~0xffffULL) | bs_sparse_mark(hash);

	return bs_sparse_home(hash, sparse->groups) << sparse->tag_bits | tag;
}

/* Returns the top bit of each quarter of @word that is @mark, and maybe those of higher ones. */
static __always_inline u64 bs_sparse_quarters_like(u64 word, u64 mark)
{
	const u64 ones = 0x0001000100010001ULL;

	word ^= mark * ones;
	return (word - ones) & ~word & 0x8000 * ones;
}

/*
 * Whether the key with @hash, whose home is @line, may have a count. This looks only at the first
 * half of the line, which has the reach and all marks. Takes no lock.
 */
static __always_inline bool bs_sparse_probe(const __le64 *line, u64 hash)
{
	const u64 mark = bs_sparse_mark(hash);
	u64 first, like = bs_sparse_quarters_like(bs_word(line + 1), mark) |
			  bs_sparse_quarters_like(bs_word(line + 2), mark) |
			  bs_sparse_quarters_like(bs_word(line + 3), mark);

	/* The reach tells of a floor, and so comes after the marks; pairs with set_floor(). */
	smp_rmb();
	first = bs_word(line);
	return like | bs_sparse_quarters_like(first, mark) | (first & 0xffff);
}

int bs_sparse_size(struct bs_shape *shape, u64 error);
int bs_sparse_plan(struct bs_sparse *sparse, const struct bs_shape *shape);
u32 bs_sparse_count(const struct bs_sparse *sparse, u64 hash);
u32 bs_sparse_get(const struct bs_sparse *sparse, u64 cell);
void bs_sparse_set(const struct bs_sparse *sparse, u64 cell, u32 value);
u64 bs_sparse_next(const struct bs_sparse *sparse, u64 cell, u64 end);
u64 bs_sparse_skip_equal(const struct bs_sparse *a, const struct bs_sparse *b, u64 cell, u64 end);
int bs_sparse_measure(const struct bs_sparse *sparse, u64 *used, u64 *error);

/* Returns the number of cells in one group. */
static inline u64 bs_sparse_group_cells(const struct bs_sparse *sparse)
{
	return BIT_ULL(sparse->tag_bits + BS_SPARSE_SHIFT);
}

#endif /* BS_SPARSE_H */
