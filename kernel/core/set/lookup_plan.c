// SPDX-License-Identifier: GPL-2.0
/* Looking up one single key by the plan of its set. plan.h has an example. */
#include "find.h"
#include "kernel/core/layouts/counters.h"
#include "kernel/core/layouts/offset.h"
#include "lookup.h"

#define ALL_AGES	((1U << BS_GENERATIONS) - 1)

/**
 * struct start - where a key starts in one layer
 * @line: its first line, or the summary of that
 * @hash: its hash for the layer
 */
struct start {
	const __le64 *line;
	u64 hash;
};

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

/* Whether the key with @hash passes all probes of @bits but the first. */
static noinline bool passes_later_probes(const struct bs_bits *bits, u64 hash)
{
	bool passed = true;
	u32 n;

	/* The key is most likely there. With no branch between them, the lines come together. */
	for (n = 1; n < bs_blocked_probes(bits); n++) {
		u64 probe = bs_rehash(hash, n);

		passed &= bs_blocked_probe(bs_blocked_line(bits, probe), probe);
	}
	return passed;
}

/* The rest of the test of @layer, for a key with @hash that has passed the first probe there. */
static __always_inline enum bs_verdict after_first_probe(const struct bs_layer *layer,
							 const struct bs_key *key, u64 hash)
{
	if (bs_blocked_probes(&layer->bits) > 1 && !passes_later_probes(&layer->bits, hash))
		return BS_REJECTED;
	if (layer->layout == BLOOMSET_LAYOUT_TABLE)
		return bs_table_search(layer, key, hash);
	return BS_MATCHED;
}

/* The rest of bs_lookup_fast(), for a key with @hash that has passed the plan's one filter. */
enum bs_verdict bs_lookup_rest(const struct bs_contents *contents, const struct bs_key *key,
			       u64 hash)
{
	return bs_unless_revoked(contents, key,
				 after_first_probe(contents->plan.probes->layer, key, hash));
}

/* Returns the first line of the key with @hash, for a @probe that is not of sparse counters. */
static __always_inline const __le64 *blocked_line(const struct bs_probe *probe, u64 hash)
{
	return probe->words + bs_scale(hash, probe->count) * BS_LINE_WORDS;
}

/*
 * Fills in the @starts of @key for so many @probes, and asks the CPU for their lines. @hash is that
 * of the probe before the first. With @blocked, all probes are blocked ones, and for addresses.
 */
static __always_inline void fetch_lines(struct start *starts, const struct bs_probe *probes,
					u32 count, bool blocked, struct bs_key key, u64 hash)
{
	const struct bs_probe *probe;

	for (probe = probes; probe < probes + count; probe++, starts++) {
		if (probe->new_seed && (blocked || probe->addresses))
			hash = bs_hash_address(probe->secret, &key);
		else if (probe->new_seed)
			hash = bs_hash(&probe->layer->hasher, &key);

		starts->hash = hash;
		if (!blocked && probe->sort == BS_PROBE_SPARSE)
			starts->line = probe->words + bs_sparse_home(hash, probe->count);
		else
			starts->line = blocked_line(probe, hash);
		prefetch(starts->line);
	}
}

/* Whether a layer, whose probe is of that @sort, may have the key that has @start there. */
static __always_inline bool passes(u8 sort, const struct start *start)
{
	if (sort == BS_PROBE_BLOCKED)
		return unlikely(bs_blocked_half(start->line, start->hash * BS_GOLDEN, 0)) &&
		       bs_blocked_half(start->line, start->hash * BS_GOLDEN, 1);
	return sort == BS_PROBE_NONE || bs_sparse_probe(start->line, start->hash);
}

/*
 * Asks so many @probes for @key, whose lines are on their way, but only those whose generation has
 * a bit in @ages. Adds to @value as bs_layer_answer() does.
 */
static noinline enum bs_verdict ask_fetched(const struct start *starts,
					    const struct bs_probe *probes, u32 count, u32 ages,
					    const struct bs_key *key, u64 *value)
{
	enum bs_verdict verdict = BS_REJECTED, answer;
	u32 i;

	for (i = 0; i < count; i++) {
		const struct bs_probe *probe = probes + i;

		if (!passes(probe->sort, starts + i) || !(ages >> probe->age & 1))
			continue;
		if (probe->sort != BS_PROBE_BLOCKED) {
			answer = bs_layer_answer(probe->layer, key, starts[i].hash, value);
		} else {
			answer = after_first_probe(probe->layer, key, starts[i].hash);
			/* Such layers say only yes or no, and so one yes is enough. */
			if (answer == BS_MATCHED) {
				*value = 1;
				return answer;
			}
		}
		verdict = bs_verdict_after(verdict, answer);
	}
	return verdict;
}

/* Does ask_fetched() for any number of @probes of any sort, and fetches their lines first. */
static __always_inline enum bs_verdict ask_probes(const struct bs_probe *probes, u32 count,
						  u32 ages, const struct bs_key *key, u64 *value)
{
	enum bs_verdict verdict = BS_REJECTED;
	struct start starts[BS_PROBES_AT_ONCE] BS_UNCLEARED;
	u64 hash = 0;
	u32 some;

	for (; count; count -= some, probes += some) {
		some = min_t(u32, count, BS_PROBES_AT_ONCE);
		fetch_lines(starts, probes, some, false, *key, hash);
		hash = starts[some - 1].hash;
		verdict = bs_verdict_after(verdict,
					   ask_fetched(starts, probes, some, ages, key, value));
		if (verdict == BS_MATCHED && probes->sort == BS_PROBE_BLOCKED)
			break;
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
							       &suffixes.key, value));
		if (verdict == BS_MATCHED && probes->sort == BS_PROBE_BLOCKED)
			break;
	}
	return verdict;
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

/* The rest of bs_lookup_fast(), for a key that no range has, in a set with any probes. */
enum bs_verdict bs_lookup_probes(const struct bs_contents *contents, const struct bs_key *key,
				 u64 *value)
{
	const struct bs_plan *plan = &contents->plan;
	enum bs_verdict verdict;

	*value = 0;
	verdict = ask_probes(plan->probes, plan->nr_singles, ALL_AGES, key, value);
	if (plan->nr_wildcards && (verdict != BS_MATCHED || bs_type_of(contents)->has_values))
		verdict = bs_verdict_after(verdict, bs_lookup_suffixes(plan, key, value));
	return bs_unless_revoked(contents, key, verdict);
}

/* The rest of bs_lookup_filters(), for a key that has passed probe number @first at its @start. */
static noinline enum bs_verdict ask_from(const struct bs_contents *contents,
					 const struct bs_key *key, u64 *value,
					 const struct start *start, u32 first)
{
	const struct bs_plan *plan = &contents->plan;

	return bs_unless_revoked(contents, key,
				 ask_fetched(start, plan->probes + first, plan->nr_singles - first,
					     ALL_AGES, key, value));
}

/*
 * Does bs_lookup_probes() for a plan with the way BS_WAY_FILTERS. A miss calls no function here,
 * and tests no layer's sort, which halves its instructions.
 */
enum bs_verdict bs_lookup_filters(const struct bs_contents *contents, const struct bs_key *key,
				  u64 *value)
{
	const struct bs_plan *plan = &contents->plan;
	const u32 count = plan->nr_singles;
	struct start starts[BS_PROBES_AT_ONCE] BS_UNCLEARED;
	const struct start *start;

	if (key->len == 4)
		fetch_lines(starts, plan->probes, count, true, bs_key_of_address(key->bytes, 4), 0);
	else
		fetch_lines(starts, plan->probes, count, true, *key, 0);
	for (start = starts; start < starts + count; start++)
		if (passes(BS_PROBE_BLOCKED, start))
			return ask_from(contents, key, value, start, start - starts);
	return BS_REJECTED;
}

/* The rest of bs_lookup_one_seed(), for a key with @hash that has passed @probe. */
static noinline enum bs_verdict ask_with_hash(const struct bs_contents *contents,
					      const struct bs_key *key, u64 *value,
					      const struct bs_probe *probe, u64 hash)
{
	const struct bs_plan *plan = &contents->plan;
	enum bs_verdict verdict = after_first_probe(probe->layer, key, hash);

	while (verdict != BS_MATCHED && ++probe < plan->probes + plan->nr_singles)
		verdict = bs_verdict_after(verdict, bs_layer_test(probe->layer, key, hash));
	*value = 1;
	return bs_unless_revoked(contents, key, verdict);
}

/*
 * Does bs_lookup_probes() for a plan with the way BS_WAY_ONE_SEED. The key has the same bits in
 * each of its lines, so they are worked out once, while the lines are on their way.
 */
enum bs_verdict bs_lookup_one_seed(const struct bs_contents *contents, const struct bs_key *key,
				   u64 *value)
{
	const struct bs_plan *plan = &contents->plan;
	const struct bs_probe *probe = plan->probes, *end = probe + plan->nr_singles;
	const u64 hash = bs_hash_address(plan->secret, key);
	struct bs_blocked_holes holes;
	u64 fields = hash * BS_GOLDEN;

	do
		prefetch(blocked_line(probe, hash));
	while (++probe < end);

	holes = bs_blocked_holes_of(hash);
	probe = plan->probes;
	do {
		const __le64 *line = blocked_line(probe, hash);

		/* Few keys need the second half. READ_ONCE() spares the others its shifts. */
		if (unlikely(bs_blocked_fills(line, holes)) &&
		    bs_blocked_half(line, READ_ONCE(fields), 1))
			return ask_with_hash(contents, key, value, probe, hash);
	} while (++probe < end);
	return BS_REJECTED;
}
