// SPDX-License-Identifier: GPL-2.0
/* Making the deltas that a replica sends and receives; see rebase.h. */
#include "delta.h"
#include "kernel/core/layouts/filters.h"
#include "kernel/core/set/origins.h"
#include "kernel/core/set/promises.h"
#include "rebase.h"

/* The other places of a store are kept for the outbox, without which no key could be added. */
#define MOST_COMMON_LAYERS 20

/* Whether @layer of @from is to be poured, if that takes all of the outbox or only the @sealed. */
static bool is_due(const struct bs_store *from, const struct bs_layer *layer, bool sealed)
{
	return layer->unsent && bs_layer_entries(layer) &&
	       (!sealed || bs_store_has_sealed(from, layer));
}

/* Pours into @store the keys that the outbox of @from adds: all, or only those that are @sealed. */
static int pour_keys(struct bs_pour *pour, struct bs_store *store, const struct bs_store *from,
		     bool sealed)
{
	struct bs_layer *const *slot;
	int err;

	bs_for_each_layer(slot, from) {
		if (!is_due(from, *slot, sealed))
			continue;
		if (bs_layer_is_tally(*slot))
			err = bs_pour_tally(pour, store, *slot);
		else
			err = bs_pour_filter(pour, store, *slot, NULL);
		if (err)
			return err;
	}
	return 0;
}

/* Counts down in @store the keys that the outbox of @from deletes: all, or only the @sealed. */
static int pour_deletions(struct bs_pour *pour, struct bs_store *store, const struct bs_store *from,
			  bool sealed)
{
	struct bs_layer *const *slot;
	int err;

	bs_for_each_layer(slot, from) {
		if (!is_due(from, *slot, sealed) || !bs_layer_is_tally(*slot))
			continue;
		err = bs_pour_deletions(pour, store, *slot);
		if (err)
			return err;
	}
	return 0;
}

/* The filter of @store, which may be NULL, that is like @filter; or NULL if there is none. */
static const struct bs_layer *find_like(const struct bs_store *store, const struct bs_layer *filter)
{
	struct bs_layer *const *slot;

	if (!store)
		return NULL;
	bs_for_each_layer(slot, store)
		if (bs_filters_alike(*slot, filter))
			return *slot;
	return NULL;
}

/*
 * Pours what the common filters of @local have over those of @base, which may be NULL. Such
 * strays are the changes of a program that knows no outbox, or ones that the stream has lost.
 */
static int pour_strays(struct bs_rebase *rebase, struct bs_store *store,
		       const struct bs_store *local, const struct bs_store *base)
{
	struct bs_layer *const *slot;
	int err;

	/* What a repair has filled in are no keys. */
	if (local->params.repaired) {
		rebase->has_strays = true;
		return 0;
	}
	bs_for_each_layer(slot, local) {
		const struct bs_layer *filter = *slot, *before;

		if (filter->unsent || !bs_layer_is_filter(filter))
			continue;
		before = find_like(base, filter);
		if (before ? bs_filters_equal(filter, before) : bs_layer_is_blank(filter))
			continue;
		rebase->has_strays = true;
		err = bs_pour_filter(&rebase->pour, store, filter, before);
		if (err)
			return err;
	}
	return 0;
}

/* Pours what the store at @place of the replica has to send into the common @store. */
static int pour_store(struct bs_rebase *rebase, struct bs_store *store, u32 place)
{
	const struct bs_store *base = bs_parts_find(rebase->base, rebase->local, place);
	const struct bs_store *local = bs_store_at(rebase->local, place);
	u32 most = max_t(u32, store->nr_layers, MOST_COMMON_LAYERS);
	int err;

	if (rebase->deletions)
		return pour_deletions(&rebase->pour, store, local, true);
	err = pour_strays(rebase, store, local, base);
	if (!err)
		err = pour_keys(&rebase->pour, store, local, true);
	if (!err && store->nr_layers > most && !rebase->pour.restores)
		err = -ENOSPC;
	if (err == -ENOSPC)
		rebase->pour.why = "the shared set has its limit of 20 layers";
	return err;
}

/* Pours all that the replica has to send into @draft, which has the filters of the common set. */
static int pour_changes(struct bs_rebase *rebase, struct bs_contents *draft)
{
	struct bs_store *store;
	u32 place;
	int err;

	for (place = 0; bs_find_store(rebase->local, &place); place++) {
		err = bs_parts_store_for(draft, rebase->local, place, &store);
		if (!err && store)
			err = pour_store(rebase, store, place);
		if (err)
			return err;
	}
	return 0;
}

/* Gives the delta from @old to @fresh, which are drafts, and puts both. */
static int diff_and_put(struct bs_contents **delta, struct bs_contents *fresh,
			struct bs_contents *old, int err, const char **why)
{
	if (!err)
		err = bs_contents_catch_up(delta, fresh, old, why);
	bs_contents_put(fresh);
	bs_contents_put(old);
	return err;
}

static bool are_of_one_sort(const struct bs_contents *a, const struct bs_contents *b)
{
	const struct bs_params *first = bs_params_of(a), *second = bs_params_of(b);

	return first->ops->has_deltas && !a->exchange.is_delta && !b->exchange.is_delta &&
	       first->type == second->type && first->key == second->key &&
	       first->expire == second->expire &&
	       !memcmp(first->seed, second->seed, sizeof(first->seed));
}

#define OF_TWO_SORTS "the sets are no copies of one shared set"

/*
 * Makes the @delta that gives the latest common set the changes of a replica: the keys that its
 * sealed outbox adds, its strays, and what its tables and ranges have gained and lost. Returns 0,
 * or a negative errno with the reason in @rebase.
 */
int bs_rebase_delta(struct bs_contents **delta, struct bs_rebase *rebase)
{
	const struct bs_contents *common = rebase->common;
	struct bs_contents *fresh = NULL, *old = NULL;
	const char **why = &rebase->pour.why;
	int err;

	if (!are_of_one_sort(common, rebase->local) || !are_of_one_sort(common, rebase->base))
		return bs_refuse(why, -EINVAL, OF_TWO_SORTS);
	err = bs_parts_join(&old, common, rebase->deletions ? NULL : rebase->base, common, why);
	if (!err)
		err = bs_parts_join(&fresh, common, rebase->deletions ? NULL : rebase->local,
				    common, why);
	if (!err)
		err = pour_changes(rebase, fresh);
	return diff_and_put(delta, fresh, old, err, why);
}

/* Makes the @delta that takes a replica from one common set to another. It has no stamps yet. */
int bs_advance_delta(struct bs_contents **delta, const struct bs_advance *advance, const char **why)
{
	const struct bs_contents *base = advance->base, *tables = advance->tables;
	const struct bs_contents *old_tables = base, *old_filters = base;
	const struct bs_contents *filters = advance->filters;
	struct bs_contents *fresh = NULL, *old = NULL;
	int err;

	if (!are_of_one_sort(base, tables) || !are_of_one_sort(base, filters))
		return bs_refuse(why, -EINVAL, OF_TWO_SORTS);

	/* What stays as it is need not be compared with itself. */
	if (tables == base) {
		tables = NULL;
		old_tables = NULL;
	}
	if (advance->whole) {
		old_filters = NULL;
	} else if (filters == base) {
		filters = NULL;
		old_filters = NULL;
	}
	err = bs_parts_join(&old, base, old_tables, old_filters, why);
	if (!err)
		err = bs_parts_join(&fresh, advance->filters, tables, filters, why);
	return diff_and_put(delta, fresh, old, err, why);
}

/* Gives a @common set of @stream that is made of @parts, of which only the filters may be NULL. */
int bs_common_of_parts(struct bs_contents **common, const struct bs_parts *parts, u64 stream,
		       const char **why)
{
	struct bs_contents *draft;
	int err;

	if (!are_of_one_sort(parts->keys, parts->revocations) ||
	    (parts->filters && !are_of_one_sort(parts->keys, parts->filters)))
		return bs_refuse(why, -EINVAL, OF_TWO_SORTS);
	err = bs_parts_assemble(&draft, parts->keys, parts, why);
	if (err)
		return err;
	draft->exchange.stamp.stream = cpu_to_le64(stream);
	return bs_draft_finish(common, draft, 0, why);
}

/*
 * Gives contents that have all keys of the replica @contents in ordinary layers, and no stamp.
 * They may share layers with it, and are for reading.
 */
int bs_contents_pour(struct bs_contents **poured, const struct bs_contents *contents,
		     const char **why)
{
	const struct bs_store *own;
	struct bs_contents *draft;
	struct bs_pour pour = {};
	struct bs_store *store;
	u32 place;
	int err;

	err = bs_parts_join(&draft, contents, contents, contents, why);
	if (err)
		return err;
	bs_origins_set(draft, bs_origins_of(contents) & BLOOMSET_SET_BY_HAND);
	bs_for_each_store(own, place, contents) {
		err = bs_parts_store_for(draft, contents, place, &store);
		if (!err && store)
			err = pour_keys(&pour, store, own, false);
		if (!err && store)
			err = pour_deletions(&pour, store, own, false);
		if (err)
			break;
	}
	*why = pour.why;
	return bs_draft_finish(poured, draft, err, why);
}
