// SPDX-License-Identifier: GPL-2.0
/*
 * The bloom type: filters of bits, which answer "no" or "maybe", and cannot forget a key.
 *
 * New filters have the blocked layout, or the classic one if the user chooses the bits
 * and hashes. Merges may bring in either, and also filters that DCSO's tool has made.
 */
#include "kernel/core/set/find.h"
#include "kernel/core/set/job.h"
#include "kernel/core/set/live_add.h"
#include "kernel/core/set/merge.h"
#include "kernel/core/set/stats.h"
#include "types.h"

static int bloom_settle(struct bs_params *params, const char **why)
{
	if (params->bits)
		params->layout = BLOOMSET_LAYOUT_CLASSIC;
	return 0;
}

static bool bloom_may_hold(u8 layout)
{
	return layout == BLOOMSET_LAYOUT_BLOCKED || layout == BLOOMSET_LAYOUT_CLASSIC ||
	       layout == BLOOMSET_LAYOUT_DCSO || layout == BLOOMSET_LAYOUT_RANGES;
}

static int bloom_size_filter(struct bs_shape *shape, const struct bs_store *store, bool tight,
			     const char **why)
{
	if (shape->bits)
		return 0;
	return bs_size_blocked(shape, bs_shape_error(shape, 1), why);
}

const struct bs_type bs_bloom_type = {
	.name			= "bloom",
	.number			= BLOOMSET_TYPE_BLOOM,
	.layout			= BLOOMSET_LAYOUT_BLOCKED,

	.takes_packets		= true,
	.grows_for_packets	= true,
	.expires		= true,
	.has_deltas		= true,

	.settle			= bloom_settle,
	.may_hold		= bloom_may_hold,
	.size_filter		= bloom_size_filter,
	.grow			= bs_grow_filters,
	.value			= bs_find_yes_or_no,
	.plan_add		= bs_plan_add,
	.plan_del		= bs_plan_no_del,
	.plan_revoke		= bs_plan_revoke,
	.add_for_packet		= bs_add_if_new,
	.merge			= bs_merge_store,
	.add_up			= bs_add_up_rates,
};
