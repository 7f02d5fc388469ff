// SPDX-License-Identifier: GPL-2.0
/* Giving a replica its next stamp, and the rules of merges into it. replica.h has an example. */
#include "delta.h"
#include "replica.h"

/* The promise stays until the layers have used it up, and then gets a new reserve. */
static u64 keep_or_renew_reserve(const struct bs_merged_rates *rates)
{
	if (rates->layers <= rates->before)
		return rates->before;
	return bs_rate_add(rates->layers, rates->target / 8);
}

const struct bs_merge_rules bs_replica_rules = {
	.keeps_places	= true,
	.keeps_origins	= false,
	.remove		= bs_delta_remove,
	.patch		= bs_delta_patch,
	.promise	= keep_or_renew_reserve,
};

/* Makes a draft with the parameters and the stamp of @delta's stream, and the keys of @old. */
static int join_stream(struct bs_merge *merge, struct bs_contents **draftp,
		       const struct bs_contents *old, const struct bs_contents *delta)
{
	struct bs_contents *draft;
	int err;

	if (old->live.on && bs_params_of(old)->expire != bs_params_of(delta)->expire)
		return bs_refuse(&merge->why, -EBUSY,
				 "a rule adds to the set, so a stream cannot change its lifetime");
	err = bs_contents_new(&draft, bs_params_of(delta));
	if (err)
		return err;
	if (old->live.on) {
		bs_contents_share_spares(draft, old);
		draft->generations.closes = old->generations.closes;
	}
	draft->exchange.stamp = delta->exchange.stamp;

	merge->rules = &bs_replica_rules;
	err = bs_merge_contents(merge, draft, old);
	if (err) {
		bs_contents_put(draft);
		return err;
	}
	*draftp = draft;
	return 0;
}

/*
 * Makes a draft with all that @old has, and with the stamp of @delta, which is yet to be
 * merged into it. Refuses with -ESTALE unless @old has the stamp that the delta follows.
 */
int bs_replica_draft(struct bs_merge *merge, struct bs_contents **draft,
		     const struct bs_contents *old, const struct bs_contents *delta)
{
	const struct bloomset_stamp *stamp = &old->exchange.stamp;
	int err;

	if (memcmp(stamp, &delta->exchange.follows, sizeof(*stamp)))
		return bs_refuse(&merge->why, -ESTALE,
				 "the shared set is not in the state that the delta is for");
	if (stamp->stream != delta->exchange.stamp.stream)
		return join_stream(merge, draft, old, delta);

	err = bs_contents_draft(draft, old);
	if (err)
		return err;
	(*draft)->exchange.stamp = delta->exchange.stamp;
	return 0;
}
