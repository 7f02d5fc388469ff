// SPDX-License-Identifier: GPL-2.0
#include <linux/xxhash.h>

#include "image.h"
#include "kernel/core/set/revoke.h"

/* A bit for each side set that the image needs. Empty ones must not cost it version 1. */
static u8 sides_to_write(const struct bs_contents *data)
{
	u8 sides = data->revoked ? 1 << BS_SIDE_REVOKED : 0;
	int side;

	for (side = BS_SIDE_YIELDING; side < BS_SIDES; side++) {
		const struct bs_contents *part = data->sides[side];

		if (part && (part->removed || !bs_side_is_empty(part)))
			sides |= 1 << side;
	}
	return sides;
}

static size_t put_preamble(struct bloomset_image_preamble *out, u8 sides)
{
	u32 version = sides & ~(1 << BS_SIDE_REVOKED) ? 2 : 1;

	*out = (struct bloomset_image_preamble){ .version = cpu_to_le32(version) };
	memcpy(out->magic, BLOOMSET_IMAGE_MAGIC, sizeof(out->magic));
	return sizeof(*out);
}

static size_t put_set(struct bloomset_image_set *out, const struct bs_contents *data, u8 part)
{
	*out = (struct bloomset_image_set){
		.type = data->params.type,
		.key = data->params.key,
		.revocation = data->params.revocation,
		.hashes = data->params.hashes,
		.query_size = cpu_to_le32(data->params.query_size),
		.target_error = cpu_to_le64(data->params.error),
		.capacity = cpu_to_le64(data->params.capacity),
		.bits = cpu_to_le64(data->params.bits),
		.error = cpu_to_le64(data->error),
		.cells = data->params.cells,
		.expire = cpu_to_le32(data->params.expire),
		.closes = cpu_to_le64(part == BLOOMSET_PART_MAIN ? data->closes : 0),
		.part = part,
		.age = data->age,
		.delta = data->delta,
		.flags = data->origins,
		.joined = cpu_to_le32(data->joined),
	};
	if (data->params.capacity_given)
		out->flags |= BLOOMSET_SET_CAPACITY_GIVEN;
	memcpy(out->seed, data->params.seed, sizeof(out->seed));
	return sizeof(*out);
}

static size_t put_layer(struct bloomset_image_layer *out, const struct bs_layer *layer)
{
	*out = (struct bloomset_image_layer){
		.layout = layer->layout,
		.key_class = layer->class,
		.hashes = layer->bits.hashes,
		.depths = cpu_to_le32(READ_ONCE(layer->depths)),
		.bits = cpu_to_le64(layer->nr_cells ?: layer->bits.count),
		.capacity = cpu_to_le64(layer->capacity),
		.entries = cpu_to_le64(bs_layer_entries(layer)),
		.error = cpu_to_le64(layer->error),
		.key_bytes = cpu_to_le64(layer->key_bytes),
		.sources = cpu_to_le64(READ_ONCE(layer->sources)),
		.base = cpu_to_le64(layer->base),
		.cells = layer->cells,
	};
	if (layer->layout == BLOOMSET_LAYOUT_RANGES)
		out->capacity = cpu_to_le64(bs_ranges_of(layer)->count);
	bs_hasher_seed(&layer->hasher, out->seed);
	return sizeof(*out);
}

static size_t put_stamps(struct bloomset_stamp *out, const struct bs_contents *data)
{
	out[0] = data->stamp;
	out[1] = data->follows;
	return 2 * sizeof(*out);
}

static size_t put_bits(u8 *out, const struct bs_bits *bits, u64 *at)
{
	size_t size = min_t(u64, bs_bits_bytes(bits) - *at, BLOOMSET_CHUNK_MAX);

	memcpy(out, (const u8 *)bits->words + *at, size);
	*at += size;
	return size;
}

/* A gap mostly takes two bytes. */
static bool is_sparse(const struct bs_bits *bits)
{
	u64 i, ones = 0;

	for (i = 0; i < bs_bits_bytes(bits) / 8; i++)
		ones += hweight64(bs_word(bits->words + i));
	return ones && 3 * ones < 2 * bs_bits_bytes(bits);
}

/* The zeros before each one, seven bits to a byte. @at counts bits. */
static size_t put_gaps(u8 *out, const struct bs_bits *bits, u64 *at)
{
	u64 bit = *at, gap;
	size_t size = 0;

	while (bit < 8 * bs_bits_bytes(bits) && size < BLOOMSET_CHUNK_MAX - 10) {
		u64 ahead = bs_word(bits->words + bit / 64) >> bit % 64;

		bit += ahead ? __ffs64(ahead) : 64 - bit % 64;
		if (!ahead)
			continue;
		for (gap = bit - *at; gap > 0x7f; gap >>= 7)
			out[size++] = gap | 0x80;
		out[size++] = gap;
		*at = ++bit;
	}
	return size;
}

static size_t put_keys(u8 *out, const struct bs_layer *layer, struct bs_cursor *cursor)
{
	struct bs_key key;
	size_t size = 0;
	u64 before;

	for (before = cursor->at; layer->ops->next(layer, cursor, &key); before = cursor->at) {
		if (size + BS_KEY_HEAD + 1 + key.len > BLOOMSET_CHUNK_MAX) {
			cursor->at = before;
			break;
		}
		size += bs_key_put(out + size, &key);
	}
	return size;
}

/* The set's own layers, or the ranges of the source that was named last. */
static const struct bs_layer *next_layer(struct bs_writer *writer)
{
	const struct bs_layer *layer = NULL;

	if (!writer->next_source)
		return bs_contents_layer(writer->set, writer->next_layer++);
	while (!layer && writer->next_layer < 2)
		layer = writer->set->sources[writer->next_source - 1].ranges[writer->next_layer++];
	return layer;
}

/* The generations and then the side sets, each followed by its removed part. */
static u8 next_set(struct bs_writer *writer)
{
	const struct bs_contents *owner = writer->owner;
	u8 part = 0;

	if (owner && writer->set == owner && owner->removed) {
		writer->set = owner->removed;
		return BLOOMSET_PART_REMOVED;
	}
	if (!owner) {
		writer->owner = writer->root;
		part = BLOOMSET_PART_MAIN;
	} else if (owner->older) {
		writer->owner = owner->older;
		part = BLOOMSET_PART_OLDER;
	} else if (writer->sides) {
		enum bs_side side = __ffs(writer->sides);

		writer->sides &= ~(1 << side);
		writer->owner = writer->root->sides[side];
		part = bs_part_of_side(side);
	} else {
		writer->owner = NULL;
	}
	writer->set = writer->owner;
	return part;
}

static size_t put_payload(struct bs_writer *writer, void *out, u32 *kind)
{
	const struct bs_layer *layer = writer->layer;
	size_t size = 0;
	u8 part;

	*kind = writer->sparse ? BLOOMSET_CHUNK_GAPS : BLOOMSET_CHUNK_DATA;
	if (writer->sparse)
		size = put_gaps(out, &layer->bits, &writer->cursor.at);
	else if (layer && bs_layer_is_filter(layer))
		size = put_bits(out, &layer->bits, &writer->cursor.at);
	else if (layer)
		size = put_keys(out, layer, &writer->cursor);
	if (size)
		return size;

	*kind = BLOOMSET_CHUNK_LAYER;
	writer->cursor.at = 0;
	writer->layer = writer->set ? next_layer(writer) : NULL;
	writer->sparse = writer->layer && writer->root->delta &&
			 bs_layer_is_filter(writer->layer) && is_sparse(&writer->layer->bits);
	if (writer->layer)
		return put_layer(out, writer->layer);

	*kind = BLOOMSET_CHUNK_SOURCE;
	writer->next_layer = 0;
	if (writer->set && writer->next_source < writer->set->nr_sources) {
		memcpy(out, writer->set->sources[writer->next_source++].name, BLOOMSET_SOURCE_SIZE);
		return BLOOMSET_SOURCE_SIZE;
	}

	*kind = BLOOMSET_CHUNK_SET;
	writer->next_source = 0;
	part = writer->stamped ? 0 : next_set(writer);
	if (writer->set)
		return put_set(out, writer->set, part);

	*kind = BLOOMSET_CHUNK_STAMP;
	if (bs_contents_is_replica(writer->root) && !writer->stamped) {
		writer->stamped = true;
		return put_stamps(out, writer->root);
	}

	*kind = BLOOMSET_CHUNK_END;
	writer->ended = true;
	put_unaligned_le64(writer->digest, out);
	return sizeof(struct bloomset_image_end);
}

/* Writes the next piece to BS_PIECE_MAX aligned bytes. Returns its size; 0 at the end. */
size_t bs_writer_next(struct bs_writer *writer, void *piece)
{
	struct bloomset_image_chunk *chunk = piece;
	u64 checksum;
	size_t size;
	u32 kind;

	if (writer->ended)
		return 0;
	if (!writer->started) {
		writer->started = true;
		writer->sides = sides_to_write(writer->root);
		return put_preamble(piece, writer->sides);
	}

	size = put_payload(writer, chunk + 1, &kind);
	checksum = xxh64(chunk + 1, size, kind);
	writer->digest = bs_digest_step(writer->digest, checksum);
	chunk->kind = cpu_to_le32(kind);
	chunk->length = cpu_to_le32(size);
	chunk->checksum = cpu_to_le64(checksum);
	return sizeof(*chunk) + size;
}
