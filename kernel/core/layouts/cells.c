// SPDX-License-Identifier: GPL-2.0
/* Storing the cells of a counting set, whole or split; counters.h has a picture. */
#include "counters.h"

#define NUMBER_BITS	8	/* of a cell in its chunk */
#define NO_SLOT		U64_MAX

static struct bs_packed packed_of(u32 width)
{
	return (struct bs_packed){ NULL, width, 64 / width };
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

u64 bs_cells_bytes(const struct bloomset_cells *cells, u64 count)
{
	u64 chunks = (count + BS_CHUNK_CELLS - 1) / BS_CHUNK_CELLS;

	return 8 * (words_for(low_of(cells), count) +
		    words_for(slots_of(cells), chunks * cells->slots));
}

/* Any bits are valid cells, and all ones are cells at their maximum. */
int bs_cells_init(struct bs_layer *layer, const struct bs_shape *shape)
{
	struct bs_counters *counters = bs_counters_of(layer);
	const char *why;
	int err, i;

	if (bs_cells_check(&shape->cells, &why) || shape->bits > BLOOMSET_MAX_BITS)
		return -EINVAL;
	err = bs_layer_alloc_bits(layer, 8 * bs_cells_bytes(&shape->cells, shape->bits),
				  shape->hashes);
	if (err)
		return err;
	layer->cells = shape->cells;
	layer->nr_cells = shape->bits;
	counters->most = BIT_ULL(shape->cells.bits) - 1;
	counters->low = low_of(&shape->cells);
	counters->low.words = layer->bits.words;
	counters->slots = slots_of(&shape->cells);
	counters->slots.words = layer->bits.words + words_for(counters->low, shape->bits);
	for (i = 0; i < BS_KEY_LOCKS; i++)
		spin_lock_init(&counters->locks[i]);
	spin_lock_init(&counters->heir_lock);
	return 0;
}

struct place {
	__le64 *word;
	u32 shift;
	u64 mask;
};

static __always_inline struct place place_of(const struct bs_packed *packed, u64 index)
{
	u32 rest;
	u64 word = div_u64_rem(index, packed->per_word, &rest);

	return (struct place){ packed->words + word, rest * packed->width,
			       BIT_ULL(packed->width) - 1 };
}

static __always_inline u64 in_word(struct place place, __le64 word)
{
	return le64_to_cpu(word) >> place.shift & place.mask;
}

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

void bs_cell_prefetch(const struct bs_counters *counters, u64 cell)
{
	prefetch(place_of(&counters->low, cell).word);
}

/* For the only writer of a split layer. */
static void put(const struct bs_packed *packed, u64 index, u64 value)
{
	struct place place = place_of(packed, index);

	/* The two parts of a cell change in order; pairs with split_cell(). */
	smp_wmb();
	WRITE_ONCE(*place.word, with_value(place, *place.word, value));
}

/* The cell's slot and what it holds; or if it has none, a free one and 0. */
static u64 find_slot(const struct bs_counters *counters, u64 cell, u64 *high)
{
	u32 slots = counters->layer.cells.slots;
	u64 slot = cell / BS_CHUNK_CELLS * slots, free = NO_SLOT;

	for (; slots--; slot++) {
		u64 held = get(&counters->slots, slot);

		*high = held >> NUMBER_BITS;
		if (*high && held % BS_CHUNK_CELLS == cell % BS_CHUNK_CELLS)
			return slot;
		free = *high ? free : slot;
	}
	*high = 0;
	return free;
}

static u32 split_cell(const struct bs_counters *counters, u64 cell)
{
	const u32 base = counters->layer.cells.base_bits;
	u64 low = get(&counters->low, cell), again, high;

	for (; low >> base; low = again) {
		/* Both pair with put(). */
		smp_rmb();
		find_slot(counters, cell, &high);
		smp_rmb();	/* as above */
		again = get(&counters->low, cell);
		if (again == low)
			return high ? high << base | (low ^ BIT_ULL(base)) : counters->most;
	}
	return low;
}

u32 bs_cell(const struct bs_counters *counters, u64 cell)
{
	return counters->layer.cells.base_bits ? split_cell(counters, cell) :
						 get(&counters->low, cell);
}

/*
 * The first cell from @cell on in which two like layers may differ, or else @end. It
 * compares whole words. Split cells may differ in their slots, and are never passed over.
 */
u64 bs_cells_skip_equal(const struct bs_counters *a, const struct bs_counters *b, u64 cell, u64 end)
{
	u64 word = div_u64(cell, a->low.per_word);

	if (a->layer.cells.base_bits || b->layer.cells.base_bits)
		return cell;
	while (cell < end && bs_word(a->low.words + word) == bs_word(b->low.words + word))
		cell = ++word * a->low.per_word;
	return min(cell, end);
}

/* Between the two writes a reader may see too much, but never too little. */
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

static __always_inline u32 changed(const struct bs_counters *counters, u32 old, s64 by, u32 least)
{
	return old == counters->most ? old :
				       min_t(s64, max_t(s64, old + by, least), counters->most);
}

/* Adds @by, and then raises the cell to @least. A cell at its maximum stays there. */
void bs_cell_change(struct bs_counters *counters, u64 cell, s64 by, u32 least, bool shared)
{
	struct place place = place_of(&counters->low, cell);
	__le64 seen = READ_ONCE(*place.word), old, fresh;

	if (counters->layer.cells.base_bits) {
		u32 value = split_cell(counters, cell);

		if (changed(counters, value, by, least) != value)
			set_split(counters, cell, value, changed(counters, value, by, least));
		return;
	}
	do {
		old = seen;
		fresh = with_value(place, old, changed(counters, in_word(place, old), by, least));
		if (fresh == old)
			return;
		if (shared)
			seen = (__force __le64)cmpxchg64((__force u64 *)place.word,
							 (__force u64)old, (__force u64)fresh);
		else
			WRITE_ONCE(*place.word, fresh);
	} while (seen != old);
}
