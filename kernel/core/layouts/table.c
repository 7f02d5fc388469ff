// SPDX-License-Identifier: GPL-2.0
/* The exact table that table.h describes. */
#include "table.h"

#define SLOTS		12
#define KEYS_PER_BUCKET	10
#define TAG_INLINE	0x40	/* the slot has the key itself */
#define TAG_ARENA	0x80	/* the slot has the key's offset in the arena */
/* A cursor counts so many places to a bucket. A power of two spares a division. */
#define CURSOR_STRIDE	16

/**
 * struct bucket - one cache line of keys
 * @tag: for each slot TAG_INLINE or TAG_ARENA, and six bits of the hash; 0 if it has no key
 * @used: the number of slots that have been written, including those of removed keys
 * @spilled: the spill bits of the keys that found the bucket full
 * @slot: the keys, or their offsets in the arena
 */
struct bucket {
	u8 tag[SLOTS];
	u16 used;
	u16 spilled;
	u32 slot[SLOTS];
};

/**
 * struct table - a layer that holds its keys
 * @layer: the part that all layouts share; its bits are the filter in front
 * @buckets: the table itself
 * @nr_buckets: the number of @buckets
 * @arena: the keys that are not of four bytes, each after its 16-bit length
 * @lock: among concurrent writers, guards the buckets, the arena, the layer's heir, and
 *	the members that follow. An heir's lock is taken within it.
 * @slots_used: the sum of all buckets' used slots
 * @arena_used: the bytes of @arena that have been written
 * @held: room that packets may not take, since a command's keys are to go there
 */
struct table {
	struct bs_layer layer;
	struct bucket *buckets;
	u64 nr_buckets;
	u8 *arena;

	spinlock_t lock ____cacheline_aligned;	/* away from what lookups read */
	u64 slots_used;
	u64 arena_used;
	struct bs_room held;
};

/**
 * struct place - where a key belongs
 * @bucket: the first bucket to look in
 * @spill: the key's bit in a bucket's spilled
 * @tag: the tag of the key's slot
 */
struct place {
	struct bucket *bucket;
	u16 spill;
	u8 tag;
};

static struct table *table_of(const struct bs_layer *layer)
{
	return container_of(layer, struct table, layer);
}

static struct place place_of(const struct table *table, const struct bs_key *key, u64 hash)
{
	/* Mixed anew, so that keys which share their bits in the filter do not share a tag too. */
	u64 own = bs_mix(~hash);

	return (struct place){
		.bucket = table->buckets + bs_scale(own, table->nr_buckets),
		.spill = 1 << (own >> 6 & 15),
		.tag = (bs_key_extra(key) ? TAG_ARENA : TAG_INLINE) | (own & 63),
	};
}

static struct bucket *next_bucket(const struct table *table, struct bucket *bucket)
{
	return ++bucket == table->buckets + table->nr_buckets ? table->buckets : bucket;
}

/* Returns the key that @slot, which has @tag, stands for. */
static struct bs_key key_in(const struct table *table, const u32 *slot, u8 tag)
{
	struct bs_key key = { .class = table->layer.class };

	if (tag & TAG_INLINE) {
		key.bytes = (const u8 *)slot;
		key.len = sizeof(*slot);
	} else {
		key.bytes = table->arena + *slot + BS_KEY_HEAD;
		key.len = get_unaligned_le16(table->arena + *slot);
	}
	return key;
}

static bool slot_holds(const struct table *table, const u32 *slot, u8 tag,
		       const struct bs_key *key)
{
	struct bs_key stored = key_in(table, slot, tag);

	if (tag & TAG_INLINE)
		return !memcmp(slot, key->bytes, sizeof(*slot));
	return stored.len == key->len && !memcmp(stored.bytes, key->bytes, key->len);
}

/*
 * Returns a bit for each byte of @word that is 0, and maybe for some that are 1. The
 * subtraction sets the top bit of such bytes, and the product gathers those eight bits.
 */
static __always_inline u32 zero_bytes(u64 word)
{
	const u64 ones = 0x0101010101010101ULL;

	return ((word - ones) & ~word & 0x80 * ones) * 0x0002040810204081ULL >> 56;
}

/* Returns a bit for each slot that may have @tag. A branch for each would be mispredicted. */
static __always_inline u32 slots_like(const struct bucket *bucket, u8 tag)
{
	const __le64 *words = (const void *)bucket->tag;
	const u64 tags = tag * 0x0101010101010101ULL;

	return (zero_bytes(bs_word(words) ^ tags) | zero_bytes(bs_word(words + 1) ^ tags) << 8) &
	       ((1U << SLOTS) - 1);
}

/*
 * Returns the address of the tag of @key, or NULL if the key is absent. The search ends,
 * because there are more slots than keys, and nothing has spilled from a bucket that is
 * not full.
 */
static u8 *find(const struct table *table, const struct bs_key *key, u64 hash)
{
	struct place at = place_of(table, key, hash);
	u32 i, some;

	for (;; at.bucket = next_bucket(table, at.bucket)) {
		for (some = slots_like(at.bucket, at.tag); some; some &= some - 1) {
			i = __ffs(some);
			/* Pairs with the release in store(). */
			if (smp_load_acquire(&at.bucket->tag[i]) == at.tag &&
			    slot_holds(table, &at.bucket->slot[i], at.tag, key))
				return &at.bucket->tag[i];
		}
		if (!(READ_ONCE(at.bucket->spilled) & at.spill))
			return NULL;
	}
}

/* Asks the CPU for the first bucket of the key with @hash. */
void bs_table_prefetch(const struct bs_layer *layer, u64 hash)
{
	const struct bs_key any = {};

	prefetch(place_of(table_of(layer), &any, hash).bucket);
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
	struct place at = place_of(table, key, hash);
	struct bs_layer *layer = &table->layer;
	u32 extra = bs_key_extra(key), *slot;

	if (!fits(table, key))
		return -ENOSPC;

	while (at.bucket->used == SLOTS) {
		WRITE_ONCE(at.bucket->spilled, at.bucket->spilled | at.spill);
		at.bucket = next_bucket(table, at.bucket);
	}
	slot = &at.bucket->slot[at.bucket->used];
	if (extra) {
		*slot = table->arena_used;
		put_unaligned_le16(key->len, table->arena + *slot);
		memcpy(table->arena + *slot + BS_KEY_HEAD, key->bytes, key->len);
		WRITE_ONCE(table->arena_used, table->arena_used + extra);
	} else {
		memcpy(slot, key->bytes, sizeof(*slot));
	}
	/* Whoever sees the tag sees the slot and the arena. */
	smp_store_release(&at.bucket->tag[at.bucket->used], at.tag);
	at.bucket->used++;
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
	const struct table *table = table_of(layer);

	while (cursor->at / CURSOR_STRIDE < table->nr_buckets) {
		const struct bucket *bucket = table->buckets + cursor->at / CURSOR_STRIDE;
		u32 i = cursor->at % CURSOR_STRIDE;
		u8 tag;

		bs_pause(cursor->at++);
		/* Pairs with the release in store(). */
		tag = i < SLOTS ? smp_load_acquire(&bucket->tag[i]) : 0;
		if (tag) {
			*key = key_in(table, &bucket->slot[i], tag);
			return true;
		}
	}
	return false;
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

/* Returns the memory that the buckets for @capacity keys take, without filter and arena. */
u64 bs_table_bytes(u64 capacity)
{
	return (div_u64(capacity, KEYS_PER_BUCKET) + 1) * sizeof(struct bucket);
}

static int table_init(struct bs_layer *layer, const struct bs_shape *shape)
{
	struct table *table = table_of(layer);
	int err;

	if (shape->key_bytes > U32_MAX)
		return -EINVAL;
	spin_lock_init(&table->lock);
	layer->key_bytes = shape->key_bytes;
	table->nr_buckets = bs_table_bytes(shape->capacity) / sizeof(struct bucket);

	err = bs_blocked_ops.init(layer, shape);
	if (err)
		return err;
	err = bs_layer_alloc(layer, &table->buckets, bs_table_bytes(shape->capacity));
	if (err)
		return err;
	return bs_layer_alloc(layer, &table->arena, layer->key_bytes);
}

static void table_release(struct bs_layer *layer)
{
	struct table *table = table_of(layer);

	bs_mem_free(table->buckets, table->nr_buckets * sizeof(struct bucket));
	bs_mem_free(table->arena, layer->key_bytes);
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
	.next		= table_next,
	.remove		= table_remove,
};
