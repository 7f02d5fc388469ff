/* SPDX-License-Identifier: GPL-2.0 */
/* Address ranges, between the core's form, which is numbers, and the public one, which is bytes. */
#ifndef BS_LIB_RANGE_H
#define BS_LIB_RANGE_H

#include "kernel/core/base/addr.h"
#include "libbloomset.h"

/* Sets @to to @range, whose addresses have @size bytes. */
static inline void bs_range_export(struct bloomset_range *to, u32 size, struct bs_range range)
{
	*to = (struct bloomset_range){ .address_size = size };
	bs_addr_put(to->first, size, range.first);
	bs_addr_put(to->last, size, range.last);
}

#endif /* BS_LIB_RANGE_H */
