// SPDX-License-Identifier: GPL-2.0
/*
 * The exact type: tables that hold the keys themselves, and so can delete and list them.
 *
 * A store has one table for single keys and one for wildcards. A table that is too small
 * is replaced by one with room for half as many keys again as it holds: with 1,000 keys
 * in it and 100 more at hand, the new one has room for 1,600.
 */
#include "kernel/core/set/find.h"
#include "kernel/core/set/job.h"
#include "kernel/core/set/live_add.h"
#include "kernel/core/set/merge.h"
#include "kernel/core/set/stats.h"
#include "kernel/core/set/tables.h"
#include "types.h"

/* A table of long keys has at least so many bytes to spare, unless it is to be tight. */
#define MIN_SPARE_BYTES	4096

/* The error rate of an exact set is that of the filter before its table, and costs only time. */
static int exact_settle(struct bs_params *params, const char **why)
{
	if (params->bits)
		return bs_refuse(why, -EINVAL, "an exact set takes no bits and hashes");
	if (!params->error)
		params->error = BS_DEFAULT_FRONT_ERROR;
	return 0;
}

static bool exact_may_hold(u8 layout)
{
	return layout == BLOOMSET_LAYOUT_TABLE || layout == BLOOMSET_LAYOUT_RANGES;
}

/* The bytes for long keys in a new table that gets the keys @held and those @coming. */
static u64 bytes_for(const struct bs_need *need, struct bs_room held, struct bs_room coming)
{
	u64 spare = held.bytes / 2 + div64_u64(coming.bytes, coming.keys) * need->more;
	u64 bytes = held.bytes + coming.bytes;

	if (coming.bytes && !need->tight)
		spare = max_t(u64, spare, MIN_SPARE_BYTES);
	/* The spare bytes must not be what takes a table past its limit. */
	if (bytes < U32_MAX)
		bytes += min(spare, U32_MAX - bytes);
	return bytes;
}

/* Makes or replaces the table for @class, unless the keys of @need fit already. */
static int grow_table(struct bs_store *store, const struct bs_need *need, u8 class,
		      const char **why)
{
	const struct bs_room coming = bs_room_of_class(&need->census, class);
	struct bs_layer **slot = bs_store_table(store, class);
	struct bs_census census = {};
	struct bs_room held, size;

	if (!bs_store_shortfall(store, class, coming))
		return 0;
	bs_table_census(slot ? *slot : NULL, NULL, &census);
	held = bs_room_of_class(&census, class);

	if (slot)
		size.keys = held.keys + held.keys / 2 + coming.keys + need->more;
	else
		size.keys = max(coming.keys, bs_first_capacity(store, need, coming.keys));
	size.bytes = bytes_for(need, held, coming);
	return bs_store_rebuild_table(store, class, size, NULL, why);
}

static int exact_grow(struct bs_store *store, const struct bs_need *need, const char **why)
{
	bool first = !store->nr_layers;
	u8 class;
	int err;

	for (class = 0; class <= BLOOMSET_CLASS_WILDCARD; class++) {
		err = grow_table(store, need, class, why);
		if (err)
			return err;
	}
	if (first)
		bs_remember_capacity(store);
	return 0;
}

/* A key goes from every generation. A name still matches if a wildcard covers it. */
static int exact_plan_del(struct bs_work *work)
{
	struct bs_contents *draft = work->draft;
	struct bs_store *closed;
	u32 age;

	bs_plan_deleting(work, &draft->present, bs_write_deletions);
	bs_plan_deleting(work, draft->revocations.sides[BS_SIDE_OVERRIDES], bs_write_deletions);
	bs_for_each_closed_generation(closed, age, &draft->generations)
		bs_plan_deleting(work, closed, bs_write_deletions);
	work->may_be_overruled = bs_params_of(draft)->key == BLOOMSET_KEY_DOMAIN;
	return 0;
}

const struct bs_type bs_exact_type = {
	.name			= "exact",
	.number			= BLOOMSET_TYPE_EXACT,
	.layout			= BLOOMSET_LAYOUT_TABLE,

	.exact			= true,
	.takes_packets		= true,
	.grows_for_packets	= true,
	.expires		= true,
	.has_deltas		= true,

	.settle			= exact_settle,
	.may_hold		= exact_may_hold,
	.size_filter		= bs_has_no_filters,
	.grow			= exact_grow,
	.value			= bs_find_yes_or_no,
	.plan_add		= bs_plan_add,
	.plan_del		= exact_plan_del,
	.plan_revoke		= bs_plan_revoke,
	.add_for_packet		= bs_add_if_new,
	.merge			= bs_merge_store,
	.add_up			= bs_add_up_rates,
};
