/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Images: contents as a stream of bytes. Documentation/format.rst has the format.
 *
 * An image is a preamble and then chunks, each with a checksum. A SET chunk starts each
 * store, and a LAYER chunk each of its layers. For example, a bloom set with one filter
 * of 100 KiB and a few revoked keys is:
 *
 *   preamble   SET main   LAYER   DATA DATA   SET revoked   LAYER   DATA   END
 *                                 the bits                          keys
 *
 * The writer and the reader both work a piece at a time, which is the preamble or one
 * chunk. So an image never has to be in memory beside its contents.
 */
#ifndef BS_IMAGE_H
#define BS_IMAGE_H

#include "kernel/core/set/contents.h"

#define BS_CHUNK_HEAD	sizeof(struct bloomset_image_chunk)
#define BS_PIECE_MAX	(BS_CHUNK_HEAD + BLOOMSET_CHUNK_MAX)

/**
 * struct bs_writer - an image being written; starts as zeros but for @root
 * @root: the contents. Keys may be added to them meanwhile.
 * @store: the store being written; NULL before the first and after the last
 * @owner: that store, or the one whose removed keys it has
 * @layer: the layer being written, or NULL between layers
 * @next_layer: the number of the next one, in the store or in the source named last
 * @next_rule: how many rules of @layer have had their counters written
 * @next_source: how many of the store's sources have been named
 * @next_age: the age of the next generation to look at
 * @sides: a bit for each side store that is yet to be written
 * @sparse: the layer goes as the gaps between its ones
 * @started: the preamble has been written
 * @traced: the lineage has been written
 * @stamped: the stamps have been written
 * @ended: the END chunk has been written
 * @cursor: how far the layer has been written
 * @digest: of the chunks so far
 */
struct bs_writer {
	const struct bs_contents *root;
	const struct bs_store *store;
	const struct bs_store *owner;
	const struct bs_layer *layer;
	u32 next_layer;
	u32 next_rule;
	u32 next_source;
	u32 next_age;
	u8 sides;
	bool sparse;
	bool started;
	bool traced;
	bool stamped;
	bool ended;
	struct bs_cursor cursor;
	u64 digest;
};

/**
 * struct bs_reader - an image being read; starts as zeros, and trusts nothing that it is given
 * @root: the draft that has been read so far, or NULL before the first SET chunk
 * @store: the store of it that is being read
 * @owner: that store, or the one whose removed keys it has
 * @side_part: the enum bloomset_part of the latest side store; 0 before the first
 * @layer: the layer being filled, or NULL between layers
 * @filled: how many bytes of its filter have come in DATA chunks
 * @gaps: how many bits of its filter GAPS chunks have passed
 * @next_rule: how many rules of the last whole layer have got their counters
 * @repair: set by the caller: damaged chunks of a filter become all ones
 * @repaired: how many did
 * @was_repaired: the note of a shared set says that an earlier repair has filled some in
 * @digest: of the chunks so far
 * @version: of the format, as the preamble says; 0 before that
 * @chunks: how many chunks were good; a refusal is about the next
 * @ended: the END chunk has come
 * @have: how many bytes of @piece have come
 * @why: the reason for a refusal
 * @piece: the preamble or chunk being gathered
 */
struct bs_reader {
	struct bs_contents *root;
	struct bs_store *store;
	struct bs_store *owner;
	u8 side_part;
	struct bs_layer *layer;
	u64 filled;
	u64 gaps;
	u32 next_rule;
	bool repair;
	u64 repaired;
	bool was_repaired;
	u64 digest;
	u32 version;
	u64 chunks;
	bool ended;
	size_t have;
	const char *why;
	union {
		struct bloomset_image_preamble preamble;
		struct bloomset_image_chunk chunk;
		u8 bytes[BS_PIECE_MAX];
	} piece;
};

/* The enum bloomset_part that an image gives @side. */
static inline u8 bs_part_of_side(enum bs_side side)
{
	if (side == BS_SIDE_REVOKED)
		return BLOOMSET_PART_REVOKED;
	return BLOOMSET_PART_YIELDING + side - BS_SIDE_YIELDING;
}

/* Takes a chunk's @checksum into the @digest, in a way that depends on the chunks' order. */
static inline u64 bs_digest_step(u64 digest, u64 checksum)
{
	return bs_mix(digest + BS_GOLDEN) ^ checksum;
}

bool bs_bits_are_sparse(const struct bs_bits *bits);
size_t bs_writer_next(struct bs_writer *writer, void *piece);

void *bs_reader_room(struct bs_reader *reader, size_t *size);
int bs_reader_took(struct bs_reader *reader, size_t size);
int bs_reader_finish(struct bs_reader *reader, struct bs_contents **contents);
void bs_reader_reset(struct bs_reader *reader);

#endif /* BS_IMAGE_H */
