/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BS_FILTERS_H
#define BS_FILTERS_H

#include "layer.h"

const char *bs_filters_differ(const struct bs_layer *a, const struct bs_layer *b);
bool bs_filters_alike(const struct bs_layer *a, const struct bs_layer *b);
bool bs_filter_covers(const struct bs_layer *filter, const struct bs_layer *part);
bool bs_filter_continues(const struct bs_layer *later, const struct bs_layer *earlier);
int bs_filters_or(struct bs_layer **result, u8 kind, const struct bs_layer *a,
		  const struct bs_layer *b);
u64 bs_filter_fingerprint(const struct bs_layer *layer);
void bs_filter_catch_up(struct bs_layer *layer, const struct bs_layer *copy);

#endif /* BS_FILTERS_H */
