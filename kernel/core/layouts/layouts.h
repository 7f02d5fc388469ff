/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All layouts together: making a layer by its layout's number, and the steps of lookups
 * and loads that are worth sparing an indirect call. layer.h says what a layer is.
 */
#ifndef BS_LAYOUTS_H
#define BS_LAYOUTS_H

#include "blocked.h"
#include "layer.h"
#include "table.h"
#include "tally.h"

int bs_layer_new(struct bs_layer **layer, const struct bs_shape *shape);
void bs_layer_hash_group(const struct bs_layer *layer, const struct bs_key *keys, u64 *hashes,
			 u32 count);

/* Looks up @key, which has @hash under the layer's seed. Takes no lock and never sleeps. */
static __always_inline enum bs_verdict bs_layer_test(const struct bs_layer *layer,
						     const struct bs_key *key, u64 hash)
{
	if (likely(layer->layout == BLOOMSET_LAYOUT_BLOCKED))
		return bs_blocked_test(&layer->bits, hash) ? BS_MATCHED : BS_REJECTED;
	if (layer->layout == BLOOMSET_LAYOUT_TABLE)
		return bs_table_test(layer, key, hash);
	return layer->ops->test(layer, key, hash) ? BS_MATCHED : BS_REJECTED;
}

/* Asks the CPU for the lines that inserting @key, which has @hash, will write. */
static __always_inline void bs_layer_prefetch(const struct bs_layer *layer,
					      const struct bs_key *key, u64 hash)
{
	u32 n;

	if (!layer->ops->blocked)
		return;
	for (n = 0; n < bs_blocked_probes(&layer->bits); n++)
		prefetch(bs_blocked_line(&layer->bits, bs_rehash(hash, n)));
	if (layer->layout == BLOOMSET_LAYOUT_TABLE)
		bs_table_prefetch(layer, key, hash);
}

/* Whether @layer has @key, as far as its layout can tell. Takes no lock and never sleeps. */
static inline bool bs_layer_has(const struct bs_layer *layer, const struct bs_key *key)
{
	return bs_layer_test(layer, key, bs_hash(&layer->hasher, key)) == BS_MATCHED;
}

#endif /* BS_LAYOUTS_H */
