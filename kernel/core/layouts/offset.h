/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BS_LAYOUTS_OFFSET_H
#define BS_LAYOUTS_OFFSET_H

#include "layer.h"

extern const struct bs_layer_ops bs_offset_ops;

u64 bs_offset_sources(const struct bs_layer *layer, u64 hash);
int bs_offset_turn(struct bs_layer **turned, u8 kind, const struct bs_layer *from, u32 by);

#endif /* BS_LAYOUTS_OFFSET_H */
