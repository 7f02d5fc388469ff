/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A layer stores keys of one class in one layout, under a seed of its own.
 * Filters hold only bits. Tables and ranges hold their keys, and can list them.
 *
 * Lookups take no lock. Writers are either one at a time, or all pass "shared".
 */
#ifndef BS_LAYER_H
#define BS_LAYER_H

#include "blocked.h"

/* What a lookup found. Each has a counter in struct bloomset_counters. */
enum bs_verdict {
	BS_REJECTED,
	BS_MATCHED,
	BS_CAUGHT,
	BS_REVOKED,
	BS_VERDICTS
};

/* An amount of single keys, and the bytes that a table needs for them beside their slots. */
struct bs_room {
	u64 keys, bytes;
};

/* All that it takes to make an empty layer. With @cells, @bits is their number. */
struct bs_shape {
	u8 layout;
	u8 class;
	u8 kind;
	u8 seed[BLOOMSET_SEED_SIZE];
	u32 hashes;
	u64 bits;
	u64 capacity;
	u64 error;
	u64 key_bytes;
	struct bloomset_cells cells;
};

/**
 * struct bs_layer - the part that all layouts share
 * @bits: the filter, or the filter in front of a table
 * @layout: enum bloomset_layout
 * @class: enum bloomset_class
 * @depths: bit n is set if a wildcard of n + 1 labels is here
 * @sources: a bit for each source whose keys an offset filter has
 * @hasher: the keyed hash
 * @ops: what the layout does
 * @heir: the layer that is to replace this one, and gets all shared writes too; or NULL.
 *	Not counted: it is published later, and so outlives every writer of this one.
 * @capacity: the number of keys that fit
 * @error: the rate that the filter keeps until it is full; 0 if none is promised
 * @key_bytes: a table's room for keys that do not fit in a slot
 * @nr_cells: of a layer of counters, else 0
 * @cells: how those are kept
 * @base: for a patch, the fingerprint of the filter that it is for; else 0
 * @bytes: the memory that the layer holds
 * @refs: a set that grows shares its layers with its older self
 * @entries: the number of keys; away from what lookups read
 */
struct bs_layer {
	struct bs_bits bits;
	u8 layout;
	u8 class;
	u32 depths;
	u64 sources;
	struct bs_hasher hasher;
	const struct bs_layer_ops *ops;
	struct bs_layer *heir;
	u64 capacity;
	u64 error;
	u64 key_bytes;
	u64 nr_cells;
	struct bloomset_cells cells;
	u64 base;
	u64 bytes;
	refcount_t refs;
	atomic64_t entries ____cacheline_aligned;
};

/* A place in the keys of a layer; starts as zeros. */
struct bs_cursor {
	u64 at;
	u8 bytes[32];
};

/**
 * struct bs_layer_ops - what a layout does
 * @size: of the structure that starts with the struct bs_layer
 * @blocked: the bits are lines, which bs_blocked_line() picks
 * @holds_keys: the layer has the keys themselves, and can list them
 * @can_hold: whether a layer can have keys of that class and kind
 * @init: allocates; -EINVAL for a shape that the layout cannot have
 * @release: frees what @init allocated beside the bits, also if @init failed
 * @room: how many more keys fit, if they need @bytes beside their slots
 * @test: see bs_layer_test()
 * @insert: stores a key that is not there yet; -ENOSPC if it does not fit
 * @seal: readies the layer for lookups, after the last @insert
 * @measure: counts the filter's ones and gives its present error rate
 * @next: gives the stored keys one by one; filters have none
 * @remove: forgets a key, and says whether it was there
 */
struct bs_layer_ops {
	size_t size;
	bool blocked;
	bool holds_keys;
	bool (*can_hold)(u8 class, u8 kind);
	int (*init)(struct bs_layer *layer, const struct bs_shape *shape);
	void (*release)(struct bs_layer *layer);
	u64 (*room)(const struct bs_layer *layer, u64 bytes);
	bool (*test)(const struct bs_layer *layer, const struct bs_key *key, u64 hash);
	int (*insert)(struct bs_layer *layer, const struct bs_key *key, u64 hash, bool shared);
	int (*seal)(struct bs_layer *layer);
	int (*measure)(const struct bs_layer *layer, u64 *ones, u64 *error);
	bool (*next)(const struct bs_layer *layer, struct bs_cursor *cursor, struct bs_key *key);
	bool (*remove)(struct bs_layer *layer, const struct bs_key *key, u64 hash);
};

static inline bool bs_layer_is_filter(const struct bs_layer *layer)
{
	return !layer->ops->holds_keys;
}

static inline bool bs_layer_counts(const struct bs_layer *layer)
{
	return layer->nr_cells;
}

static inline u64 bs_layer_places(const struct bs_layer *layer)
{
	return bs_layer_counts(layer) ? layer->nr_cells : layer->bits.count;
}

static inline bool bs_layer_next(const struct bs_layer *layer, struct bs_cursor *cursor,
				 struct bs_key *key)
{
	return layer->ops->next(layer, cursor, key);
}

static inline int bs_layer_seal(struct bs_layer *layer)
{
	return layer->ops->seal(layer);
}

static inline u64 bs_layer_room(const struct bs_layer *layer, u64 bytes)
{
	return layer->ops->room(layer, bytes);
}

static inline bool bs_layer_remove(struct bs_layer *layer, const struct bs_key *key)
{
	return layer->ops->remove(layer, key, bs_hash(&layer->hasher, key));
}

static inline u64 bs_layer_entries(const struct bs_layer *layer)
{
	return atomic64_read(&layer->entries);
}

/* For a shared writer of a filter: the heir, whose shape and seed are the same; or NULL. */
static inline struct bs_layer *bs_layer_heir(const struct bs_layer *layer)
{
	/* Pairs with bs_handover_start(). */
	return smp_load_acquire(&layer->heir);
}

static inline struct bs_room bs_room_for(const struct bs_census *census)
{
	return (struct bs_room){ .keys = census->keys[BLOOMSET_CLASS_SINGLE],
				 .bytes = census->bytes[BLOOMSET_CLASS_SINGLE] };
}

static inline u64 bs_bits_bytes(const struct bs_bits *bits)
{
	return (bits->count + 63) / 64 * 8;
}

/* Counts one more key into a filter, if it fits. */
static inline int bs_layer_count_in(struct bs_layer *layer, bool shared)
{
	s64 entries = atomic64_read(&layer->entries);

	do {
		if ((u64)entries >= layer->capacity)
			return -ENOSPC;
	} while (shared && !atomic64_try_cmpxchg(&layer->entries, &entries, entries + 1));
	if (!shared)
		atomic64_set(&layer->entries, entries + 1);
	return 0;
}

/* The insert of a filter whose @set_bits sets a key's bits. An heir gets them first. */
static __always_inline int
bs_filter_insert(struct bs_layer *layer, u64 hash, bool shared,
		 void (*set_bits)(const struct bs_bits *bits, u64 hash, bool shared))
{
	const struct bs_layer *heir = shared ? bs_layer_heir(layer) : NULL;
	int err = bs_layer_count_in(layer, shared);

	if (err)
		return err;
	if (unlikely(heir))
		set_bits(&heir->bits, hash, true);
	set_bits(&layer->bits, hash, shared);
	return 0;
}

void bs_layer_hash_group(const struct bs_layer *layer, const struct bs_key *keys, u64 *hashes,
			 u32 count);
int bs_layer_make(struct bs_layer **layer, const struct bs_layer_ops *ops,
		  const struct bs_shape *shape);
void bs_layer_shape(const struct bs_layer *layer, struct bs_shape *shape);
int bs_layer_copy(struct bs_layer **copy, u8 kind, const struct bs_layer *filter);
bool bs_layer_is_blank(const struct bs_layer *layer);
u64 bs_layer_keys_for(const struct bs_layer *filter, u64 ones);
int bs_layer_alloc(struct bs_layer *layer, void *mem, u64 size);
int bs_layer_alloc_bits(struct bs_layer *layer, u64 count, u32 hashes);
int bs_layer_insert(struct bs_layer *layer, const struct bs_key *key, u64 hash, bool shared);
int bs_layer_measure(const struct bs_layer *layer, u64 *ones, u64 *error);
u64 bs_filter_room(const struct bs_layer *layer, u64 bytes);
void bs_layer_put(struct bs_layer *layer);

/* Operations that several layouts share. */
bool bs_holds_singles(u8 class, u8 kind);
bool bs_holds_singles_or_wildcards(u8 class, u8 kind);
void bs_nothing_to_release(struct bs_layer *layer);
u64 bs_no_room(const struct bs_layer *layer, u64 bytes);
int bs_refuse_insert(struct bs_layer *layer, const struct bs_key *key, u64 hash, bool concurrent);
int bs_nothing_to_seal(struct bs_layer *layer);
bool bs_no_keys_to_list(const struct bs_layer *layer, struct bs_cursor *cursor,
			struct bs_key *key);
bool bs_refuse_remove(struct bs_layer *layer, const struct bs_key *key, u64 hash);

static inline struct bs_layer *bs_layer_get(struct bs_layer *layer)
{
	refcount_inc(&layer->refs);
	return layer;
}

#endif /* BS_LAYER_H */
