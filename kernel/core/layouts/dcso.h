/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Filters that DCSO's "bloom" tool has made, and in which some feeds are published.
 *
 * They are classic filters, but a key's bits have to be found as that tool finds them.
 * It hashes the key's text with FNV-1, without a secret, so addresses and digests are
 * first written as feeds spell them. The hash starts a sequence of states, each the one
 * before times a constant, and a state modulo the number of bits is one of the key's.
 * For the key "a" in a filter of 100 bits and 3 hashes:
 *
 *   FNV-1 of "a"   0xaf63bd4c8601b7be
 *   state 1        0x90aabfe30824a2ba    bit 94
 *   state 2        0xdc30e63a45c63aae    bit 10
 *   state 3        0x7b66e39d9d81478a    bit 34
 *
 * These layers take no keys; a set gets a layer of another layout for those.
 */
#ifndef BS_DCSO_H
#define BS_DCSO_H

#include "layer.h"

extern const struct bs_layer_ops bs_dcso_ops;

#endif /* BS_DCSO_H */
