// SPDX-License-Identifier: GPL-2.0
/* Keeping a set's stores in the order of their ages. generations.h has an example. */
#include "generations.h"

static const struct bs_params *params_of(const struct bs_generations *generations)
{
	return &generations->by_age[0]->params;
}

/* When the period that @time lies in ends. Both are in seconds since 1970. */
s64 bs_period_end(const struct bs_params *params, s64 time)
{
	u64 periods_before = div_u64(max_t(s64, time, 0), bs_period(params));

	return (periods_before + 1) * bs_period(params);
}

/* Starts zeroed @generations in the present period, with @present as their only store. */
void bs_generations_init(struct bs_generations *generations, struct bs_store *present)
{
	generations->by_age[0] = present;
	if (present->params.expire)
		generations->closes = bs_period_end(&present->params, ktime_get_real_seconds());
}

/* Gives @clone, which has only its present store, clones of the closed @generations. */
int bs_generations_clone(struct bs_generations *clone, const struct bs_generations *generations)
{
	u32 age;
	int err;

	clone->closes = generations->closes;
	clone->oldest = generations->oldest;
	for (age = 1; age <= generations->oldest; age++) {
		err = bs_store_clone(&clone->by_age[age], generations->by_age[age]);
		if (err)
			return err;
	}
	return 0;
}

/* Whether both are in the same period, and have the very same layers at each age. */
bool bs_generations_same(const struct bs_generations *a, const struct bs_generations *b)
{
	u32 age;

	for (age = 0; age < BS_GENERATIONS; age++)
		if (!bs_store_same(a->by_age[age], b->by_age[age]))
			return false;
	return a->closes == b->closes;
}

/* Frees the closed generations. The present store is left to its owner. */
void bs_generations_release(struct bs_generations *generations)
{
	u32 age;

	for (age = 1; age < BS_GENERATIONS; age++)
		bs_store_free(generations->by_age[age]);
}

/* When the next period starts or the oldest generation expires; S64_MAX for never. */
s64 bs_generations_due(const struct bs_generations *generations)
{
	u32 lifetime = params_of(generations)->expire;

	if (!lifetime)
		return S64_MAX;
	return min(generations->closes,
		   bs_generation_closes(generations, generations->oldest) + lifetime);
}

static void find_oldest(struct bs_generations *generations)
{
	generations->oldest = BS_GENERATIONS - 1;
	while (!generations->by_age[generations->oldest])
		generations->oldest--;
}

/* Adds a closed generation without layers at @age, which has none. Returns 0 or -ENOMEM. */
int bs_generations_add(struct bs_generations *generations, u32 age, const struct bs_params *params)
{
	int err = bs_store_new(&generations->by_age[age], params);

	find_oldest(generations);
	return err;
}

/* Frees the closed generation of @age. */
void bs_generations_drop(struct bs_generations *generations, u32 age)
{
	bs_store_free(generations->by_age[age]);
	generations->by_age[age] = NULL;
	find_oldest(generations);
}

/* Whether keys that came in the generation of @age have expired by @now. */
static bool has_expired(const struct bs_generations *generations, u64 age, s64 now)
{
	const struct bs_params *params = params_of(generations);

	return bs_too_old(params, age) ||
	       bs_generation_closes(generations, age) + params->expire <= now;
}

/* Makes @store, which may be NULL, the generation of @age; or frees it, if that has expired. */
static void keep_or_free(struct bs_generations *generations, struct bs_store *store, u64 age,
			 s64 now)
{
	if (store && !has_expired(generations, age, now))
		generations->by_age[age] = store;
	else
		bs_store_free(store);
}

/* Moves all that the present store holds into a new one, and leaves it as if just made. */
static int close_present(struct bs_generations *generations, struct bs_store **closed)
{
	struct bs_store *present = generations->by_age[0];
	int err;

	err = bs_store_new(closed, &present->params);
	if (err)
		return err;
	**closed = *present;
	bs_store_init(present, &(*closed)->params);
	return 0;
}

/*
 * Brings @generations up to the time @now, and drops those that have expired. With @step,
 * all keys become one period older on top of that. If a period has passed, @close says
 * whether the present store becomes a closed generation; one without keys need not.
 * Returns 0 or -ENOMEM.
 */
int bs_generations_age(struct bs_generations *generations, s64 now, bool step, bool close)
{
	const struct bs_params *params = params_of(generations);
	struct bs_store *closed = NULL;
	u64 periods = step;
	s64 closes;
	u32 age;
	int err;

	if (!params->expire)
		return 0;
	closes = max(generations->closes, bs_period_end(params, now));
	periods += div_u64(closes - generations->closes, bs_period(params));
	if (periods && close) {
		err = close_present(generations, &closed);
		if (err)
			return err;
	}
	generations->closes = closes;

	/* The oldest moves first, so that each finds its new place free. */
	for (age = BS_GENERATIONS - 1; age; age--) {
		struct bs_store *store = generations->by_age[age];

		generations->by_age[age] = NULL;
		keep_or_free(generations, store, age + periods, now);
	}
	keep_or_free(generations, closed, periods, now);
	find_oldest(generations);
	return 0;
}

/*
 * Gives the store for keys of a period that ends at @closes, and makes it if need be.
 * @store becomes NULL if such keys have expired. Returns 0 or -ENOMEM.
 */
int bs_generations_find(struct bs_generations *generations, s64 closes, struct bs_store **store)
{
	const struct bs_params *params = params_of(generations);
	u64 age = 0;
	int err;

	if (params->expire && closes < generations->closes)
		age = div_u64(generations->closes - closes, bs_period(params));

	*store = NULL;
	if (age && (bs_too_old(params, age) || closes + params->expire <= ktime_get_real_seconds()))
		return 0;
	if (!generations->by_age[age]) {
		err = bs_generations_add(generations, age, params);
		if (err)
			return err;
	}
	*store = generations->by_age[age];
	return 0;
}
