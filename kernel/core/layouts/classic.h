/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Bloom's own layout, for those who choose the numbers of bits and hashes themselves.
 *
 * A key sets one bit for each hash, anywhere in the filter. A key that lacks any of its
 * bits was never added; one that has them all probably was. With 10 bits and 2 hashes:
 *
 *   bit      0 1 2 3 4 5 6 7 8 9
 *   add a    . . 1 . . . . 1 . .
 *   add b    . . 1 . 1 . . 1 . .     b has 4 and 7
 *   test c       ^     ^             no: bit 5 is clear
 *   test d       ^   ^               yes, and wrongly
 *
 * Three bits of ten are set, so an absent key passes with a chance of 0.3^2, or 9%.
 *
 * Each of a key's bits has a full hash of its own. Double hashing would be cheaper, but
 * cannot reach every bit for all numbers of bits and hashes, and spoils small filters.
 */
#ifndef BS_CLASSIC_H
#define BS_CLASSIC_H

#include "layer.h"

extern const struct bs_layer_ops bs_classic_ops;

int bs_classic_measure(const struct bs_layer *layer, u64 *ones, u64 *error);

#endif /* BS_CLASSIC_H */
