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
#include "layer.h"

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

	spinlock_t lock ____cacheline_aligned;	/* orders shared writers */
	u64 slots_used;
	u64 arena_used;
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

static int store(struct table *table, const struct bs_key *key, u64 hash)
{
	struct place at = place_of(table, key, hash);
	struct bs_layer *layer = &table->layer;
	u32 extra = bs_key_extra(key), *slot;

	if (table->slots_used == layer->capacity || extra > layer->key_bytes - table->arena_used)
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
		table->arena_used += extra;
	} else {
		memcpy(slot, key->bytes, sizeof(*slot));
	}
	/* Whoever sees the tag sees the slot and the arena. */
	smp_store_release(&at.bucket->tag[at.bucket->used], at.tag);
	at.bucket->used++;
	table->slots_used++;
	atomic64_set(&layer->entries, bs_layer_entries(layer) + 1);
	bs_blocked_set(&layer->bits, hash, false);
	return 0;
}

static u64 table_room(const struct bs_layer *layer, u64 bytes)
{
	const struct table *table = table_of(layer);

	if (bytes > layer->key_bytes - table->arena_used)
		return 0;
	return layer->capacity - table->slots_used;
}

static int table_insert(struct bs_layer *layer, const struct bs_key *key, u64 hash, bool shared)
{
	struct table *table = table_of(layer);
	int err;

	if (!shared)
		return store(table, key, hash);

	spin_lock_bh(&table->lock);
	err = find(table, key, hash) ? 0 : store(table, key, hash);
	spin_unlock_bh(&table->lock);
	return err;
}

/* For the only writer: stores a key, unless it is there. */
int bs_table_take(struct bs_layer *layer, const struct bs_key *key)
{
	u64 hash = bs_hash(&layer->hasher, key);

	if (bs_layer_test(layer, key, hash) == BS_MATCHED)
		return 0;
	return bs_layer_insert(layer, key, hash, false);
}

static bool table_remove(struct bs_layer *layer, const struct bs_key *key, u64 hash)
{
	u8 *tag = find(table_of(layer), key, hash);

	if (!tag)
		return false;
	WRITE_ONCE(*tag, 0);
	atomic64_set(&layer->entries, bs_layer_entries(layer) - 1);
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
	.init		= table_init,
	.release	= table_release,
	.room		= table_room,
	.insert		= table_insert,
	.measure	= table_measure,
	.next		= table_next,
	.remove		= table_remove,
};
