/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A store is a short list of layers that together hold some keys.
 *
 * One layer is seldom enough. A full filter cannot be enlarged, two merged filters
 * with different seeds cannot become one, and prefixes and wildcards need layers of
 * their own. A store has a key if any of its layers has it.
 *
 * For example, a bloom set of addresses is made for 1,000 keys at the rate 8e-4. It is
 * given 1,500 addresses and the prefix 10.0.0.0/8:
 *
 *   layers[0]   blocked filter, 1,000 of 1,000 keys    error 7e-4
 *   layers[1]   blocked filter,   500 of 1,024 keys    error 3.2e-6
 *   ranges[0]   10.0.0.0 - 10.255.255.255              exact
 *   error       8e-4: the layers' rates, and a reserve of 9.7e-5 for layers to come
 *
 * Keys go into a layer in place. The list itself is edited only in a draft, which no
 * lookup can see yet; see contents.h. A draft's store shares the layers that it keeps
 * with the store that it was cloned from.
 *
 * A store knows nothing of time or of revocations. A set has one store for each
 * generation of its keys, and one for each kind of its revocations.
 */
#ifndef BS_STORE_H
#define BS_STORE_H

#include "kernel/core/layouts/layouts.h"
#include "kernel/core/layouts/ranges.h"
#include "params.h"

/* A set that expires has so many stores of keys at most, and they share its error rate. */
#define BS_GENERATIONS	5
/* IPv4 and IPv6 have a layer of ranges each. */
#define BS_FAMILIES	2

#define BS_SET_IS_FULL \
	"the set is full: it has its limit of 32 layers; load it again from its lists"
#define BS_SOURCE_RULE "a source's name has 1 to 63 bytes, and no comma or control character"

/**
 * struct bs_source - one of the lists that an offset set tells apart
 * @name: what the user calls it
 * @ranges: its own prefixes and ranges by family, or NULL where it has none
 */
struct bs_source {
	char name[BLOOMSET_SOURCE_SIZE];
	struct bs_layer *ranges[BS_FAMILIES];
};

/**
 * struct bs_store - a list of layers
 * @ranges: the prefixes and ranges by family, or NULL where there are none
 * @nr_layers: how many of @layers are in use
 * @keeps_place: the last free place in @layers is kept for a spare layer; see live.h
 * @layers: the filters and tables, oldest first
 * @params: what new layers are made with
 * @error: the promised error rate: that of the layers, and a reserve for growth
 * @seal: the unsent layers that have this number are sealed; see outbox.h. 0 if none is.
 * @nr_sources: how many of @sources are in use
 * @sources: the sources of an offset set; NULL until it has one
 * @removed: in a delta, the keys that it takes away from this store; otherwise NULL
 */
struct bs_store {
	struct bs_layer *ranges[BS_FAMILIES];
	u32 nr_layers;
	bool keeps_place;
	struct bs_layer *layers[BLOOMSET_MAX_LAYERS];
	struct bs_params params;
	u64 error;
	u64 seal;
	u32 nr_sources;
	struct bs_source *sources;
	struct bs_store *removed;
};

/* Points @slot at each filter and table of @store in turn. The ranges are left out. */
#define bs_for_each_layer(slot, store) \
	for (slot = (store)->layers; slot < (store)->layers + (store)->nr_layers; slot++)

/* The index in an array of ranges for keys of @class, which is one of the two range classes. */
static inline u32 bs_family(u8 class)
{
	return class - BLOOMSET_CLASS_RANGE4;
}

/* Whether @layer is in the outbox of @store, and takes no more keys since it is being sent. */
static inline bool bs_store_has_sealed(const struct bs_store *store, const struct bs_layer *layer)
{
	return store->seal && READ_ONCE(layer->seal) == store->seal;
}

/* Whether new keys of @store go into tallies. Those of an exact store always go into its table. */
static inline bool bs_store_tallies(const struct bs_store *store)
{
	return unlikely(store->params.has_outbox) && !store->params.ops->exact;
}

/* Whether new keys of @class go into @layer. Merges may bring in layers that take none. */
static inline bool bs_store_fills(const struct bs_store *store, const struct bs_layer *layer,
				  u8 class)
{
	if (layer->class != class)
		return false;
	if (bs_store_tallies(store))
		return bs_layer_is_tally(layer) && !bs_store_has_sealed(store, layer);
	/* Keys are counted up in whichever cells have them, so those may be of either layout. */
	return layer->layout == store->params.layout || bs_layer_counts(layer);
}

u64 bs_store_share(const struct bs_params *params);

/* For a store within another structure. */
void bs_store_init(struct bs_store *store, const struct bs_params *params);
int bs_store_init_as_clone(struct bs_store *clone, const struct bs_store *store);
void bs_store_release(struct bs_store *store);

/* For a store with memory of its own. */
int bs_store_new(struct bs_store **store, const struct bs_params *params);
int bs_store_clone(struct bs_store **clone, const struct bs_store *store);
void bs_store_free(struct bs_store *store);

bool bs_store_same(const struct bs_store *a, const struct bs_store *b);
bool bs_store_is_empty(const struct bs_store *store);
struct bs_layer *bs_store_layer(const struct bs_store *store, u32 index);
struct bs_layer **bs_store_table(const struct bs_store *store, u8 class);
u64 bs_store_layers_error(const struct bs_store *store);
u64 bs_store_reserve(const struct bs_store *store);

/* For the store of a draft only. */
int bs_store_append(struct bs_store *store, struct bs_layer *layer, const char **why);
int bs_store_append_copy(struct bs_store *store, const struct bs_layer *filter, const char **why);
void bs_store_remove(struct bs_store *store, struct bs_layer **slot);
void bs_store_drop_layers(struct bs_store *store,
			  bool (*is_unwanted)(const struct bs_layer *layer));
bool bs_source_name_valid(const char *name);
int bs_store_add_source(struct bs_store *store, const char *name, const char **why);

#endif /* BS_STORE_H */
