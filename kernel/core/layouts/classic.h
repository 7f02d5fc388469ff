/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BS_CLASSIC_H
#define BS_CLASSIC_H

#include "layer.h"

extern const struct bs_layer_ops bs_classic_ops;

int bs_classic_measure(const struct bs_layer *layer, u64 *ones, u64 *error);

#endif /* BS_CLASSIC_H */
