/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Lookups in whole contents, of any type but an array. They take no lock and allocate
 * nothing. A lookup asks these in turn:
 *
 *   the present store --> closed generations --> spares in use --> revocations
 *
 * It goes on to the revocations at the first match, unless the set counts; then the
 * counts of all stores add up. Packets and batches get the same answers sooner, by the set's
 * plan; see plan.h.
 */
#ifndef BS_LOOKUP_H
#define BS_LOOKUP_H

#include "contents.h"

/* lookup.c: one key that is no range, store by store. This never sleeps. */
enum bs_verdict bs_lookup_value(const struct bs_contents *contents, const struct bs_key *key,
				u64 *value);

/* lookup_range.c: this may sleep, and does not ask spares for a range; see bs_live_settle(). */
int bs_lookup_any(const struct bs_contents *contents, const struct bs_key *key, u64 *value);

/* lookup_plan.c: the parts of a lookup by the plan. These never sleep. */
enum bs_verdict bs_layer_answer(const struct bs_layer *layer, const struct bs_key *key, u64 hash,
				u64 *value);
enum bs_verdict bs_lookup_suffixes(const struct bs_plan *plan, const struct bs_key *name,
				   u64 *value);
enum bs_verdict bs_lookup_in_range(const struct bs_contents *contents, const struct bs_key *key,
				   u64 *value);
enum bs_verdict bs_lookup_probes(const struct bs_contents *contents, const struct bs_key *key,
				 u64 *value);
enum bs_verdict bs_lookup_filters(const struct bs_contents *contents, const struct bs_key *key,
				  u64 *value);
enum bs_verdict bs_lookup_one_seed(const struct bs_contents *contents, const struct bs_key *key,
				   u64 *value);
enum bs_verdict bs_lookup_rest(const struct bs_contents *contents, const struct bs_key *key,
			       u64 hash);

/* Returns the @verdict of the stores on @key, or BS_REVOKED for a match that does not count. */
static __always_inline enum bs_verdict bs_unless_revoked(const struct bs_contents *contents,
							 const struct bs_key *key,
							 enum bs_verdict verdict)
{
	const struct bs_revocations *revocations = &contents->revocations;

	if (verdict == BS_MATCHED && bs_may_revoke(revocations) && bs_is_revoked(revocations, key))
		return BS_REVOKED;
	return verdict;
}

/* Looks up a key that is no range, for a caller who needs no count and no sources. */
static inline enum bs_verdict bs_lookup(const struct bs_contents *contents,
					const struct bs_key *key)
{
	u64 value;

	return bs_lookup_value(contents, key, &value);
}

/* Whether @contents have a plan, and no key is in a spare, which that leaves out. */
static __always_inline bool bs_plan_holds(const struct bs_contents *contents)
{
	return likely(contents->plan.way != BS_WAY_STORES) &&
	       !bs_live_uses_spares(&contents->live);
}

/* Whether @key is an address within the ranges of any generation of @contents. */
static __always_inline bool bs_in_any_ranges(const struct bs_contents *contents,
					     const struct bs_key *key)
{
	const struct bs_store *closed;
	u32 age;

	if (bs_in_ranges(contents->present.ranges, key))
		return true;
	bs_for_each_closed_generation(closed, age, &contents->generations)
		if (bs_in_ranges(closed->ranges, key))
			return true;
	return false;
}

/*
 * Looks up a single key by the set's plan, with the same verdict and @value as bs_lookup_value().
 * Most misses need only the plan, and one line of each layer.
 */
static __always_inline enum bs_verdict bs_lookup_fast(const struct bs_contents *contents,
						      const struct bs_key *key, u64 *value)
{
	const struct bs_plan *plan = &contents->plan;
	const __le64 *line;
	u64 hash;

	if (!bs_plan_holds(contents))
		return bs_lookup_value(contents, key, value);
	if (plan->has_ranges && bs_in_any_ranges(contents, key))
		return bs_lookup_in_range(contents, key, value);
	if (plan->way != BS_WAY_FILTER) {
		if (plan->way == BS_WAY_ONE_SEED)
			return bs_lookup_one_seed(contents, key, value);
		if (plan->way == BS_WAY_FILTERS)
			return bs_lookup_filters(contents, key, value);
		return bs_lookup_probes(contents, key, value);
	}

	hash = bs_hash_address(plan->secret, key);
	line = plan->words + bs_scale(hash, plan->lines) * BS_LINE_WORDS;
	if (!bs_blocked_probe(line, hash))
		return BS_REJECTED;
	*value = 1;
	return bs_lookup_rest(contents, key, hash);
}

#endif /* BS_LOOKUP_H */
