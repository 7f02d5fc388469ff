/* SPDX-License-Identifier: GPL-2.0 */
/* How much a set holds, in figures that can be compared from one load to the next. */
#ifndef BS_EXTENT_H
#define BS_EXTENT_H

#include "kernel/core/set/contents.h"
#include "libbloomset.h"

/**
 * struct bs_extent - a set's size, without regard to its revocations
 * @keys: the number of keys as its lists had them, before prefixes were joined into ranges
 * @singles: the number of entries that are not ranges
 * @addresses: the number of IPv4 addresses that an ip set covers, and that of IPv6 addresses
 */
struct bs_extent {
	u64 keys, singles;
	double addresses[2];
};

struct bs_extent bs_extent_of(const struct bs_contents *contents);
struct bs_extent bs_extent_of_built(const struct bs_contents *contents,
				    const struct bloomset_lists *lists);
bool bs_covers_far_more(const struct bs_extent *fresh, const struct bs_extent *old, u8 class);

#endif /* BS_EXTENT_H */
