// SPDX-License-Identifier: GPL-2.0
#include "layer.h"

/* @shape may come from an image: anything impossible gives -EINVAL. */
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
	shape->bits = bs_layer_places(layer);
	shape->cells = layer->cells;
	shape->capacity = layer->capacity;
	shape->error = layer->error;
	shape->key_bytes = layer->key_bytes;
	bs_hasher_seed(&layer->hasher, shape->seed);
}

int bs_layer_copy(struct bs_layer **copy, u8 kind, const struct bs_layer *filter)
{
	struct bs_shape shape = { .kind = kind };
	int err;

	bs_layer_shape(filter, &shape);
	err = bs_layer_make(copy, filter->ops, &shape);
	if (err)
		return err;
	(*copy)->depths = filter->depths;
	(*copy)->sources = filter->sources;
	atomic64_set(&(*copy)->entries, bs_layer_entries(filter));
	bs_copy_words((*copy)->bits.words, filter->bits.words, bs_bits_bytes(&filter->bits) / 8);
	return 0;
}

/* A filter without a key. */
bool bs_layer_is_blank(const struct bs_layer *layer)
{
	u64 ones, error;

	return bs_layer_is_filter(layer) && !bs_layer_entries(layer) &&
	       !bs_layer_measure(layer, &ones, &error) && !ones;
}

/* How many keys it most likely took to make so many @ones. */
u64 bs_layer_keys_for(const struct bs_layer *filter, u64 ones)
{
	u64 throws = bs_rate_throws(ones, bs_layer_places(filter));

	return min(div_u64(throws + filter->bits.hashes / 2, filter->bits.hashes),
		   BLOOMSET_MAX_CAPACITY);
}

/* Allocates on the layer's account. @mem is the address of any pointer. */
int bs_layer_alloc(struct bs_layer *layer, void *mem, u64 size)
{
	int err = size ? bs_mem_alloc(mem, size) : 0;

	if (!err)
		layer->bytes += size;
	return err;
}

int bs_layer_alloc_bits(struct bs_layer *layer, u64 count, u32 hashes)
{
	if (!count || count > BLOOMSET_MAX_BITS || !hashes || hashes > BLOOMSET_MAX_HASHES)
		return -EINVAL;
	layer->bits.count = count;
	layer->bits.hashes = hashes;
	return bs_layer_alloc(layer, &layer->bits.words, bs_bits_bytes(&layer->bits));
}

/*
 * Asks for each key's first line at once, so that it comes while the others are
 * hashed. The copies can stay in registers.
 */
void bs_layer_hash_group(const struct bs_layer *layer, const struct bs_key *keys, u64 *hashes,
			 u32 count)
{
	const struct bs_hasher hasher = layer->hasher;
	const struct bs_bits bits = layer->bits;
	u32 i;

	if (hasher.addresses)
		for (i = 0; i < count; i++) {
			hashes[i] = bs_hash_address(hasher.secret, keys + i);
			prefetch(bs_blocked_line(&bits, hashes[i]));
		}
	else
		for (i = 0; i < count; i++) {
			hashes[i] = bs_hash(&layer->hasher, keys + i);
			prefetch(bs_blocked_line(&bits, hashes[i]));
		}
}

int bs_layer_insert(struct bs_layer *layer, const struct bs_key *key, u64 hash, bool shared)
{
	int err = layer->ops->insert(layer, key, hash, shared);

	/* Wildcards are never added "shared". */
	if (!err && key->class == BLOOMSET_CLASS_WILDCARD)
		WRITE_ONCE(layer->depths, layer->depths | 1U << (bs_key_labels(key) - 1));
	return err;
}

u64 bs_filter_room(const struct bs_layer *layer, u64 bytes)
{
	return layer->capacity - min(layer->capacity, bs_layer_entries(layer));
}

/* @error is what the layer adds to the rate of a whole lookup. */
int bs_layer_measure(const struct bs_layer *layer, u64 *ones, u64 *error)
{
	int err;

	*ones = 0;
	*error = 0;
	err = layer->ops->measure(layer, ones, error);
	if (layer->class == BLOOMSET_CLASS_WILDCARD)
		*error = bs_rate_times(*error, hweight32(READ_ONCE(layer->depths)));
	return err;
}

void bs_layer_put(struct bs_layer *layer)
{
	if (!layer || !refcount_dec_and_test(&layer->refs))
		return;
	layer->ops->release(layer);
	bs_mem_free(layer->bits.words, bs_bits_bytes(&layer->bits));
	kfree_sensitive(layer);
}

bool bs_holds_singles(u8 class, u8 kind)
{
	return class == BLOOMSET_CLASS_SINGLE;
}

bool bs_holds_singles_or_wildcards(u8 class, u8 kind)
{
	if (class == BLOOMSET_CLASS_WILDCARD)
		return kind == BLOOMSET_KEY_DOMAIN;
	return class == BLOOMSET_CLASS_SINGLE;
}

void bs_nothing_to_release(struct bs_layer *layer)
{
}

u64 bs_no_room(const struct bs_layer *layer, u64 bytes)
{
	return 0;
}

int bs_refuse_insert(struct bs_layer *layer, const struct bs_key *key, u64 hash, bool concurrent)
{
	return -EOPNOTSUPP;
}

int bs_nothing_to_seal(struct bs_layer *layer)
{
	return 0;
}

bool bs_no_keys_to_list(const struct bs_layer *layer, struct bs_cursor *cursor,
			struct bs_key *key)
{
	return false;
}

bool bs_refuse_remove(struct bs_layer *layer, const struct bs_key *key, u64 hash)
{
	return false;
}
