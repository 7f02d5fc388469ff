/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Expiry. Time is cut into periods of a quarter of the set's lifetime, counted
 * from 1970, so that all machines cut alike. Each period's keys are a generation:
 * contents of their own, chained behind the present one, which gets all adds.
 *
 *   age          4     3     2     1     0
 *             |-----|-----|-----|-----|--:--|
 *                   |<---- lifetime ---->:  closes
 *                                       now
 *
 * A generation goes when its end is a lifetime ago. A key so stays for at least
 * the lifetime, and at most a period longer.
 */
#ifndef BS_AGE_H
#define BS_AGE_H

#include <linux/ktime.h>

#include "contents.h"

#define BS_GENERATIONS 5

static inline u32 bs_period(const struct bs_params *params)
{
	return (params->expire - 1) / (BS_GENERATIONS - 1) + 1;
}

/* Whether a generation of that age is over before the present one starts. */
static inline bool bs_too_old(const struct bs_params *params, u64 age)
{
	return age >= BS_GENERATIONS ||
	       age * bs_period(params) >= (u64)params->expire + bs_period(params);
}

/* When @generation of the set @data ends, in seconds since 1970. */
static inline s64 bs_closes(const struct bs_contents *data, const struct bs_contents *generation)
{
	return data->closes - (s64)generation->age * bs_period(&data->params);
}

/* If so, new keys belong to the next generation. */
static inline bool bs_contents_is_closed(const struct bs_contents *data)
{
	return data->params.expire && ktime_get_real_seconds() >= data->closes;
}

s64 bs_period_end(const struct bs_params *params, s64 time);
s64 bs_contents_due(const struct bs_contents *data);
int bs_contents_age_at(struct bs_contents *data, s64 now, bool step);
int bs_contents_age(struct bs_contents *data, bool step);
int bs_contents_can_step(const struct bs_contents *data, const char **why);
int bs_contents_rotate(struct bs_contents **result, const struct bs_contents *data, bool step,
		   const char **why);
int bs_contents_generation(struct bs_contents *data, s64 closes, struct bs_contents **generation);

#endif /* BS_AGE_H */
