/* SPDX-License-Identifier: GPL-2.0 */
/* Ageing whole contents, by the clock or by hand. generations.h tells how keys expire. */
#ifndef BS_AGE_H
#define BS_AGE_H

#include "contents.h"

/* Whether the present period is over, so that new keys belong to the next generation. */
static inline bool bs_contents_is_closed(const struct bs_contents *contents)
{
	return bs_params_of(contents)->expire &&
	       ktime_get_real_seconds() >= contents->generations.closes;
}

/* When ageing next has something to do, in seconds since 1970; S64_MAX for never. */
static inline s64 bs_contents_due(const struct bs_contents *contents)
{
	return bs_generations_due(&contents->generations);
}

int bs_draft_age_at(struct bs_contents *draft, s64 now, bool step);
int bs_draft_age(struct bs_contents *draft);
int bs_contents_can_step(const struct bs_contents *contents, const char **why);
int bs_contents_rotate(struct bs_contents **result, const struct bs_contents *contents, bool step,
		       const char **why);

#endif /* BS_AGE_H */
