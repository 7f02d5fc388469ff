// SPDX-License-Identifier: GPL-2.0
/* Making, cloning and freeing stores, and editing their lists. store.h has an example. */
#include "store.h"

/* The part of the error rate of a set with @params that one store promises at its start. */
u64 bs_store_share(const struct bs_params *params)
{
	if (params->ops->exact || params->keeps_entries)
		return 0;
	return params->expire ? div_u64(params->error, BS_GENERATIONS) : params->error;
}

/* Makes @store one without layers. It then has its whole share of the error rate in reserve. */
void bs_store_init(struct bs_store *store, const struct bs_params *params)
{
	memset(store, 0, sizeof(*store));
	store->params = *params;
	store->error = bs_store_share(params);
}

/* Allocates a store without layers. Returns 0 or -ENOMEM. */
int bs_store_new(struct bs_store **storep, const struct bs_params *params)
{
	struct bs_store *store = kzalloc(sizeof(*store), BS_GFP);

	if (!store)
		return -ENOMEM;
	bs_store_init(store, params);
	*storep = store;
	return 0;
}

static void get_ranges(struct bs_layer **to, struct bs_layer *const *from)
{
	int family;

	for (family = 0; family < BS_FAMILIES; family++)
		to[family] = from[family] ? bs_layer_get(from[family]) : NULL;
}

static void put_ranges(struct bs_layer *const *ranges)
{
	int family;

	for (family = 0; family < BS_FAMILIES; family++)
		bs_layer_put(ranges[family]);
}

static int clone_sources(struct bs_store *clone, const struct bs_store *store)
{
	const char *why;
	u32 i;

	for (i = 0; i < store->nr_sources; i++) {
		int number = bs_store_add_source(clone, store->sources[i].name, &why);

		if (number < 0)
			return number;
		get_ranges(clone->sources[number].ranges, store->sources[i].ranges);
	}
	return 0;
}

/*
 * Gives @clone, which holds nothing yet, a list of its own with the layers of @store.
 * Returns 0 or -ENOMEM; either way, @clone has to be released.
 */
int bs_store_init_as_clone(struct bs_store *clone, const struct bs_store *store)
{
	struct bs_layer *const *slot;
	int err;

	bs_store_init(clone, &store->params);
	clone->error = store->error;
	clone->seal = store->seal;
	clone->keeps_place = store->keeps_place;
	bs_for_each_layer(slot, store)
		clone->layers[clone->nr_layers++] = bs_layer_get(*slot);
	get_ranges(clone->ranges, store->ranges);

	err = clone_sources(clone, store);
	if (err)
		return err;
	return bs_store_clone(&clone->removed, store->removed);
}

/* Allocates a store with the layers of @store. The clone of NULL is NULL. */
int bs_store_clone(struct bs_store **clonep, const struct bs_store *store)
{
	struct bs_store *clone;
	int err;

	*clonep = NULL;
	if (!store)
		return 0;
	err = bs_store_new(&clone, &store->params);
	if (err)
		return err;
	err = bs_store_init_as_clone(clone, store);
	if (err) {
		bs_store_free(clone);
		return err;
	}
	*clonep = clone;
	return 0;
}

/* Lets go of all that @store holds. Layers that no other store has are freed at once. */
void bs_store_release(struct bs_store *store)
{
	struct bs_layer **slot;
	u32 i;

	bs_for_each_layer(slot, store)
		bs_layer_put(*slot);
	put_ranges(store->ranges);
	for (i = 0; i < store->nr_sources; i++)
		put_ranges(store->sources[i].ranges);
	kfree(store->sources);
	bs_store_free(store->removed);
}

/* Releases and frees a store from bs_store_new() or bs_store_clone(). It may be NULL. */
void bs_store_free(struct bs_store *store)
{
	if (!store)
		return;
	bs_store_release(store);
	kfree_sensitive(store);
}

/*
 * Whether a clone surely has the very layers of its original still. Either may be NULL.
 * Stores with sources are not compared, and count as different.
 */
bool bs_store_same(const struct bs_store *a, const struct bs_store *b)
{
	if (!a || !b)
		return a == b;
	if (a->sources || b->sources)
		return false;
	return !memcmp(a->layers, b->layers, sizeof(a->layers)) &&
	       !memcmp(a->ranges, b->ranges, sizeof(a->ranges));
}

/* Whether @store, which may be NULL, holds no key. What a delta takes away does not count. */
bool bs_store_is_empty(const struct bs_store *store)
{
	const struct bs_layer *layer;
	u32 i;

	if (!store)
		return true;
	for (i = 0; (layer = bs_store_layer(store, i)); i++) {
		if (bs_layer_entries(layer))
			return false;
		if (bs_layer_is_filter(layer) && !bs_layer_is_blank(layer))
			return false;
	}
	return true;
}

/* Gives layer number @index, or NULL after the last. The ranges come after all other layers. */
struct bs_layer *bs_store_layer(const struct bs_store *store, u32 index)
{
	int family;

	if (index < store->nr_layers)
		return store->layers[index];
	index -= store->nr_layers;
	for (family = 0; family < BS_FAMILIES; family++) {
		if (!store->ranges[family])
			continue;
		if (!index)
			return store->ranges[family];
		index--;
	}
	return NULL;
}

/*
 * Gives the place in the list of the table for keys of @class, or NULL if there is none.
 * A store has at most one for each class. Only a draft's place may be written to.
 */
struct bs_layer **bs_store_table(const struct bs_store *store, u8 class)
{
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, store)
		if ((*slot)->class == class && !bs_layer_is_filter(*slot))
			return (struct bs_layer **)slot;
	return NULL;
}

/*
 * The sum of the error rates that the layers keep until they are full. The unsent counts of
 * packets are left out: they belong to a common layer, and have a share in its rate.
 */
u64 bs_store_layers_error(const struct bs_store *store)
{
	struct bs_layer *const *slot;
	u64 sum = 0;

	bs_for_each_layer(slot, store)
		if (!(*slot)->for_packets)
			sum = bs_rate_add(sum, (*slot)->error);
	return sum;
}

/* The part of the promised error rate that no layer has taken yet. */
u64 bs_store_reserve(const struct bs_store *store)
{
	return store->error - min(store->error, bs_store_layers_error(store));
}

/* Puts @layer at the end of the list. Takes over the reference, also when it gives -ENOSPC. */
int bs_store_append(struct bs_store *store, struct bs_layer *layer, const char **why)
{
	if (store->nr_layers + store->keeps_place >= BLOOMSET_MAX_LAYERS) {
		bs_layer_put(layer);
		return bs_refuse(why, -ENOSPC, BS_SET_IS_FULL);
	}
	store->layers[store->nr_layers++] = layer;
	return 0;
}

/* Puts a copy of @filter at the end of the list, so that keys can go into each by itself. */
int bs_store_append_copy(struct bs_store *store, const struct bs_layer *filter, const char **why)
{
	struct bs_layer *copy;
	int err;

	err = bs_layer_copy(&copy, store->params.key, filter);
	if (err)
		return err;
	return bs_store_append(store, copy, why);
}

/* Takes the layer at @slot out of the list, and leaves its reference to the caller. */
void bs_store_remove(struct bs_store *store, struct bs_layer **slot)
{
	struct bs_layer **last = store->layers + store->nr_layers - 1;

	memmove(slot, slot + 1, (last - slot) * sizeof(*slot));
	*last = NULL;
	store->nr_layers--;
}

/* Drops each filter and table for which @is_unwanted says yes. */
void bs_store_drop_layers(struct bs_store *store, bool (*is_unwanted)(const struct bs_layer *layer))
{
	u32 i = store->nr_layers;

	while (i--) {
		if (!is_unwanted(store->layers[i]))
			continue;
		bs_layer_put(store->layers[i]);
		bs_store_remove(store, store->layers + i);
	}
}

/* Whether @name follows BS_SOURCE_RULE. Commas are out because they separate names in answers. */
bool bs_source_name_valid(const char *name)
{
	size_t i, len = strnlen(name, BLOOMSET_SOURCE_SIZE);

	for (i = 0; i < len; i++)
		if ((u8)name[i] < ' ' || name[i] == 0x7f || name[i] == ',')
			return false;
	return len && len < BLOOMSET_SOURCE_SIZE;
}

/* Gives @store a further source, without keys. Returns its number, or a negative errno. */
int bs_store_add_source(struct bs_store *store, const char *name, const char **why)
{
	if (!bs_source_name_valid(name))
		return bs_refuse(why, -EINVAL, BS_SOURCE_RULE);
	if (store->nr_sources == BLOOMSET_OFFSET_SOURCES)
		return bs_refuse(why, -ENOSPC, "an offset set has at most 64 sources");
	if (!store->sources)
		store->sources = kzalloc(BLOOMSET_OFFSET_SOURCES * sizeof(*store->sources), BS_GFP);
	if (!store->sources)
		return -ENOMEM;
	memcpy(store->sources[store->nr_sources].name, name, strlen(name));
	return store->nr_sources++;
}
