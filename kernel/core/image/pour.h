/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Pouring what one machine has added into the filters that all machines have in common. This is
 * where a shared set keeps its error rate: nothing goes into a filter that has no room for it.
 *
 * The hashes of a tally go in as keys do in any set. They fill the filters that have room, and
 * then a new one. A whole filter is joined with the common one that is like it, if their union
 * keeps the rate. Otherwise it has to stay a layer of its own. But replicas always make like
 * filters one, so it is first widened: each line or cell is repeated, which changes no answer.
 *
 *   common        poured in                  result
 *   [A, 90%]      a tally of 5% of A         [A, 95%]
 *   [A, 90%]      a tally of 30% of A        [A, 100%] [a new filter, 20%]
 *   [A, 90%]      B, like A, 30%             [A, 90%] [B, twice as wide]
 *
 * All functions edit the @store of a draft that has no outbox, and write to no layer that the
 * draft shares with other contents.
 */
#ifndef BS_POUR_H
#define BS_POUR_H

#include "kernel/core/set/store.h"

/**
 * struct bs_pour - how to pour, and what has happened; starts as zeros but for the first
 * @restores: the filters have been common ones before, so none is refused for its rate
 * @has_widened: a filter did not fit into the one that is like it, and has been widened
 * @measured: after -EOVERFLOW, the error rate of the filter that was refused
 * @promised: after -EOVERFLOW, the rate that this filter was made for
 * @why: the reason for a refusal
 */
struct bs_pour {
	bool restores, has_widened;
	u64 measured;
	u64 promised;
	const char *why;
};

/* pour_tally.c */
int bs_pour_tally(struct bs_pour *pour, struct bs_store *store, const struct bs_layer *tally);
int bs_pour_deletions(struct bs_pour *pour, struct bs_store *store, const struct bs_layer *tally);

/* pour_filter.c */
int bs_pour_filter(struct bs_pour *pour, struct bs_store *store, const struct bs_layer *filter,
		   const struct bs_layer *before);

#endif /* BS_POUR_H */
