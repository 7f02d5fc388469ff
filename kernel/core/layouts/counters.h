/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Counting sets. After Yan and Cho, "Enhancing collaborative spam detection with
 * Bloom filters", ACSAC 2006.
 *
 * A key has k cells where a classic filter has bits, and its count is the lowest
 * of them. Other keys can only raise a cell, so a count is never too low.
 *
 *   before			2 5 8
 *   update "all"		3 6 9	can be undone, so keys can be deleted
 *   update "conservative"	3 5 8	raises no more than it must
 *
 * A cell sticks at its maximum. Cells are packed, but never across words, so
 * that a reader needs no lock.
 *
 * If most counts are small, storage can be split. A cell then has only its low
 * bits and a flag. For each chunk of 256 cells, a few slots hold the high bits
 * of flagged cells. A flagged cell without a slot is at its maximum.
 *
 *   cells	[0|0011] [1|0110] [0|0001] [1|1111]
 *   slots	[cell 1|0010] [free]
 *   counts	   3        38       1       255
 */
#ifndef BS_COUNTERS_H
#define BS_COUNTERS_H

#include "layer.h"

#define BS_CHUNK_CELLS	256
#define BS_KEY_LOCKS	64

/* Numbers of @width bits, so many to a word. */
struct bs_packed {
	__le64 *words;
	u32 width, per_word;
};

/**
 * struct bs_counters - a layer of cells
 * @layer: its bits are @low and then @slots
 * @most: a cell's maximum
 * @low: the cells, or their low bits with the flag above them
 * @slots: each has high bits above a cell's number in its chunk; 0 is free
 * @locks: by a key's hash. They keep two shared writers from reading one count,
 *	and both raising it to the same. With split storage, all take the first.
 * @heir_lock: once the layer has an heir, guards its cells and @handed; comes before @locks
 * @handed: the heir is up to date in the cells below this one
 */
struct bs_counters {
	struct bs_layer layer;
	u32 most;
	struct bs_packed low, slots;
	spinlock_t locks[BS_KEY_LOCKS];
	spinlock_t heir_lock;
	u64 handed;
};

static inline struct bs_counters *bs_counters_of(const struct bs_layer *layer)
{
	return container_of(layer, struct bs_counters, layer);
}

/* cells.c */
int bs_cells_check(const struct bloomset_cells *cells, const char **why);
u64 bs_cells_bytes(const struct bloomset_cells *cells, u64 count);
int bs_cells_init(struct bs_layer *layer, const struct bs_shape *shape);
u32 bs_cell(const struct bs_counters *counters, u64 cell);
void bs_cell_prefetch(const struct bs_counters *counters, u64 cell);
u64 bs_cells_skip_equal(const struct bs_counters *a, const struct bs_counters *b, u64 cell,
			u64 end);
void bs_cell_change(struct bs_counters *counters, u64 cell, s64 by, u32 least, bool shared);

/* counters.c */
extern const struct bs_layer_ops bs_counters_ops;

u32 bs_counters_count(const struct bs_layer *layer, u64 hash);
int bs_counters_add(struct bs_layer *layer, u64 hash, bool all, bool concurrent);
void bs_counters_del(struct bs_layer *layer, u64 hash);
void bs_counters_shape(struct bs_bits *bits, u64 capacity, u64 error);
bool bs_counters_alike(const struct bs_layer *a, const struct bs_layer *b);
void bs_counters_catch_up(struct bs_layer *layer, const struct bs_layer *copy);
int bs_counters_sum(struct bs_layer **sum, u8 kind, const struct bs_layer *a,
		    const struct bs_layer *b, int sign);

#endif /* BS_COUNTERS_H */
