// SPDX-License-Identifier: GPL-2.0
/* Counting keys in layers of cells. A key's count is the sum of its counts in all layers. */
#include "kernel/core/layouts/counters.h"
#include "kernel/core/set/change.h"
#include "kernel/core/set/merge.h"

#define DEFAULT_CELL_BITS	16
#define DEFAULT_SLOTS		24
#define FIRST_CELLS		4U
/* Packets wait while so many cells are handed to an heir. */
#define CELLS_AT_A_TIME		1024

static u64 cell_of(const struct bs_layer *layer, u64 hash, u32 n)
{
	return bs_scale(bs_rehash(hash, n), layer->nr_cells);
}

/* Each cell is a cache miss. Most absent keys fail the first few; the rest come all at once. */
static u32 count_in(const struct bs_layer *layer, u64 hash)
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
	return count_in(layer, hash);
}

/* Counts once more, also in a full layer. Returns 1 for a new key. */
static int count_once(struct bs_layer *layer, u64 hash, bool all, bool shared)
{
	u32 count = count_in(layer, hash);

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

static void count_down(struct bs_layer *layer, u64 hash)
{
	spin_lock_bh(key_lock(layer, hash));
	change_cells(layer, hash, layer->nr_cells, -1, 0, true);
	if (!count_in(layer, hash) && bs_layer_entries(layer))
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
	.init		= bs_cells_init,
	.room		= bs_filter_room,
	.test		= counters_test,
	.measure	= counters_measure,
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

static u64 counting_value(const struct bs_contents *data, const struct bs_key *key)
{
	struct bs_layer *const *slot;
	u64 count = 0;

	bs_for_each_layer(slot, data)
		if (key->class == BLOOMSET_CLASS_SINGLE)
			count += count_in(*slot, bs_hash(&(*slot)->hasher, key));
	return count;
}

/* A key stays in its layer. A new one takes any room, or else crowds the last. */
static struct bs_layer *layer_for(const struct bs_contents *data, const struct bs_key *key)
{
	u32 i;

	if (data->nr_layers == 1)
		return data->layers[0];
	for (i = 0; i < data->nr_layers; i++)
		if (bs_layer_has(data->layers[i], key))
			return data->layers[i];
	return bs_contents_open_layer(data, key) ?: data->layers[data->nr_layers - 1];
}

static int counting_add(const struct bs_contents *data, const struct bs_key *key, bool shared)
{
	struct bs_layer *layer;
	/* A spare cannot know whether its set has become a shared one. */
	bool all = bs_contents_is_replica(data) || READ_ONCE(data->used);
	u64 hash;

	if (!data->nr_layers)
		return -ENOSPC;
	layer = layer_for(data, key);
	hash = bs_hash(&layer->hasher, key);
	if (!shared)
		return count_once(layer, hash, all, false);
	if (unlikely(bs_layer_heir(layer)))
		return count_for_heir_too(layer, hash);
	return count_beside_others(layer, hash, all);
}

/* If two layers have the key, one may be a false positive, and lowering that would hurt others. */
static int counting_del(const struct bs_contents *data, const struct bs_key *key)
{
	struct bs_layer *layer = NULL, *const *slot;

	for (; data; data = data->older)
		bs_for_each_layer(slot, data) {
			if (!bs_layer_has(*slot, key))
				continue;
			if (layer || (*slot)->cells.update != BLOOMSET_UPDATE_ALL)
				return -EBUSY;
			layer = *slot;
		}
	if (!layer)
		return 0;
	count_down(layer, bs_hash(&layer->hasher, key));
	return 1;
}

static int counting_change(struct bs_contents *data, struct bs_change *change)
{
	const struct bs_census *census = &change->need.census;

	if (change->op == BS_DEL && data->params.cells.update != BLOOMSET_UPDATE_ALL)
		return bs_refuse(&change->why, -EOPNOTSUPP,
				 "with conservative update, deleting would make other counts too low; that needs --update all");
	if (change->op != BS_REVOKE &&
	    bs_census_total(census) != census->keys[BLOOMSET_CLASS_SINGLE])
		return bs_refuse(&change->why, -EINVAL,
				 "a counting set counts single keys, not prefixes or wildcards");
	return bs_change_keys(data, change, NULL);
}

/* Keys that both had count once; only the cells can tell how many they were. */
static int add_cells(struct bs_layer **slot, u8 kind, const struct bs_layer *more)
{
	u64 ones, error, own = bs_layer_entries(*slot);
	struct bs_layer *sum;
	int err;

	err = bs_counters_sum(&sum, kind, *slot, more, 1);
	if (err)
		return err;
	bs_layer_put(*slot);
	*slot = sum;
	err = bs_layer_measure(sum, &ones, &error);
	atomic64_set(&sum->entries, clamp(bs_layer_keys_for(sum, ones),
					  max(own, bs_layer_entries(more)),
					  own + bs_layer_entries(more)));
	if (more->cells.update != BLOOMSET_UPDATE_ALL)
		sum->cells.update = more->cells.update;
	return err;
}

static int take_counters(struct bs_merge *merge, struct bs_contents *data, u32 own,
			 const struct bs_layer *more)
{
	struct bs_layer *copy;
	u32 i;

	for (i = 0; i < own; i++)
		if (bs_counters_alike(data->layers[i], more)) {
			merge->ored++;
			return add_cells(data->layers + i, data->params.key, more);
		}
	if (merge->flat && own)
		return bs_refuse(&merge->why, -EINVAL, bs_filters_differ(data->layers[0], more));
	return bs_layer_copy(&copy, data->params.key, more) ?:
	       bs_contents_append(data, copy, &merge->why);
}

static int counting_merge(struct bs_merge *merge, struct bs_contents *data,
			  const struct bs_contents *source)
{
	if (data->params.cells.update == BLOOMSET_UPDATE_ALL &&
	    source->params.cells.update != BLOOMSET_UPDATE_ALL)
		return bs_refuse(&merge->why, -EINVAL,
				 "counts with conservative update cannot go into a set that allows del");
	return bs_merge_layers(merge, data, source);
}

static int counting_settle(struct bs_params *params, const char **why)
{
	struct bloomset_cells *cells = &params->cells;

	cells->bits = cells->bits ?: DEFAULT_CELL_BITS;
	cells->update = cells->update ?: BLOOMSET_UPDATE_CONSERVATIVE;
	if (cells->base_bits)
		cells->slots = cells->slots ?: DEFAULT_SLOTS;
	return bs_cells_check(cells, why);
}

const struct bs_type bs_counting_type = {
	.layout		= BLOOMSET_LAYOUT_COUNTERS,
	.fed		= true,
	.expires	= true,
	.settle		= counting_settle,
	.value		= counting_value,
	.add		= counting_add,
	.del		= counting_del,
	.change		= counting_change,
	.merge		= counting_merge,
	.take_filter	= take_counters,
};
