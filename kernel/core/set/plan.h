/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The lookup plan: what is worked out once for a set, so that each packet need not.
 *
 * The usual set has single addresses in one layer, and the usual packet misses it in
 * the first line of that layer's filter. Going from the contents to the layer, and from
 * there to the filter, would touch two more cache lines. So for such a set the plan has
 * copies of all that this first probe needs. bs_lookup_fast() uses them.
 */
#ifndef BS_PLAN_H
#define BS_PLAN_H

#include "kernel/core/base/host.h"

struct bs_contents;

/**
 * struct bs_plan - the first probe of a set that has one layer of single addresses
 * @words: the layer's filter; NULL for any other set, whose lookups go the long way
 * @lines: the size of that filter, in cache lines
 * @secret: the secrets of the layer's hash
 */
struct bs_plan {
	const __le64 *words;
	u64 lines;
	u64 secret[3];
};

void bs_plan_make(struct bs_contents *draft);

#endif /* BS_PLAN_H */
