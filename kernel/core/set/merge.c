// SPDX-License-Identifier: GPL-2.0
/* Merging the layers of one store into another. merge.h has an example. */
#include "kernel/core/layouts/filters.h"
#include "merge.h"
#include "promises.h"
#include "tables.h"

/* Keys that both filters had count once, and only the @ones can tell how many those were. */
static u64 keys_in_union(const struct bs_layer *both, u64 ones, const struct bs_layer *a,
			 const struct bs_layer *b)
{
	return clamp(bs_layer_keys_for(both, ones), bs_layer_entries(both),
		     bs_layer_entries(a) + bs_layer_entries(b));
}

/* Gives the OR of the like filters @a and @b in @result, or NULL if it may not stand for them. */
static int try_or(const struct bs_merge *merge, struct bs_layer **result, u8 kind,
		  const struct bs_layer *a, const struct bs_layer *b)
{
	u64 ones, error, entries;
	struct bs_layer *both;
	int keeps, gained;

	*result = NULL;
	gained = bs_filters_or(&both, kind, a, b);
	if (gained < 0)
		return gained;
	keeps = bs_promises_may_unite(both, a, b, &ones, &error);
	if (keeps < 0 || (!keeps && bs_merge_is_guarded(merge))) {
		bs_layer_put(both);
		return keeps;
	}
	/* The classic layout promises no rate. */
	if (a->layout != BLOOMSET_LAYOUT_CLASSIC && !merge->rules->keeps_places)
		both->error = max(both->error, error);

	entries = gained ? keys_in_union(both, ones, a, b) : bs_layer_entries(both);
	atomic64_set(&both->entries, min(entries, BLOOMSET_MAX_CAPACITY));
	*result = both;
	return 0;
}

/*
 * The number of the layer, among the first @own of @store, that is to be tried first for @filter:
 * an earlier or a later state of it, since the OR of those two is one of them; or else 0.
 */
static u32 first_partner(const struct bs_store *store, u32 own, const struct bs_layer *filter)
{
	u32 i;

	for (i = 0; own > 1 && i < own; i++) {
		const struct bs_layer *layer = store->layers[i];

		if (bs_filters_alike(layer, filter) &&
		    (bs_filter_covers(filter, layer) || bs_filter_covers(layer, filter)))
			return i;
	}
	return 0;
}

/* ORs @filter into one of the first @own layers of @store, or else appends a copy of it. */
static int or_or_append(struct bs_merge *merge, struct bs_store *store, u32 own,
			const struct bs_layer *filter)
{
	u32 i, first = merge->rules->keeps_places ? 0 : first_partner(store, own, filter);
	const char *obstacle = NULL;
	struct bs_layer *both;
	int err;

	for (i = 0; i < own; i++) {
		struct bs_layer **slot = &store->layers[(first + i) % own], *partner = *slot;

		if (partner->class != filter->class || !bs_layer_is_filter(partner) ||
		    partner->unsent)
			continue;
		if (bs_filters_differ(partner, filter)) {
			if (!obstacle)
				obstacle = bs_filters_differ(partner, filter);
			continue;
		}
		err = try_or(merge, &both, store->params.key, partner, filter);
		if (err)
			return err;
		if (both) {
			*slot = both;
			bs_layer_put(partner);
			merge->ored++;
			return 0;
		}
	}
	if (merge->flat && obstacle)
		return bs_refuse(&merge->why, -EINVAL, obstacle);
	return bs_store_append_copy(store, filter, &merge->why);
}

static int take_ranges(struct bs_merge *merge, struct bs_store *store, struct bs_layer *ranges)
{
	int err = bs_ranges_take(&store->ranges[bs_family(ranges->class)], ranges);

	if (err == -E2BIG)
		merge->why = BS_TOO_MANY_RANGES;
	return err;
}

/* Whether @source has a table, or a whole filter with keys. */
static bool brings_layers(const struct bs_store *source)
{
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, source)
		if (!bs_layer_is_blank(*slot) && !(*slot)->base)
			return true;
	return false;
}

/* A blank filter is of use only as the first layer of a store that has none. */
static bool is_worth_taking(const struct bs_merge *merge, const struct bs_store *store,
			    const struct bs_layer *filter)
{
	return !bs_layer_is_blank(filter) || (!store->nr_layers && !merge->rules->keeps_places);
}

/* Whichever reserve for growth is larger. One that no layer has drawn on is cut to size. */
static u64 reserve_of_union(const struct bs_store *store, const struct bs_store *source, u64 own)
{
	u64 reserve = max(own, bs_store_reserve(source));

	if (!store->nr_layers && !source->nr_layers)
		return reserve;
	return min(reserve, max(store->params.error, source->params.error) / 8);
}

/**
 * bs_merge_layers() - add the layers of one store to another
 * @merge: the merge that this is part of
 * @store: the destination, in a draft
 * @source: a store of the same kind of keys; keys that it gains meanwhile may be missed
 * @take_filter: makes @filter one with a filter among the first @own layers of @store,
 *	or else appends a copy of it. The later layers have come from @source too.
 *
 * Return: 0, or a negative errno with the reason in @merge.
 */
int bs_merge_layers(struct bs_merge *merge, struct bs_store *store, const struct bs_store *source,
		    int (*take_filter)(struct bs_merge *merge, struct bs_store *store, u32 own,
				       const struct bs_layer *filter))
{
	const struct bs_merge_rules *rules = merge->rules;
	struct bs_merged_rates rates = {
		.before = store->error,
		.source = source->error,
		.reserve = bs_store_reserve(store),
		.target = store->params.error,
	};
	struct bs_layer *layer;
	u32 i, own;
	int err;

	/* A blank filter would only take a place, and a share of the rate. */
	if (!rules->keeps_places && brings_layers(source))
		bs_store_drop_layers(store, bs_layer_is_blank);
	rates.reserve = reserve_of_union(store, source, rates.reserve);

	err = rules->remove(merge, store, source);
	if (err)
		return err;

	own = store->nr_layers;
	for (i = 0; (layer = bs_store_layer(source, i)); i++) {
		if (rules->keeps_places)
			own = store->nr_layers;
		if (bs_class_is_range(layer->class))
			err = take_ranges(merge, store, layer);
		else if (!bs_layer_is_filter(layer))
			err = bs_store_unite_table(store, layer, merge->gathers, &merge->why);
		else if (layer->base)
			err = rules->patch(merge, store, source, i);
		else if (is_worth_taking(merge, store, layer))
			err = take_filter(merge, store, own, layer);
		if (err)
			return err;
	}

	rates.layers = bs_store_layers_error(store);
	store->error = rules->promise(&rates);
	return 0;
}

/* The @merge of a type whose filters are bits: bs_merge_layers(), with like filters ORed. */
int bs_merge_store(struct bs_merge *merge, struct bs_store *store, const struct bs_store *source)
{
	return bs_merge_layers(merge, store, source, or_or_append);
}

static int remove_nothing(struct bs_merge *merge, struct bs_store *store,
			  const struct bs_store *source)
{
	return 0;
}

static int refuse_patch(struct bs_merge *merge, struct bs_store *store,
			const struct bs_store *source, u32 index)
{
	return bs_refuse(&merge->why, -EINVAL, BS_IS_A_DELTA);
}

static u64 layers_and_reserve(const struct bs_merged_rates *rates)
{
	return bs_rate_add(rates->layers, rates->reserve);
}

const struct bs_merge_rules bs_union_rules = {
	.keeps_places	= false,
	.keeps_origins	= true,
	.remove		= remove_nothing,
	.patch		= refuse_patch,
	.promise	= layers_and_reserve,
};
