// SPDX-License-Identifier: GPL-2.0
/* Pouring the hashes of a tally into common filters. pour.h has an example. */
#include "kernel/core/layouts/counters.h"
#include "kernel/core/layouts/filters.h"
#include "kernel/core/set/grow.h"
#include "pour.h"

/**
 * struct pouring - one tally on its way into a store
 * @pour: gets the outcome
 * @store: gets the hashes
 * @tally: has them
 * @left: at most so many of them are yet to be poured
 */
struct pouring {
	struct bs_pour *pour;
	struct bs_store *store;
	const struct bs_layer *tally;
	u64 left;
};

/* Whether @layer is a filter that can take the tally's hashes, if it has room. */
static bool suits(const struct pouring *pouring, const struct bs_layer *layer)
{
	return bs_store_fills(pouring->store, layer, pouring->tally->class) &&
	       bs_hasher_same(&layer->hasher, &pouring->tally->hasher);
}

/* The place of the first suitable filter from @slot on that has @hash, or NULL if none has. */
static struct bs_layer **next_with(const struct pouring *pouring, struct bs_layer **slot, u64 hash)
{
	struct bs_layer **end = pouring->store->layers + pouring->store->nr_layers;

	/* The layouts that a store fills look only at the hash, and not at the key. */
	for (; slot < end; slot++)
		if (suits(pouring, *slot) && (*slot)->ops->test(*slot, NULL, hash))
			return slot;
	return NULL;
}

static struct bs_layer **first_with_room(const struct pouring *pouring)
{
	struct bs_layer **slot;

	bs_for_each_layer(slot, pouring->store)
		if (suits(pouring, *slot) && bs_layer_room(*slot, 0))
			return slot;
	return NULL;
}

static bool has_twin(const struct bs_store *store, const struct bs_layer *filter)
{
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, store)
		if (*slot != filter && bs_filters_alike(*slot, filter))
			return true;
	return false;
}

/* Adds filters for the hashes that are left. Each is unlike all others, so that it stays apart. */
static int grow(struct pouring *pouring)
{
	const u8 class = pouring->tally->class;
	struct bs_store *store = pouring->store;
	struct bs_layer **slot, *last;
	struct bs_need need = {};
	int err;

	/* Filters of other seeds may have room, but it is of no use here. */
	need.census.keys[class] = max(pouring->left, 1ULL);
	bs_for_each_layer(slot, store)
		if (bs_store_fills(store, *slot, class))
			need.census.keys[class] += bs_layer_room(*slot, 0);

	for (;;) {
		err = bs_store_grow(store, &need, &pouring->pour->why);
		if (err)
			return err;
		last = store->layers[store->nr_layers - 1];
		if (!has_twin(store, last))
			return 0;
		/* The size of a fixed shape is not ours to choose. */
		if (store->params.bits)
			return bs_refuse(&pouring->pour->why, -ENOSPC, BS_SET_IS_FULL);
		need.more += last->capacity + last->capacity / 8;
		bs_store_remove(store, store->layers + store->nr_layers - 1);
		bs_layer_put(last);
	}
}

/* Replaces the filter at @slot with a copy, unless the draft alone has it already. */
static int make_own(const struct pouring *pouring, struct bs_layer **slot)
{
	struct bs_layer *copy;
	int err;

	if (refcount_read(&(*slot)->refs) == 1)
		return 0;
	err = bs_layer_copy(&copy, pouring->store->params.key, *slot);
	if (err)
		return err;
	bs_layer_put(*slot);
	*slot = copy;
	return 0;
}

/* Gives the place of a filter that has room. If there is none, the store grows. */
static int find_room(struct pouring *pouring, struct bs_layer ***slot)
{
	int err;

	*slot = first_with_room(pouring);
	if (*slot)
		return 0;
	err = grow(pouring);
	if (err)
		return err;
	*slot = first_with_room(pouring);
	return *slot ? 0 : bs_refuse(&pouring->pour->why, -ENOSPC, BS_SET_IS_FULL);
}

static int add_hash(struct pouring *pouring, const struct bs_tallied *key)
{
	struct bs_layer **slot = next_with(pouring, pouring->store->layers, key->hash);
	const u32 depths = pouring->tally->depths;
	const bool is_new = !slot;
	int err;

	if (is_new) {
		err = find_room(pouring, &slot);
		if (err)
			return err;
	} else if (!bs_layer_counts(*slot) && !(depths & ~(*slot)->depths)) {
		return 0;
	}
	err = make_own(pouring, slot);
	if (err)
		return err;

	(*slot)->depths |= depths;
	if (bs_layer_counts(*slot))
		bs_counters_move(*slot, key->hash, key->count);
	else if (is_new)
		return (*slot)->ops->insert(*slot, NULL, key->hash, false);
	return 0;
}

/*
 * Adds the keys of @tally to the filters of @store. Its deletions are left out. Returns 0, or a
 * negative errno with the reason in @pour.
 */
int bs_pour_tally(struct bs_pour *pour, struct bs_store *store, const struct bs_layer *tally)
{
	struct pouring pouring = { .pour = pour, .store = store, .tally = tally };
	struct bs_tallied key;
	u64 at = 0;
	int err;

	pouring.left = bs_layer_entries(tally);
	while (bs_tally_next(tally, &at, &key)) {
		err = key.count > 0 ? add_hash(&pouring, &key) : 0;
		if (err)
			return err;
		pouring.left -= !!pouring.left;
	}
	return bs_yield();
}

/* As in any counting set, a key is not counted down if two layers have it. */
static int delete_hash(struct pouring *pouring, const struct bs_tallied *key)
{
	struct bs_layer **slot = next_with(pouring, pouring->store->layers, key->hash);
	s64 times = min_t(s64, -(s64)key->count, S32_MAX);
	int err;

	if (!slot || (*slot)->cells.update != BLOOMSET_UPDATE_ALL ||
	    next_with(pouring, slot + 1, key->hash))
		return 0;
	err = make_own(pouring, slot);
	if (err)
		return err;
	times = min_t(s64, times, bs_counters_count(*slot, key->hash));
	bs_counters_move(*slot, key->hash, -times);
	return 0;
}

/* Counts down in the filters of @store those keys that @tally has deleted. Returns 0 or -errno. */
int bs_pour_deletions(struct bs_pour *pour, struct bs_store *store, const struct bs_layer *tally)
{
	struct pouring pouring = { .pour = pour, .store = store, .tally = tally };
	struct bs_tallied key;
	u64 at = 0;
	int err;

	while (bs_tally_next(tally, &at, &key)) {
		err = key.count < 0 ? delete_hash(&pouring, &key) : 0;
		if (err)
			return err;
	}
	return bs_yield();
}
