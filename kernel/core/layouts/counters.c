// SPDX-License-Identifier: GPL-2.0
/* Counting keys in one layer of cells; see counters.h. */
#include "counters.h"

/* Most absent keys meet a 0 within so many cells. */
#define FIRST_CELLS		4U
/* Packets wait while so many cells, or one group of sparse ones, are handed to an heir. */
#define CELLS_AT_A_TIME		1024

/* Returns the number of the @n-th cell of the key with @hash. */
static u64 cell_of(const struct bs_layer *layer, u64 hash, u32 n)
{
	if (bs_layer_is_sparse(layer))
		return bs_sparse_cell_of(&bs_counters_of(layer)->sparse, hash);
	return bs_scale(bs_rehash(hash, n), layer->nr_cells);
}

/*
 * Returns the lowest cell of the key with @hash. Each cell is a cache miss, so they are fetched in
 * two rounds: the first few, which settle most absent keys, and then all the rest at once.
 */
static noinline u32 lowest_cell(const struct bs_layer *layer, u64 hash)
{
	const struct bs_counters *counters = bs_counters_of(layer);
	u32 n, first = 0, end = min(layer->bits.hashes, FIRST_CELLS), count = U32_MAX;

	for (; count && first < end; first = end, end = layer->bits.hashes) {
		for (n = first + 1; n < end; n++)
			bs_cell_prefetch(counters, cell_of(layer, hash, n));
		for (n = first; count && n < end; n++)
			count = min(count, bs_cell(counters, cell_of(layer, hash, n)));
	}
	return count;
}

/* Returns the count of the key with @hash. Takes no lock. */
u32 bs_counters_count(const struct bs_layer *layer, u64 hash)
{
	if (bs_layer_is_sparse(layer))
		return bs_sparse_count(&bs_counters_of(layer)->sparse, hash);
	return lowest_cell(layer, hash);
}

/* Asks the CPU for the first cells of the key with @hash, or for its home among sparse ones. */
void bs_counters_prefetch(const struct bs_layer *layer, u64 hash)
{
	const struct bs_counters *counters = bs_counters_of(layer);
	u32 n;

	if (bs_layer_is_sparse(layer)) {
		prefetch(layer->bits.words +
			 bs_sparse_home(hash, counters->sparse.groups) * BS_LINE_WORDS);
		return;
	}
	for (n = 0; n < min(layer->bits.hashes, FIRST_CELLS); n++)
		bs_cell_prefetch(counters, cell_of(layer, hash, n));
}

/* Whether the key with @hash has @cell among its first @n cells. */
static bool is_among(const struct bs_layer *layer, u64 hash, u32 n, u64 cell)
{
	u32 i;

	for (i = 0; i < n; i++)
		if (cell_of(layer, hash, i) == cell)
			return true;
	return false;
}

/* Does bs_cell_change() to the key's cells below @end, and only once to one that it has twice. */
static void change_cells(struct bs_layer *layer, u64 hash, u64 end, int by, u32 least,
			 bool concurrent)
{
	/* A filter of the cells so far, which spares most searches for a repeat. */
	u64 seen = 0;
	u32 n;

	for (n = 0; n < layer->bits.hashes; n++) {
		u64 cell = cell_of(layer, hash, n);
		/* Without @by, changing a cell twice does no harm. */
		bool repeat = by && seen & BIT_ULL(cell % 64) && is_among(layer, hash, n, cell);

		if (!repeat && cell < end)
			bs_cell_change(bs_counters_of(layer), cell, by, least, concurrent);
		seen |= BIT_ULL(cell % 64);
	}
}

static bool counters_test(const struct bs_layer *layer, const struct bs_key *key, u64 hash)
{
	return bs_counters_count(layer, hash);
}

/* Notes an add in the history of @layer. Concurrent writers all write the same value. */
static void note_own_add(struct bs_layer *layer)
{
	u32 history = READ_ONCE(layer->history);

	if (unlikely(!(history & BLOOMSET_HISTORY_OWN)) && bs_is_conservative(layer))
		WRITE_ONCE(layer->history, history | BLOOMSET_HISTORY_OWN);
}

/* Whether an add to @layer raises only the lowest of a key's cells. */
static bool raises_lowest(const struct bs_layer *layer)
{
	return bs_is_conservative(layer) && !READ_ONCE(bs_counters_of(layer)->raises_all) &&
	       !(READ_ONCE(layer->history) & BLOOMSET_HISTORY_FOLLOWS);
}

/* Counts a key once more. A @concurrent caller has the key's lock. Returns 1 for a new key. */
static int count_once(struct bs_layer *layer, u64 hash, bool all, bool concurrent)
{
	u32 count = bs_counters_count(layer, hash);

	if (!all)
		note_own_add(layer);
	if (all || !raises_lowest(layer))
		change_cells(layer, hash, layer->nr_cells, 1, 0, concurrent);
	else if (count < bs_counters_of(layer)->most)
		change_cells(layer, hash, layer->nr_cells, 0, count + 1, concurrent);
	if (!count)
		atomic64_inc(&layer->entries);
	return !count;
}

/* Returns the lock that guards @group, in a layer of sparse counters. */
static spinlock_t *group_lock(const struct bs_layer *layer, u64 group)
{
	return bs_counters_of(layer)->locks + group % BS_KEY_LOCKS;
}

/* Returns the lock that concurrent writers of the key with @hash take. */
static spinlock_t *key_lock(const struct bs_layer *layer, u64 hash)
{
	if (bs_layer_is_sparse(layer))
		return group_lock(layer, bs_scale(hash, bs_counters_of(layer)->sparse.groups));
	return bs_counters_of(layer)->locks + (layer->cells.base_bits ? 0 : hash % BS_KEY_LOCKS);
}

static int count_beside_others(struct bs_layer *layer, u64 hash, bool all)
{
	int is_new;

	spin_lock_bh(key_lock(layer, hash));
	is_new = count_once(layer, hash, all, true);
	spin_unlock_bh(key_lock(layer, hash));
	return is_new;
}

/*
 * Counts the key with @hash once less. The layer must have the key, and update all cells;
 * otherwise the counts of other keys become too low. Takes the key's lock.
 */
void bs_counters_del(struct bs_layer *layer, u64 hash)
{
	spin_lock_bh(key_lock(layer, hash));
	change_cells(layer, hash, layer->nr_cells, -1, 0, true);
	if (!bs_counters_count(layer, hash) && bs_layer_entries(layer))
		atomic64_add(-1, &layer->entries);
	spin_unlock_bh(key_lock(layer, hash));
}

/*
 * Adds @by to all cells of the key with @hash, in a layer that nobody else writes. If @by is
 * below 0, the same holds as for bs_counters_del().
 */
void bs_counters_move(struct bs_layer *layer, u64 hash, s32 by)
{
	bool was_there = bs_counters_count(layer, hash);

	change_cells(layer, hash, layer->nr_cells, by, 0, false);
	if (!was_there)
		atomic64_inc(&layer->entries);
	else if (!bs_counters_count(layer, hash) && bs_layer_entries(layer))
		atomic64_add(-1, &layer->entries);
}

/*
 * Raises all of the key's cells, since the lowest ones here need not be the heir's
 * lowest. The heir gets those that bs_counters_catch_up() has passed already.
 */
static noinline int count_for_heir_too(struct bs_layer *layer, u64 hash, bool all)
{
	struct bs_counters *counters = bs_counters_of(layer);
	int is_new;

	spin_lock_bh(&counters->heir_lock);
	is_new = count_beside_others(layer, hash, true);
	if (!all)
		note_own_add(layer->heir);
	spin_lock(key_lock(layer->heir, hash));
	change_cells(layer->heir, hash, counters->handed, 1, 0, true);
	spin_unlock(key_lock(layer->heir, hash));
	spin_unlock_bh(&counters->heir_lock);
	return is_new;
}

/*
 * Counts the key with @hash once more, also in a full layer. With @all it raises all the
 * key's cells, even if the layer's update is conservative. A @concurrent writer takes the
 * key's lock, and counts in the layer's heir too. Never sleeps. Returns 1 for a new key,
 * and otherwise 0.
 */
int bs_counters_add(struct bs_layer *layer, u64 hash, bool all, bool concurrent)
{
	/* Sparse cells need their lock in any case, since somebody may be copying them. */
	if (!concurrent && !bs_layer_is_sparse(layer))
		return count_once(layer, hash, all, false);
	if (concurrent && unlikely(bs_layer_heir(layer)))
		return count_for_heir_too(layer, hash, all);
	return count_beside_others(layer, hash, all);
}

/*
 * While this is @on, each add to @layer raises all of the key's cells. Returns once no concurrent
 * writer is left that has not seen the change.
 */
void bs_counters_raise_all(struct bs_layer *layer, bool on)
{
	struct bs_counters *counters = bs_counters_of(layer);
	int i;

	WRITE_ONCE(counters->raises_all, on);
	for (i = 0; i < BS_KEY_LOCKS; i++) {
		spin_lock_bh(&counters->locks[i]);
		spin_unlock_bh(&counters->locks[i]);
	}
}

/* Adds to the heir what the cells from handed up to @end have gained over those of @copy. */
static void hand_cells(const struct bs_counters *counters, const struct bs_counters *copy, u64 end)
{
	struct bs_counters *heir = bs_counters_of(counters->layer.heir);
	u64 cell = counters->handed;

	while ((cell = bs_cells_skip_equal(counters, copy, cell, end)) < end) {
		u32 now = bs_cell(counters, cell), then = bs_cell(copy, cell);

		if (now != then && READ_ONCE(counters->layer.history) & BLOOMSET_HISTORY_OWN)
			note_own_add(&heir->layer);
		if (now != then)
			bs_cell_change(heir, cell, (s64)now - then, now == heir->most ? now : 0,
				       true);
		cell++;
	}
}

/*
 * Adds to the heir of @layer what each cell has risen by since @copy was made. Concurrent
 * writers may run meanwhile, if they all see the heir. May sleep.
 */
void bs_counters_catch_up(struct bs_layer *layer, const struct bs_layer *copy)
{
	struct bs_counters *counters = bs_counters_of(layer);
	u64 step = CELLS_AT_A_TIME;

	if (bs_layer_is_sparse(layer))
		step = bs_sparse_group_cells(&counters->sparse);
	while (counters->handed < layer->nr_cells) {
		u64 end = min(counters->handed + step, layer->nr_cells);

		spin_lock_bh(&counters->heir_lock);
		/* If the heir's cells are split, this is the lock that all its writers take. */
		spin_lock(key_lock(layer->heir, 0));
		hand_cells(counters, bs_counters_of(copy), end);
		spin_unlock(key_lock(layer->heir, 0));
		counters->handed = end;
		spin_unlock_bh(&counters->heir_lock);
		cond_resched();
	}
}

/* The ones are the cells that are not 0. */
static int counters_measure(const struct bs_layer *layer, u64 *ones, u64 *error)
{
	u64 cell, used = 0;

	for (cell = 0; cell < layer->nr_cells; cell++) {
		used += !!bs_cell(bs_counters_of(layer), cell);
		if (bs_time_to_yield(cell) && bs_yield())
			return -EINTR;
	}
	*ones = used;
	*error = bs_rate_pow(bs_rate_of(used, layer->nr_cells), layer->bits.hashes);
	return 0;
}

const struct bs_layer_ops bs_counters_ops = {
	.size		= sizeof(struct bs_counters),
	.can_hold	= bs_holds_singles,
	.init		= bs_cells_init,
	.release	= bs_nothing_to_release,
	.room		= bs_filter_room,
	.test		= counters_test,
	.insert		= bs_refuse_insert,
	.seal		= bs_nothing_to_seal,
	.measure	= counters_measure,
	.read		= bs_read_plainly,
	.next		= bs_no_keys_to_list,
	.remove		= bs_refuse_remove,
};

static void sparse_release(struct bs_layer *layer)
{
	const struct bs_sparse *sparse = &bs_counters_of(layer)->sparse;

	bs_mem_free(sparse->summaries, bs_sparse_summary_bytes(sparse->groups));
}

static int sparse_seal(struct bs_layer *layer)
{
	bs_sparse_summarize(&bs_counters_of(layer)->sparse);
	return 0;
}

/* The ones are the slots that are in use. */
static int sparse_measure(const struct bs_layer *layer, u64 *ones, u64 *error)
{
	return bs_sparse_measure(&bs_counters_of(layer)->sparse, ones, error);
}

/* A count may move from a slot to a floor, so each group is copied under its lock. */
static void sparse_read(const struct bs_layer *layer, void *to, u64 offset, size_t size)
{
	size_t done;

	for (done = 0; done < size; done += BS_SPARSE_BYTES) {
		spinlock_t *lock = group_lock(layer, (offset + done) / BS_SPARSE_BYTES);

		spin_lock_bh(lock);
		bs_read_plainly(layer, (u8 *)to + done, offset + done, BS_SPARSE_BYTES);
		spin_unlock_bh(lock);
	}
}

const struct bs_layer_ops bs_sparse_ops = {
	.size		= sizeof(struct bs_counters),
	.can_hold	= bs_holds_singles,
	.init		= bs_cells_init,
	.release	= sparse_release,
	.room		= bs_filter_room,
	.test		= counters_test,
	.insert		= bs_refuse_insert,
	.seal		= sparse_seal,
	.measure	= sparse_measure,
	.read		= sparse_read,
	.next		= bs_no_keys_to_list,
	.remove		= bs_refuse_remove,
};

/*
 * Gives @shape, which has its layout, capacity and cells, the size that keeps the rate @error.
 * Where sparse counters cannot do that, it gets the other layout. Allocates nothing.
 */
void bs_counters_size(struct bs_shape *shape, u64 error)
{
	u64 step, cells = 1;

	if (shape->layout == BLOOMSET_LAYOUT_SPARSE && !bs_sparse_size(shape, error))
		return;
	shape->layout = BLOOMSET_LAYOUT_COUNTERS;

	/* The best number is log2(1 / error). A quarter fewer save misses, for 2% more cells. */
	shape->hashes = max(3 * (65 - (u32)fls64(error)) / 4, 1U);
	/* Search for the fewest cells that keep the rate. "Spared" is the share that stays 0. */
	for (step = BLOOMSET_MAX_BITS; step; step /= 2) {
		u64 spared = bs_rate_pow(bs_rate_of(cells + step - 1, cells + step),
					 shape->capacity * shape->hashes);

		if (bs_rate_pow(~spared, shape->hashes) > error)
			cells += step;
	}
	/* One layer's own rate strays from the mean; allow for three deviations. */
	shape->bits = cells + 3 * int_sqrt64(cells) + shape->hashes;
}

/* Whether each key has the same cells in @a and @b, and those have the same maximum. */
bool bs_counters_alike(const struct bs_layer *a, const struct bs_layer *b)
{
	return bs_hasher_same(&a->hasher, &b->hasher) && a->layout == b->layout &&
	       a->places == b->places && a->nr_cells == b->nr_cells &&
	       a->bits.hashes == b->bits.hashes && a->cells.bits == b->cells.bits;
}

/*
 * Makes a copy of @a, whose keys are of @kind, with @sign times the cells of @b added. The two
 * must be alike, and @sign is 1 or -1. The copy has the entries of @a, and comes from where
 * that does. May sleep.
 */
int bs_counters_sum(struct bs_layer **sum, u8 kind, const struct bs_layer *a,
		    const struct bs_layer *b, int sign)
{
	const struct bs_counters *more = bs_counters_of(b);
	u64 cell;
	int err;

	err = bs_layer_copy(sum, kind, a);
	if (err)
		return err;
	(*sum)->comes_from = a->comes_from;
	bs_for_each_cell(cell, b)
		bs_cell_change(bs_counters_of(*sum), cell, sign * (s64)bs_cell(more, cell), 0,
			       false);
	return 0;
}

/* Whether a cell of @layer is lower than the same cell of @less, which is alike. May sleep. */
bool bs_counters_fall_short(const struct bs_layer *layer, const struct bs_layer *less)
{
	u64 cell;

	bs_for_each_cell(cell, less)
		if (bs_cell(bs_counters_of(layer), cell) < bs_cell(bs_counters_of(less), cell))
			return true;
	return false;
}
