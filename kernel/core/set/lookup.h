/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Lookups in whole contents, of any type but an array. They take no lock and allocate
 * nothing. A lookup asks these in turn:
 *
 *   the present store --> closed generations --> spares in use --> revocations
 *
 * It goes on to the revocations at the first match, unless the set counts; then the
 * counts of all stores add up.
 */
#ifndef BS_LOOKUP_H
#define BS_LOOKUP_H

#include "contents.h"

/* lookup.c: one key that is no range. These never sleep. */
enum bs_verdict bs_lookup_value(const struct bs_contents *contents, const struct bs_key *key,
				u64 *value);
enum bs_verdict bs_lookup_rest(const struct bs_contents *contents, const struct bs_key *key,
			       u64 hash);

/* lookup_range.c and query.c: these may sleep, and do not ask spares; see bs_live_settle(). */
int bs_lookup_any(const struct bs_contents *contents, const struct bs_key *key, u64 *value);
int bs_query(const struct bs_contents *contents, struct bs_batch batch, u64 *results, u64 *verdicts,
	     const char **why);

/* Looks up a key that is no range, for a caller who needs no count and no sources. */
static inline enum bs_verdict bs_lookup(const struct bs_contents *contents,
					const struct bs_key *key)
{
	u64 value;

	return bs_lookup_value(contents, key, &value);
}

/*
 * Looks up a packet's single key, with the same verdict and @value as bs_lookup_value().
 * If the set has a plan, most misses need only that and one line of the filter.
 */
static __always_inline enum bs_verdict bs_lookup_fast(const struct bs_contents *contents,
						      const struct bs_key *key, u64 *value)
{
	const struct bs_plan *plan = &contents->plan;
	const __le64 *line;
	u64 hash;

	if (unlikely(!plan->words) || bs_live_uses_spares(&contents->live))
		return bs_lookup_value(contents, key, value);
	hash = bs_hash_address(plan->secret, key);
	line = plan->words + bs_scale(hash, plan->lines) * BS_LINE_WORDS;
	if (!bs_blocked_probe(line, hash))
		return BS_REJECTED;
	*value = 1;
	return bs_lookup_rest(contents, key, hash);
}

#endif /* BS_LOOKUP_H */
