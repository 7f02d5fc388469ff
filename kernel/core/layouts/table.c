// SPDX-License-Identifier: GPL-2.0
/* The exact table that table.h describes. */
#include "buckets.h"
#include "table.h"

/**
 * struct table - a layer that holds its keys
 * @layer: the part that all layouts share; its bits are the filter in front
 * @buckets: the keys
 * @lock: among concurrent writers, guards the buckets, the layer's heir, and the members
 *	that follow. An heir's lock is taken within it.
 * @slots_used: the number of slots that have been written, including those of removed keys
 * @arena_used: the bytes of the arena that have been written
 * @held: room that packets may not take, since a command's keys are to go there
 */
struct table {
	struct bs_layer layer;
	struct bs_buckets buckets;

	spinlock_t lock ____cacheline_aligned;	/* away from what lookups read */
	u64 slots_used;
	u64 arena_used;
	struct bs_room held;
};

static struct table *table_of(const struct bs_layer *layer)
{
	return container_of(layer, struct table, layer);
}

static u8 *find(const struct table *table, const struct bs_key *key, u64 hash)
{
	return bs_buckets_find(&table->buckets, key, hash);
}

/* Asks the CPU for the first bucket of @key, which has @hash. */
void bs_table_prefetch(const struct bs_layer *layer, const struct bs_key *key, u64 hash)
{
	bs_buckets_prefetch(&table_of(layer)->buckets, key, hash);
}

/* Looks up a key that has passed the filter: BS_MATCHED or BS_CAUGHT. Takes no lock. */
enum bs_verdict bs_table_search(const struct bs_layer *layer, const struct bs_key *key, u64 hash)
{
	return find(table_of(layer), key, hash) ? BS_MATCHED : BS_CAUGHT;
}

static bool table_test(const struct bs_layer *layer, const struct bs_key *key, u64 hash)
{
	return bs_table_test(layer, key, hash) == BS_MATCHED;
}

static bool table_has(const struct bs_layer *layer, const struct bs_key *key)
{
	return table_test(layer, key, bs_hash(&layer->hasher, key));
}

/* Returns the room that is neither used nor held. Without the lock, it may be a moment old. */
struct bs_room bs_table_room(const struct bs_layer *layer)
{
	const struct table *table = table_of(layer);
	u64 slots = READ_ONCE(table->slots_used) + READ_ONCE(table->held.keys);
	u64 bytes = READ_ONCE(table->arena_used) + READ_ONCE(table->held.bytes);

	slots = min(slots, layer->capacity);
	bytes = min(bytes, layer->key_bytes);
	return (struct bs_room){ .keys = layer->capacity - slots,
				 .bytes = layer->key_bytes - bytes };
}

/* Returns the room that a copy of the table's keys would need, at most. */
struct bs_room bs_table_load(const struct bs_layer *layer)
{
	return (struct bs_room){ .keys = bs_layer_entries(layer),
				 .bytes = READ_ONCE(table_of(layer)->arena_used) };
}

static u64 table_room(const struct bs_layer *layer, u64 bytes)
{
	struct bs_room room = bs_table_room(layer);

	return bytes > room.bytes ? 0 : room.keys;
}

static bool fits(const struct table *table, const struct bs_key *key)
{
	return table_room(&table->layer, bs_key_extra(key));
}

/* Stores an absent key, or returns -ENOSPC. The caller has the lock, or is the only writer. */
static int store(struct table *table, const struct bs_key *key, u64 hash)
{
	struct bs_layer *layer = &table->layer;
	int err;

	if (!fits(table, key))
		return -ENOSPC;
	err = bs_buckets_store(&table->buckets, key, hash, table->arena_used);
	if (err)
		return err;
	WRITE_ONCE(table->arena_used, table->arena_used + bs_key_extra(key));
	WRITE_ONCE(table->slots_used, table->slots_used + 1);
	atomic64_set(&layer->entries, bs_layer_entries(layer) + 1);
	bs_blocked_set(&layer->bits, hash, false);
	return 0;
}

/*
 * Stores @key in the heir of @table, whose lock the caller has, and in that one's heirs: a
 * writer that was slow may find that the heir has an heir of its own by now.
 */
static int store_in_heirs(const struct table *table, const struct bs_key *key)
{
	struct bs_layer *layer = table->layer.heir;
	int err = 0;

	while (!err && layer) {
		struct table *heir = table_of(layer);
		u64 hash = bs_hash(&layer->hasher, key);

		spin_lock_nested(&heir->lock, SINGLE_DEPTH_NESTING);
		if (!find(heir, key, hash))
			err = store(heir, key, hash);
		layer = layer->heir;
		spin_unlock(&heir->lock);
	}
	return err;
}

/*
 * Stores @key unless another writer just has. The caller has the lock. The heirs come first,
 * so that they have every key that can be found here.
 */
static int store_locked(struct table *table, const struct bs_key *key, u64 hash)
{
	if (find(table, key, hash))
		return 0;
	if (unlikely(table->layer.heir) && (!fits(table, key) || store_in_heirs(table, key)))
		return -ENOSPC;
	return store(table, key, hash);
}

static int table_insert(struct bs_layer *layer, const struct bs_key *key, u64 hash, bool concurrent)
{
	struct table *table = table_of(layer);
	int err;

	if (!concurrent)
		return store(table, key, hash);

	spin_lock_bh(&table->lock);
	err = store_locked(table, key, hash);
	spin_unlock_bh(&table->lock);
	return err;
}

static void set_held(struct table *table, u64 keys, u64 bytes)
{
	WRITE_ONCE(table->held.keys, keys);
	WRITE_ONCE(table->held.bytes, bytes);
}

/*
 * Keeps @room from other writers, for bs_table_insert_held(), in place of any that was held
 * before. If there is less, it holds none and returns false. Takes the table's lock.
 */
bool bs_table_hold(struct bs_layer *layer, struct bs_room room)
{
	struct table *table = table_of(layer);
	bool enough;

	spin_lock_bh(&table->lock);
	set_held(table, 0, 0);
	enough = table_room(layer, room.bytes) >= room.keys;
	if (enough)
		set_held(table, room.keys, room.bytes);
	spin_unlock_bh(&table->lock);
	return enough;
}

/*
 * Stores @key, unless it is there, beside concurrent writers and in the room that was held
 * for it. Takes the table's lock. Returns 0 or -ENOSPC.
 */
int bs_table_insert_held(struct bs_layer *layer, const struct bs_key *key)
{
	u64 hash = bs_hash(&layer->hasher, key), extra = bs_key_extra(key);
	struct table *table = table_of(layer);
	int err;

	spin_lock_bh(&table->lock);
	set_held(table, table->held.keys - min_t(u64, 1, table->held.keys),
		 table->held.bytes - min(extra, table->held.bytes));
	err = store_locked(table, key, hash);
	spin_unlock_bh(&table->lock);
	return err;
}

/* Stores @key unless it is there. The caller must be the only writer. Returns 0 or -ENOSPC. */
int bs_table_take(struct bs_layer *layer, const struct bs_key *key)
{
	u64 hash = bs_hash(&layer->hasher, key);

	if (bs_table_test(layer, key, hash) == BS_MATCHED)
		return 0;
	return bs_layer_insert(layer, key, hash, false);
}

static bool table_remove(struct bs_layer *layer, const struct bs_key *key, u64 hash)
{
	struct table *table = table_of(layer);
	u8 *tag = find(table, key, hash);

	if (!tag)
		return false;
	spin_lock_bh(&table->lock);
	WRITE_ONCE(*tag, 0);
	atomic64_set(&layer->entries, bs_layer_entries(layer) - 1);
	spin_unlock_bh(&table->lock);
	return true;
}

/* Gives the keys in the order of their slots. Concurrent writers' keys may or may not be seen. */
static bool table_next(const struct bs_layer *layer, struct bs_cursor *cursor, struct bs_key *key)
{
	*key = (struct bs_key){ .class = layer->class };
	return bs_buckets_next(&table_of(layer)->buckets, cursor, key);
}

/*
 * Makes the table @heir the heir of @layer. It gets the keys that are in @layer, but not those
 * in the table @unless, which may be NULL; and all that concurrent writers store in @layer
 * from now on. It must have room for them. May sleep.
 */
void bs_table_hand_over(struct bs_layer *layer, struct bs_layer *heir,
			const struct bs_layer *unless)
{
	struct table *table = table_of(layer);
	struct bs_cursor cursor = {};
	struct bs_key key;

	spin_lock_bh(&table->lock);
	layer->heir = heir;
	spin_unlock_bh(&table->lock);

	while (table_next(layer, &cursor, &key))
		if (!unless || !table_has(unless, &key))
			table_insert(heir, &key, bs_hash(&heir->hasher, &key), true);
}

/*
 * Adds to @census the keys of @table that are not in the table @unless. Either may be NULL,
 * which stands for an empty table. May sleep.
 */
void bs_table_census(const struct bs_layer *table, const struct bs_layer *unless,
		     struct bs_census *census)
{
	struct bs_cursor cursor = {};
	struct bs_key key;

	while (table && table_next(table, &cursor, &key))
		if (!unless || !table_has(unless, &key))
			bs_census_count(census, &key);
}

/* The filter is no part of the answer, and so adds nothing to the error. */
static int table_measure(const struct bs_layer *layer, u64 *ones, u64 *error)
{
	u64 passing;

	return bs_blocked_measure(&layer->bits, ones, &passing);
}

static int table_init(struct bs_layer *layer, const struct bs_shape *shape)
{
	const struct bs_room room = { .keys = shape->capacity, .bytes = shape->key_bytes };
	struct table *table = table_of(layer);
	int err;

	if (shape->key_bytes > U32_MAX)
		return -EINVAL;
	spin_lock_init(&table->lock);
	layer->key_bytes = shape->key_bytes;

	err = bs_blocked_ops.init(layer, shape);
	if (err)
		return err;
	return bs_buckets_init(&table->buckets, layer, room);
}

static void table_release(struct bs_layer *layer)
{
	bs_buckets_release(&table_of(layer)->buckets, layer->key_bytes);
}

const struct bs_layer_ops bs_table_ops = {
	.size		= sizeof(struct table),
	.blocked	= true,
	.holds_keys	= true,
	.can_hold	= bs_holds_singles_or_wildcards,
	.init		= table_init,
	.release	= table_release,
	.room		= table_room,
	.test		= table_test,
	.insert		= table_insert,
	.seal		= bs_nothing_to_seal,
	.measure	= table_measure,
	.read		= bs_read_plainly,
	.next		= table_next,
	.remove		= table_remove,
};
