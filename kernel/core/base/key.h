/* SPDX-License-Identifier: GPL-2.0 */
/* Keys in their canonical form, and batches of them; see uapi/bloomset.h. */
#ifndef BS_KEY_H
#define BS_KEY_H

#include "host.h"

#define BS_CLASSES	(BLOOMSET_CLASS_RANGE6 + 1)
#define BS_KEY_HEAD	2	/* the length before a key in a batch */

/*
 * A wildcard's @bytes are its name; the leading dot is there, but before them.
 * @source matters only while the key is added to an offset set.
 */
struct bs_key {
	const u8 *bytes;
	u32 len;
	u8 class;
	u8 source;
};

struct bs_batch {
	const u8 *at, *end;
	u8 kind;
};

/* What some batches hold, by class, for sizing. @bytes leaves out IPv4. */
struct bs_census {
	u64 keys[BS_CLASSES];
	u64 bytes[BS_CLASSES];
};

static inline bool bs_kind_is_array(u8 kind)
{
	return kind >= BLOOMSET_KEY_ELEMENT && kind <= BLOOMSET_KEY_PACKET;
}

static inline bool bs_class_is_range(u8 class)
{
	return class >= BLOOMSET_CLASS_RANGE4;
}

static inline struct bs_key bs_key_of(u8 kind, const u8 *bytes, u32 len)
{
	struct bs_key key = { bytes, len, BLOOMSET_CLASS_SINGLE };

	if (kind == BLOOMSET_KEY_IP) {
		if (unlikely(len == 8))
			key.class = BLOOMSET_CLASS_RANGE4;
		else if (unlikely(len == 32))
			key.class = BLOOMSET_CLASS_RANGE6;
	} else if (kind == BLOOMSET_KEY_DOMAIN && bytes[0] == '.') {
		key = (struct bs_key){ bytes + 1, len - 1, BLOOMSET_CLASS_WILDCARD };
	}
	return key;
}

static inline struct bs_batch bs_batch_of(u8 kind, const void *keys, size_t size)
{
	const u8 *at = keys;

	return (struct bs_batch){ at, at + size, kind };
}

/* Takes the next key off a batch that bs_batch_check() has passed. */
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
 * Takes up to @most keys, and ORs their classes into @classes. Each length says
 * where the next is; guessing that all are IPv4 spares waiting for them in turn.
 */
static inline u32 bs_batch_take(struct bs_batch *batch, struct bs_key *keys, u32 most, u8 *classes)
{
	const u32 stride = BS_KEY_HEAD + 4;
	const u8 *at = batch->at;
	u32 count = 0;

	if (batch->kind == BLOOMSET_KEY_IP && (size_t)(batch->end - at) >= most * stride) {
		for (; count < most && get_unaligned_le16(at) == 4; at += stride)
			keys[count++] = (struct bs_key){ at + BS_KEY_HEAD, 4, 0 };
		batch->at = at;
	}
	while (count < most && bs_batch_next(batch, keys + count))
		*classes |= keys[count++].class;
	return count;
}

/* Writes @key as a batch holds it, and returns the length. */
static inline size_t bs_key_put(u8 *to, const struct bs_key *key)
{
	u32 dot = key->class == BLOOMSET_CLASS_WILDCARD;

	put_unaligned_le16(dot + key->len, to);
	to[BS_KEY_HEAD] = '.';
	memcpy(to + BS_KEY_HEAD + dot, key->bytes, key->len);
	return BS_KEY_HEAD + dot + key->len;
}

/* The memory that a table needs for @key beside its slot. */
static inline u32 bs_key_extra(const struct bs_key *key)
{
	return key->len == 4 ? 0 : BS_KEY_HEAD + key->len;
}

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
