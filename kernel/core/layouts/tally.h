/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The tally: the hashes of keys, each with a count.
 *
 * Bits that are set in one filter cannot be moved to another. A hash can go into any filter
 * of its seed, whatever the size. So a shared set keeps new keys in tallies until it is known
 * which filter has room for them; see set/outbox.h. A tally does not have the keys themselves.
 *
 * It is a hash table with linear probing, at most two thirds full. A slot is two words:
 *
 *   hash                 count
 *   0x91c3a07e55d2b816     2       added twice
 *   0                      0       free
 *   0x9a11f4c0d7e3220b    -1       deleted once from the other layers of a counting set
 *
 * The hash 0 marks a free slot, so the key that has that hash gets the first slot for itself.
 */
#ifndef BS_TALLY_H
#define BS_TALLY_H

#include "layer.h"

/**
 * struct bs_tallied - what a tally has of one key
 * @hash: the key's hash under the layer's seed
 * @count: how often it was added, less how often it was deleted
 */
struct bs_tallied {
	u64 hash;
	s32 count;
};

extern const struct bs_layer_ops bs_tally_ops;

/* Whether @layer has this layout. */
static inline bool bs_layer_is_tally(const struct bs_layer *layer)
{
	return layer->layout == BLOOMSET_LAYOUT_TALLY;
}

void bs_tally_size(struct bs_shape *shape);
bool bs_tally_find(const struct bs_layer *tally, u64 hash, struct bs_tallied *key);
int bs_tally_put(struct bs_layer *tally, const struct bs_tallied *key);
bool bs_tally_next(const struct bs_layer *tally, u64 *at, struct bs_tallied *key);

#endif /* BS_TALLY_H */
