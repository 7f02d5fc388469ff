/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The image codec; Documentation/format.rst describes the format. Both halves
 * work a chunk at a time, so an image never has to fit in memory twice.
 */
#ifndef BS_IMAGE_H
#define BS_IMAGE_H

#include "kernel/core/set/contents.h"

#define BS_CHUNK_HEAD	sizeof(struct bloomset_image_chunk)
#define BS_PIECE_MAX	(BS_CHUNK_HEAD + BLOOMSET_CHUNK_MAX)

/* Starts as zeros but for @root. Keys may be added while it works. */
struct bs_writer {
	const struct bs_contents *root, *set;
	const struct bs_contents *owner;	/* @set, or whose removed part that is */
	const struct bs_layer *layer;
	u32 next_layer, next_source;
	u8 sides;			/* a bit for each side set that is yet to be written */
	bool started, stamped, ended, sparse;
	struct bs_cursor cursor;
	u64 digest;
};

/**
 * struct bs_reader - starts as zeros, and trusts nothing that it is given
 * @root: the contents so far
 * @set: @root, or the part of it that is being read
 * @generation: the oldest so far
 * @side: the latest side set, or NULL
 * @side_part: its enum bloomset_part
 * @layer: the one being filled
 * @filled: bytes of its filter
 * @gaps: bits of it that GAPS chunks have passed
 * @repair: the caller's: damaged chunks of a filter become ones
 * @repaired: how many did
 * @digest: of the chunks so far
 * @version: as the preamble says, or 0 before that
 * @chunks: how many were good; a refusal is about the next
 * @ended: the END chunk has come
 * @have: bytes in @piece
 * @why: the reason for a refusal
 * @piece: the preamble or chunk being gathered
 */
struct bs_reader {
	struct bs_contents *root, *set, *generation, *side;
	u8 side_part;
	struct bs_layer *layer;
	u64 filled, gaps;
	bool repair;
	u64 repaired;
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

static inline u8 bs_part_of_side(enum bs_side side)
{
	return side == BS_SIDE_REVOKED ? BLOOMSET_PART_REVOKED :
					 BLOOMSET_PART_YIELDING + side - BS_SIDE_YIELDING;
}

static inline u64 bs_digest_step(u64 digest, u64 checksum)
{
	return bs_mix(digest + BS_GOLDEN) ^ checksum;
}

size_t bs_writer_next(struct bs_writer *writer, void *piece);

void *bs_reader_room(struct bs_reader *reader, size_t *size);
int bs_reader_took(struct bs_reader *reader, size_t size);
int bs_reader_finish(struct bs_reader *reader, struct bs_contents **data);
void bs_reader_reset(struct bs_reader *reader);

#endif /* BS_IMAGE_H */
