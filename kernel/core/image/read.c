// SPDX-License-Identifier: GPL-2.0
/*
 * Reading an image: gathering its pieces, and checking that none is damaged. The caller
 * has the bytes, and goes round this loop until they end:
 *
 *   room = bs_reader_room(reader, &size);	where the next bytes go
 *   ... puts up to size bytes there ...
 *   err = bs_reader_took(reader, count);
 *
 * Then bs_reader_finish() gives the contents, and bs_reader_reset() frees what is left.
 */
#include <linux/xxhash.h>

#include "kernel/core/set/age.h"
#include "kernel/core/set/outbox.h"
#include "kernel/core/set/promises.h"
#include "read.h"

static int take_preamble(struct bs_reader *reader)
{
	const struct bloomset_image_preamble *in = &reader->piece.preamble;

	if (memcmp(in->magic, BLOOMSET_IMAGE_MAGIC, sizeof(in->magic)))
		return bs_damaged(reader, "this is not a bloomset image");
	reader->version = le32_to_cpu(in->version);
	if (reader->version > BLOOMSET_IMAGE_VERSION)
		return bs_refuse(&reader->why, -EPROTONOSUPPORT,
				 "the image has a later format version; upgrade bloomset");
	if (!reader->version || in->reserved)
		return bs_damaged(reader, "the image's preamble is damaged");
	return 0;
}

/* The digest cannot be checked after a repair, which may have lost a chunk's checksum. */
static int take_end(struct bs_reader *reader, const struct bloomset_image_end *in)
{
	if (le64_to_cpu(in->digest) != reader->digest && !reader->repaired)
		return bs_damaged(reader, "chunks of the image are missing or out of order");
	reader->ended = true;
	return 0;
}

/* A STAMP chunk has two parts of one size. That of a delta may have a third, in version 2. */
static bool is_size_of_stamps(const struct bs_reader *reader, size_t size)
{
	const size_t part = sizeof(struct bloomset_stamp);

	return size == 2 * part ||
	       (size == 3 * part && reader->version >= 2 && reader->root->exchange.is_delta);
}

/* Whether a chunk of that @kind and @size can come next. */
static bool is_expected(const struct bs_reader *reader, u32 kind, size_t size)
{
	switch (kind) {
	case BLOOMSET_CHUNK_SET:
		return size == sizeof(struct bloomset_image_set);
	case BLOOMSET_CHUNK_LAYER:
		return reader->store && size == sizeof(struct bloomset_image_layer);
	case BLOOMSET_CHUNK_SOURCE:
		return reader->store && size == BLOOMSET_SOURCE_SIZE;
	case BLOOMSET_CHUNK_STAMP:
		return reader->store && is_size_of_stamps(reader, size);
	case BLOOMSET_CHUNK_LINEAGE:
		return reader->store && reader->version >= 2 && !reader->root->lineage;
	case BLOOMSET_CHUNK_END:
		return reader->store && size == sizeof(struct bloomset_image_end);
	case BLOOMSET_CHUNK_HITS:
		return reader->store && !(size % sizeof(struct bloomset_image_hits));
	case BLOOMSET_CHUNK_DATA:
		return reader->layer;
	case BLOOMSET_CHUNK_GAPS:
		return reader->layer && bs_layer_is_filter(reader->layer) &&
		       reader->root->exchange.is_delta && !reader->filled;
	default:
		return false;
	}
}

static int take_payload(struct bs_reader *reader, u32 kind, const void *in, size_t size)
{
	int err;

	if (!is_expected(reader, kind, size))
		return bs_damaged(reader, "the image has a chunk that does not belong there");
	if (kind == BLOOMSET_CHUNK_DATA)
		return bs_read_data(reader, in, size);
	if (kind == BLOOMSET_CHUNK_GAPS)
		return bs_read_gaps(reader, in, size);

	/* Any other chunk ends the layer before it. */
	err = bs_read_close_layer(reader);
	if (err)
		return err;
	switch (kind) {
	case BLOOMSET_CHUNK_SET:
		return bs_read_set(reader, in);
	case BLOOMSET_CHUNK_LAYER:
		return bs_read_layer(reader, in);
	case BLOOMSET_CHUNK_SOURCE:
		return bs_read_source(reader, in);
	case BLOOMSET_CHUNK_STAMP:
		return bs_read_stamps(reader, in, size / sizeof(struct bloomset_stamp));
	case BLOOMSET_CHUNK_LINEAGE:
		return bs_read_lineage(reader, in, size);
	case BLOOMSET_CHUNK_HITS:
		return bs_read_hits(reader, in, size / sizeof(struct bloomset_image_hits));
	default:
		return take_end(reader, in);
	}
}

/*
 * Whether the next chunk may be replaced by ones if it is damaged. More ones only make a
 * filter of keys say maybe more often. In revocations they would hide keys. In a delta, in an
 * outbox or among an array's records they would mean something else.
 */
static bool is_repairable(const struct bs_reader *reader)
{
	return reader->repair && bs_read_bits_due(reader) && !reader->side_part &&
	       !reader->root->exchange.is_delta && !reader->layer->unsent &&
	       !bs_type_of(reader->root)->has_entries;
}

/* A repair knows the length without the chunk's head, which may be damaged too. */
static u32 payload_size(const struct bs_reader *reader)
{
	if (is_repairable(reader))
		return bs_read_bits_due(reader);
	return le32_to_cpu(reader->piece.chunk.length);
}

/* A filter's bits go straight to their place, which nobody sees before they are checked. */
static u8 *payload_of(struct bs_reader *reader)
{
	bool is_bits = le32_to_cpu(reader->piece.chunk.kind) == BLOOMSET_CHUNK_DATA &&
		       payload_size(reader) == bs_read_bits_due(reader);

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
			return bs_damaged(reader, "a chunk of the image fails its checksum");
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

/* The size of the piece being gathered, as far as that is known. The preamble is as a head. */
static size_t piece_size(const struct bs_reader *reader)
{
	if (!reader->version || reader->have < BS_CHUNK_HEAD)
		return BS_CHUNK_HEAD;
	return BS_CHUNK_HEAD + payload_size(reader);
}

/* Returns where the image's next bytes go, and sets @size to how many may go there. */
void *bs_reader_room(struct bs_reader *reader, size_t *size)
{
	*size = piece_size(reader) - reader->have;
	if (reader->have < BS_CHUNK_HEAD)
		return reader->piece.bytes + reader->have;
	return payload_of(reader) + reader->have - BS_CHUNK_HEAD;
}

/*
 * Tells the reader that @size bytes were put into its room. Returns 0, or a negative errno,
 * mostly with a reason in the reader. After a failure, only a reset may follow.
 */
int bs_reader_took(struct bs_reader *reader, size_t size)
{
	u32 length;

	if (reader->ended)
		return bs_damaged(reader, "there is more after the end of the image");
	reader->have += size;
	if (reader->have < BS_CHUNK_HEAD)
		return 0;
	length = payload_size(reader);
	if (reader->version && (!length || length > BLOOMSET_CHUNK_MAX))
		return bs_damaged(reader, "a chunk of the image has an impossible length");
	if (reader->have < piece_size(reader))
		return 0;

	reader->have = 0;
	return reader->version ? take_chunk(reader) : take_preamble(reader);
}

/* Gives the @contents, if the image was whole. Keys that have expired since are dropped. */
int bs_reader_finish(struct bs_reader *reader, struct bs_contents **contents)
{
	struct bs_contents *draft = reader->root;
	int err;

	if (!reader->version)
		return bs_damaged(reader, "this is not a bloomset image");
	if (!reader->ended)
		return bs_damaged(reader, "the image is cut short");
	if (!draft->exchange.time && bs_outbox_has_layers(draft))
		return bs_damaged(reader, "the image has unsent layers, but is of no shared set");
	if (draft->exchange.time && !draft->exchange.is_delta)
		bs_outbox_turn(draft, true, reader->repaired || reader->was_repaired);
	reader->root = NULL;
	err = bs_draft_age(draft);
	return bs_draft_finish(contents, draft, err, &reader->why);
}

/* Frees all that @reader holds, and readies it for another image. */
void bs_reader_reset(struct bs_reader *reader)
{
	bs_layer_put(reader->layer);
	bs_contents_put(reader->root);
	memset(reader, 0, offsetof(struct bs_reader, piece));
}
