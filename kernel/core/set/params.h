/* SPDX-License-Identifier: GPL-2.0 */
/* What a set is made with, and what its type does. */
#ifndef BS_PARAMS_H
#define BS_PARAMS_H

#include "kernel/core/base/key.h"

#define BS_DEFAULT_ERROR	18446744073709ULL	/* 1e-6 */
#define BS_DEFAULT_FRONT_ERROR	184467440737095516ULL	/* 1e-2 */
#define BS_DEFAULT_CAPACITY	65536

/**
 * struct bs_params - what the user asked for; 0 leaves the choice to us
 * @type: enum bloomset_type
 * @key: enum bloomset_key
 * @revocation: the type of the set of revocations
 * @hashes: with @bits
 * @capacity_given: a load was told the capacity, and has not taken it from the keys
 * @query_size: the elements of a query, which an array's filters have room for
 * @cells: a counting set's
 * @expire: the keys' lifetime in seconds, or 0
 * @seed: for every new layer
 * @error: the rate to keep; for an exact set, that of the filter in front
 * @capacity: of the first layer
 * @bits: asks for the classic layout, which promises no rate and never grows
 */
struct bs_params {
	u8 type;
	u8 key;
	u8 revocation;
	u8 hashes;
	bool capacity_given;
	u32 query_size;
	struct bloomset_cells cells;
	u32 expire;
	u8 seed[BLOOMSET_SEED_SIZE];
	u64 error;
	u64 capacity;
	u64 bits;
};

struct bs_contents;
struct bs_layer;
struct bs_change;
struct bs_merge;

/**
 * struct bs_type - what a type of set does
 * @layout: of new layers
 * @fed: packets can add keys
 * @expires: it can have generations, and deltas
 * @settle: checks and completes the parameters that matter to it
 * @value: a key's answer, but for revocations; NULL if that is only yes or no
 * @add: takes every key, also one that it has; returns 1 for a new one. Or NULL.
 * @del: likewise; returns 1 if it has changed, and -EBUSY if it must not
 * @change: applies a change to a clone
 * @merge: adds a source of the same type to a clone, but for its revocations
 * @take_filter: for bs_merge_layers(), if filters are not ORed; else NULL
 */
struct bs_type {
	u8 layout;
	bool fed, expires;
	int (*settle)(struct bs_params *params, const char **why);
	u64 (*value)(const struct bs_contents *data, const struct bs_key *key);
	int (*add)(const struct bs_contents *data, const struct bs_key *key, bool shared);
	int (*del)(const struct bs_contents *data, const struct bs_key *key);
	int (*change)(struct bs_contents *data, struct bs_change *change);
	int (*merge)(struct bs_merge *merge, struct bs_contents *data, const struct bs_contents *source);
	int (*take_filter)(struct bs_merge *merge, struct bs_contents *data, u32 own,
			   const struct bs_layer *filter);
};

extern const struct bs_type bs_offset_type, bs_array_type, bs_counting_type;

const struct bs_type *bs_type_of(u8 type);
int bs_params_settle(struct bs_params *params, const char **why);
u8 bs_params_layout(const struct bs_params *params);

#endif /* BS_PARAMS_H */
