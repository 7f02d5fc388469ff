/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BS_MERGE_H
#define BS_MERGE_H

#include "data.h"

/**
 * struct bs_merge - a union in the making
 * @result: a reference to the destination's contents at first, or NULL
 * @flat: OR filters whatever that does to the rate, and refuse those that differ
 * @ored: how many filters were ORed into another
 * @why: the reason for a refusal
 */
struct bs_merge {
	struct bs_data *result;
	bool flat;
	u32 ored;
	const char *why;
};

int bs_merge_add(struct bs_merge *merge, const struct bs_data *source);

#endif /* BS_MERGE_H */
