// SPDX-License-Identifier: GPL-2.0
/*
 * A checksum finds accidents, not forgeries, so every field is checked as well.
 * Any bits make a valid filter. Tables and ranges come as lists of keys, and
 * are built anew: no offset or index in memory is ever taken from an image.
 */
#include <linux/xxhash.h>

#include "image.h"
#include "kernel/core/set/generations.h"
#include "kernel/core/set/origins.h"
#include "kernel/core/set/revoke.h"
#include "kernel/core/types/offset.h"

static int damaged(struct bs_reader *reader, const char *sentence)
{
	return bs_refuse(&reader->why, -EBADMSG, sentence);
}

static int take_preamble(struct bs_reader *reader)
{
	const struct bloomset_image_preamble *in = &reader->piece.preamble;

	if (memcmp(in->magic, BLOOMSET_IMAGE_MAGIC, sizeof(in->magic)))
		return damaged(reader, "this is not a bloomset image");
	reader->version = le32_to_cpu(in->version);
	if (reader->version > BLOOMSET_IMAGE_VERSION)
		return bs_refuse(&reader->why, -EPROTONOSUPPORT,
				 "the image has a later format version; upgrade bloomset");
	if (!reader->version || in->reserved)
		return damaged(reader, "the image's preamble is damaged");
	return 0;
}

/* Where the ranges of @class go: after a source's name, they are that source's. */
static struct bs_layer **ranges_slot(struct bs_contents *set, u8 class)
{
	return (set->sources ? set->sources[set->nr_sources - 1].ranges : set->ranges) +
	       bs_family(class);
}

static int close_layer(struct bs_reader *reader)
{
	struct bs_layer *layer = reader->layer;
	int err;

	if (!layer)
		return 0;
	if (bs_layer_is_filter(layer) && !reader->gaps &&
	    reader->filled != bs_bits_bytes(&layer->bits))
		return damaged(reader, "a filter in the image lacks some of its bits");
	err = bs_layer_seal(layer);
	if (err)
		return err == -EINVAL ? damaged(reader, "the image has an impossible entry") : err;

	reader->layer = NULL;
	reader->filled = 0;
	reader->gaps = 0;
	if (!bs_class_is_range(layer->class))
		return bs_contents_append(reader->set, layer, &reader->why);
	if (bs_layer_entries(layer))
		*ranges_slot(reader->set, layer->class) = layer;
	else
		bs_layer_put(layer);
	return 0;
}

static int take_source(struct bs_reader *reader, const char *name)
{
	const char *why;
	int err = -EINVAL;

	if (reader->set->params.type == BLOOMSET_TYPE_OFFSET)
		err = bs_contents_add_source(reader->set, name, &why);
	if (err < 0 && err != -ENOMEM)
		return damaged(reader, "the image has an impossible source");
	return min(err, 0);
}

static bool is_like(const struct bs_params *a, const struct bs_params *b)
{
	return a->type == b->type && a->key == b->key && a->expire == b->expire;
}

static bool can_close_at(const struct bs_params *params, u64 closes)
{
	if (!params->expire)
		return !closes;
	return closes < BIT_ULL(48) && bs_period_end(params, closes - 1) == (s64)closes;
}

static bool can_have_side(const struct bs_reader *reader, enum bs_side side)
{
	const struct bs_contents *root = reader->root;

	if (side == BS_SIDE_REVOKED)
		return true;
	if (reader->version < 2)
		return false;
	if (side == BS_SIDE_BY_HAND)
		return !root->delta && root->revoked && root->revoked->origins & BS_LOADED;
	return root->params.key == BLOOMSET_KEY_DOMAIN;
}

/* Where the side set belongs that @part stands for, or NULL if there is no such place. */
static struct bs_contents **place_of_side(struct bs_reader *reader, u8 part,
				      const struct bs_params *params)
{
	struct bs_contents *root = reader->root;
	int side = 0;

	while (side < BS_SIDES && bs_part_of_side(side) != part)
		side++;
	if (side == BS_SIDES || part <= reader->side_part || !can_have_side(reader, side))
		return NULL;
	if (params->key != root->params.key || params->type != bs_side_type(&root->params, side))
		return NULL;
	return params->bits || params->expire ? NULL : &root->sides[side];
}

/* Where the part belongs, or NULL if it does not. */
static struct bs_contents **place_of(struct bs_reader *reader, const struct bloomset_image_set *in,
				 const struct bs_params *params)
{
	struct bs_contents *root = reader->root, *last = reader->generation;

	if (in->delta > 1 || !in->age != (in->part != BLOOMSET_PART_OLDER) ||
	    (root && in->delta != root->delta) || !root != (in->part == BLOOMSET_PART_MAIN))
		return NULL;
	switch (in->part) {
	case BLOOMSET_PART_MAIN:
		if (in->delta && !bs_type_of(params->type)->expires)
			return NULL;
		return can_close_at(params, le64_to_cpu(in->closes)) ? &reader->root : NULL;
	case BLOOMSET_PART_OLDER:
		if (!params->expire || !is_like(params, &root->params) || reader->side)
			return NULL;
		return in->age > last->age && !bs_too_old(params, in->age) ? &last->older : NULL;
	case BLOOMSET_PART_REMOVED:
		last = reader->side ?: last;
		if (!in->delta || !is_like(params, &last->params))
			return NULL;
		return last->removed ? NULL : &last->removed;
	default:
		return place_of_side(reader, in->part, params);
	}
}

static int take_set(struct bs_reader *reader, const struct bloomset_image_set *in)
{
	struct bs_params params = {
		.type = in->type,
		.key = in->key,
		.revocation = in->revocation,
		.hashes = in->hashes,
		.capacity_given = in->flags & BLOOMSET_SET_CAPACITY_GIVEN,
		.query_size = le32_to_cpu(in->query_size),
		.cells = in->cells,
		.expire = le32_to_cpu(in->expire),
		.error = le64_to_cpu(in->target_error),
		.capacity = le64_to_cpu(in->capacity),
		.bits = le64_to_cpu(in->bits),
	};
	struct bs_contents **place;
	const char *why;
	int err;

	memcpy(params.seed, in->seed, sizeof(params.seed));
	if (!in->type || bs_params_settle(&params, &why) || params.key != in->key)
		return damaged(reader, "the image has impossible parameters");
	place = place_of(reader, in, &params);
	if (!place)
		return damaged(reader, "the image has a part that does not fit its set");

	err = bs_contents_new(place, &params);
	if (err)
		return err;
	reader->set = *place;
	reader->set->error = le64_to_cpu(in->error);
	reader->set->closes = le64_to_cpu(in->closes);
	reader->set->age = in->age;
	reader->set->delta = in->delta;
	reader->set->origins = in->flags & BS_ORIGINS;
	reader->set->joined = le32_to_cpu(in->joined);
	if (in->part <= BLOOMSET_PART_OLDER) {
		reader->generation = reader->set;
	} else if (in->part != BLOOMSET_PART_REMOVED) {
		reader->side = reader->set;
		reader->side_part = in->part;
	}
	return 0;
}

static bool belongs(const struct bs_reader *reader, const struct bs_layer *layer)
{
	struct bs_contents *set = reader->set;

	if (bs_class_is_range(layer->class))
		return !*ranges_slot(set, layer->class) &&
		       set->params.type != BLOOMSET_TYPE_COUNTING;
	if (set->nr_layers == BLOOMSET_MAX_LAYERS || set->sources)
		return false;
	if (!bs_layer_is_filter(layer) && bs_contents_table(set, layer->class))
		return false;
	if (layer->layout == bs_type_of(set->params.type)->layout)
		return true;
	/* Merges mix the layouts of bloom sets, and both forms of revocations. */
	if (reader->side_part == BLOOMSET_PART_REVOKED ||
	    reader->side_part == BLOOMSET_PART_BY_HAND)
		return layer->layout == BLOOMSET_LAYOUT_BLOCKED ||
		       layer->layout == BLOOMSET_LAYOUT_TABLE;
	return set->params.type == BLOOMSET_TYPE_BLOOM &&
	       (layer->layout == BLOOMSET_LAYOUT_CLASSIC || layer->layout == BLOOMSET_LAYOUT_DCSO);
}

static int take_layer(struct bs_reader *reader, const struct bloomset_image_layer *in)
{
	struct bs_shape shape = {
		.layout = in->layout,
		.class = in->key_class,
		.kind = reader->set->params.key,
		.hashes = in->hashes,
		.bits = le64_to_cpu(in->bits),
		.capacity = le64_to_cpu(in->capacity),
		.error = le64_to_cpu(in->error),
		.key_bytes = le64_to_cpu(in->key_bytes),
		.cells = in->cells,
	};
	u64 entries = le64_to_cpu(in->entries);
	int err;

	memcpy(shape.seed, in->seed, sizeof(shape.seed));
	err = bs_layer_new(&reader->layer, &shape);
	if (err && err != -EINVAL)
		return err;
	if (err || in->reserved || !belongs(reader, reader->layer) ||
	    (in->base && !reader->set->delta) ||
	    (in->sources && shape.layout != BLOOMSET_LAYOUT_OFFSET) ||
	    (in->depths && shape.class != BLOOMSET_CLASS_WILDCARD))
		return damaged(reader, "the image has an impossible layer");

	if (bs_layer_is_filter(reader->layer)) {
		reader->layer->depths = le32_to_cpu(in->depths);
		reader->layer->sources = le64_to_cpu(in->sources);
		reader->layer->base = le64_to_cpu(in->base);
		atomic64_set(&reader->layer->entries, min(entries, BLOOMSET_MAX_CAPACITY));
	}
	return 0;
}

/* The size of the next chunk, if that has to be one of a filter's bits; else 0. */
static size_t bits_due(const struct bs_reader *reader)
{
	if (!reader->layer || !bs_layer_is_filter(reader->layer) || reader->gaps)
		return 0;
	return min_t(u64, bs_bits_bytes(&reader->layer->bits) - reader->filled, BLOOMSET_CHUNK_MAX);
}

static int take_gaps(struct bs_reader *reader, const u8 *in, size_t size)
{
	const struct bs_bits *bits = &reader->layer->bits;
	u32 shift = 0;

	for (; size && shift < 49; size--, in++) {
		reader->gaps += (u64)(*in & 0x7f) << shift;
		shift = *in & 0x80 ? shift + 7 : 0;
		if (reader->gaps >= 8 * bs_bits_bytes(bits))
			break;
		if (!shift) {
			bs_word_set(bits->words + reader->gaps / 64, reader->gaps % 64, false);
			reader->gaps++;
		}
	}
	return size || shift ? damaged(reader, "a filter in the image has bits past its end") : 0;
}

static int take_bits(struct bs_reader *reader, size_t size)
{
	if (size != bits_due(reader))
		return damaged(reader, "a filter in the image has the wrong number of bits");
	reader->filled += size;
	return 0;
}

static int take_range(struct bs_layer *layer, const struct bs_key *key)
{
	if (bs_range_class(bs_key_addr_size(key)) != layer->class ||
	    bs_layer_insert(layer, key, 0, false))
		return -EINVAL;
	return bs_ranges_of(layer)->unsorted ? -EINVAL : 0;
}

/* A key comes twice if it was deleted and added again while the image was written. */
static int take_key(struct bs_layer *layer, const struct bs_key *key)
{
	return key->class == layer->class ? bs_table_take(layer, key) : -EINVAL;
}

static int take_keys(struct bs_reader *reader, const void *in, size_t size)
{
	struct bs_batch batch = bs_batch_of(reader->set->params.key, in, size);
	struct bs_layer *layer = reader->layer;
	struct bs_census census = {};
	struct bs_key key;
	const char *why;
	int err;

	err = bs_batch_check(batch, &census, &why);
	while (!err && bs_batch_next(&batch, &key)) {
		err = bs_class_is_range(layer->class) ? take_range(layer, &key) :
							take_key(layer, &key);
		cond_resched();
	}
	return err ? damaged(reader, "the image has a key that does not fit its layer") : 0;
}

static int take_stamps(struct bs_reader *reader, const struct bloomset_stamp *in)
{
	if (!in->stream || !bs_type_of(reader->root->params.type)->expires)
		return damaged(reader, "the image has an impossible stamp");
	reader->root->stamp = in[0];
	reader->root->follows = in[1];
	return 0;
}

static int take_end(struct bs_reader *reader, const struct bloomset_image_end *in)
{
	if (le64_to_cpu(in->digest) != reader->digest && !reader->repaired)
		return damaged(reader, "chunks of the image are missing or out of order");
	reader->ended = true;
	return 0;
}

static int take_payload(struct bs_reader *reader, u32 kind, const void *in, size_t size)
{
	if (kind == BLOOMSET_CHUNK_DATA && reader->layer)
		return bs_layer_is_filter(reader->layer) ? take_bits(reader, size) :
							   take_keys(reader, in, size);
	if (kind == BLOOMSET_CHUNK_GAPS && reader->layer && bs_layer_is_filter(reader->layer) &&
	    reader->set->delta && !reader->filled)
		return take_gaps(reader, in, size);
	if (kind == BLOOMSET_CHUNK_SET && size == sizeof(struct bloomset_image_set))
		return close_layer(reader) ?: take_set(reader, in);
	if (kind == BLOOMSET_CHUNK_LAYER && size == sizeof(struct bloomset_image_layer) &&
	    reader->set)
		return close_layer(reader) ?: take_layer(reader, in);
	if (kind == BLOOMSET_CHUNK_SOURCE && size == BLOOMSET_SOURCE_SIZE && reader->set)
		return close_layer(reader) ?: take_source(reader, in);
	if (kind == BLOOMSET_CHUNK_STAMP && size == 2 * sizeof(struct bloomset_stamp) &&
	    reader->set)
		return close_layer(reader) ?: take_stamps(reader, in);
	if (kind == BLOOMSET_CHUNK_END && size == sizeof(struct bloomset_image_end) && reader->set)
		return close_layer(reader) ?: take_end(reader, in);
	return damaged(reader, "the image has a chunk that does not belong there");
}

/* More ones only make a filter say maybe more often. In revocations that would hide keys. */
static bool is_repairable(const struct bs_reader *reader)
{
	return reader->repair && bits_due(reader) && !reader->side &&
	       !reader->root->delta && reader->layer->layout != BLOOMSET_LAYOUT_ARRAY;
}

/* A repair knows the length without the chunk's head, which may be damaged too. */
static u32 payload_size(const struct bs_reader *reader)
{
	return is_repairable(reader) ? bits_due(reader) : le32_to_cpu(reader->piece.chunk.length);
}

/* A filter's bits go straight to their place, which nobody sees before they are checked. */
static u8 *payload_of(struct bs_reader *reader)
{
	bool is_bits = le32_to_cpu(reader->piece.chunk.kind) == BLOOMSET_CHUNK_DATA &&
		       payload_size(reader) == bits_due(reader);

	if (is_bits || is_repairable(reader))
		return (u8 *)reader->layer->bits.words + reader->filled;
	return reader->piece.bytes + BS_CHUNK_HEAD;
}

static int take_chunk(struct bs_reader *reader)
{
	const struct bloomset_image_chunk *chunk = &reader->piece.chunk;
	u32 kind = le32_to_cpu(chunk->kind), size = payload_size(reader);
	u64 checksum = le64_to_cpu(chunk->checksum);
	u8 *payload = payload_of(reader);
	int err;

	if (xxh64(payload, size, kind) != checksum || size != le32_to_cpu(chunk->length)) {
		if (!is_repairable(reader))
			return damaged(reader, "a chunk of the image fails its checksum");
		kind = BLOOMSET_CHUNK_DATA;
		memset(payload, 0xff, size);
		reader->repaired++;
	}
	err = take_payload(reader, kind, payload, size);
	if (err)
		return err;
	reader->digest = bs_digest_step(reader->digest, checksum);
	reader->chunks++;
	return bs_yield();
}

/* The preamble is as long as a chunk's head. */
static size_t piece_size(const struct bs_reader *reader)
{
	if (!reader->version || reader->have < BS_CHUNK_HEAD)
		return BS_CHUNK_HEAD;
	return BS_CHUNK_HEAD + payload_size(reader);
}

/* Where the image's next bytes go, and how many at most. */
void *bs_reader_room(struct bs_reader *reader, size_t *size)
{
	*size = piece_size(reader) - reader->have;
	if (reader->have < BS_CHUNK_HEAD)
		return reader->piece.bytes + reader->have;
	return payload_of(reader) + reader->have - BS_CHUNK_HEAD;
}

/* Says how many bytes were put there. After a failure, only a reset may follow. */
int bs_reader_took(struct bs_reader *reader, size_t size)
{
	u32 length;

	if (reader->ended)
		return damaged(reader, "there is more after the end of the image");
	reader->have += size;
	if (reader->have < BS_CHUNK_HEAD)
		return 0;
	length = payload_size(reader);
	if (reader->version && (!length || length > BLOOMSET_CHUNK_MAX))
		return damaged(reader, "a chunk of the image has an impossible length");
	if (reader->have < piece_size(reader))
		return 0;

	reader->have = 0;
	return reader->version ? take_chunk(reader) : take_preamble(reader);
}

/* Hands over the contents, if the image was whole, without what has expired since. */
int bs_reader_finish(struct bs_reader *reader, struct bs_contents **data)
{
	if (!reader->ended)
		return damaged(reader, reader->version ? "the image is cut short" :
							 "this is not a bloomset image");
	if (bs_contents_age(reader->root, false))
		return -ENOMEM;
	*data = reader->root;
	reader->root = NULL;
	return 0;
}

void bs_reader_reset(struct bs_reader *reader)
{
	bs_layer_put(reader->layer);
	bs_contents_put(reader->root);
	memset(reader, 0, offsetof(struct bs_reader, piece));
}
