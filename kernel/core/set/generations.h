/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Generations, by which keys expire.
 *
 * A filter cannot forget one key, but it can be dropped whole. So time is cut into
 * periods of a quarter of the set's lifetime, and each period's keys have a store of
 * their own: a generation. Periods are counted from 1970, so all machines cut alike.
 * New keys go into the present generation, of age 0. Lookups ask all of them.
 *
 *   age          4     3     2     1     0
 *             |-----|-----|-----|-----|--:--|
 *                   |<---- lifetime ---->:  closes
 *                                       now
 *
 * A generation goes when its end is a lifetime ago. For example, with a lifetime of an
 * hour, a key that is added at 12:05 joins the generation that closes at 12:15, and
 * goes with it at 13:15. So a key stays for its lifetime, and at most a period longer.
 *
 * A set that does not expire has only the generation of age 0.
 */
#ifndef BS_GENERATIONS_H
#define BS_GENERATIONS_H

#include <linux/ktime.h>

#include "store.h"

/**
 * struct bs_generations - the stores of a set's keys, by age
 * @oldest: the highest age that has a store
 * @closes: when the present period ends, in seconds since 1970; 0 if the set does not expire
 * @by_age: the stores, with NULL for a period that brought no keys. That of age 0 is the
 *	present store, which lies in the contents; the others are owned here.
 */
struct bs_generations {
	u32 oldest;
	s64 closes;
	struct bs_store *by_age[BS_GENERATIONS];
};

/* Raises @age to the first age that has a store, and returns that store; NULL if none has. */
static inline struct bs_store *bs_find_generation(const struct bs_generations *generations,
						  u32 *age)
{
	for (; *age <= generations->oldest; ++*age)
		if (generations->by_age[*age])
			return generations->by_age[*age];
	return NULL;
}

/* Sets @store and @age to each generation from the age @first on, the youngest first. */
#define bs_for_each_generation_from(store, age, generations, first) \
	for (age = (first); (store = bs_find_generation(generations, &(age))); age++)

#define bs_for_each_generation(store, age, generations) \
	bs_for_each_generation_from(store, age, generations, 0)

/* Leaves out the present generation. */
#define bs_for_each_closed_generation(store, age, generations) \
	bs_for_each_generation_from(store, age, generations, 1)

/* The length of a period in seconds, rounded up. */
static inline u32 bs_period(const struct bs_params *params)
{
	return (params->expire - 1) / (BS_GENERATIONS - 1) + 1;
}

/* Whether a generation of @age has expired before the present period starts. */
static inline bool bs_too_old(const struct bs_params *params, u64 age)
{
	return age >= BS_GENERATIONS ||
	       age * bs_period(params) >= (u64)params->expire + bs_period(params);
}

/* When the generation of @age ends, in seconds since 1970. */
static inline s64 bs_generation_closes(const struct bs_generations *generations, u32 age)
{
	return generations->closes - (s64)age * bs_period(&generations->by_age[0]->params);
}

s64 bs_period_end(const struct bs_params *params, s64 time);

void bs_generations_init(struct bs_generations *generations, struct bs_store *present);
int bs_generations_clone(struct bs_generations *clone, const struct bs_generations *generations);
bool bs_generations_same(const struct bs_generations *a, const struct bs_generations *b);
void bs_generations_release(struct bs_generations *generations);
s64 bs_generations_due(const struct bs_generations *generations);

/* For the generations of a draft only. */
int bs_generations_add(struct bs_generations *generations, u32 age, const struct bs_params *params);
void bs_generations_drop(struct bs_generations *generations, u32 age);
int bs_generations_age(struct bs_generations *generations, s64 now, bool step, bool close);
int bs_generations_find(struct bs_generations *generations, s64 closes, struct bs_store **store);

#endif /* BS_GENERATIONS_H */
