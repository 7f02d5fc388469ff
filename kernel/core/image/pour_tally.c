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
 * How many of the deletions of @key are safe, now that its count is @count. If that has fallen
 * since the key was deleted, another machine has deleted it too. The two may have meant the
 * same add, and what is left may be only other keys' share of its cells.
 */
static u32 safe_deletions(const struct bs_tallied *key, u32 count)
{
	u32 wanted = -(s64)key->count, fallen = key->seen - min(key->seen, count);

	return min(wanted - min(wanted, fallen), count);
}

/* As in any counting set, a key is not counted down if two layers have it. */
static int delete_hash(struct pouring *pouring, const struct bs_tallied *key)
{
	struct bs_layer **slot = next_with(pouring, pouring->store->layers, key->hash);
	u32 times = 0, count;
	int err;

	if (!slot || !bs_layer_counts(*slot))
		return 0;
	count = bs_counters_count(*slot, key->hash);
	if ((*slot)->cells.update == BLOOMSET_UPDATE_ALL && !pouring->pour->keeps_counts &&
	    !next_with(pouring, slot + 1, key->hash))
		times = min_t(u32, safe_deletions(key, count), S32_MAX);
	pouring->pour->kept_counts += min_t(u64, -(s64)key->count, count) - times;
	if (!times)
		return 0;
	err = make_own(pouring, slot);
	if (err)
		return err;
	bs_counters_move(*slot, key->hash, -(s32)times);
	return 0;
}

/* Pours the keys whose counts have the @sign, which is 1 or -1. */
static int pour_keys(struct pouring *pouring, int sign)
{
	struct bs_tallied key;
	u64 at = 0;
	int err;

	pouring->left = bs_layer_entries(pouring->tally);
	while (bs_tally_next(pouring->tally, &at, &key)) {
		if ((key.count > 0) != (sign > 0))
			continue;
		err = sign > 0 ? add_hash(pouring, &key) : delete_hash(pouring, &key);
		if (err)
			return err;
		pouring->left -= !!pouring->left;
	}
	return bs_yield();
}

/*
 * Adds the keys of @tally to the filters of @store, and counts down those that it has deleted.
 * Returns 0, or a negative errno with the reason in @pour.
 */
int bs_pour_tally(struct bs_pour *pour, struct bs_store *store, const struct bs_layer *tally)
{
	struct pouring pouring = { .pour = pour, .store = store, .tally = tally };
	int err;

	/* Deletions come first, since they may make room. */
	if (store->params.ops->counts) {
		err = pour_keys(&pouring, -1);
		if (err)
			return err;
	}
	return pour_keys(&pouring, 1);
}
