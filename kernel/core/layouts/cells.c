// SPDX-License-Identifier: GPL-2.0
/*
 * Storing the cells of a counting filter, whole or split. Sparse cells are left to sparse.c.
 *
 * Cells are packed, but never across words, so that a reader gets a cell in one load and
 * needs no lock. Cells of 5 bits go 12 to a word: cell 27 is bits 15 to 19 of word 2.
 *
 * If most counts are small, most of those bits are zeros, and splitting saves them. A
 * split cell has only its low bits, the base, and a flag. For each chunk of 256 cells, a
 * few slots hold the high bits of flagged cells. A flagged cell without a slot is at its
 * maximum, so when the slots run out a count errs upwards.
 *
 * Example, with cells of 8 bits, 4 of them in the base:
 *
 *   cell        0         1         2         3
 *   low      [0|0011]  [1|0110]  [0|0001]  [1|1111]
 *   slots    [cell 1|0010]  [free]
 *   count       3        38         1        255
 *
 * Cell 1 is 0010 0110. Cell 3 is flagged and has no slot.
 */
#include "counters.h"

#define NUMBER_BITS	8	/* in a slot, for the number of a cell in its chunk */
#define NO_SLOT		U64_MAX

static struct bs_packed packed_of(u32 width)
{
	return (struct bs_packed){ .width = width, .per_word = 64 / width };
}

static struct bs_packed low_of(const struct bloomset_cells *cells)
{
	return packed_of(cells->base_bits ? cells->base_bits + 1 : cells->bits);
}

static struct bs_packed slots_of(const struct bloomset_cells *cells)
{
	return packed_of(NUMBER_BITS + cells->bits - cells->base_bits);
}

static u64 words_for(struct bs_packed packed, u64 count)
{
	return div_u64(count + packed.per_word - 1, packed.per_word);
}

/* Returns 0 if @cells can be stored in that way, or else -EINVAL with the reason in @why. */
int bs_cells_check(const struct bloomset_cells *cells, const char **why)
{
	if (cells->bits < 2 || cells->bits > 32)
		return bs_refuse(why, -EINVAL, "a cell has 2 to 32 bits");
	if (cells->base_bits + 2 > cells->bits || !cells->base_bits != !cells->slots)
		return bs_refuse(why, -EINVAL,
				 "split storage has base bits, at least 2 fewer than a cell, and slots");
	if (cells->update != BLOOMSET_UPDATE_CONSERVATIVE && cells->update != BLOOMSET_UPDATE_ALL)
		return bs_refuse(why, -EINVAL, "the update is conservative or all");
	return 0;
}

/* Returns the memory that the cells of a layer with @shape take, with their slots. */
u64 bs_cells_bytes(const struct bs_shape *shape)
{
	const struct bloomset_cells *cells = &shape->cells;
	u64 chunks = (shape->bits + BS_CHUNK_CELLS - 1) / BS_CHUNK_CELLS;
	struct bs_sparse sparse;

	if (shape->layout == BLOOMSET_LAYOUT_SPARSE)
		return bs_sparse_plan(&sparse, shape) ? 0 : sparse.groups * BS_SPARSE_BYTES;
	return 8 * (words_for(low_of(cells), shape->bits) +
		    words_for(slots_of(cells), chunks * cells->slots));
}

static void lay_out_packed(struct bs_counters *counters, const struct bs_shape *shape)
{
	__le64 *words = counters->layer.bits.words;

	counters->layer.nr_cells = shape->bits;
	counters->low = low_of(&shape->cells);
	counters->low.words = words;
	counters->slots = slots_of(&shape->cells);
	counters->slots.words = words + words_for(counters->low, shape->bits);
}

static int lay_out_sparse(struct bs_counters *counters, const struct bs_shape *shape)
{
	struct bs_sparse *sparse = &counters->sparse;
	struct bs_layer *layer = &counters->layer;
	int err;

	err = bs_sparse_plan(sparse, shape);
	if (err)
		return err;
	sparse->words = layer->bits.words;
	layer->nr_cells = sparse->groups * bs_sparse_group_cells(sparse);
	layer->key_bytes = shape->key_bytes;
	layer->needs_version_2 = true;
	return bs_layer_alloc(layer, &sparse->summaries, bs_sparse_summary_bytes(sparse->groups));
}

/*
 * The init of a layer of counters. Any bits are valid cells, so those of an image need no
 * check; and all ones are cells at their maximum, which is what a repair fills in.
 */
int bs_cells_init(struct bs_layer *layer, const struct bs_shape *shape)
{
	struct bs_counters *counters = bs_counters_of(layer);
	const char *why;
	int err, i;

	if (bs_cells_check(&shape->cells, &why) || shape->bits > BLOOMSET_MAX_BITS)
		return -EINVAL;
	err = bs_layer_alloc_bits(layer, 8 * bs_cells_bytes(shape), shape->hashes);
	if (err)
		return err;
	layer->cells = shape->cells;
	layer->places = shape->bits;
	counters->most = BIT_ULL(shape->cells.bits) - 1;
	for (i = 0; i < BS_KEY_LOCKS; i++)
		spin_lock_init(&counters->locks[i]);
	spin_lock_init(&counters->heir_lock);

	if (bs_layer_is_sparse(layer))
		return lay_out_sparse(counters, shape);
	lay_out_packed(counters, shape);
	return 0;
}

/**
 * struct place - where a packed number is
 * @word: the word that has it
 * @shift: its lowest bit in that word
 * @mask: as many ones as it has bits, not shifted
 */
struct place {
	__le64 *word;
	u32 shift;
	u64 mask;
};

static __always_inline struct place place_of(const struct bs_packed *packed, u64 index)
{
	u32 rest;
	u64 word = div_u64_rem(index, packed->per_word, &rest);

	return (struct place){
		.word = packed->words + word,
		.shift = rest * packed->width,
		.mask = BIT_ULL(packed->width) - 1,
	};
}

/* Returns the number that @word has at @place. */
static __always_inline u64 in_word(struct place place, __le64 word)
{
	return le64_to_cpu(word) >> place.shift & place.mask;
}

/* Returns @word with @value at @place. */
static __always_inline __le64 with_value(struct place place, __le64 word, u64 value)
{
	return cpu_to_le64((le64_to_cpu(word) & ~(place.mask << place.shift)) |
			   value << place.shift);
}

static u64 get(const struct bs_packed *packed, u64 index)
{
	struct place place = place_of(packed, index);

	return bs_word(place.word) >> place.shift & place.mask;
}

/* Asks the CPU for the word that has @cell, or its low bits. The cells must not be sparse. */
void bs_cell_prefetch(const struct bs_counters *counters, u64 cell)
{
	prefetch(place_of(&counters->low, cell).word);
}

/* Writes one part of a split cell. The caller has the key lock, or is the only writer. */
static void put(const struct bs_packed *packed, u64 index, u64 value)
{
	struct place place = place_of(packed, index);

	/* The two parts of a cell change in order; pairs with split_cell(). */
	smp_wmb();
	WRITE_ONCE(*place.word, with_value(place, *place.word, value));
}

/*
 * Returns the slot of @cell, and gives its @high bits. For a cell without one, it gives 0
 * and returns a free slot of the chunk, or NO_SLOT.
 */
static u64 find_slot(const struct bs_counters *counters, u64 cell, u64 *high)
{
	u32 slots = counters->layer.cells.slots;
	u64 slot = cell / BS_CHUNK_CELLS * slots, free = NO_SLOT;

	for (; slots--; slot++) {
		u64 held = get(&counters->slots, slot);

		*high = held >> NUMBER_BITS;
		if (*high && held % BS_CHUNK_CELLS == cell % BS_CHUNK_CELLS)
			return slot;
		if (!*high)
			free = slot;
	}
	*high = 0;
	return free;
}

/* Returns the value of a split cell. Starts over if a writer changes the low part meanwhile. */
static u32 split_cell(const struct bs_counters *counters, u64 cell)
{
	const u32 base = counters->layer.cells.base_bits;
	u64 low = get(&counters->low, cell), again, high;

	for (; low >> base; low = again) {
		/* The slot is read after the low part; pairs with put(). */
		smp_rmb();
		find_slot(counters, cell, &high);
		/* The low part is read again after the slot; pairs with put(). */
		smp_rmb();
		again = get(&counters->low, cell);
		if (again == low)
			return high ? high << base | (low ^ BIT_ULL(base)) : counters->most;
	}
	return low;
}

/* Returns the value of @cell. Takes no lock. */
u32 bs_cell(const struct bs_counters *counters, u64 cell)
{
	if (bs_layer_is_sparse(&counters->layer))
		return bs_sparse_get(&counters->sparse, cell);
	if (counters->layer.cells.base_bits)
		return split_cell(counters, cell);
	return get(&counters->low, cell);
}

/* Returns the first cell from @cell on that is above 0, as bs_cells_next() does. */
static u64 next_packed(const struct bs_counters *counters, u64 cell)
{
	const struct bs_packed *low = &counters->low;
	const u64 end = counters->layer.nr_cells;
	u32 index;
	u64 word = div_u64_rem(cell, low->per_word, &index);

	/* Most words of a delta are 0, and are passed over whole. */
	for (; cell < end; cell = ++word * low->per_word, index = 0) {
		u64 rest = bs_word(low->words + word) >> index * low->width;

		for (; rest && index < low->per_word; rest >>= low->width, index++, cell++)
			if (rest & (BIT_ULL(low->width) - 1))
				return min(cell, end);
		bs_pause(word);
	}
	return end;
}

/* Returns the first cell from @cell on that is above 0, or else the number of cells. May sleep. */
u64 bs_cells_next(const struct bs_counters *counters, u64 cell)
{
	const struct bs_sparse *sparse = &counters->sparse;
	const u64 end = counters->layer.nr_cells;
	u64 group_end;

	if (!bs_layer_is_sparse(&counters->layer))
		return next_packed(counters, cell);
	while (cell < end) {
		group_end = (cell | (bs_sparse_group_cells(sparse) - 1)) + 1;
		cell = bs_sparse_next(sparse, cell, group_end);
		if (cell < group_end)
			return cell;
		cond_resched();
	}
	return end;
}

/*
 * Returns the first cell from @cell on in which @a and @b, which are alike, may differ; or
 * @end if none before it does. It compares whole words. Split cells may differ in their
 * slots, and so are never passed over.
 */
u64 bs_cells_skip_equal(const struct bs_counters *a, const struct bs_counters *b, u64 cell, u64 end)
{
	u64 word;

	if (bs_layer_is_sparse(&a->layer))
		return bs_sparse_skip_equal(&a->sparse, &b->sparse, cell, end);
	if (a->layer.cells.base_bits || b->layer.cells.base_bits)
		return cell;
	word = div_u64(cell, a->low.per_word);
	while (cell < end && bs_word(a->low.words + word) == bs_word(b->low.words + word))
		cell = ++word * a->low.per_word;
	return min(cell, end);
}

/*
 * Changes a split cell from @old to @value. The two parts are written in such an order that
 * a reader in between may see too much, but never too little.
 */
static void set_split(struct bs_counters *counters, u64 cell, u32 old, u32 value)
{
	const u32 base = counters->layer.cells.base_bits, flag = 1U << base;
	u64 high = value == counters->most ? 0 : value >> base, held = 0, slot = NO_SLOT;
	u32 low = value < flag ? value : flag | (value & (flag - 1));

	if (old >> base != value >> base || value == counters->most)
		slot = find_slot(counters, cell, &held);
	if (high <= held)
		put(&counters->low, cell, low);
	if (slot != NO_SLOT)
		put(&counters->slots, slot, high << NUMBER_BITS | cell % BS_CHUNK_CELLS);
	if (high > held)
		put(&counters->low, cell, low);
}

/* Returns what bs_cell_change() makes of a cell that holds @old. */
static __always_inline u32 changed(const struct bs_counters *counters, u32 old, s64 by, u32 least)
{
	if (old == counters->most)
		return old;
	return min_t(s64, max_t(s64, old + by, least), counters->most);
}

/* Does bs_cell_change() to a cell that is neither split nor sparse. */
static void change_whole(struct bs_counters *counters, u64 cell, s64 by, u32 least, bool concurrent)
{
	struct place place = place_of(&counters->low, cell);
	__le64 seen = READ_ONCE(*place.word), old, fresh;

	do {
		old = seen;
		fresh = with_value(place, old, changed(counters, in_word(place, old), by, least));
		if (fresh == old)
			return;
		if (concurrent)
			seen = (__force __le64)cmpxchg64((__force u64 *)place.word,
							 (__force u64)old, (__force u64)fresh);
		else
			WRITE_ONCE(*place.word, fresh);
	} while (seen != old);
}

/*
 * Adds @by to @cell, and then raises it to @least if it is lower. A cell at its maximum stays
 * there. If cells are split or sparse, a @concurrent writer must have the lock that guards them.
 */
void bs_cell_change(struct bs_counters *counters, u64 cell, s64 by, u32 least, bool concurrent)
{
	const bool is_sparse = bs_layer_is_sparse(&counters->layer);
	u32 old, value;

	if (!is_sparse && !counters->layer.cells.base_bits) {
		change_whole(counters, cell, by, least, concurrent);
		return;
	}
	old = bs_cell(counters, cell);
	value = changed(counters, old, by, least);
	if (value == old)
		return;
	if (is_sparse)
		bs_sparse_set(&counters->sparse, cell, value);
	else
		set_split(counters, cell, old, value);
}
