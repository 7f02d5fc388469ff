/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Keys, and batches of them.
 *
 * The core parses no text. Userspace turns each key into its one canonical run of bytes,
 * so that two keys are equal if their bytes are; uapi/bloomset.h lists the forms.
 *
 * All keys of a set are of one kind, such as ip or domain. Within a kind, keys that have
 * to be looked up in different ways are of different classes: single keys, wildcards, and
 * the ranges of each address family. A key's bytes tell its class.
 *
 * A batch is keys one after the other, each after its length in 16 little-endian bits,
 * so that one call can carry any number. Two batches, of 16 and of 7 bytes:
 *
 *   kind     length   bytes                      text           class
 *   ip       04 00    c0 00 02 01                192.0.2.1      single
 *            08 00    c0 00 02 00 c0 00 02 ff    192.0.2.0/24   range4
 *
 *   domain   05 00    '.' 't' 'e' 's' 't'        .test          wildcard
 *
 * A batch from outside passes bs_batch_check() once. All other code then trusts it.
 */
#ifndef BS_KEY_H
#define BS_KEY_H

#include "host.h"

#define BS_CLASSES	(BLOOMSET_CLASS_RANGE6 + 1)
#define BS_KEY_HEAD	2	/* the length before a key in a batch */

/**
 * struct bs_key - a key, whose bytes belong to a batch, a packet or a layer
 * @bytes: its canonical form. Those of a wildcard are its name, after the leading dot.
 * @len: the number of @bytes
 * @class: enum bloomset_class
 * @source: while the key is added to an offset set, the number of the source that gets it
 */
struct bs_key {
	const u8 *bytes;
	u32 len;
	u8 class;
	u8 source;
};

/**
 * struct bs_batch - the keys of a batch that have not been taken yet
 * @at: the length of the next key
 * @end: the first byte after the batch
 * @kind: enum bloomset_key
 */
struct bs_batch {
	const u8 *at, *end;
	u8 kind;
};

/**
 * struct bs_census - how much some batches hold, so that room can be made for it
 * @keys: the number of keys, by class
 * @bytes: the sum of their bs_key_extra(), by class
 */
struct bs_census {
	u64 keys[BS_CLASSES];
	u64 bytes[BS_CLASSES];
};

/* Whether keys of @kind are the elements of an array's entries. */
static inline bool bs_kind_is_array(u8 kind)
{
	return kind >= BLOOMSET_KEY_ELEMENT && kind <= BLOOMSET_KEY_PACKET;
}

/* Whether keys of @class are ranges of addresses, of either family. */
static inline bool bs_class_is_range(u8 class)
{
	return class >= BLOOMSET_CLASS_RANGE4;
}

/* Returns the key, with its class, that @len canonical @bytes of @kind stand for. */
static inline struct bs_key bs_key_of(u8 kind, const u8 *bytes, u32 len)
{
	struct bs_key key = { .bytes = bytes, .len = len, .class = BLOOMSET_CLASS_SINGLE };

	if (kind == BLOOMSET_KEY_IP) {
		if (unlikely(len == 8))
			key.class = BLOOMSET_CLASS_RANGE4;
		else if (unlikely(len == 32))
			key.class = BLOOMSET_CLASS_RANGE6;
	} else if (kind == BLOOMSET_KEY_DOMAIN && bytes[0] == '.') {
		key.bytes++;
		key.len--;
		key.class = BLOOMSET_CLASS_WILDCARD;
	}
	return key;
}

/* Whether the IPv6 address at @bytes is ::ffff:a.b.c.d, which stands for one of IPv4. */
static __always_inline bool bs_address_is_mapped(const u8 *bytes)
{
	return !get_unaligned_be64(bytes) && get_unaligned_be32(bytes + 8) == 0xffff;
}

/* Returns the key of the address of @size bytes at @bytes. Sets store a mapped one as IPv4. */
static __always_inline struct bs_key bs_key_of_address(const u8 *bytes, u32 size)
{
	if (size == 16 && bs_address_is_mapped(bytes))
		return (struct bs_key){ .bytes = bytes + 12, .len = 4 };
	return (struct bs_key){ .bytes = bytes, .len = size };
}

/* Returns the @size bytes at @keys as a batch. It neither copies nor checks them. */
static inline struct bs_batch bs_batch_of(u8 kind, const void *keys, size_t size)
{
	const u8 *at = keys;

	return (struct bs_batch){ .at = at, .end = at + size, .kind = kind };
}

/* Takes the next @key off a batch that bs_batch_check() has passed. Returns false at its end. */
static inline bool bs_batch_next(struct bs_batch *batch, struct bs_key *key)
{
	u32 len;

	if (batch->at == batch->end)
		return false;
	len = get_unaligned_le16(batch->at);
	*key = bs_key_of(batch->kind, batch->at + BS_KEY_HEAD, len);
	batch->at += BS_KEY_HEAD + len;
	return true;
}

/*
 * Takes up to @most @keys off a checked batch, and returns their number. It ORs their classes
 * into @classes, which so stays 0 if all are single keys.
 */
static inline u32 bs_batch_take(struct bs_batch *batch, struct bs_key *keys, u32 most, u8 *classes)
{
	const u32 stride = BS_KEY_HEAD + 4;
	const u8 *at = batch->at;
	u32 count = 0;

	/* Each length says where the next is. Guessing IPv4 spares waiting for each in turn. */
	if (batch->kind == BLOOMSET_KEY_IP && (size_t)(batch->end - at) >= most * stride) {
		for (; count < most && get_unaligned_le16(at) == 4; at += stride)
			keys[count++] = (struct bs_key){ .bytes = at + BS_KEY_HEAD, .len = 4 };
		batch->at = at;
	}
	while (count < most && bs_batch_next(batch, keys + count))
		*classes |= keys[count++].class;
	return count;
}

/* Writes @key as a batch holds it, and returns the number of bytes that this takes. */
static inline size_t bs_key_put(u8 *to, const struct bs_key *key)
{
	u32 dot = key->class == BLOOMSET_CLASS_WILDCARD;

	put_unaligned_le16(dot + key->len, to);
	to[BS_KEY_HEAD] = '.';
	memcpy(to + BS_KEY_HEAD + dot, key->bytes, key->len);
	return BS_KEY_HEAD + dot + key->len;
}

/* Returns the memory that a table needs for @key beside its slot, which holds four bytes. */
static inline u32 bs_key_extra(const struct bs_key *key)
{
	return key->len == 4 ? 0 : BS_KEY_HEAD + key->len;
}

/* Adds @key to @census. */
static inline void bs_census_count(struct bs_census *census, const struct bs_key *key)
{
	census->keys[key->class]++;
	census->bytes[key->class] += bs_key_extra(key);
}

u64 bs_census_total(const struct bs_census *census);
u32 bs_key_labels(const struct bs_key *key);
int bs_key_check(u8 kind, const u8 *bytes, size_t len, const char **why);
size_t bs_batch_whole(const u8 *keys, size_t size);
int bs_batch_check(struct bs_batch batch, struct bs_census *census, const char **why);

#endif /* BS_KEY_H */
