// SPDX-License-Identifier: GPL-2.0
#include "counters.h"

#define FIRST_CELLS		4U
/* Packets wait while so many cells are handed to an heir. */
#define CELLS_AT_A_TIME		1024

static u64 cell_of(const struct bs_layer *layer, u64 hash, u32 n)
{
	return bs_scale(bs_rehash(hash, n), layer->nr_cells);
}

/* Each cell is a cache miss. Most absent keys fail the first few; the rest come all at once. */
u32 bs_counters_count(const struct bs_layer *layer, u64 hash)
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

/* Changes the key's cells below @end. A cell that the key has twice changes once. */
static void change_cells(struct bs_layer *layer, u64 hash, u64 end, int by, u32 least, bool shared)
{
	u64 cell, seen = 0;
	u32 n, before;

	for (n = 0; n < layer->bits.hashes; n++) {
		cell = cell_of(layer, hash, n);
		before = by && seen & BIT_ULL(cell % 64) ? 0 : n;
		while (before < n && cell_of(layer, hash, before) != cell)
			before++;
		if (before == n && cell < end)
			bs_cell_change(bs_counters_of(layer), cell, by, least, shared);
		seen |= BIT_ULL(cell % 64);
	}
}

static bool counters_test(const struct bs_layer *layer, const struct bs_key *key, u64 hash)
{
	return bs_counters_count(layer, hash);
}

/* Counts once more, also in a full layer. Returns 1 for a new key. */
static int count_once(struct bs_layer *layer, u64 hash, bool all, bool shared)
{
	u32 count = bs_counters_count(layer, hash);

	if (all || layer->cells.update == BLOOMSET_UPDATE_ALL)
		change_cells(layer, hash, layer->nr_cells, 1, 0, shared);
	else if (count < bs_counters_of(layer)->most)
		change_cells(layer, hash, layer->nr_cells, 0, count + 1, shared);
	if (!count)
		atomic64_inc(&layer->entries);
	return !count;
}

static spinlock_t *key_lock(const struct bs_layer *layer, u64 hash)
{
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

void bs_counters_del(struct bs_layer *layer, u64 hash)
{
	spin_lock_bh(key_lock(layer, hash));
	change_cells(layer, hash, layer->nr_cells, -1, 0, true);
	if (!bs_counters_count(layer, hash) && bs_layer_entries(layer))
		atomic64_add(-1, &layer->entries);
	spin_unlock_bh(key_lock(layer, hash));
}

/*
 * Raises all of the key's cells, since the lowest ones here need not be the heir's
 * lowest. The heir gets those that bs_counters_catch_up() has passed already.
 */
static noinline int count_for_heir_too(struct bs_layer *layer, u64 hash)
{
	struct bs_counters *counters = bs_counters_of(layer);
	int is_new;

	spin_lock_bh(&counters->heir_lock);
	is_new = count_beside_others(layer, hash, true);
	spin_lock(key_lock(layer->heir, hash));
	change_cells(layer->heir, hash, counters->handed, 1, 0, true);
	spin_unlock(key_lock(layer->heir, hash));
	spin_unlock_bh(&counters->heir_lock);
	return is_new;
}

int bs_counters_add(struct bs_layer *layer, u64 hash, bool all, bool concurrent)
{
	if (!concurrent)
		return count_once(layer, hash, all, false);
	if (unlikely(bs_layer_heir(layer)))
		return count_for_heir_too(layer, hash);
	return count_beside_others(layer, hash, all);
}

static void hand_cells(const struct bs_counters *counters, const struct bs_counters *copy, u64 end)
{
	struct bs_counters *heir = bs_counters_of(counters->layer.heir);
	u64 cell = counters->handed;

	while ((cell = bs_cells_skip_equal(counters, copy, cell, end)) < end) {
		u32 now = bs_cell(counters, cell), then = bs_cell(copy, cell);

		if (now != then)
			bs_cell_change(heir, cell, (s64)now - then, now == heir->most ? now : 0,
				       true);
		cell++;
	}
}

/* Adds to the heir of @layer what each cell has risen by since @copy was made. */
void bs_counters_catch_up(struct bs_layer *layer, const struct bs_layer *copy)
{
	struct bs_counters *counters = bs_counters_of(layer);

	while (counters->handed < layer->nr_cells) {
		u64 end = min(counters->handed + CELLS_AT_A_TIME, layer->nr_cells);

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
	.next		= bs_no_keys_to_list,
	.remove		= bs_refuse_remove,
};

/* A quarter fewer hashes than the best number cost 2% more cells, and save misses. */
void bs_counters_shape(struct bs_bits *bits, u64 capacity, u64 error)
{
	u64 step, cells = 1;

	bits->hashes = max(3 * (65 - (u32)fls64(error)) / 4, 1U);
	for (step = BLOOMSET_MAX_BITS; step; step /= 2) {
		u64 spared = bs_rate_pow(bs_rate_of(cells + step - 1, cells + step),
					 capacity * bits->hashes);

		if (bs_rate_pow(~spared, bits->hashes) > error)
			cells += step;
	}
	/* One layer's own rate strays from the mean; allow for three deviations. */
	bits->count = cells + 3 * int_sqrt64(cells) + bits->hashes;
}

bool bs_counters_alike(const struct bs_layer *a, const struct bs_layer *b)
{
	return bs_hasher_same(&a->hasher, &b->hasher) && a->nr_cells == b->nr_cells &&
	       a->bits.hashes == b->bits.hashes && a->cells.bits == b->cells.bits;
}

/* A new layer like @a, with @sign times the cells of @b added. Most of a delta's words are 0. */
int bs_counters_sum(struct bs_layer **sum, u8 kind, const struct bs_layer *a,
		    const struct bs_layer *b, int sign)
{
	const struct bs_counters *more = bs_counters_of(b);
	int err = bs_layer_copy(sum, kind, a);
	u64 word, cell, end;

	for (word = 0, cell = 0; !err && cell < b->nr_cells; word++, cell = end) {
		end = min(b->nr_cells, cell + more->low.per_word);
		for (; more->low.words[word] && cell < end; cell++)
			bs_cell_change(bs_counters_of(*sum), cell, sign * (s64)bs_cell(more, cell),
				       0, false);
		bs_pause(word);
	}
	return err;
}
