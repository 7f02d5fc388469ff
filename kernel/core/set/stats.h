/* SPDX-License-Identifier: GPL-2.0 */
/* The figures that a listing shows. Taking them reads every filter once, and may sleep. */
#ifndef BS_STATS_H
#define BS_STATS_H

#include "contents.h"

/* Of a set with more layers, only so many are described one by one. */
#define BS_LISTED_LAYERS 64

/**
 * struct bs_layer_stats - the figures of one layer
 * @layout: enum bloomset_layout
 * @class: enum bloomset_class
 * @hashes: how many bits or cells a key has
 * @bits: the size of the filter, in bits or cells
 * @capacity: how many keys fit; 0 if there is no limit
 * @entries: how many keys it has
 * @bytes: its memory
 * @ones: how many bits are set, or how many cells are not 0
 * @current_error: the error rate of the bits as they are
 * @expires: when the layer goes, in seconds since 1970; 0 for never
 */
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
 * struct bs_stats - the figures of a set
 * @entries: how many keys and prefixes it has
 * @bytes: its memory, with that of the revocations
 * @error: the promised error rate, or @current_error if that is higher
 * @current_error: the error rate of the bits as they are
 * @revoked: how many revocations and yielding exceptions it has
 * @false_negatives: the rate at which a filter of revocations hides keys that are not revoked
 * @term_bytes: the part of @bytes that term tables take
 * @last_place: the highest mark of a rule whose label gives none
 * @shared: other machines have copies of the set
 * @overfull: a layer has passed the error rate that it was made for
 * @nr_sources: how many of @sources are filled in
 * @sources: the names of an offset set's sources
 * @nr_layers: how many of @layers are filled in
 * @layers: the youngest generation's first, each in the order of bs_store_layer()
 */
struct bs_stats {
	u64 entries;
	u64 bytes;
	u64 error;
	u64 current_error;
	u64 revoked;
	u64 false_negatives;
	u64 term_bytes;
	u32 last_place;
	bool shared;
	bool overfull;
	u32 nr_sources;
	char sources[BLOOMSET_OFFSET_SOURCES][BLOOMSET_SOURCE_SIZE];
	u32 nr_layers;
	struct bs_layer_stats layers[BS_LISTED_LAYERS];
};

int bs_contents_stats(const struct bs_contents *contents, struct bs_stats *stats);
bool bs_figures_are_overfull(const struct bs_layer_stats *layer, u64 rate);
bool bs_contents_look_overfull(const struct bs_contents *contents);
int bs_contents_are_overfull(const struct bs_contents *contents);
void bs_add_up_rates(struct bs_stats *stats, struct bs_layer_stats *own,
		     const struct bs_layer *layer);

#endif /* BS_STATS_H */
