/* SPDX-License-Identifier: GPL-2.0 */
/* The figures that a listing shows. Taking them reads every filter once. */
#ifndef BS_STATS_H
#define BS_STATS_H

#include "contents.h"

/* Of a set with more, only so many are described. */
#define BS_LISTED_LAYERS 64

struct bs_layer_stats {
	u8 layout;
	u8 class;
	u32 hashes;
	u64 bits;
	u64 capacity;
	u64 entries;
	u64 bytes;
	u64 ones;
	u64 current_error;
	u64 expires;
};

/**
 * struct bs_stats - a set's figures
 * @entries: keys and prefixes
 * @bytes: memory, with that of the revocations
 * @error: the promised rate, or @current_error if that is higher
 * @current_error: the rate of the bits as they are
 * @revoked: the entries of the revocations, and the yielding exceptions
 * @false_negatives: their current rate
 * @term_bytes: the part of @bytes that term tables take
 * @nr_sources: in @sources
 * @sources: their names
 * @nr_layers: in @layers
 * @layers: as bs_contents_layer() numbers them, the youngest generation's first
 */
struct bs_stats {
	u64 entries;
	u64 bytes;
	u64 error;
	u64 current_error;
	u64 revoked;
	u64 false_negatives;
	u64 term_bytes;
	u32 nr_sources;
	char sources[BLOOMSET_OFFSET_SOURCES][BLOOMSET_SOURCE_SIZE];
	u32 nr_layers;
	struct bs_layer_stats layers[BS_LISTED_LAYERS];
};

int bs_contents_stats(const struct bs_contents *data, struct bs_stats *stats);

#endif /* BS_STATS_H */
