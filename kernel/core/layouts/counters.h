/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The counting filter, which says how often a key has come without storing the key. After
 * Yan and Cho, "Enhancing collaborative spam detection with Bloom filters", ACSAC 2006.
 *
 * A key has a small counter, a cell, wherever a classic filter would give it a bit, and
 * its count is the lowest of its cells. Other keys can only raise a cell, so a count is
 * never too low. There are two ways to update the cells when a key comes once more.
 *
 * Example. A key's three cells hold 2, 5 and 8, so it has come at most twice.
 *
 *   before                  2 5 8
 *   update "all"            3 6 9    can be undone, so keys can be deleted
 *   update "conservative"   3 5 8    spares the keys that share the other two cells
 *
 * What a conservative add raises depends on the cells that it finds. So two copies that each
 * count a key raise the same cells to the same values, and their gains add up to too little. A
 * layer therefore notes in its history that it has had such adds, and one that has had a delta
 * makes no more of them.
 *
 * A cell that reaches its maximum stays there, since its true value is then unknown.
 *
 * Sparse counters are a second layout with the same operations. There a key has only one cell,
 * so the two updates are the same; sparse.h tells how that keeps the error rate.
 *
 * counters.c counts keys. cells.c stores the cells, and explains how.
 */
#ifndef BS_COUNTERS_H
#define BS_COUNTERS_H

#include "sparse.h"

#define BS_CHUNK_CELLS	256	/* split cells that share their slots */
#define BS_KEY_LOCKS	64

/**
 * struct bs_packed - an array of small numbers, none of which lies across two words
 * @words: the memory, which is part of the layer's bits
 * @width: the bits of one number
 * @per_word: the numbers in one word
 */
struct bs_packed {
	__le64 *words;
	u32 width, per_word;
};

/**
 * struct bs_counters - a layer of cells
 * @layer: the part that all layouts share; its bits are @low and then @slots
 * @most: a cell's maximum
 * @raises_all: for the time being, adds raise all cells whatever the update is
 * @low: the cells; or if they are split, their low bits with the flag above them
 * @slots: for split cells: each has a cell's high bits, above that cell's number in its
 *	chunk. A slot whose high bits are 0 is free.
 * @sparse: in place of @low and @slots, the cells of a layer of sparse counters
 * @locks: a key's hash picks one. It keeps two concurrent writers from reading one count,
 *	and both raising it to the same value. If cells are split, all keys take the first. If
 *	they are sparse, each lock guards whole groups, against those who copy them too.
 * @heir_lock: once the layer has an heir, guards its cells and @handed; comes before @locks
 * @handed: the heir is up to date in the cells below this one
 */
struct bs_counters {
	struct bs_layer layer;
	u32 most;
	bool raises_all;
	struct bs_packed low, slots;
	struct bs_sparse sparse;
	spinlock_t locks[BS_KEY_LOCKS];
	spinlock_t heir_lock;
	u64 handed;
};

/* Returns the counters that @layer, which must count, is part of. */
static inline struct bs_counters *bs_counters_of(const struct bs_layer *layer)
{
	return container_of(layer, struct bs_counters, layer);
}

/* Whether an add to @layer may spare some of the key's cells. A single cell is never spared. */
static inline bool bs_is_conservative(const struct bs_layer *layer)
{
	return layer->cells.update == BLOOMSET_UPDATE_CONSERVATIVE && !bs_layer_is_sparse(layer);
}

/*
 * Whether cells of @layer can fall in a set with the @update. Keys are deleted only with the update
 * "all", but sparse cells also fall when their floor rises.
 */
static inline bool bs_cells_can_fall(const struct bs_layer *layer, u8 update)
{
	return update == BLOOMSET_UPDATE_ALL || bs_layer_is_sparse(layer);
}

/* Whether keys were added to @layer that have raised only their lowest cells. */
static inline bool bs_has_conservative_adds(const struct bs_layer *layer)
{
	return (READ_ONCE(layer->history) & (BLOOMSET_HISTORY_OWN | BLOOMSET_HISTORY_FOLLOWS)) ==
	       BLOOMSET_HISTORY_OWN;
}

/* cells.c */
int bs_cells_check(const struct bloomset_cells *cells, const char **why);
u64 bs_cells_bytes(const struct bs_shape *shape);
int bs_cells_init(struct bs_layer *layer, const struct bs_shape *shape);
u32 bs_cell(const struct bs_counters *counters, u64 cell);
void bs_cell_prefetch(const struct bs_counters *counters, u64 cell);
u64 bs_cells_next(const struct bs_counters *counters, u64 cell);
u64 bs_cells_skip_equal(const struct bs_counters *a, const struct bs_counters *b, u64 cell,
			u64 end);
void bs_cell_change(struct bs_counters *counters, u64 cell, s64 by, u32 least, bool concurrent);

/* Sets @cell to each cell of @layer that is above 0, in rising order. May sleep. */
#define bs_for_each_cell(cell, layer)							\
	for (cell = bs_cells_next(bs_counters_of(layer), 0); cell < (layer)->nr_cells;	\
	     cell = bs_cells_next(bs_counters_of(layer), cell + 1))

/* counters.c */
extern const struct bs_layer_ops bs_counters_ops, bs_sparse_ops;

u32 bs_counters_count(const struct bs_layer *layer, u64 hash);
void bs_counters_prefetch(const struct bs_layer *layer, u64 hash);
int bs_counters_add(struct bs_layer *layer, u64 hash, bool all, bool concurrent);
void bs_counters_raise_all(struct bs_layer *layer, bool on);
void bs_counters_del(struct bs_layer *layer, u64 hash);
void bs_counters_move(struct bs_layer *layer, u64 hash, s32 by);
void bs_counters_size(struct bs_shape *shape, u64 error);
bool bs_counters_alike(const struct bs_layer *a, const struct bs_layer *b);
void bs_counters_catch_up(struct bs_layer *layer, const struct bs_layer *copy);
int bs_counters_sum(struct bs_layer **sum, u8 kind, const struct bs_layer *a,
		    const struct bs_layer *b, int sign);
bool bs_counters_fall_short(const struct bs_layer *layer, const struct bs_layer *less);

#endif /* BS_COUNTERS_H */
