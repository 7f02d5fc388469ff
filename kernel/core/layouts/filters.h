/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Two filters together: comparing them, uniting them, and keeping an heir up to date.
 *
 * Filters do not have their keys, so they can be combined only if they are alike, which
 * means that every key has the same places in both. Their OR is then the very filter that
 * all their keys would have made:
 *
 *   a        1 0 0 1 0 0 1 0
 *   b        0 0 1 1 0 0 0 0
 *   a OR b   1 0 1 1 0 0 1 0     covers both: it has every bit of each
 */
#ifndef BS_FILTERS_H
#define BS_FILTERS_H

#include "layer.h"

const char *bs_filters_differ(const struct bs_layer *a, const struct bs_layer *b);
bool bs_filters_alike(const struct bs_layer *a, const struct bs_layer *b);
bool bs_filter_covers(const struct bs_layer *filter, const struct bs_layer *part);
bool bs_filters_equal(const struct bs_layer *a, const struct bs_layer *b);
bool bs_filter_continues(const struct bs_layer *later, const struct bs_layer *earlier);
int bs_filters_or(struct bs_layer **result, u8 kind, const struct bs_layer *a,
		  const struct bs_layer *b);
int bs_filter_widen(struct bs_layer **wide, u8 kind, const struct bs_layer *filter, u32 times);
u64 bs_filter_fingerprint(const struct bs_layer *layer);
void bs_filter_catch_up(struct bs_layer *layer, const struct bs_layer *copy);

#endif /* BS_FILTERS_H */
