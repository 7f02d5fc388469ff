/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A layer stores keys of one class, in one layout, under a seed of its own.
 *
 * A filter cannot be enlarged, since it does not have its keys, and no one structure
 * suits addresses, prefixes and wildcards alike. So a set is a short list of layers, and
 * has a key if any of them has it. A set that was made for 1000 addresses, and was then
 * given 1500 and a prefix, has three:
 *
 *   layout    class    entries
 *   blocked   single   1000      full
 *   blocked   single    500      has room, and takes the next address
 *   ranges    range4      1
 *
 * The layout is the structure that stores the keys. Filters hold only bits or counters,
 * and may say yes to a key that they were never given. Tables and ranges hold the keys
 * themselves, and can list them. A layout's own structure starts with a struct bs_layer,
 * and its struct bs_layer_ops has every operation, so that callers need not know which
 * layout they have. layouts.h makes a layer of any layout.
 *
 * Lookups take no lock. Of writers there is either one at a time, or there are several
 * that all pass "concurrent", as packets on many CPUs do.
 *
 * A layer that is to be replaced while packets write to it is given an heir, the layer
 * that will replace it. From then on each concurrent writer writes to both, so that no
 * key is lost in between.
 */
#ifndef BS_LAYER_H
#define BS_LAYER_H

#include "bits.h"
#include "kernel/core/base/hash.h"
#include "kernel/core/base/rate.h"

/* The most bytes of a layer that keeps whole entries. */
#define BS_MAX_RECORDS (1U << 31)

/**
 * enum bs_verdict - what a lookup found; each has a counter in struct bloomset_counters
 * @BS_REJECTED: the key is not there
 * @BS_MATCHED: the key is there, as far as the layout can tell
 * @BS_CAUGHT: the key passed a table's filter, but is not in the table
 * @BS_REVOKED: the key is there, but its set has revoked it; no layer says this
 * @BS_VERDICTS: the number of verdicts
 */
enum bs_verdict {
	BS_REJECTED,
	BS_MATCHED,
	BS_CAUGHT,
	BS_REVOKED,
	BS_VERDICTS
};

/**
 * struct bs_room - an amount of single keys
 * @keys: their number
 * @bytes: the memory that a table needs for them beside their slots; see bs_key_extra()
 */
struct bs_room {
	u64 keys, bytes;
};

/**
 * struct bs_shape - all that it takes to make an empty layer
 * @layout: enum bloomset_layout
 * @class: enum bloomset_class
 * @kind: enum bloomset_key
 * @seed: the secret of the layer's hash
 * @hashes: how many bits or cells each key has
 * @bits: the number of bits; of counters that of the cells, and of sparse ones that of the slots
 * @capacity: the number of keys that are to fit
 * @error: the rate that the filter keeps until it is full; 0 if none is promised
 * @key_bytes: a table's room for keys that do not fit in a slot; of sparse counters, the bytes
 *	with which a slot names its cell
 * @cells: how a layer of counters stores its cells
 */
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
 * @bits: the filter, the filter in front of a table, the packed cells of counters, or the
 *	records of an array; ranges have none
 * @layout: enum bloomset_layout
 * @class: enum bloomset_class
 * @needs_version_2: an image of version 1 cannot have the layer
 * @unsent: it is in the outbox of a shared set; see set/outbox.h
 * @depths: bit n is set if a wildcard of n + 1 labels is here
 * @sources: a bit for each source whose keys an offset filter has
 * @hasher: the keyed hash
 * @ops: the layout's operations
 * @heir: the layer that is to replace this one, and gets all concurrent writes too; NULL if
 *	there is none. It needs no reference: it is published later, and so outlives every
 *	writer of this one.
 * @capacity: the number of keys that fit
 * @error: the rate that the filter keeps until it is full; 0 if none is promised
 * @key_bytes: as in the layer's shape
 * @places: the number of bits, cells or slots among which keys are spread
 * @nr_cells: the number of cells in a layer of counters; 0 in any other
 * @cells: how a layer of counters stores its cells
 * @history: of a layer of counters, its BLOOMSET_HISTORY_*; see image/delta_counts.c
 * @for_packets: it is unsent, and packets count in it
 * @comes_from: for those who make one layer of another: the other's number in its store, plus 1
 * @least: if it is a table in which a merge still gathers keys, the size that it is to have at
 *	least when that ends; otherwise zeros. See set/tables.h.
 * @seal: if it is unsent, the stores that have the same number have sealed it; or 0
 * @base: in a delta's patch, the fingerprint of the filter that it is for; otherwise 0
 * @bytes: the memory that the layer holds
 * @refs: the number of holders; a set that grows shares its layers with its older self
 * @entries: the number of keys; in a cache line of its own, so that adds do not slow lookups
 */
struct bs_layer {
	struct bs_bits bits;
	u8 layout;
	u8 class;
	bool needs_version_2;
	bool unsent;
	u32 depths;
	u64 sources;
	struct bs_hasher hasher;
	const struct bs_layer_ops *ops;
	struct bs_layer *heir;
	u64 capacity;
	u64 error;
	u64 key_bytes;
	u64 places;
	u64 nr_cells;
	struct bloomset_cells cells;
	u32 history;
	bool for_packets;
	u8 comes_from;
	struct bs_room least;
	u64 seal;
	u64 base;
	u64 bytes;
	refcount_t refs;
	atomic64_t entries ____cacheline_aligned;
};

/**
 * struct bs_cursor - a place among the keys of a layer; all zeros is the start
 * @at: the place, in the layout's own terms
 * @bytes: holds the key that was given last, if the layer does not store it in that form
 */
struct bs_cursor {
	u64 at;
	u8 bytes[32];
};

/**
 * struct bs_layer_ops - what a layout does; no operation is NULL
 * @size: the size of the layout's structure, which starts with the struct bs_layer
 * @blocked: the bits are lines, of which bs_blocked_line() picks a key's
 * @holds_keys: the layer has the keys themselves, and can list them
 * @can_hold: whether a layer can have keys of that class and kind
 * @init: allocates the layer's memory; -EINVAL for a shape that the layout cannot have
 * @release: frees what @init and @seal allocated beside the bits, also if they failed
 * @room: returns how many more keys fit, if together they need @bytes beside their slots
 * @test: whether the layer has the key, whose hash is given; takes no lock and never sleeps
 * @insert: stores a key that is not there yet; -ENOSPC if it does not fit
 * @seal: readies the layer for lookups, after the last @insert; may sleep
 * @measure: counts the filter's ones and gives its present error rate. Both start as 0.
 *	May sleep, and fail with -EINTR.
 * @read: copies @size bytes of the bits, from @offset on, so that the copy has every key that
 *	was there before, whatever writers do meanwhile. Of sparse counters, it takes whole groups.
 * @next: gives the key at the cursor and moves that on; false after the last. May sleep.
 * @remove: forgets a key, and returns whether it was there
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
	int (*insert)(struct bs_layer *layer, const struct bs_key *key, u64 hash, bool concurrent);
	int (*seal)(struct bs_layer *layer);
	int (*measure)(const struct bs_layer *layer, u64 *ones, u64 *error);
	void (*read)(const struct bs_layer *layer, void *to, u64 offset, size_t size);
	bool (*next)(const struct bs_layer *layer, struct bs_cursor *cursor, struct bs_key *key);
	bool (*remove)(struct bs_layer *layer, const struct bs_key *key, u64 hash);
};

/* Whether @layer has only traces of its keys, and so cannot list them. */
static inline bool bs_layer_is_filter(const struct bs_layer *layer)
{
	return !layer->ops->holds_keys;
}

/* Whether @layer has cells that count, where other filters have bits. */
static inline bool bs_layer_counts(const struct bs_layer *layer)
{
	return layer->nr_cells;
}

/* Whether a key that fails bs_blocked_probe() in the bits of @layer is surely not there. */
static inline bool bs_layer_is_probed(const struct bs_layer *layer)
{
	return layer->layout == BLOOMSET_LAYOUT_BLOCKED || layer->layout == BLOOMSET_LAYOUT_TABLE;
}

/* Whether @layer has sparse counters. */
static inline bool bs_layer_is_sparse(const struct bs_layer *layer)
{
	return layer->layout == BLOOMSET_LAYOUT_SPARSE;
}

/*
 * Gives the @key at @cursor, and moves that on. Returns false after the last key, and at once
 * for a filter. The key's bytes belong to the layer or to the cursor. May sleep.
 */
static inline bool bs_layer_next(const struct bs_layer *layer, struct bs_cursor *cursor,
				 struct bs_key *key)
{
	return layer->ops->next(layer, cursor, key);
}

/* Readies @layer for lookups, once all its keys or bits are there. May sleep. */
static inline int bs_layer_seal(struct bs_layer *layer)
{
	return layer->ops->seal(layer);
}

/* Returns how many more keys fit, if together they need @bytes beside their slots. */
static inline u64 bs_layer_room(const struct bs_layer *layer, u64 bytes)
{
	return layer->ops->room(layer, bytes);
}

/* Forgets @key, and returns whether it was there. Only a table can; others return false. */
static inline bool bs_layer_remove(struct bs_layer *layer, const struct bs_key *key)
{
	return layer->ops->remove(layer, key, bs_hash(&layer->hasher, key));
}

/* Returns the number of keys. Ranges count as the prefixes that it takes to write them. */
static inline u64 bs_layer_entries(const struct bs_layer *layer)
{
	return atomic64_read(&layer->entries);
}

/* Returns the heir of a filter, which has the same seed and places, or NULL if it has none. */
static inline struct bs_layer *bs_layer_heir(const struct bs_layer *layer)
{
	/* Pairs with the release by which a handover names the heir. */
	return smp_load_acquire(&layer->heir);
}

/* Returns the room that the single keys of @census take. */
static inline struct bs_room bs_room_for(const struct bs_census *census)
{
	return (struct bs_room){ .keys = census->keys[BLOOMSET_CLASS_SINGLE],
				 .bytes = census->bytes[BLOOMSET_CLASS_SINGLE] };
}

/* Counts one more key into a filter. Returns -ENOSPC if that is full. */
static inline int bs_layer_count_in(struct bs_layer *layer, bool concurrent)
{
	s64 entries = atomic64_read(&layer->entries);

	do {
		if ((u64)entries >= layer->capacity)
			return -ENOSPC;
	} while (concurrent && !atomic64_try_cmpxchg(&layer->entries, &entries, entries + 1));
	if (!concurrent)
		atomic64_set(&layer->entries, entries + 1);
	return 0;
}

/*
 * Inserts a key into a filter of bits, with the layout's @set_bits. An heir gets the bits
 * first, so that it has every key that can be found here. Returns -ENOSPC if @layer is full.
 */
static __always_inline int
bs_filter_insert(struct bs_layer *layer, u64 hash, bool concurrent,
		 void (*set_bits)(const struct bs_bits *bits, u64 hash, bool concurrent))
{
	const struct bs_layer *heir = concurrent ? bs_layer_heir(layer) : NULL;
	int err = bs_layer_count_in(layer, concurrent);

	if (err)
		return err;
	if (unlikely(heir))
		set_bits(&heir->bits, hash, true);
	set_bits(&layer->bits, hash, concurrent);
	return 0;
}

int bs_layer_make(struct bs_layer **layer, const struct bs_layer_ops *ops,
		  const struct bs_shape *shape);
void bs_layer_shape(const struct bs_layer *layer, struct bs_shape *shape);
int bs_layer_copy(struct bs_layer **copy, u8 kind, const struct bs_layer *filter);
bool bs_layer_is_blank(const struct bs_layer *layer);
u64 bs_layer_keys_for(const struct bs_layer *filter, u64 ones);
int bs_layer_alloc(struct bs_layer *layer, void *mem, u64 size);
int bs_layer_alloc_bits(struct bs_layer *layer, u64 count, u32 hashes);
int bs_layer_alloc_records(struct bs_layer *layer, const struct bs_shape *shape);
int bs_layer_insert(struct bs_layer *layer, const struct bs_key *key, u64 hash, bool concurrent);
int bs_layer_measure(const struct bs_layer *layer, u64 *ones, u64 *error);
void bs_layer_put(struct bs_layer *layer);

/* Operations that several layouts share. */
bool bs_holds_singles(u8 class, u8 kind);
bool bs_holds_singles_or_wildcards(u8 class, u8 kind);
void bs_nothing_to_release(struct bs_layer *layer);
u64 bs_filter_room(const struct bs_layer *layer, u64 bytes);
u64 bs_no_room(const struct bs_layer *layer, u64 bytes);
int bs_refuse_insert(struct bs_layer *layer, const struct bs_key *key, u64 hash, bool concurrent);
int bs_nothing_to_seal(struct bs_layer *layer);
void bs_read_plainly(const struct bs_layer *layer, void *to, u64 offset, size_t size);
bool bs_no_keys_to_list(const struct bs_layer *layer, struct bs_cursor *cursor,
			struct bs_key *key);
bool bs_refuse_remove(struct bs_layer *layer, const struct bs_key *key, u64 hash);
bool bs_has_no_single_keys(const struct bs_layer *layer, const struct bs_key *key, u64 hash);
int bs_is_never_wrong(const struct bs_layer *layer, u64 *ones, u64 *error);

/* Takes another reference to @layer, and returns the layer. */
static inline struct bs_layer *bs_layer_get(struct bs_layer *layer)
{
	refcount_inc(&layer->refs);
	return layer;
}

#endif /* BS_LAYER_H */
