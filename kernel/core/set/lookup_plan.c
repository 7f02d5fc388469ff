// SPDX-License-Identifier: GPL-2.0
/* Looking up one single key by the plan of its set. plan.h has an example. */
#include "find.h"
#include "kernel/core/layouts/counters.h"
#include "kernel/core/layouts/offset.h"
#include "lookup.h"

/* The lines of so many probes are on their way at once. */
#define PROBES_AT_ONCE	8
#define ALL_AGES	((1U << BS_GENERATIONS) - 1)

/*
 * Gives a key, which has @hash, the whole test of @layer. Adds the key's count or sources to
 * @value, or sets that to 1 if the layer has neither. Takes no lock.
 */
enum bs_verdict bs_layer_answer(const struct bs_layer *layer, const struct bs_key *key, u64 hash,
				u64 *value)
{
	enum bs_verdict verdict;
	u64 more;

	if (bs_layer_counts(layer)) {
		more = bs_counters_count(layer, hash);
		*value += more;
		return more ? BS_MATCHED : BS_REJECTED;
	}
	if (layer->layout == BLOOMSET_LAYOUT_OFFSET) {
		more = bs_offset_sources(layer, hash);
		*value |= more;
		return more ? BS_MATCHED : BS_REJECTED;
	}
	verdict = bs_layer_test(layer, key, hash);
	*value |= verdict == BS_MATCHED;
	return verdict;
}

/* The rest of the test of @layer, for a key with @hash that has passed the first probe there. */
static __always_inline enum bs_verdict after_first_probe(const struct bs_layer *layer,
							 const struct bs_key *key, u64 hash)
{
	bool passed = true;
	u32 n;

	/* The key is most likely there. With no branch between them, the lines come together. */
	for (n = 1; n < bs_blocked_probes(&layer->bits); n++) {
		u64 probe = bs_rehash(hash, n);

		passed &= bs_blocked_probe(bs_blocked_line(&layer->bits, probe), probe);
	}
	if (!passed)
		return BS_REJECTED;
	if (layer->layout == BLOOMSET_LAYOUT_TABLE)
		return bs_table_search(layer, key, hash);
	return BS_MATCHED;
}

/* The rest of bs_lookup_fast(), for a key with @hash that has passed the shortcut's probe. */
enum bs_verdict bs_lookup_rest(const struct bs_contents *contents, const struct bs_key *key,
			       u64 hash)
{
	return bs_unless_revoked(contents, key,
				 after_first_probe(contents->plan.probes->layer, key, hash));
}

/* Does bs_layer_answer() for a key that has passed @probe. */
static noinline enum bs_verdict finish(const struct bs_probe *probe, const struct bs_key *key,
				       u64 hash, u64 *value)
{
	enum bs_verdict verdict;

	if (probe->sort != BS_PROBE_BLOCKED)
		return bs_layer_answer(probe->layer, key, hash, value);
	verdict = after_first_probe(probe->layer, key, hash);
	*value |= verdict == BS_MATCHED;
	return verdict;
}

static __always_inline const __le64 *first_line(const struct bs_probe *probe, u64 hash)
{
	if (probe->sort == BS_PROBE_SPARSE)
		return bs_sparse_line(probe->words, probe->count, hash);
	return probe->words + bs_scale(hash, probe->count) * BS_LINE_WORDS;
}

/* Whether the layer of @probe may have the key with @hash, going by its first @line. */
static __always_inline bool passes(const struct bs_probe *probe, const __le64 *line, u64 hash)
{
	if (probe->sort == BS_PROBE_BLOCKED)
		return bs_blocked_probe(line, hash);
	return probe->sort == BS_PROBE_NONE || bs_sparse_probe(line, hash);
}

/*
 * Asks so many @probes for @key, but only those whose generation has a bit in @ages. Adds to
 * @value as bs_layer_answer() does. @addresses says that the set's keys are addresses.
 */
static __always_inline enum bs_verdict ask_probes(const struct bs_probe *probes, u32 count,
						  u32 ages, bool addresses,
						  const struct bs_key *key, u64 *value)
{
	enum bs_verdict verdict = BS_REJECTED;
	const __le64 *lines[PROBES_AT_ONCE];
	u64 hashes[PROBES_AT_ONCE], hash = 0;
	u32 i, some;

	for (; count; count -= some, probes += some) {
		some = min_t(u32, count, PROBES_AT_ONCE);
		for (i = 0; i < some; i++) {
			if (probes[i].new_seed && addresses)
				hash = bs_hash_address(probes[i].secret, key);
			else if (probes[i].new_seed)
				hash = bs_hash(&probes[i].layer->hasher, key);
			hashes[i] = hash;
			lines[i] = first_line(probes + i, hash);
			prefetch(lines[i]);
		}
		for (i = 0; i < some; i++) {
			if (likely(!passes(probes + i, lines[i], hashes[i])) ||
			    (ages != ALL_AGES && !(ages >> probes[i].age & 1)))
				continue;
			verdict = bs_verdict_after(verdict, finish(probes + i, key, hashes[i], value));
			/* Such layers say only yes or no, and so one yes is enough. */
			if (verdict == BS_MATCHED && probes[i].sort == BS_PROBE_BLOCKED)
				return verdict;
		}
	}
	return verdict;
}

/*
 * Asks the wildcards of @plan for each suffix of @name, and adds to @value as bs_layer_answer()
 * does. A generation is asked only at the depths that its own wildcards have. Takes no lock.
 */
enum bs_verdict bs_lookup_suffixes(const struct bs_plan *plan, const struct bs_key *name,
				   u64 *value)
{
	const struct bs_probe *probes = plan->probes + plan->nr_singles;
	u32 depths[BS_GENERATIONS] = {}, any_depth = 0, ages, i;
	enum bs_verdict verdict = BS_REJECTED;
	struct bs_suffixes suffixes;

	for (i = 0; i < plan->nr_wildcards; i++) {
		depths[probes[i].age] |= READ_ONCE(probes[i].layer->depths);
		any_depth |= depths[probes[i].age];
	}
	suffixes = bs_suffixes_at(name, any_depth);
	while (bs_suffixes_next(&suffixes)) {
		/* The walk takes the depths in rising order, so this is the lowest that is left. */
		for (ages = 0, i = 0; i < BS_GENERATIONS; i++)
			ages |= (depths[i] >> __ffs(any_depth) & 1) << i;
		any_depth &= any_depth - 1;
		verdict = bs_verdict_after(verdict, ask_probes(probes, plan->nr_wildcards, ages,
							       false, &suffixes.key, value));
		if (verdict == BS_MATCHED && probes->sort == BS_PROBE_BLOCKED)
			break;
	}
	return verdict;
}

static noinline enum bs_verdict ask_for_other_key(const struct bs_contents *contents,
						  const struct bs_key *key, u64 *value)
{
	const struct bs_plan *plan = &contents->plan;
	enum bs_verdict verdict;

	verdict = ask_probes(plan->probes, plan->nr_singles, ALL_AGES, false, key, value);
	if (!plan->nr_wildcards || (verdict == BS_MATCHED && !bs_type_of(contents)->has_values))
		return verdict;
	return bs_verdict_after(verdict, bs_lookup_suffixes(plan, key, value));
}

/*
 * The rest of bs_lookup_fast(), for an address that a range has. The stores know which sources
 * that belongs to.
 */
enum bs_verdict bs_lookup_in_range(const struct bs_contents *contents, const struct bs_key *key,
				   u64 *value)
{
	if (bs_type_of(contents)->has_values)
		return bs_lookup_value(contents, key, value);
	*value = 1;
	return bs_unless_revoked(contents, key, BS_MATCHED);
}

/* The rest of bs_lookup_fast(), for a key that no range has, in a set without the shortcut. */
enum bs_verdict bs_lookup_probes(const struct bs_contents *contents, const struct bs_key *key,
				 u64 *value)
{
	const struct bs_plan *plan = &contents->plan;
	enum bs_verdict verdict;

	*value = 0;
	if (bs_params_of(contents)->key == BLOOMSET_KEY_IP)
		verdict = ask_probes(plan->probes, plan->nr_singles, ALL_AGES, true, key, value);
	else
		verdict = ask_for_other_key(contents, key, value);
	return bs_unless_revoked(contents, key, verdict);
}
