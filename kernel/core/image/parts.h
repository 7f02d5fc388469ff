/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Putting contents together from the layers of others, store by store. Generations are paired by
 * their ends, since one set may have aged more than the other.
 */
#ifndef BS_PARTS_H
#define BS_PARTS_H

#include "kernel/core/set/contents.h"

/**
 * struct bs_parts - where the layers of new contents come from; NULL stands for nowhere
 * @keys: gives the tables and ranges of the generations
 * @revocations: gives the tables and ranges of the side stores
 * @filters: gives all filters, but for those in an outbox
 */
struct bs_parts {
	const struct bs_contents *keys;
	const struct bs_contents *revocations;
	const struct bs_contents *filters;
};

int bs_parts_store_for(struct bs_contents *draft, const struct bs_contents *from, u32 place,
		       struct bs_store **store);
const struct bs_store *bs_parts_find(const struct bs_contents *contents,
				     const struct bs_contents *from, u32 place);
int bs_parts_assemble(struct bs_contents **draft, const struct bs_contents *like,
		      const struct bs_parts *parts, const char **why);

/* Does bs_parts_assemble() with all tables and ranges from @tables. */
static inline int bs_parts_join(struct bs_contents **draft, const struct bs_contents *like,
				const struct bs_contents *tables, const struct bs_contents *filters,
				const char **why)
{
	const struct bs_parts parts = { .keys = tables, .revocations = tables, .filters = filters };

	return bs_parts_assemble(draft, like, &parts, why);
}

#endif /* BS_PARTS_H */
