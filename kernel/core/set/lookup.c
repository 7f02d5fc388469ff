// SPDX-License-Identifier: GPL-2.0
/* Looking up one key that is no range, in all stores of a set. lookup.h gives their order. */
#include "find.h"
#include "lookup.h"

/* Asks one store. A type whose answer is only yes or no is spared an indirect call. */
static __always_inline enum bs_verdict ask(const struct bs_store *store, const struct bs_key *key,
					   u64 *value)
{
	const struct bs_type *type = store->params.ops;

	if (unlikely(type->has_values)) {
		*value = type->value(store, key);
		return *value ? BS_MATCHED : BS_REJECTED;
	}
	*value = 1;
	return bs_find_inline(store, key);
}

/* Asks a further store, after those that gave @verdict and @value, if it can add to them. */
static noinline enum bs_verdict ask_further(const struct bs_store *store, const struct bs_key *key,
					    enum bs_verdict verdict, u64 *value)
{
	const struct bs_type *type = store->params.ops;
	u64 more;

	if (!type->has_values) {
		if (verdict == BS_MATCHED)
			return verdict;
		return bs_verdict_after(verdict, bs_find_inline(store, key));
	}
	more = type->value(store, key);
	*value += more;
	return more ? BS_MATCHED : verdict;
}

static noinline enum bs_verdict ask_closed(const struct bs_generations *generations,
					   const struct bs_key *key, enum bs_verdict verdict,
					   u64 *value)
{
	const struct bs_store *store;
	u32 age;

	bs_for_each_closed_generation(store, age, generations)
		verdict = ask_further(store, key, verdict, value);
	return verdict;
}

/* Asks @spare and then its own spare layer, as far as packets have begun to use them. */
static noinline enum bs_verdict ask_spare(const struct bs_spare *spare, const struct bs_key *key,
					  enum bs_verdict verdict, u64 *value)
{
	for (; bs_spare_is_used(spare); spare = spare->overflow.next_layer)
		verdict = ask_further(&spare->store, key, verdict, value);
	return verdict;
}

/*
 * Looks up a key that is no range, in any context. If the verdict is BS_MATCHED, @value is
 * the key's count, a bit for each of its sources, or else 1.
 */
enum bs_verdict bs_lookup_value(const struct bs_contents *contents, const struct bs_key *key,
				u64 *value)
{
	const struct bs_live *live = &contents->live;
	enum bs_verdict verdict = ask(&contents->present, key, value);

	if (unlikely(contents->generations.oldest))
		verdict = ask_closed(&contents->generations, key, verdict, value);
	if (bs_live_uses_spares(live)) {
		verdict = ask_spare(live->overflow.next_layer, key, verdict, value);
		verdict = ask_spare(live->next_generation, key, verdict, value);
	}
	return bs_unless_revoked(contents, key, verdict);
}
