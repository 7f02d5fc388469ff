/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A delta is contents that only a merge can use. It has, for each generation and
 * for each side set but the note of origins.h:
 *
 *   patches	the bits that a filter has gained, or what cells have risen by
 *   layers	whole new filters, and new keys and ranges
 *   removed	keys and ranges that are gone, and what cells have fallen by
 *
 * A patch lacks the bits that the old filter had, so it is of use only in a
 * filter that has those.
 *
 * A set with a stamp is shared: other machines have copies, and all exchange
 * deltas. A stamped delta replaces the stamp in the same step as it changes the
 * set, and only if the set has the stamp that it follows. So it can never be
 * merged twice, whoever dies when. Copies have to stay alike, and so:
 *
 *  - The first stamp of a stream brings the stream's seed and shape.
 *  - Like filters always become one, and empty ones keep their places.
 *  - A count raises all of the key's cells. Two copies that each raised only
 *    the lowest, as they saw them, could add up to too little.
 */
#ifndef BS_DELTA_H
#define BS_DELTA_H

#include "kernel/core/set/merge.h"

int bs_contents_diff(struct bs_contents **delta, const struct bs_contents *fresh, const struct bs_contents *old,
		 const char **why);
int bs_contents_catch_up(struct bs_contents **delta, const struct bs_contents *fresh,
		     const struct bs_contents *old, const char **why);
int bs_delta_patch(struct bs_merge *merge, struct bs_contents *data, const struct bs_layer *patch);
int bs_delta_remove(struct bs_merge *merge, struct bs_contents *data, const struct bs_contents *removed);

static inline bool bs_delta_is_empty(const struct bs_contents *delta)
{
	int side;

	if (!delta)
		return true;
	for (side = 0; side < BS_SIDES; side++)
		if (!bs_delta_is_empty(delta->sides[side]))
			return false;
	return !bs_contents_layer(delta, 0) && !delta->removed && bs_delta_is_empty(delta->older);
}

#endif /* BS_DELTA_H */
