// SPDX-License-Identifier: GPL-2.0
/*
 * The exact layout: a lookup table behind a small blocked filter.
 *
 * The filter turns away most absent keys from memory that stays in cache. For
 * the rest, the key's hash picks one bucket, which is one cache line:
 *
 *   tag[12]  used  spilled  slot[12]
 *
 * A slot holds a key of four bytes itself, and otherwise the key's offset in
 * an arena. Its tag says which, and has six bits of the hash, so that few slots
 * are compared. A key whose bucket is full moves on to the next, and leaves one
 * of the 16 bits in "spilled" set; a search moves on only if it sees its own
 * bit. At ten keys a bucket an IPv4 address takes 6.4 bytes here and 1.3 in
 * the filter.
 *
 * Slots and arena are written once. Removing a key only clears its tag, so a
 * reader never sees a slot change its meaning, and needs no lock. The dead
 * slots, and their bits in the filter, go when the full table is rebuilt.
 */
#include "table.h"

#define SLOTS		12
#define KEYS_PER_BUCKET	10
#define TAG_INLINE	0x40
#define TAG_ARENA	0x80

struct bucket {
	u8 tag[SLOTS];
	u16 used;
	u16 spilled;
	u32 slot[SLOTS];
};

struct table {
	struct bs_layer layer;
	struct bucket *buckets;
	u64 nr_buckets;
	u8 *arena;

	/* Among shared writers, guards the buckets, the layer's heir, and what follows. */
	spinlock_t lock ____cacheline_aligned;
	u64 slots_used;
	u64 arena_used;
	struct bs_room held;	/* kept from packets, for a command's keys */
};

/* Where a key belongs. */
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

static struct bs_key key_in(const struct table *table, const u32 *slot, u8 tag)
{
	const u8 *record;

	if (tag & TAG_INLINE)
		return (struct bs_key){ (const u8 *)slot, sizeof(*slot), table->layer.class };
	record = table->arena + *slot;
	return (struct bs_key){ record + BS_KEY_HEAD, get_unaligned_le16(record),
				table->layer.class };
}

static bool slot_holds(const struct table *table, const u32 *slot, u8 tag,
		       const struct bs_key *key)
{
	struct bs_key stored = key_in(table, slot, tag);

	if (tag & TAG_INLINE)
		return !memcmp(slot, key->bytes, sizeof(*slot));
	return stored.len == key->len && !memcmp(stored.bytes, key->bytes, key->len);
}

/* A bit for each byte that is 0, and maybe for some that are 1. */
static __always_inline u32 zero_bytes(u64 word)
{
	const u64 ones = 0x0101010101010101ULL;

	return ((word - ones) & ~word & 0x80 * ones) * 0x0002040810204081ULL >> 56;
}

/* A bit for each slot that may have @tag. A branch for each would be mispredicted. */
static __always_inline u32 slots_like(const struct bucket *bucket, u8 tag)
{
	const __le64 *words = (const void *)bucket->tag;
	const u64 tags = tag * 0x0101010101010101ULL;

	return (zero_bytes(bs_word(words) ^ tags) | zero_bytes(bs_word(words + 1) ^ tags) << 8) &
	       ((1U << SLOTS) - 1);
}

/*
 * Returns the key's tag. The search ends, because there are more slots than
 * keys, and nothing has spilled from a bucket that is not full.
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

void bs_table_prefetch(const struct bs_layer *layer, u64 hash)
{
	const struct bs_key any = {};

	prefetch(place_of(table_of(layer), &any, hash).bucket);
}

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

/* What is neither used nor held. Unless the caller has the lock, that may be a moment old. */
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

/* What a copy of the table would need, at most. */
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

/* A writer that was slow may find that the heir has an heir of its own by now. */
static int store_in_heirs(const struct table *table, const struct bs_key *key)
{
	struct bs_layer *layer = table->layer.heir;
	int err = 0;

	while (!err && layer) {
		struct table *heir = table_of(layer);
		u64 hash = bs_hash(&layer->hasher, key);

		spin_lock_nested(&heir->lock, SINGLE_DEPTH_NESTING);
		err = find(heir, key, hash) ? 0 : store(heir, key, hash);
		layer = layer->heir;
		spin_unlock(&heir->lock);
	}
	return err;
}

/* Under the lock. The heirs come first, so that they have every key that is found here. */
static int store_shared(struct table *table, const struct bs_key *key, u64 hash)
{
	if (find(table, key, hash))
		return 0;
	if (unlikely(table->layer.heir) && (!fits(table, key) || store_in_heirs(table, key)))
		return -ENOSPC;
	return store(table, key, hash);
}

static int table_insert(struct bs_layer *layer, const struct bs_key *key, u64 hash, bool shared)
{
	struct table *table = table_of(layer);
	int err;

	if (!shared)
		return store(table, key, hash);

	spin_lock_bh(&table->lock);
	err = store_shared(table, key, hash);
	spin_unlock_bh(&table->lock);
	return err;
}

static void set_held(struct table *table, u64 keys, u64 bytes)
{
	WRITE_ONCE(table->held.keys, keys);
	WRITE_ONCE(table->held.bytes, bytes);
}

/* Keeps @room for bs_table_insert_held(), in place of any held before. False if there is less. */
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

/* Stores a key beside shared writers, in the room that was held for it. */
int bs_table_insert_held(struct bs_layer *layer, const struct bs_key *key)
{
	u64 hash = bs_hash(&layer->hasher, key), extra = bs_key_extra(key);
	struct table *table = table_of(layer);
	int err;

	spin_lock_bh(&table->lock);
	set_held(table, table->held.keys - !!table->held.keys,
		 table->held.bytes - min(extra, table->held.bytes));
	err = store_shared(table, key, hash);
	spin_unlock_bh(&table->lock);
	return err;
}

/* For the only writer: stores a key, unless it is there. */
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

/* The cursor counts sixteen to a bucket, which spares a division. */
static bool table_next(const struct bs_layer *layer, struct bs_cursor *cursor, struct bs_key *key)
{
	const struct table *table = table_of(layer);

	while (cursor->at / 16 < table->nr_buckets) {
		const struct bucket *bucket = table->buckets + cursor->at / 16;
		u32 i = cursor->at % 16;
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
 * Gives @heir the keys of @layer that are not in @unless, which may be NULL, and all
 * that shared writers store in @layer from now on. It must have room for those.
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

/* Counts the keys of @table that are not in @unless. Either may be NULL. */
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

/* The buckets' memory. */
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
	if (!err)
		err = bs_layer_alloc(layer, &table->buckets, bs_table_bytes(shape->capacity));
	if (!err)
		err = bs_layer_alloc(layer, &table->arena, layer->key_bytes);
	return err;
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
