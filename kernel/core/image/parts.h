/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Putting contents together from the layers of others, store by store. Generations are paired by
 * their ends, since one set may have aged more than the other.
 */
#ifndef BS_PARTS_H
#define BS_PARTS_H

#include "kernel/core/set/contents.h"

int bs_parts_store_for(struct bs_contents *draft, const struct bs_contents *from, u32 place,
		       struct bs_store **store);
const struct bs_store *bs_parts_find(const struct bs_contents *contents,
				     const struct bs_contents *from, u32 place);
int bs_parts_join(struct bs_contents **draft, const struct bs_contents *like,
		  const struct bs_contents *tables, const struct bs_contents *filters,
		  const char **why);

#endif /* BS_PARTS_H */
