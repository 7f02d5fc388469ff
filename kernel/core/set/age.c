// SPDX-License-Identifier: GPL-2.0
/* Ageing whole contents, by the clock or by hand. */
#include "age.h"
#include "promises.h"

/* A filter's number of entries may be an estimate, and so may be 0 although it has some. */
static bool has_keys(const struct bs_layer *layer)
{
	return bs_layer_is_filter(layer) ? !bs_layer_is_blank(layer) : bs_layer_entries(layer);
}

/* Whether the present store has to become a closed generation when its period ends. */
static bool may_have_keys(const struct bs_contents *contents)
{
	const struct bs_store *present = &contents->present;
	const struct bs_layer *layer;
	u32 i;

	/* A live store that is empty now may not be so a moment later. */
	if (contents->live.on || present->removed)
		return true;
	/* A layer of a delta matters even if it counts no new key. */
	for (i = 0; (layer = bs_store_layer(present, i)); i++)
		if (has_keys(layer) || contents->exchange.is_delta)
			return true;
	return false;
}

/* Brings @draft up to the time @now. With @step, its keys become a period older on top of that. */
int bs_draft_age_at(struct bs_contents *draft, s64 now, bool step)
{
	if (!bs_params_of(draft)->expire)
		return 0;
	return bs_generations_age(&draft->generations, now, step, may_have_keys(draft));
}

/* Brings @draft up to the clock. A live one stays as bs_live_renew() has just left it. */
int bs_draft_age(struct bs_contents *draft)
{
	if (draft->live.on)
		return 0;
	return bs_draft_age_at(draft, ktime_get_real_seconds(), false);
}

/* Returns 0 if a user may make the keys of @contents a period older, and -EINVAL if not. */
int bs_contents_can_step(const struct bs_contents *contents, const char **why)
{
	if (!bs_params_of(contents)->expire)
		return bs_refuse(why, -EINVAL, "the set does not expire; --expire makes one that does");
	if (bs_contents_is_replica(contents))
		return bs_refuse(why, -EINVAL, "a shared set ages by the clock alone, as its copies do");
	return 0;
}

/*
 * Gives the @result of ageing @contents by the clock, and with @step by one more period.
 * Live contents are left as they are; bs_live_renew() ages those.
 */
int bs_contents_rotate(struct bs_contents **result, const struct bs_contents *contents, bool step,
		       const char **why)
{
	struct bs_contents *draft;
	int err;

	if (step) {
		err = bs_contents_can_step(contents, why);
		if (err)
			return err;
	}
	err = bs_contents_draft(&draft, contents);
	if (err)
		return err;
	if (!draft->live.on)
		err = bs_draft_age_at(draft, ktime_get_real_seconds(), step);
	return bs_draft_finish(result, draft, err, why);
}
