/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The offset filter: the blocked filters of up to 64 sources in one.
 *
 * To learn which of many lists have a key, a filter for each would cost a cache miss for
 * each. Here all sources put a key into the same line. A blocked filter gives the key
 * one bit in each word of that line, and source n uses the bit n places further on,
 * wrapping around. Turning each word back by the key's field, and ANDing the words,
 * leaves bit n set if source n has the key.
 *
 * Example, with three words of 8 bits in place of eight of 64. A key has the fields 1, 4
 * and 6. Source 0 has set those bits, and source 3 has set 4, 7 and 1. An x is a bit
 * that another key has set.
 *
 *            as stored          field    turned back
 *   bit      0 1 2 3 4 5 6 7             0 1 2 3 4 5 6 7
 *   word 0   . 1 x . 1 . . .      1      1 x . 1 . . . .
 *   word 1   . . . . 1 x . 1      4      1 x . 1 . . . .
 *   word 2   . 1 . x . . 1 .      6      1 . . 1 . x . .
 *   AND                                  1 . . 1 . . . .    sources 0 and 3
 *
 * So a blocked filter is an offset filter with only source 0, and turning all words of
 * a filter renumbers its sources, without the keys.
 */
#ifndef BS_LAYOUTS_OFFSET_H
#define BS_LAYOUTS_OFFSET_H

#include "layer.h"

extern const struct bs_layer_ops bs_offset_ops;

u64 bs_offset_sources(const struct bs_layer *layer, u64 hash);
int bs_offset_keeps_rate(const struct bs_layer *layer);
int bs_offset_surely_bears(const struct bs_layer *layer, u64 keys, u32 source);
int bs_offset_turn(struct bs_layer **turned, u8 kind, const struct bs_layer *from, u32 by);

#endif /* BS_LAYOUTS_OFFSET_H */
