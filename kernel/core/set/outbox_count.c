// SPDX-License-Identifier: GPL-2.0
/*
 * Counting in a store that has an outbox; see outbox.h.
 *
 * A command counts up and down in a tally, and a key's count is that of the cells plus that of
 * the tallies. Packets leave the tallies alone, since a flood would make them grow without end.
 * They count in unsent cells, which are later added to the common ones.
 */
#include "kernel/core/layouts/counters.h"
#include "outbox.h"

/* The sum of the counts that the tallies of @store have for @key. It may be below 0. */
s64 bs_outbox_tallied(const struct bs_store *store, const struct bs_key *key)
{
	struct bs_layer *const *slot;
	struct bs_tallied found;
	s64 count = 0;

	bs_for_each_layer(slot, store)
		if (bs_layer_is_tally(*slot) &&
		    bs_tally_find(*slot, bs_hash(&(*slot)->hasher, key), &found))
			count += found.count;
	return count;
}

/* The open tally that has @key, or else one with room for it, or NULL. Gives its @slot there. */
static struct bs_layer *tally_for(const struct bs_store *store, const struct bs_key *key,
				  struct bs_tallied *slot)
{
	struct bs_layer *const *at, *with_room = NULL;

	bs_for_each_layer(at, store) {
		if (!bs_store_fills(store, *at, key->class))
			continue;
		if (bs_tally_find(*at, bs_hash(&(*at)->hasher, key), slot))
			return *at;
		if (!with_room && bs_layer_room(*at, 0))
			with_room = *at;
	}
	if (with_room)
		*slot = (struct bs_tallied){ .hash = bs_hash(&with_room->hasher, key) };
	return with_room;
}

/* Adds @by, which is 1 or -1, to the count of @key in an open tally. Returns 0 or -ENOSPC. */
static int tally_once(const struct bs_store *store, const struct bs_key *key, int by)
{
	struct bs_tallied slot;
	struct bs_layer *tally = tally_for(store, key, &slot);

	if (!tally)
		return -ENOSPC;
	/* No cell counts further, and one at its maximum never falls again. */
	if (slot.count < S32_MAX && slot.count > -S32_MAX)
		slot.count += by;
	return bs_tally_put(tally, &slot);
}

/* Counts a command's @key once more. Returns 1 if it is new, 0 if not, or -ENOSPC. */
int bs_outbox_count_up(const struct bs_store *store, const struct bs_key *key)
{
	bool is_new = !store->params.ops->value(store, key);
	int err = tally_once(store, key, 1);

	if (err)
		return err;
	return is_new;
}

/* Whether a tally of @store could stand for a deletion from @cells. That takes the same hash. */
static bool can_tally_against(const struct bs_store *store, const struct bs_layer *cells)
{
	u8 seed[BLOOMSET_SEED_SIZE];

	bs_hasher_seed(&cells->hasher, seed);
	return cells->cells.update == BLOOMSET_UPDATE_ALL &&
	       !memcmp(seed, store->params.seed, sizeof(seed));
}

/*
 * Counts @key once less, in whichever generation has it. Returns 1 if it did, or 0 if none has
 * it. Returns -EBUSY if that cannot be done safely: if two layers of cells have the key, one may
 * be a false positive. A tally that has the key is sure of it.
 */
int bs_outbox_count_down(const struct bs_contents *contents, const struct bs_key *key)
{
	const struct bs_store *store, *chosen = NULL;
	struct bs_layer *const *slot;
	bool safe = true;
	u32 age;

	bs_for_each_generation(store, age, &contents->generations) {
		if (bs_outbox_tallied(store, key) > 0) {
			chosen = store;
			safe = true;
			break;
		}
		if (!store->params.ops->value(store, key))
			continue;
		bs_for_each_layer(slot, store) {
			if (!bs_layer_counts(*slot) || !bs_layer_has(*slot, key))
				continue;
			if (chosen || !can_tally_against(store, *slot))
				safe = false;
			chosen = store;
		}
	}
	if (!chosen)
		return 0;
	if (!safe || tally_once(chosen, key, -1))
		return -EBUSY;
	return 1;
}

static bool has_deletion(const struct bs_layer *layer)
{
	struct bs_tallied key;
	u64 at = 0;

	while (bs_layer_is_tally(layer) && bs_tally_next(layer, &at, &key))
		if (key.count < 0)
			return true;
	return false;
}

/* Whether the outbox of @contents has keys that are to be counted down. May sleep. */
bool bs_outbox_has_deletions(const struct bs_contents *contents)
{
	const struct bs_store *store;
	struct bs_layer *const *slot;
	u32 age;

	bs_for_each_generation(store, age, &contents->generations)
		bs_for_each_layer(slot, store)
			if (store->params.ops->counts && has_deletion(*slot))
				return true;
	return false;
}

/* Replaces the tally at @slot with one that lacks the deletions which @fallen has; all, if NULL. */
static int cancel_in_tally(struct bs_layer **slot, u8 kind, struct bs_layer *fallen)
{
	struct bs_tallied key;
	struct bs_layer *copy;
	u64 at = 0;
	int err;

	err = bs_layer_copy(&copy, kind, *slot);
	if (err)
		return err;
	copy->seal = (*slot)->seal;
	while (bs_tally_next(*slot, &at, &key)) {
		u32 times = key.count < 0 ? min_t(s64, -(s64)key.count, S32_MAX) : 0;

		if (times && fallen) {
			times = min(times, bs_counters_count(fallen, key.hash));
			bs_counters_move(fallen, key.hash, -(s32)times);
		}
		key.count += times;
		if (times)
			bs_tally_put(copy, &key);
	}
	bs_layer_put(*slot);
	*slot = copy;
	return 0;
}

/* A cell at its maximum never falls, so it cannot tell against a key's having been counted down. */
static void mark_saturated(struct bs_layer *fallen, const struct bs_layer *cells)
{
	const u32 most = bs_counters_of(cells)->most;
	u64 cell;

	bs_for_each_cell(cell, cells)
		if (bs_cell(bs_counters_of(cells), cell) == most)
			bs_cell_change(bs_counters_of(fallen), cell, 0, most, false);
}

/*
 * Takes out of the outbox of a draft's @store the deletions that the stream has brought. @patch
 * has what common cells are about to fall by, and so is itself a counting filter of the deleted
 * keys. If it is NULL, there is no telling, and all deletions are taken out.
 *
 * They may be this set's own, or those of another machine. If two have deleted a key at the same
 * time, they may have meant the same add, and only the first may count. The second would lower
 * cells that belong to other keys.
 */
int bs_outbox_cancel_deletions(struct bs_store *store, const struct bs_layer *patch)
{
	struct bs_layer **slot, *fallen = NULL;
	int err = 0;

	if (patch) {
		err = bs_layer_copy(&fallen, store->params.key, patch);
		if (err)
			return err;
		bs_for_each_layer(slot, store)
			if (!(*slot)->unsent && bs_counters_alike(*slot, patch))
				mark_saturated(fallen, *slot);
	}
	bs_for_each_layer(slot, store) {
		if (err || !has_deletion(*slot))
			continue;
		if (!fallen || bs_hasher_same(&(*slot)->hasher, &fallen->hasher))
			err = cancel_in_tally(slot, store->params.key, fallen);
	}
	bs_layer_put(fallen);
	return err;
}

/* The open layer of @store in which packets count, or NULL if there is none. Never sleeps. */
struct bs_layer *bs_outbox_packet_counters(const struct bs_store *store)
{
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, store)
		if ((*slot)->for_packets && !bs_store_has_sealed(store, *slot))
			return *slot;
	return NULL;
}

/* The common cells that take new keys: the youngest with the set's own seed. NULL if none. */
static const struct bs_layer *youngest_common(const struct bs_store *store)
{
	u8 seed[BLOOMSET_SEED_SIZE];
	u32 i = store->nr_layers;

	while (i--) {
		bs_hasher_seed(&store->layers[i]->hasher, seed);
		if (!store->layers[i]->unsent && !memcmp(seed, store->params.seed, sizeof(seed)))
			return store->layers[i];
	}
	return NULL;
}

/* Gives a draft's @store cells for packets, like those that they will be added to. */
int bs_outbox_stock_counters(struct bs_store *store, const char **why)
{
	const struct bs_layer *common = youngest_common(store);
	struct bs_shape shape = { .kind = store->params.key };
	struct bs_layer *cells;
	int err;

	if (bs_outbox_packet_counters(store))
		return 0;
	if (common) {
		bs_layer_shape(common, &shape);
	} else {
		err = bs_first_shape(store, &shape, why);
		if (err)
			return err;
	}
	err = bs_layer_new(&cells, &shape);
	if (err)
		return err;
	cells->unsent = true;
	cells->for_packets = true;
	return bs_store_append(store, cells, why);
}
