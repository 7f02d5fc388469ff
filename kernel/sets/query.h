/* SPDX-License-Identifier: GPL-2.0 */
/* Lookups that a command asks for. Unlike those of packets, they take many keys and may sleep. */
#ifndef BS_SETS_QUERY_H
#define BS_SETS_QUERY_H

#include "kernel/core/types/array/array.h"
#include "set.h"

int bs_set_query(struct bs_set *set, struct bs_batch batch, u64 *results, const char **why);
int bs_set_search(struct bs_set *set, struct bs_search *search);
int bs_set_classify(struct bs_set *set, const struct bloomset_flow *flows, size_t count, u32 *marks,
		    const char **why);

#endif /* BS_SETS_QUERY_H */
