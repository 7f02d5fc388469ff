/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Looking up many keys at once, in whole contents of any type but an array.
 *
 * Keys are taken in runs, and a run goes through the set's plan one layer after the other. Each
 * layer sifts the whole run, and then gives its whole test to the few keys that have passed:
 *
 *   batch or addresses --> run --> ranges --> sift, test --> ... --> wildcards --> revocations
 *   query.c                        query_run.c                       layouts/run.h
 *
 * Keys that are no single ones, and those of a set whose plan does not hold, are looked up one
 * by one. All of this may sleep.
 */
#ifndef BS_QUERY_H
#define BS_QUERY_H

#include "contents.h"
#include "kernel/core/layouts/run.h"

/* query.c */
int bs_query(const struct bs_contents *contents, struct bs_batch batch, u64 *results, u64 *verdicts,
	     const char **why);
int bs_query_addresses(const struct bs_contents *contents, const u8 *addresses, u32 width,
		       size_t count, u64 *results, const char **why);

/* query_run.c */
void bs_query_run(const struct bs_contents *contents, struct bs_run *run, u64 *results,
		  u64 *verdicts);

#endif /* BS_QUERY_H */
