/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BS_MERGE_H
#define BS_MERGE_H

#include "contents.h"
#include "kernel/core/layouts/filters.h"

/**
 * struct bs_merge - a union in the making
 * @result: a reference to the destination's contents at first, or NULL
 * @flat: OR filters whatever that does to the rate, and refuse those that differ
 * @offset: for the host: each source is to be one of an offset set
 * @shared: the result is a shared set; see delta.h
 * @ored: how many filters were ORed into another
 * @why: the reason for a refusal
 */
struct bs_merge {
	struct bs_contents *result;
	bool flat;
	bool offset;
	bool shared;
	u32 ored;
	const char *why;
};

int bs_merge_layers(struct bs_merge *merge, struct bs_contents *data, const struct bs_contents *source);
int bs_merge_add(struct bs_merge *merge, const struct bs_contents *source, const char *name);

#endif /* BS_MERGE_H */
