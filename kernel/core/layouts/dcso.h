/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BS_DCSO_H
#define BS_DCSO_H

#include "layer.h"

extern const struct bs_layer_ops bs_dcso_ops;

#endif /* BS_DCSO_H */
