// SPDX-License-Identifier: GPL-2.0
/* The one list of the layouts. A further layout needs a line here, and its number in the uapi. */
#include "array.h"
#include "blocked.h"
#include "classic.h"
#include "counters.h"
#include "dcso.h"
#include "inverted.h"
#include "layouts.h"
#include "offset.h"
#include "ranges.h"
#include "rules.h"
#include "table.h"
#include "tally.h"

static const struct bs_layer_ops *const layouts[] = {
	[BLOOMSET_LAYOUT_BLOCKED]	= &bs_blocked_ops,
	[BLOOMSET_LAYOUT_CLASSIC]	= &bs_classic_ops,
	[BLOOMSET_LAYOUT_TABLE]		= &bs_table_ops,
	[BLOOMSET_LAYOUT_RANGES]	= &bs_ranges_ops,
	[BLOOMSET_LAYOUT_OFFSET]	= &bs_offset_ops,
	[BLOOMSET_LAYOUT_ARRAY]		= &bs_array_ops,
	[BLOOMSET_LAYOUT_COUNTERS]	= &bs_counters_ops,
	[BLOOMSET_LAYOUT_DCSO]		= &bs_dcso_ops,
	[BLOOMSET_LAYOUT_RULES]		= &bs_rules_ops,
	[BLOOMSET_LAYOUT_INVERTED]	= &bs_inverted_ops,
	[BLOOMSET_LAYOUT_TALLY]		= &bs_tally_ops,
	[BLOOMSET_LAYOUT_SPARSE]	= &bs_sparse_ops,
};

/*
 * Makes an empty layer with one reference. @shape may come from an image: anything
 * impossible gives -EINVAL. May sleep.
 */
int bs_layer_new(struct bs_layer **layer, const struct bs_shape *shape)
{
	if (shape->layout >= ARRAY_SIZE(layouts) || !layouts[shape->layout])
		return -EINVAL;
	return bs_layer_make(layer, layouts[shape->layout], shape);
}

/*
 * Gives the @hashes of @count @keys under the layer's seed. It asks the CPU for each key's
 * first line in a blocked filter at once, so that this arrives while the others are hashed.
 */
void bs_layer_hash_group(const struct bs_layer *layer, const struct bs_key *keys, u64 *hashes,
			 u32 count)
{
	/* Copies can stay in registers, since no store to @hashes can change them. */
	const struct bs_hasher hasher = layer->hasher;
	const struct bs_bits bits = layer->bits;
	u32 i;

	if (hasher.addresses)
		for (i = 0; i < count; i++) {
			hashes[i] = bs_hash_address(hasher.secret, keys + i);
			prefetch(bs_blocked_line(&bits, hashes[i]));
		}
	else
		for (i = 0; i < count; i++) {
			hashes[i] = bs_hash(&layer->hasher, keys + i);
			prefetch(bs_blocked_line(&bits, hashes[i]));
		}
}
