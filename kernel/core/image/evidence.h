/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Evidence: a description of a layer in some 200 bytes, by which another layer can be seen to
 * have all that it has, with other keys or without. lineage.h tells what that is for.
 *
 * A layer is taken as a list of items, each a place and an amount, in the order of their places:
 *
 *   layer      place                                  amount      weight
 *   bits       the number of a one                    1           the ones
 *   counters   the number of a cell above 0           its count   the sum of the counts
 *   table      40 bits of a key's hash                1           the keys
 *   ranges     the lead of a first or last address    1           the addresses
 *
 * The sample is the first items. Which those are does not depend on the order of a table. A layer
 * that has all of another has its sample, and is either heavier or the same. For example:
 *
 *   described   0 1 0 0 1 0 1 0 ...    the sample is 1, 4, 6
 *   other       1 1 0 0 1 0 1 1 ...    has the sample
 *   other       0 1 0 0 0 0 1 0 ...    lacks 4
 */
#ifndef BS_EVIDENCE_H
#define BS_EVIDENCE_H

#include "kernel/core/layouts/layer.h"

/**
 * struct bs_likeness - how a layer compares with the description of another of its shape
 * @same: it is that very layer
 * @heavier: it has more than that one
 * @weight: its own weight, if that fits 64 bits
 * @sampled: the number of items in the sample
 * @missing: how many of those it lacks
 * @copies: how many times over it has each of those; at least 1
 */
struct bs_likeness {
	bool same;
	bool heavier;
	u64 weight;
	u32 sampled;
	u32 missing;
	u32 copies;
};

/* All but the first of these read the whole layer, whose keys are of @kind, and may sleep. */
u64 bs_evidence_shape(const struct bs_layer *layer);
bool bs_evidence_of(struct bloomset_image_base *base, const struct bs_layer *layer, u8 kind);
struct bs_likeness bs_evidence_compare(const struct bloomset_image_base *base,
				       const struct bs_layer *layer, u8 kind);

#endif /* BS_EVIDENCE_H */
