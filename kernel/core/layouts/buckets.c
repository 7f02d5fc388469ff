// SPDX-License-Identifier: GPL-2.0
/* Finding, storing and listing the keys in a table's buckets. buckets.h has an example. */
#include "buckets.h"

#define TAG_SHORT	0x80	/* with seven bits of the key's rest */
#define TAG_LONG	0x40	/* with six bits of the key's hash */
#define TAG_BITS	7
/* About a third of the buckets fill up, so no key meets more full ones than these bits count. */
#define HOP_BITS	6
/* A cursor counts so many places to a bucket. A power of two spares a division. */
#define CURSOR_STRIDE	32

/**
 * struct bucket - one cache line of keys
 * @bytes: the tags of all slots, with 0 for one that has no key, and then their bodies
 * @spilled: the spill bits of the keys that found the bucket full
 * @used: the number of slots that have been written, including those of removed keys
 */
struct bucket {
	u8 bytes[60];
	u16 spilled;
	u16 used;
};

/**
 * struct format - one way to divide a bucket
 * @body_size: the bytes of a slot's body
 * @slots: how many slots that makes
 * @keys: how many of them are in use on average, once the table is full
 */
struct format {
	u8 body_size, slots, keys;
};

/* The narrowest come first. The last suits any table. */
static const struct format formats[] = {
	{ .body_size = 2, .slots = 20, .keys = 16 },
	{ .body_size = 3, .slots = 15, .keys = 12 },
	{ .body_size = 4, .slots = 12, .keys = 10 },
};

/**
 * struct place - where a key belongs
 * @home: the number of the first bucket to look in
 * @rest: the bits that pick the key's hops and its spill bit. A short key's slot keeps them.
 * @tag: the tag of the key's slot
 */
struct place {
	u64 home;
	u32 rest;
	u8 tag;
};

static __always_inline u32 rest_bits_of(const struct format *format)
{
	return min(TAG_BITS + 8 * format->body_size - HOP_BITS, 32);
}

static __always_inline void take_format(struct bs_buckets *buckets, const struct format *format)
{
	buckets->slots = format->slots;
	buckets->body_size = format->body_size;
	buckets->rest_bits = rest_bits_of(format);
}

/* Returns the number that a short key with the bytes @x stands for. The constants are Murmur3's. */
static __always_inline u32 permute(const struct bs_buckets *buckets, u32 x)
{
	x = (x ^ buckets->salt) * buckets->factor;
	x = (x ^ x >> 16) * 0x85ebca6b;
	x = (x ^ x >> 13) * 0xc2b2ae35;
	return x ^ x >> 16;
}

/* Returns the number whose product with @odd is 1. Each round doubles the bits that are right. */
static __always_inline u32 inverse_of(u32 odd)
{
	u32 inverse = odd;

	inverse *= 2 - odd * inverse;
	inverse *= 2 - odd * inverse;
	inverse *= 2 - odd * inverse;
	inverse *= 2 - odd * inverse;
	return inverse;
}

/* Returns the bytes of the short key that permute() turns into @x. */
static u32 unpermute(const struct bs_buckets *buckets, u32 x)
{
	x = (x ^ x >> 16) * inverse_of(0xc2b2ae35);
	x = (x ^ x >> 13 ^ x >> 26) * inverse_of(0x85ebca6b);
	x = (x ^ x >> 16) * inverse_of(buckets->factor);
	return x ^ buckets->salt;
}

static __always_inline u32 rest_mask(const struct bs_buckets *buckets)
{
	return BIT_ULL(buckets->rest_bits) - 1;
}

static __always_inline struct place place_of(const struct bs_buckets *buckets,
					     const struct bs_key *key, u64 hash)
{
	u32 number;

	if (bs_key_extra(key)) {
		/* Mixed anew, so that keys which share their bits in the filter differ here. */
		hash = bs_mix(~hash);
		return (struct place){
			.home = bs_scale(hash, buckets->count),
			.rest = hash,
			.tag = TAG_LONG | (hash & (TAG_LONG - 1)),
		};
	}
	number = permute(buckets, get_unaligned_le32(key->bytes));
	return (struct place){
		.home = bs_scale((u64)number << 32, buckets->count),
		.rest = number & rest_mask(buckets),
		.tag = TAG_SHORT | (number & (TAG_SHORT - 1)),
	};
}

static __always_inline u16 spill_bit(struct place at)
{
	return 1 << (at.rest >> TAG_BITS & 15);
}

/*
 * Returns how many buckets beyond its home a key with @rest is after so many @hops: 1, then 2 or
 * 3, then 4 to 7, and in the end any number. So most keys stay near, and yet any crowd is left.
 */
static __always_inline u64 distance(const struct bs_buckets *buckets, u32 rest, u32 hops)
{
	u64 least;

	if (!hops)
		return 0;
	if (hops >= fls64(buckets->count))
		return bs_scale(bs_rehash(rest, hops), buckets->count);
	least = BIT_ULL(hops - 1);
	return least + bs_scale(bs_rehash(rest, hops), least);
}

static __always_inline struct bucket *bucket_at(const struct bs_buckets *buckets, u64 number)
{
	return (struct bucket *)buckets->lines + number;
}

/* Returns the bucket that the key of the place @at is in after so many @hops. */
static __always_inline struct bucket *bucket_after(const struct bs_buckets *buckets,
						   struct place at, u32 hops)
{
	u64 number = at.home + distance(buckets, at.rest, hops);

	return bucket_at(buckets, number < buckets->count ? number : number - buckets->count);
}

/* Whether a slot keeps all of a short key's number, and so need not count its hops. */
static __always_inline bool keeps_whole_number(const struct bs_buckets *buckets)
{
	return buckets->rest_bits == 32;
}

/* Returns the body that the short key of the place @at has after so many @hops. */
static __always_inline u64 short_body(const struct bs_buckets *buckets, struct place at, u32 hops)
{
	if (keeps_whole_number(buckets))
		hops = 0;
	return ((u64)hops << buckets->rest_bits | at.rest) >> TAG_BITS;
}

static __always_inline u8 *body_at(const struct bs_buckets *buckets, struct bucket *bucket, u32 i)
{
	return (u8 *)bucket + buckets->slots + i * buckets->body_size;
}

/* Returns the body of slot @i. It reads four bytes that end there, and drops the surplus. */
static __always_inline u32 get_body(const struct bs_buckets *buckets, struct bucket *bucket, u32 i)
{
	u32 surplus = sizeof(u32) - buckets->body_size;

	return get_unaligned_le32(body_at(buckets, bucket, i) - surplus) >> 8 * surplus;
}

static void put_body(const struct bs_buckets *buckets, struct bucket *bucket, u32 i, u32 body)
{
	u8 *to = body_at(buckets, bucket, i);
	u32 n;

	for (n = 0; n < buckets->body_size; n++)
		to[n] = body >> 8 * n;
}

/* Whether the long key at @offset in the arena is @key. */
static bool arena_holds(const struct bs_buckets *buckets, u32 offset,
				 const struct bs_key *key)
{
	const u8 *stored = buckets->arena + offset;

	return get_unaligned_le16(stored) == key->len &&
	       !memcmp(stored + BS_KEY_HEAD, key->bytes, key->len);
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
static __always_inline u32 slots_like(const struct bs_buckets *buckets,
				      const struct bucket *bucket, u8 tag)
{
	const __le64 *words = (const void *)bucket;
	const u64 tags = tag * 0x0101010101010101ULL;
	u32 like = zero_bytes(bs_word(words) ^ tags) | zero_bytes(bs_word(words + 1) ^ tags) << 8 |
		   zero_bytes(bs_word(words + 2) ^ tags) << 16;

	return like & ((1U << buckets->slots) - 1);
}

/* Returns the tag of @key in @bucket, where it would be after so many @hops; or NULL. */
static __always_inline u8 *find_in(const struct bs_buckets *buckets, struct bucket *bucket,
				   const struct bs_key *key, struct place at, u32 hops)
{
	u32 some;

	for (some = slots_like(buckets, bucket, at.tag); some; some &= some - 1) {
		u32 i = __ffs(some), body;

		/* Pairs with the release in bs_buckets_store(). */
		if (smp_load_acquire(&bucket->bytes[i]) != at.tag)
			continue;
		body = get_body(buckets, bucket, i);
		if (bs_key_extra(key) ? arena_holds(buckets, body, key) :
					body == short_body(buckets, at, hops))
			return &bucket->bytes[i];
	}
	return NULL;
}

/* Does bs_buckets_find() for any key, in all buckets that it may have hopped to. */
static noinline u8 *find_anywhere(const struct bs_buckets *buckets, const struct bs_key *key,
				  u64 hash)
{
	const struct place at = place_of(buckets, key, hash);
	u32 hops;

	/* This ends: there are more slots than keys, and keys spill only from full buckets. */
	for (hops = 0;; hops++) {
		struct bucket *bucket = bucket_after(buckets, at, hops);
		u8 *tag = find_in(buckets, bucket, key, at, hops);

		if (tag || !(READ_ONCE(bucket->spilled) & spill_bit(at)))
			return tag;
	}
}

/*
 * Does bs_buckets_find() for a short key, in buckets of @format. Nearly all such keys are at home,
 * and the compiler works the format into the code for that.
 */
static __always_inline u8 *find_short(const struct bs_buckets *buckets, const struct format *format,
				      const struct bs_key *key, u64 hash)
{
	const struct bs_key short_key = { .bytes = key->bytes, .len = sizeof(u32) };
	struct bs_buckets known = *buckets;
	struct bucket *home;
	struct place at;
	u8 *tag;

	take_format(&known, format);
	at = place_of(&known, &short_key, hash);
	home = bucket_at(&known, at.home);
	tag = find_in(&known, home, &short_key, at, 0);
	if (likely(tag) || !(READ_ONCE(home->spilled) & spill_bit(at)))
		return tag;
	return find_anywhere(buckets, key, hash);
}

/*
 * Returns the address of the tag of @key, which has @hash, or NULL if the key is absent. Writing
 * 0 there removes the key. Takes no lock.
 */
u8 *bs_buckets_find(const struct bs_buckets *buckets, const struct bs_key *key, u64 hash)
{
	if (bs_key_extra(key))
		return find_anywhere(buckets, key, hash);
	if (buckets->body_size == formats[0].body_size)
		return find_short(buckets, &formats[0], key, hash);
	if (buckets->body_size == formats[1].body_size)
		return find_short(buckets, &formats[1], key, hash);
	return find_short(buckets, &formats[2], key, hash);
}

/* Asks the CPU for the home of @key, which has @hash. */
void bs_buckets_prefetch(const struct bs_buckets *buckets, const struct bs_key *key, u64 hash)
{
	prefetch(bucket_at(buckets, place_of(buckets, key, hash).home));
}

/*
 * Stores an absent @key, for which the caller has room. A long one goes to @offset in the arena.
 * Returns 0, or -ENOSPC if a short key would need more hops than its slot can count.
 */
int bs_buckets_store(struct bs_buckets *buckets, const struct bs_key *key, u64 hash, u32 offset)
{
	const struct place at = place_of(buckets, key, hash);
	struct bucket *bucket = bucket_at(buckets, at.home);
	u32 hops = 0;

	while (bucket->used == buckets->slots) {
		WRITE_ONCE(bucket->spilled, bucket->spilled | spill_bit(at));
		bucket = bucket_after(buckets, at, ++hops);
	}
	if (bs_key_extra(key)) {
		put_unaligned_le16(key->len, buckets->arena + offset);
		memcpy(buckets->arena + offset + BS_KEY_HEAD, key->bytes, key->len);
		put_body(buckets, bucket, bucket->used, offset);
	} else {
		if (hops >> HOP_BITS && !keeps_whole_number(buckets))
			return -ENOSPC;
		put_body(buckets, bucket, bucket->used, short_body(buckets, at, hops));
	}
	/* Whoever sees the tag sees the body and the arena. */
	smp_store_release(&bucket->bytes[bucket->used], at.tag);
	bucket->used++;
	return 0;
}

/* Returns the bytes of the short key that has @tag and @body in the bucket with that @number. */
static u32 short_key_in(const struct bs_buckets *buckets, u64 number, u8 tag, u32 body)
{
	const u64 kept = (u64)body << TAG_BITS | (tag & (TAG_SHORT - 1));
	const u32 rest = kept & rest_mask(buckets);
	u64 back = distance(buckets, rest, kept >> buckets->rest_bits);
	u64 home = number >= back ? number - back : number + buckets->count - back;
	u32 lowest = div64_u64((home << 32) + buckets->count - 1, buckets->count);

	/* Of the numbers from the home's lowest on, the first with these low bits is the one. */
	return unpermute(buckets, lowest + ((rest - lowest) & rest_mask(buckets)));
}

/*
 * Gives the bytes of the @key at @cursor, and moves that on. Returns false after the last key.
 * Keys that a writer stores meanwhile may or may not be seen. May sleep.
 */
bool bs_buckets_next(const struct bs_buckets *buckets, struct bs_cursor *cursor,
		     struct bs_key *key)
{
	while (cursor->at / CURSOR_STRIDE < buckets->count) {
		const u64 number = cursor->at / CURSOR_STRIDE;
		struct bucket *bucket = bucket_at(buckets, number);
		u32 body, i = cursor->at % CURSOR_STRIDE;
		u8 tag;

		cursor->at++;
		if (i + 1 == buckets->slots) {
			cursor->at = (number + 1) * CURSOR_STRIDE;
			bs_pause(cursor->at - 1);
		}
		/* Pairs with the release in bs_buckets_store(). */
		tag = smp_load_acquire(&bucket->bytes[i]);
		if (!tag)
			continue;

		body = get_body(buckets, bucket, i);
		if (tag & TAG_SHORT) {
			put_unaligned_le32(short_key_in(buckets, number, tag, body), cursor->bytes);
			key->bytes = cursor->bytes;
			key->len = sizeof(u32);
		} else {
			key->bytes = buckets->arena + body + BS_KEY_HEAD;
			key->len = get_unaligned_le16(buckets->arena + body);
		}
		return true;
	}
	return false;
}

static u64 buckets_for(const struct format *format, struct bs_room room)
{
	return div_u64(room.keys, format->keys) + 1;
}

/* Whether a body can hold each offset in the arena, and all that the buckets do not tell. */
static bool suits(const struct format *format, struct bs_room room)
{
	u64 count = buckets_for(format, room);

	return room.bytes <= BIT_ULL(8 * format->body_size) && count <= U32_MAX &&
	       count >= BIT_ULL(32 - rest_bits_of(format));
}

static const struct format *format_for(struct bs_room room)
{
	const struct format *format = formats;

	while (format < formats + ARRAY_SIZE(formats) - 1 && !suits(format, room))
		format++;
	return format;
}

/* Returns the memory of the buckets that have so much @room, without their arena. */
u64 bs_buckets_bytes(struct bs_room room)
{
	return buckets_for(format_for(room), room) * sizeof(struct bucket);
}

/*
 * Allocates empty @buckets with so much @room, as memory of @layer, whose seed they use. Whether
 * that succeeds or not, they have to be released.
 */
int bs_buckets_init(struct bs_buckets *buckets, struct bs_layer *layer, struct bs_room room)
{
	const struct format *format = format_for(room);
	u64 secrets;
	int err;

	buckets->count = buckets_for(format, room);
	/* Keys are listed by their homes. A part of that list must not crowd a smaller table. */
	secrets = bs_mix(layer->hasher.secret[2] + buckets->count);
	buckets->salt = secrets;
	buckets->factor = secrets >> 32 | 1;
	take_format(buckets, format);

	err = bs_layer_alloc(layer, &buckets->lines, buckets->count * sizeof(struct bucket));
	if (err)
		return err;
	return bs_layer_alloc(layer, &buckets->arena, room.bytes);
}

/* Frees the memory of @buckets, whose arena has @arena_size bytes. */
void bs_buckets_release(struct bs_buckets *buckets, u64 arena_size)
{
	bs_mem_free(buckets->lines, buckets->count * sizeof(struct bucket));
	bs_mem_free(buckets->arena, arena_size);
}
