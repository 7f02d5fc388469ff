// SPDX-License-Identifier: GPL-2.0
/* The checks that every change passes. promises.h says which promise each one keeps. */
#include "promises.h"

/* No input can cause these: images are checked as they are read. They are faults of ours. */
#define BROKEN(what) "bloomset has made " what "; the set is unchanged, please report this"

static int broken(const char **why, const char *sentence)
{
	return bs_refuse(why, -EUCLEAN, sentence);
}

/*
 * Whether lookups in @store know how to ask @layer. A store that is @mixed
 * takes revocations from other sets, and so may have both tables and blocked filters.
 */
bool bs_promises_may_hold(const struct bs_store *store, const struct bs_layer *layer, bool mixed)
{
	const u8 layout = layer->layout;

	if (bs_layer_is_tally(layer))
		return layer->unsent && !store->params.ops->exact;
	if (mixed)
		return layout == BLOOMSET_LAYOUT_BLOCKED || layout == BLOOMSET_LAYOUT_TABLE ||
		       layout == BLOOMSET_LAYOUT_RANGES;
	return store->params.ops->may_hold(layout);
}

/* Refuses a store in which a key could be out of sight, or come back after it was deleted. */
static int check_layers(const struct bs_store *store, bool mixed, const char **why)
{
	const struct bs_layer *layer;
	u32 i, classes_with_table = 0;

	for (i = 0; (layer = bs_store_layer(store, i)); i++) {
		if (!bs_promises_may_hold(store, layer, mixed))
			return broken(why, BROKEN("a layer that its set cannot read"));
		if (layer->unsent && !store->params.has_outbox)
			return broken(why, BROKEN("an unsent layer in a set without an outbox"));
		if (bs_layer_is_filter(layer))
			continue;
		if (classes_with_table & 1U << layer->class)
			return broken(why, BROKEN("two tables for one class of keys"));
		classes_with_table |= 1U << layer->class;
	}
	return 0;
}

/* Refuses what only a delta may have. A patch has too few bits to stand for its keys. */
static int check_whole(const struct bs_store *store, const char **why)
{
	struct bs_layer *const *slot;

	if (store->removed)
		return broken(why, BROKEN("a set with keys that are yet to be removed"));
	bs_for_each_layer(slot, store)
		if ((*slot)->base)
			return broken(why, BROKEN("a set with a patch in place of a filter"));
	return 0;
}

/*
 * A lookup asks every layer, so their rates add up. A layer that has come from elsewhere,
 * or was made in advance for packets, may need more than the reserve has left. The
 * exception is a store of entries: each entry is in one layer, and has that layer's rate.
 */
static void cover_rates_of_layers(struct bs_store *store)
{
	if (!store->params.ops->has_entries)
		store->error = max(store->error, bs_store_layers_error(store));
}

static int check_store(const struct bs_contents *draft, struct bs_store *store, bool mixed,
		       const char **why)
{
	int err;

	err = check_layers(store, mixed, why);
	if (err)
		return err;

	/* A delta answers no lookup. It is held to the rest once it is merged. */
	if (draft->exchange.is_delta)
		return 0;
	err = check_whole(store, why);
	if (err)
		return err;
	cover_rates_of_layers(store);
	return 0;
}

static int check_generations(struct bs_contents *draft, const char **why)
{
	const struct bs_generations *generations = &draft->generations;
	const struct bs_params *params = bs_params_of(draft);
	u32 age;
	int err;

	for (age = 0; age < BS_GENERATIONS; age++) {
		if (!generations->by_age[age])
			continue;
		if (age > generations->oldest)
			return broken(why, BROKEN("a generation that lookups would not ask"));
		if (age && (!params->expire || bs_too_old(params, age)))
			return broken(why, BROKEN("a generation that should have expired"));
		err = check_store(draft, generations->by_age[age], false, why);
		if (err)
			return err;
	}
	return 0;
}

static int check_revocations(struct bs_contents *draft, const char **why)
{
	int side, err;

	for (side = 0; side < BS_SIDES; side++) {
		struct bs_store *store = draft->revocations.sides[side];

		if (!store)
			continue;
		err = check_store(draft, store, bs_side_is_mixed(side), why);
		if (err)
			return err;
	}
	return 0;
}

/* The keys of a spare layer would be lost if it found no place in the list later. */
static int check_spares(const struct bs_contents *draft, const char **why)
{
	const struct bs_store *present = &draft->present;

	if (!draft->live.overflow.next_layer)
		return 0;
	if (!present->keeps_place || present->nr_layers == BLOOMSET_MAX_LAYERS)
		return broken(why, BROKEN("a spare layer without a place in its set"));
	return 0;
}

/*
 * Makes @draft contents that a host may publish, with their promised rate and lookup plan.
 * Its lists must not be edited afterwards, but keys may be written into its layers.
 * Returns 0, -ENOMEM, or -EUCLEAN if it would break a promise.
 */
int bs_promises_check(struct bs_contents *draft, const char **why)
{
	int err;

	err = check_generations(draft, why);
	if (err)
		return err;
	err = check_revocations(draft, why);
	if (err)
		return err;
	err = check_spares(draft, why);
	if (err)
		return err;
	err = bs_plan_make(draft);
	if (err)
		return err;

	draft->checked = true;
	return 0;
}

/*
 * Ends the work on @draft, which has come to the outcome @err. If that is 0 and the draft
 * keeps the promises, it becomes @result. Otherwise it is put, and the error is returned.
 */
int bs_draft_finish(struct bs_contents **result, struct bs_contents *draft, int err,
		    const char **why)
{
	if (!err && !draft->checked)
		err = bs_promises_check(draft, why);
	if (err) {
		bs_contents_put(draft);
		return err;
	}
	*result = draft;
	return 0;
}

/* Gives contents with the very layers of @contents, which a host can publish by themselves. */
int bs_contents_copy(struct bs_contents **copy, const struct bs_contents *contents,
		     const char **why)
{
	struct bs_contents *draft;
	int err;

	err = bs_contents_draft(&draft, contents);
	if (err)
		return err;
	return bs_draft_finish(copy, draft, 0, why);
}

/*
 * The guard for bits or counts that come in bulk. Returns 1 if @joined, which is the filter
 * @before with more in it, may take its place, and otherwise 0; or -EINTR. It may if it keeps the
 * rate that @before was made for, if it is no worse than @before is already, or if the user has
 * fixed its shape. Gives its @ones and its @measured rate.
 */
int bs_promises_keeps_rate(const struct bs_layer *joined, const struct bs_layer *before, u64 *ones,
			   u64 *measured)
{
	u64 own_ones, own;
	int err;

	err = bs_layer_measure(joined, ones, measured);
	if (err)
		return err;
	if (!before->error || *measured <= before->error)
		return 1;
	err = bs_layer_measure(before, &own_ones, &own);
	if (err)
		return err;
	return *measured <= own;
}

/*
 * The guard for @joined, which is to stand for the two like filters @a and @b. It may if it can
 * take the place of either, or if it keeps a rate of its own that both have a share in. Returns
 * and gives what bs_promises_keeps_rate() does.
 */
int bs_promises_may_unite(const struct bs_layer *joined, const struct bs_layer *a,
			  const struct bs_layer *b, u64 *ones, u64 *measured)
{
	int keeps = bs_promises_keeps_rate(joined, a, ones, measured);

	if (keeps)
		return keeps;
	if (*measured <= joined->error)
		return 1;
	return bs_promises_keeps_rate(joined, b, ones, measured);
}

/* The first layer that can take @key and still keep its rate, or NULL if all are full. */
struct bs_layer *bs_promises_layer_with_room(const struct bs_store *store, const struct bs_key *key)
{
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, store)
		if (bs_store_fills(store, *slot, key->class) &&
		    bs_layer_room(*slot, bs_key_extra(key)))
			return *slot;
	return NULL;
}

/*
 * The filter that is to be overfilled with a key of @class which finds no room, and which
 * must not be lost: the youngest, since that is the largest. NULL if there is none.
 */
struct bs_layer *bs_promises_layer_beyond_room(const struct bs_store *store, u8 class)
{
	u32 i = store->nr_layers;

	while (i--)
		if (bs_store_fills(store, store->layers[i], class))
			return store->layers[i];
	return NULL;
}

/*
 * Stores a new @key in the first layer that has room. With @concurrent, others may be
 * doing so too. Returns 0, or -ENOSPC if all layers are full.
 */
int bs_promises_insert(const struct bs_store *store, const struct bs_key *key, bool concurrent)
{
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, store) {
		struct bs_layer *layer = *slot;

		if (!bs_store_fills(store, layer, key->class))
			continue;
		if (!bs_layer_insert(layer, key, bs_hash(&layer->hasher, key), concurrent))
			return 0;
	}
	return -ENOSPC;
}
