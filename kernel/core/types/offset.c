// SPDX-License-Identifier: GPL-2.0
/*
 * The offset type: the lists of up to 64 named sources in one set, whose answer says which
 * of them have a key. layouts/offset.h tells how one filter can do that.
 *
 * Sources are numbered in the order in which they came, and an answer has a bit for each.
 * With the sources spam, scan and tor, the answer 5 means "spam and tor".
 *
 * Each source has its own ranges. The store has their union, which most addresses miss.
 */
#include "kernel/core/layouts/offset.h"
#include "kernel/core/set/find.h"
#include "kernel/core/set/job.h"
#include "kernel/core/set/merge.h"
#include "kernel/core/set/promises.h"
#include "kernel/core/set/stats.h"
#include "offset.h"
#include "types.h"

static int offset_settle(struct bs_params *params, const char **why)
{
	if (params->bits)
		return bs_refuse(why, -EINVAL, "an offset set takes no bits and hashes");
	return 0;
}

static bool offset_may_hold(u8 layout)
{
	return layout == BLOOMSET_LAYOUT_OFFSET || layout == BLOOMSET_LAYOUT_RANGES;
}

/*
 * Any of the sources may be named wrongly, so each gets a share of the rate. The hashes
 * are chosen as for one source, so that a lookup takes no more cache lines for that.
 */
static int offset_size_filter(struct bs_shape *shape, const struct bs_store *store, bool tight,
			      const char **why)
{
	u32 sources = tight ? store->nr_sources : BLOOMSET_OFFSET_SOURCES;
	int err;

	err = bs_size_blocked(shape, bs_shape_error(shape, 1), why);
	if (err || sources < 2)
		return err;
	return bs_size_blocked(shape, bs_shape_error(shape, sources), why);
}

/* About how many keys the filters of @class in @store were made for, going by their bits. */
static u64 keys_by_size(const struct bs_store *store, u8 class)
{
	struct bs_layer *const *slot;
	u64 keys = 0;

	bs_for_each_layer(slot, store)
		if ((*slot)->class == class)
			keys += div_u64((*slot)->bits.count, 4 * (*slot)->bits.hashes);
	return keys;
}

/*
 * A further filter is as large as all before it. Those that were closed early count with their
 * bits and not with their few keys, or the set would use up its layers without growing.
 */
static int offset_grow(struct bs_store *store, const struct bs_need *need, const char **why)
{
	u8 class;
	int err;

	if (!store->nr_layers)
		return bs_grow_filters(store, need, why);
	for (class = 0; class <= BLOOMSET_CLASS_WILDCARD; class++) {
		struct bs_need own = {};

		/* A later filter is there for later sources too, and so is never tight. */
		own.more = max(need->more, keys_by_size(store, class));
		own.census.keys[class] = need->census.keys[class];
		err = bs_grow_filters(store, &own, why);
		if (err)
			return err;
	}
	return 0;
}

/* A bit for each source that has @key itself. */
static u64 stored_sources(const struct bs_store *store, const struct bs_key *key)
{
	struct bs_layer *const *slot;
	u64 sources = 0;

	bs_for_each_layer(slot, store)
		if ((*slot)->class == key->class)
			sources |= bs_offset_sources(*slot, bs_hash(&(*slot)->hasher, key));
	return sources;
}

static u64 offset_value(const struct bs_store *store, const struct bs_key *key)
{
	u64 sources = 0;
	u32 i;

	if (store->params.key == BLOOMSET_KEY_DOMAIN) {
		struct bs_suffixes suffixes = bs_suffixes_of(store, key);

		while (bs_suffixes_next(&suffixes))
			sources |= stored_sources(store, &suffixes.key);
	} else if (bs_in_ranges(store->ranges, key)) {
		for (i = 0; i < store->nr_sources; i++)
			sources |= (u64)bs_in_ranges(store->sources[i].ranges, key) << i;
	}
	if (key->class == BLOOMSET_CLASS_SINGLE)
		sources |= stored_sources(store, key);
	return sources;
}

/* Whether @count @sources would keep their names if they had the numbers from @first on. */
static bool fits_at(const struct bs_store *store, u32 first, const struct bs_source *sources,
		    u32 count)
{
	u32 i;

	for (i = 0; i < count && first + i < store->nr_sources; i++)
		if (strcmp(store->sources[first + i].name, sources[i].name))
			return false;
	return true;
}

/* The lowest number from which on @store has these @sources in their order, or none yet. */
static u32 place_for(const struct bs_store *store, const struct bs_source *sources, u32 count)
{
	u32 first = 0;

	while (!fits_at(store, first, sources, count))
		first++;
	return first;
}

/* The number of the source @name, which is added if it is new; or a negative errno. */
static int find_or_add_source(struct bs_store *store, const char *name, const char **why)
{
	struct bs_source wanted = {};
	u32 number;

	memcpy(wanted.name, name, strnlen(name, sizeof(wanted.name) - 1));
	number = place_for(store, &wanted, 1);
	if (number < store->nr_sources)
		return number;
	return bs_store_add_source(store, name, why);
}

static int offset_plan_add(struct bs_work *work)
{
	struct bs_store *store = &work->draft->present;
	struct bs_change *change = work->change;
	struct bs_job *job;
	int number;

	if (!change->source)
		return bs_refuse(&change->why, -EINVAL,
				 "an offset set takes keys only for a source; give its name");
	number = find_or_add_source(store, change->source, &change->why);
	if (number < 0)
		return number;

	job = bs_plan_adding(work, store, bs_write_new_keys);
	job->source = number;
	job->stored = store->sources[number].ranges;
	bs_plan_unrevoking(work);
	return 0;
}

/* Adds the ranges of both families in @more to those in @ranges. */
static int take_ranges(struct bs_layer **ranges, struct bs_layer *const *more)
{
	int family, err = 0;

	for (family = 0; !err && family < BS_FAMILIES; family++)
		err = bs_ranges_take(&ranges[family], more[family]);
	return err;
}

/* Gives the empty store @to the keys of @from, whose source 0 gets the number @first. */
static int copy_renumbered(struct bs_store *to, const struct bs_store *from, u32 first,
			   const char **why)
{
	struct bs_layer *const *slot;
	struct bs_layer *turned;
	int err;

	to->error = from->error;
	bs_for_each_layer(slot, from) {
		err = bs_offset_turn(&turned, from->params.key, *slot, first);
		if (err)
			return err;
		err = bs_store_append(to, turned, why);
		if (err)
			return err;
	}
	return take_ranges(to->ranges, from->ranges);
}

/* Gives @store the names and ranges of the sources of @source, from the number @first on. */
static int take_sources(struct bs_store *store, const struct bs_store *source, u32 first,
			const char **why)
{
	int err;
	u32 i;

	for (i = 0; i < source->nr_sources; i++) {
		if (first + i == store->nr_sources) {
			err = bs_store_add_source(store, source->sources[i].name, why);
			if (err < 0)
				return err;
		}
		err = take_ranges(store->sources[first + i].ranges, source->sources[i].ranges);
		if (err)
			return err;
	}
	return 0;
}

/* Sources keep their order, since the bits of a filter can only be turned all together. */
static int offset_merge(struct bs_merge *merge, struct bs_store *store,
			const struct bs_store *source)
{
	u32 first = place_for(store, source->sources, source->nr_sources);
	struct bs_store *renumbered;
	int err;

	if (!source->nr_sources)
		return 0;
	err = take_sources(store, source, first, &merge->why);
	if (err)
		return err;

	err = bs_store_new(&renumbered, &source->params);
	if (err)
		return err;
	err = copy_renumbered(renumbered, source, first, &merge->why);
	if (!err)
		err = bs_merge_store(merge, store, renumbered);
	bs_store_free(renumbered);
	return err;
}

/* Whether all of @contents are blocked filters and ranges, which is what can be turned. */
static bool can_become_source(const struct bs_contents *contents)
{
	const struct bs_params *params = bs_params_of(contents);
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, &contents->present)
		if ((*slot)->layout != BLOOMSET_LAYOUT_BLOCKED)
			return false;
	return params->layout == BLOOMSET_LAYOUT_BLOCKED && !params->expire &&
	       !contents->exchange.is_delta;
}

static int fill_from_bloom(struct bs_contents *draft, const struct bs_contents *bloom,
			   const char *name, const char **why)
{
	struct bs_store *store = &draft->present;
	int err;

	err = bs_store_add_source(store, name, why);
	if (err < 0)
		return err;
	err = copy_renumbered(store, &bloom->present, 0, why);
	if (err)
		return err;
	err = take_ranges(store->sources[0].ranges, bloom->present.ranges);
	if (err)
		return err;
	return bs_revocations_clone(&draft->revocations, &bloom->revocations);
}

/* Makes an offset set whose one source is called @name, and has the keys of the set @bloom. */
int bs_offset_from(struct bs_contents **offset, const struct bs_contents *bloom, const char *name,
		   const char **why)
{
	struct bs_params params = *bs_params_of(bloom);
	struct bs_contents *draft;
	int err;

	if (!can_become_source(bloom))
		return bs_refuse(why, -EINVAL,
				 "only bloom sets without --bits and --expire can be the sources of an offset set");
	params.type = bs_offset_type.number;
	params.ops = &bs_offset_type;
	err = bs_params_complete(&params, why);
	if (err)
		return err;

	err = bs_contents_new(&draft, &params);
	if (err)
		return err;
	err = fill_from_bloom(draft, bloom, name, why);
	return bs_draft_finish(offset, draft, err, why);
}

const struct bs_type bs_offset_type = {
	.name			= "offset",
	.number			= BLOOMSET_TYPE_OFFSET,
	.layout			= BLOOMSET_LAYOUT_OFFSET,

	.has_sources		= true,
	.has_values		= true,

	.settle			= offset_settle,
	.may_hold		= offset_may_hold,
	.size_filter		= offset_size_filter,
	.grow			= offset_grow,
	.value			= offset_value,
	.plan_add		= offset_plan_add,
	.plan_del		= bs_plan_no_del,
	.plan_revoke		= bs_plan_revoke,
	.add_for_packet		= bs_has_no_room_for_packets,
	.merge			= offset_merge,
	.add_up			= bs_add_up_rates,
};
