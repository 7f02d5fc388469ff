// SPDX-License-Identifier: GPL-2.0
/*
 * Writing an image, a piece at a time. image.h has an example.
 *
 * Each put_*() fills in the payload of one sort of chunk, and returns its size, or 0 if
 * there is no more of that sort to write at this point.
 */
#include <linux/xxhash.h>

#include "image.h"
#include "kernel/core/layouts/rules.h"
#include "kernel/core/set/outbox.h"

/* The most bytes that one gap takes. */
#define GAP_MAX_BYTES 10

/* A bit for each side store that the image needs. Empty ones must not cost it version 1. */
static u8 sides_to_write(const struct bs_revocations *revocations)
{
	u8 sides = 0;
	int side;

	for (side = 0; side < BS_SIDES; side++) {
		const struct bs_store *store = revocations->sides[side];

		if (!store)
			continue;
		if (side == BS_SIDE_REVOKED || store->removed || !bs_store_is_empty(store))
			sides |= 1 << side;
	}
	return sides;
}

/* Whether @store, which may be NULL, has or would make a layer that version 1 does not know. */
static bool store_needs_version_2(const struct bs_store *store)
{
	struct bs_layer *const *slot;

	if (!store)
		return false;
	bs_for_each_layer(slot, store)
		if ((*slot)->needs_version_2)
			return true;
	return store->params.keeps_entries || store->params.sparse;
}

/*
 * Whether @root, with these @sides, needs more than version 1. That knows only the side "revoked",
 * no outbox, no lineage, no sparse counters, and of arrays only those with filters.
 */
static bool needs_version_2(const struct bs_contents *root, u8 sides)
{
	const struct bs_store *store;
	u32 age;

	if (bs_outbox_has_layers(root) || (root->exchange.is_delta && root->exchange.time))
		return true;
	bs_for_each_generation(store, age, &root->generations)
		if (store_needs_version_2(store) || store_needs_version_2(store->removed))
			return true;
	return root->lineage || sides & ~(1 << BS_SIDE_REVOKED);
}

static size_t put_preamble(const struct bs_writer *writer, struct bloomset_image_preamble *out)
{
	u32 version = needs_version_2(writer->root, writer->sides) ? 2 : 1;

	*out = (struct bloomset_image_preamble){ .version = cpu_to_le32(version) };
	memcpy(out->magic, BLOOMSET_IMAGE_MAGIC, sizeof(out->magic));
	return sizeof(*out);
}

static size_t put_bits(u8 *out, const struct bs_layer *filter, u64 *at)
{
	size_t size = min_t(u64, bs_bits_bytes(&filter->bits) - *at, BLOOMSET_CHUNK_MAX);

	filter->ops->read(filter, out, *at, size);
	*at += size;
	return size;
}

/* Whether the gaps between the ones are clearly shorter than the bits. A gap takes some 2 bytes. */
bool bs_bits_are_sparse(const struct bs_bits *bits)
{
	u64 i, ones = 0;

	for (i = 0; i < bs_bits_bytes(bits) / 8; i++) {
		ones += hweight64(bs_word(bits->words + i));
		bs_pause(i);
	}
	return ones && 3 * ones < 2 * bs_bits_bytes(bits);
}

/*
 * Writes the number of zeros before each one, seven bits to a byte, the lowest first. Ones
 * at the bits 3 and 304 have the gaps 3 and 300: the bytes 03, ac 02. @at counts bits.
 */
static size_t put_gaps(u8 *out, const struct bs_bits *bits, u64 *at)
{
	u64 bit = *at, gap;
	size_t size = 0;

	while (bit < 8 * bs_bits_bytes(bits) && size < BLOOMSET_CHUNK_MAX - GAP_MAX_BYTES) {
		u64 ahead = bs_word(bits->words + bit / 64) >> bit % 64;

		if (!ahead) {
			bit += 64 - bit % 64;
			continue;
		}
		bit += __ffs64(ahead);
		for (gap = bit - *at; gap > 0x7f; gap >>= 7)
			out[size++] = gap | 0x80;
		out[size++] = gap;
		*at = ++bit;
	}
	return size;
}

/* Writes as many of the next keys as fit. A wildcard takes one byte more, for its dot. */
static size_t put_keys(u8 *out, const struct bs_layer *layer, struct bs_cursor *cursor)
{
	struct bs_key key;
	size_t size = 0;
	u64 before;

	for (before = cursor->at; bs_layer_next(layer, cursor, &key); before = cursor->at) {
		if (size + BS_KEY_HEAD + 1 + key.len > BLOOMSET_CHUNK_MAX) {
			cursor->at = before;
			break;
		}
		size += bs_key_put(out + size, &key);
	}
	return size;
}

/* Writes more of the present layer. */
static size_t put_data(struct bs_writer *writer, void *out)
{
	const struct bs_layer *layer = writer->layer;

	if (!layer)
		return 0;
	if (writer->sparse)
		return put_gaps(out, &layer->bits, &writer->cursor.at);
	if (bs_layer_is_filter(layer))
		return put_bits(out, layer, &writer->cursor.at);
	return put_keys(out, layer, &writer->cursor);
}

/* Writes more of the counters of the present layer's rules, if it has any. */
static size_t put_hits(struct bs_writer *writer, struct bloomset_image_hits *out)
{
	struct bs_hits **hits = writer->layer ? bs_layer_hits(writer->layer) : NULL;
	size_t count = 0;

	while (hits && writer->next_rule < bs_layer_entries(writer->layer) &&
	       count < BLOOMSET_CHUNK_MAX / sizeof(*out)) {
		const struct bs_hits *own = hits[writer->next_rule++];

		out[count].packets = cpu_to_le64(atomic64_read(&own->packets));
		out[count++].bytes = cpu_to_le64(atomic64_read(&own->bytes));
	}
	return count * sizeof(*out);
}

/* The store's next layer, or the next ranges of the source that was named last; or NULL. */
static const struct bs_layer *next_layer(struct bs_writer *writer)
{
	const struct bs_store *store = writer->store;
	const struct bs_layer *layer = NULL;

	if (!store)
		return NULL;
	if (!writer->next_source)
		return bs_store_layer(store, writer->next_layer++);
	while (!layer && writer->next_layer < BS_FAMILIES)
		layer = store->sources[writer->next_source - 1].ranges[writer->next_layer++];
	return layer;
}

static u8 outbox_flags(const struct bs_store *store, const struct bs_layer *layer)
{
	if (!layer->unsent)
		return 0;
	return BLOOMSET_OUTBOX_UNSENT |
	       (bs_store_has_sealed(store, layer) ? BLOOMSET_OUTBOX_SEALED : 0) |
	       (layer->for_packets ? BLOOMSET_OUTBOX_PACKETS : 0);
}

/* Moves on to the next layer, and describes it. */
static size_t put_layer(struct bs_writer *writer, struct bloomset_image_layer *out)
{
	const struct bs_layer *layer = next_layer(writer);

	writer->layer = layer;
	if (!layer)
		return 0;
	writer->cursor.at = 0;
	writer->next_rule = 0;
	writer->sparse = writer->root->exchange.is_delta && bs_layer_is_filter(layer) &&
			 bs_bits_are_sparse(&layer->bits);

	*out = (struct bloomset_image_layer){
		.layout = layer->layout,
		.key_class = layer->class,
		.hashes = layer->bits.hashes,
		.outbox = outbox_flags(writer->store, layer),
		.depths = cpu_to_le32(READ_ONCE(layer->depths)),
		.bits = cpu_to_le64(layer->places),
		.capacity = cpu_to_le64(layer->capacity),
		.entries = cpu_to_le64(bs_layer_entries(layer)),
		.error = cpu_to_le64(layer->error),
		.key_bytes = cpu_to_le64(layer->key_bytes),
		.sources = cpu_to_le64(READ_ONCE(layer->sources)),
		.base = cpu_to_le64(layer->base),
		.cells = layer->cells,
		.history = cpu_to_le32(READ_ONCE(layer->history)),
	};
	/* Ranges never gain more, so the reader needs no room beyond those that there are. */
	if (bs_class_is_range(layer->class))
		out->capacity = cpu_to_le64(bs_ranges_of(layer)->count);
	bs_hasher_seed(&layer->hasher, out->seed);
	return sizeof(*out);
}

/* Moves on to the store's next source, and names it. Its ranges follow. */
static size_t put_source(struct bs_writer *writer, char *out)
{
	const struct bs_store *store = writer->store;

	if (!store || writer->next_source == store->nr_sources)
		return 0;
	memcpy(out, store->sources[writer->next_source].name, BLOOMSET_SOURCE_SIZE);
	writer->next_source++;
	writer->next_layer = 0;
	return BLOOMSET_SOURCE_SIZE;
}

/* The next generation, or else the next side store, or NULL. Sets its @part and @age. */
static const struct bs_store *next_owner(struct bs_writer *writer, u8 *part, u8 *age)
{
	const struct bs_contents *root = writer->root;
	const struct bs_store *generation;
	enum bs_side side;

	generation = bs_find_generation(&root->generations, &writer->next_age);
	if (generation) {
		*age = writer->next_age++;
		*part = *age ? BLOOMSET_PART_OLDER : BLOOMSET_PART_MAIN;
		return generation;
	}
	if (!writer->sides)
		return NULL;
	side = __ffs(writer->sides);
	writer->sides &= ~(1 << side);
	*part = bs_part_of_side(side);
	return root->revocations.sides[side];
}

static void describe_store(struct bloomset_image_set *out, const struct bs_store *store)
{
	const struct bs_params *params = &store->params;

	*out = (struct bloomset_image_set){
		.type = params->type,
		.key = params->key,
		.revocation = params->revocation,
		.hashes = params->hashes,
		.query_size = cpu_to_le32(params->query_size),
		.target_error = cpu_to_le64(params->error),
		.capacity = cpu_to_le64(params->capacity),
		.bits = cpu_to_le64(params->bits),
		.error = cpu_to_le64(store->error),
		.cells = params->cells,
		.expire = cpu_to_le32(params->expire),
		.flags = (params->capacity_given ? BLOOMSET_SET_CAPACITY_GIVEN : 0) |
			 (params->keeps_entries ? BLOOMSET_SET_EXACT : 0) |
			 (params->rule_counters ? BLOOMSET_SET_RULE_COUNTERS : 0) |
			 (params->sparse ? BLOOMSET_SET_SPARSE : 0) |
			 (params->kind_open ? BLOOMSET_SET_KIND_OPEN : 0),
	};
	memcpy(out->seed, params->seed, sizeof(out->seed));
}

/* Moves on to the next store, and describes it. Each is followed by its removed keys, if any. */
static size_t put_set(struct bs_writer *writer, struct bloomset_image_set *out)
{
	const struct bs_contents *root = writer->root;
	u8 part = BLOOMSET_PART_REMOVED, age = 0;

	if (writer->store && writer->store == writer->owner && writer->owner->removed) {
		writer->store = writer->owner->removed;
	} else {
		writer->owner = next_owner(writer, &part, &age);
		writer->store = writer->owner;
	}
	if (!writer->store)
		return 0;
	writer->next_layer = 0;
	writer->next_source = 0;

	describe_store(out, writer->store);
	out->part = part;
	out->age = age;
	out->delta = root->exchange.is_delta;
	if (part == BLOOMSET_PART_MAIN) {
		out->closes = cpu_to_le64(root->generations.closes);
		out->joined = cpu_to_le32(root->joined);
	}
	if (part == BLOOMSET_PART_REVOKED)
		out->flags |= root->revocations.origins;
	return sizeof(*out);
}

static size_t put_lineage(struct bs_writer *writer, void *out)
{
	const struct bs_lineage *lineage = writer->root->lineage;

	if (!lineage || writer->traced)
		return 0;
	writer->traced = true;
	memcpy(out, lineage->chunk, lineage->size);
	return lineage->size;
}

static void put_note(const struct bs_contents *root, struct bloomset_stamp_note *out)
{
	const struct bs_exchange *exchange = &root->exchange;

	*out = (struct bloomset_stamp_note){};
	if (!exchange->time)
		return;
	out->time = cpu_to_le64(exchange->time);
	out->check = exchange->stamp.stream ^ exchange->stamp.sequence;
	if (exchange->is_delta)
		out->flags = cpu_to_le64(exchange->steps);
	else if (bs_params_of(root)->repaired)
		out->flags = cpu_to_le64(BLOOMSET_NOTE_REPAIRED);
}

/* A set's note has a place that version 1 leaves as zeros, but a delta's needs a further one. */
static size_t put_stamps(struct bs_writer *writer, struct bloomset_stamp *out)
{
	const struct bs_exchange *exchange = &writer->root->exchange;
	size_t parts = 0;

	if (!bs_contents_is_replica(writer->root) || writer->stamped)
		return 0;
	writer->stamped = true;
	out[parts++] = exchange->stamp;
	if (exchange->is_delta)
		out[parts++] = exchange->follows;
	if (!exchange->is_delta || exchange->time)
		put_note(writer->root, (void *)(out + parts++));
	return parts * sizeof(*out);
}

static size_t put_end(struct bs_writer *writer, struct bloomset_image_end *out)
{
	writer->ended = true;
	put_unaligned_le64(writer->digest, &out->digest);
	return sizeof(*out);
}

/* Writes the payload of the next chunk, which is of the first sort that has more to say. */
static size_t put_payload(struct bs_writer *writer, void *out, u32 *kind)
{
	size_t size;

	*kind = writer->sparse ? BLOOMSET_CHUNK_GAPS : BLOOMSET_CHUNK_DATA;
	size = put_data(writer, out);
	if (size)
		return size;

	*kind = BLOOMSET_CHUNK_HITS;
	size = put_hits(writer, out);
	if (size)
		return size;

	*kind = BLOOMSET_CHUNK_LAYER;
	size = put_layer(writer, out);
	if (size)
		return size;

	*kind = BLOOMSET_CHUNK_SOURCE;
	size = put_source(writer, out);
	if (size)
		return size;

	*kind = BLOOMSET_CHUNK_SET;
	size = put_set(writer, out);
	if (size)
		return size;

	*kind = BLOOMSET_CHUNK_LINEAGE;
	size = put_lineage(writer, out);
	if (size)
		return size;

	*kind = BLOOMSET_CHUNK_STAMP;
	size = put_stamps(writer, out);
	if (size)
		return size;

	*kind = BLOOMSET_CHUNK_END;
	return put_end(writer, out);
}

/*
 * Writes the next piece of the image to @piece, which has BS_PIECE_MAX bytes and is aligned
 * for a chunk. Returns the piece's size, or 0 after the last. May sleep.
 */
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
		writer->sides = sides_to_write(&writer->root->revocations);
		return put_preamble(writer, piece);
	}

	size = put_payload(writer, chunk + 1, &kind);
	checksum = xxh64(chunk + 1, size, kind);
	writer->digest = bs_digest_step(writer->digest, checksum);
	chunk->kind = cpu_to_le32(kind);
	chunk->length = cpu_to_le32(size);
	chunk->checksum = cpu_to_le64(checksum);
	return sizeof(*chunk) + size;
}
