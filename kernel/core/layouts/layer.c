// SPDX-License-Identifier: GPL-2.0
/* What all layouts share: making, copying, measuring and freeing a layer. See layer.h. */
#include "layer.h"

/* Bytes that are copied between two pauses. */
#define BYTES_PER_ROUND (256 << 10)

/*
 * Makes an empty layer with one reference. @ops are those of the layout that @shape names.
 * @shape may come from an image: anything impossible gives -EINVAL. May sleep.
 */
int bs_layer_make(struct bs_layer **layerp, const struct bs_layer_ops *ops,
		  const struct bs_shape *shape)
{
	struct bs_layer *layer;
	int err;

	if (!ops->can_hold(shape->class, shape->kind) || shape->capacity > BLOOMSET_MAX_CAPACITY)
		return -EINVAL;
	layer = kzalloc(ops->size, BS_GFP);
	if (!layer)
		return -ENOMEM;

	layer->ops = ops;
	layer->layout = shape->layout;
	layer->class = shape->class;
	layer->capacity = shape->capacity;
	layer->error = shape->error;
	refcount_set(&layer->refs, 1);
	bs_hasher_init(&layer->hasher, shape->kind, shape->seed);

	err = ops->init(layer, shape);
	if (err) {
		bs_layer_put(layer);
		return err;
	}
	*layerp = layer;
	return 0;
}

/* Fills in all of @shape but the key kind, which a layer does not know. */
void bs_layer_shape(const struct bs_layer *layer, struct bs_shape *shape)
{
	shape->layout = layer->layout;
	shape->class = layer->class;
	shape->hashes = layer->bits.hashes;
	shape->bits = layer->places;
	shape->cells = layer->cells;
	shape->capacity = layer->capacity;
	shape->error = layer->error;
	shape->key_bytes = layer->key_bytes;
	bs_hasher_seed(&layer->hasher, shape->seed);
}

/*
 * Makes a @copy of @filter, whose keys are of @kind. Bits that a writer sets meanwhile may or
 * may not be in the copy. May sleep.
 */
int bs_layer_copy(struct bs_layer **copy, u8 kind, const struct bs_layer *filter)
{
	const u64 size = bs_bits_bytes(&filter->bits);
	struct bs_shape shape = { .kind = kind };
	u64 at;
	int err;

	bs_layer_shape(filter, &shape);
	err = bs_layer_make(copy, filter->ops, &shape);
	if (err)
		return err;
	(*copy)->depths = filter->depths;
	(*copy)->sources = filter->sources;
	(*copy)->unsent = filter->unsent;
	atomic64_set(&(*copy)->entries, bs_layer_entries(filter));
	for (at = 0; at < size; at += BYTES_PER_ROUND) {
		filter->ops->read(filter, (u8 *)(*copy)->bits.words + at, at,
				  min_t(u64, size - at, BYTES_PER_ROUND));
		cond_resched();
	}
	err = bs_layer_seal(*copy);
	if (err)
		bs_layer_put(*copy);
	return err;
}

/* Whether @layer is a filter without a key. May read all its bits, and sleep. */
bool bs_layer_is_blank(const struct bs_layer *layer)
{
	u64 ones, error;

	if (!bs_layer_is_filter(layer) || bs_layer_entries(layer))
		return false;
	if (bs_layer_measure(layer, &ones, &error))
		return false;
	return !ones;
}

/* Returns how many keys it most likely took to set so many @ones in @filter. */
u64 bs_layer_keys_for(const struct bs_layer *filter, u64 ones)
{
	u64 throws;

	/* Each key has a slot of its own. */
	if (bs_layer_is_sparse(filter))
		return min(ones, BLOOMSET_MAX_CAPACITY);
	throws = bs_rate_throws(ones, filter->places);
	return min(div_u64(throws + filter->bits.hashes / 2, filter->bits.hashes),
		   BLOOMSET_MAX_CAPACITY);
}

/*
 * Allocates @size zeroed bytes, and counts them as the layer's. @mem is the address of a
 * pointer of any type, which a size of 0 leaves as it is.
 */
int bs_layer_alloc(struct bs_layer *layer, void *mem, u64 size)
{
	int err;

	if (!size)
		return 0;
	err = bs_mem_alloc(mem, size);
	if (err)
		return err;
	layer->bytes += size;
	return 0;
}

/* Gives @layer @count clear bits. Returns -EINVAL if @count or @hashes is out of bounds. */
int bs_layer_alloc_bits(struct bs_layer *layer, u64 count, u32 hashes)
{
	if (!count || count > BLOOMSET_MAX_BITS || !hashes || hashes > BLOOMSET_MAX_HASHES)
		return -EINVAL;
	layer->places = count;
	layer->bits.count = count;
	layer->bits.hashes = hashes;
	return bs_layer_alloc(layer, &layer->bits.words, bs_bits_bytes(&layer->bits));
}

/*
 * Gives @layer the bits of @shape, for a layout that keeps whole entries in them, and finds
 * those by 32-bit offsets. Returns -EINVAL for a shape that cannot be such a layer's.
 */
int bs_layer_alloc_records(struct bs_layer *layer, const struct bs_shape *shape)
{
	if (shape->bits % 64 || shape->bits / 8 > BS_MAX_RECORDS || shape->hashes != 1)
		return -EINVAL;
	layer->needs_version_2 = true;
	return bs_layer_alloc_bits(layer, shape->bits, shape->hashes);
}

/*
 * Stores @key, which is not there yet and has @hash under the layer's seed. Returns -ENOSPC
 * if it does not fit, and -EOPNOTSUPP if the layout takes no keys in this way.
 */
int bs_layer_insert(struct bs_layer *layer, const struct bs_key *key, u64 hash, bool concurrent)
{
	int err = layer->ops->insert(layer, key, hash, concurrent);

	/* Concurrent writers never add wildcards, so this needs no atomic operation. */
	if (!err && key->class == BLOOMSET_CLASS_WILDCARD)
		WRITE_ONCE(layer->depths, layer->depths | 1U << (bs_key_labels(key) - 1));
	return err;
}

/* The room of a filter, which the length of the keys does not affect. */
u64 bs_filter_room(const struct bs_layer *layer, u64 bytes)
{
	return layer->capacity - min(layer->capacity, bs_layer_entries(layer));
}

/*
 * Counts the @ones of @layer, and gives the @error that it adds to the rate of a whole
 * lookup. Reads all bits, and may sleep. Returns 0 or -EINTR.
 */
int bs_layer_measure(const struct bs_layer *layer, u64 *ones, u64 *error)
{
	int err;

	*ones = 0;
	*error = 0;
	err = layer->ops->measure(layer, ones, error);
	/* A name is tested once for each depth that the wildcards have. */
	if (layer->class == BLOOMSET_CLASS_WILDCARD)
		*error = bs_rate_times(*error, hweight32(READ_ONCE(layer->depths)));
	return err;
}

/* Drops a reference to @layer, which may be NULL. The last one frees it. */
void bs_layer_put(struct bs_layer *layer)
{
	if (!layer || !refcount_dec_and_test(&layer->refs))
		return;
	layer->ops->release(layer);
	bs_mem_free(layer->bits.words, bs_bits_bytes(&layer->bits));
	kfree_sensitive(layer);
}

/* The can_hold of a layout that has only single keys. */
bool bs_holds_singles(u8 class, u8 kind)
{
	return class == BLOOMSET_CLASS_SINGLE;
}

/* The can_hold of a layout that has either single keys, or the wildcards of domains. */
bool bs_holds_singles_or_wildcards(u8 class, u8 kind)
{
	if (class == BLOOMSET_CLASS_WILDCARD)
		return kind == BLOOMSET_KEY_DOMAIN;
	return class == BLOOMSET_CLASS_SINGLE;
}

/* The release of a layout that has no memory but its bits. */
void bs_nothing_to_release(struct bs_layer *layer)
{
}

/* The room of a layout that takes no keys once it is in a set. */
u64 bs_no_room(const struct bs_layer *layer, u64 bytes)
{
	return 0;
}

/* The insert of a layout that gets its keys in some other way. */
int bs_refuse_insert(struct bs_layer *layer, const struct bs_key *key, u64 hash, bool concurrent)
{
	return -EOPNOTSUPP;
}

/* The seal of a layout that is always ready for lookups. */
int bs_nothing_to_seal(struct bs_layer *layer)
{
	return 0;
}

/* The read of a layout in which each word may be copied by itself. */
void bs_read_plainly(const struct bs_layer *layer, void *to, u64 offset, size_t size)
{
	memcpy(to, (const u8 *)layer->bits.words + offset, size);
}

/* The next of a layout that does not hold its keys. */
bool bs_no_keys_to_list(const struct bs_layer *layer, struct bs_cursor *cursor,
			struct bs_key *key)
{
	return false;
}

/* The remove of a layout that cannot forget a key in place. */
bool bs_refuse_remove(struct bs_layer *layer, const struct bs_key *key, u64 hash)
{
	return false;
}

/* The test of a layout that holds entries, which are searched for and not looked up. */
bool bs_has_no_single_keys(const struct bs_layer *layer, const struct bs_key *key, u64 hash)
{
	return false;
}

/* The measure of a layout that has no filter, and so neither ones nor an error rate. */
int bs_is_never_wrong(const struct bs_layer *layer, u64 *ones, u64 *error)
{
	return 0;
}
