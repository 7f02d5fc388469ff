// SPDX-License-Identifier: GPL-2.0
/* Merging into a replica, and giving it its next stamp. replica.h has an example. */
#include "delta.h"
#include "kernel/core/set/outbox.h"
#include "kernel/core/set/promises.h"
#include "kernel/core/types/types.h"
#include "parts.h"
#include "rebase.h"
#include "replica.h"

static u64 keep_or_renew_reserve(const struct bs_merged_rates *rates)
{
	return bs_replica_promise(rates->layers, rates->before, rates->target);
}

const struct bs_merge_rules bs_replica_rules = {
	.keeps_places	= true,
	.keeps_origins	= false,
	.remove		= bs_delta_remove,
	.patch		= bs_delta_patch,
	.promise	= keep_or_renew_reserve,
};

/* Whether the delta @source changes a filter in place, which only the stream may do. */
static bool has_patches(const struct bs_contents *source)
{
	const struct bs_store *store;
	struct bs_layer *const *slot;
	u32 place;

	bs_for_each_store(store, place, source) {
		bs_for_each_layer(slot, store)
			if ((*slot)->base)
				return true;
		if (store->removed && store->params.ops->counts)
			return true;
	}
	return false;
}

/* Puts a copy of each filter of @source into the outbox of @draft. */
static int take_filters(struct bs_merge *merge, struct bs_contents *draft,
			const struct bs_contents *source)
{
	const struct bs_store *theirs;
	struct bs_layer *const *slot;
	struct bs_store *store;
	u32 place;
	int err;

	bs_for_each_store(theirs, place, source) {
		err = bs_parts_store_for(draft, source, place, &store);
		if (err)
			return err;
		bs_for_each_layer(slot, theirs) {
			if (!store || !bs_layer_is_filter(*slot))
				continue;
			err = bs_outbox_take_filter(store, *slot, &merge->why);
			if (err)
				return err;
		}
	}
	return 0;
}

/* Merges the keys of @source, which the stream does not have, into a @draft with an outbox. */
static int merge_as_unsent(struct bs_merge *merge, struct bs_contents *draft,
			   const struct bs_contents *source)
{
	struct bs_contents *tables;
	int err;

	if (has_patches(source))
		return bs_refuse(&merge->why, -EINVAL,
				 "a shared set takes changes to its filters only from its stream; merge a whole set, or add the keys");
	err = bs_parts_join(&tables, source, source, NULL, &merge->why);
	if (err)
		return err;
	err = bs_merge_contents(merge, draft, tables);
	bs_contents_put(tables);
	if (err)
		return err;
	return take_filters(merge, draft, source);
}

/* Merges a set, or a delta without a stamp, into the replica @draft. */
int bs_replica_merge(struct bs_merge *merge, struct bs_contents *draft,
		     const struct bs_contents *source)
{
	merge->rules = &bs_replica_rules;
	if (bs_params_of(draft)->has_outbox)
		return merge_as_unsent(merge, draft, source);
	return bs_merge_contents(merge, draft, source);
}

/* Gives @draft, which has the parameters of another stream, all keys of @old. */
static int bring_keys(struct bs_merge *merge, struct bs_contents *draft,
		      const struct bs_contents *old)
{
	struct bs_contents *poured;
	int err;

	if (!bs_params_of(old)->has_outbox)
		return bs_replica_merge(merge, draft, old);
	/* Packets would go on writing to tallies of the old seed, which nobody pours. */
	if (old->live.on)
		return bs_refuse(&merge->why, -EBUSY,
				 "a rule adds to the set, so it cannot go over to the stream of another set");
	err = bs_contents_pour(&poured, old, &merge->why);
	if (err)
		return err;
	err = bs_replica_merge(merge, draft, poured);
	bs_contents_put(poured);
	return err;
}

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
	bs_outbox_turn(draft, delta->exchange.time, false);

	err = bring_keys(merge, draft, old);
	if (err) {
		bs_contents_put(draft);
		return err;
	}
	*draftp = draft;
	return 0;
}

/* Whether @delta takes @old into a stream whose common set it has no part of. */
static bool makes_newcomer(const struct bs_contents *old, const struct bs_contents *delta)
{
	if (delta->exchange.time)
		return delta->exchange.steps & BLOOMSET_NOTE_JOIN;
	return old->exchange.stamp.stream != delta->exchange.stamp.stream;
}

/*
 * Makes a draft with all that @old has, for the stamped @delta to be merged into. Refuses with
 * -ESTALE unless @old has the stamp that the delta follows.
 */
int bs_replica_draft(struct bs_merge *merge, struct bs_contents **draft,
		     const struct bs_contents *old, const struct bs_contents *delta)
{
	const struct bloomset_stamp *stamp = &old->exchange.stamp;

	if (memcmp(stamp, &delta->exchange.follows, sizeof(*stamp)))
		return bs_refuse(&merge->why, -ESTALE,
				 "the shared set is not in the state that the delta is for");
	if (!delta->exchange.time && bs_outbox_has_layers(old))
		return bs_refuse(&merge->why, -EINVAL,
				 "the shared set has unsent keys that this bloomsync cannot send; upgrade it");
	if (makes_newcomer(old, delta))
		return join_stream(merge, draft, old, delta);
	return bs_contents_draft(draft, old);
}

static bool is_common_filter(const struct bs_layer *layer)
{
	return bs_layer_is_filter(layer) && !layer->unsent;
}

/* Drops the common filters of @draft, and with them the rates that they have made it promise. */
static void drop_common_filters(struct bs_contents *draft)
{
	struct bs_store *store;
	u32 place;

	bs_for_each_store(store, place, draft) {
		bs_store_drop_layers(store, is_common_filter);
		store->error = bs_store_share(&store->params);
	}
}

/* Takes out of the outbox of @store the deletions that the store @theirs of a delta has too. */
static int cancel_in_store(struct bs_store *store, const struct bs_store *theirs)
{
	struct bs_layer *const *patch;
	int err;

	if (!theirs || !theirs->removed)
		return 0;
	bs_for_each_layer(patch, theirs->removed) {
		err = bs_outbox_cancel_deletions(store, *patch);
		if (err)
			return err;
	}
	return 0;
}

/* Sees to it that no deletion in the outbox of @draft repeats one that @delta brings. */
static int cancel_deletions(struct bs_contents *draft, const struct bs_contents *delta)
{
	struct bs_store *store;
	u32 age;
	int err;

	if (!bs_outbox_has_deletions(draft))
		return 0;
	bs_for_each_generation(store, age, &draft->generations) {
		/* Whole filters do not show what has been counted down in them. */
		if (delta->exchange.steps & BLOOMSET_NOTE_REPLACE)
			err = bs_outbox_cancel_deletions(store, NULL);
		else
			err = cancel_in_store(store, bs_parts_find(delta, draft, age));
		if (err)
			return err;
	}
	return 0;
}

/* Merges the stamped @delta into @draft, which bs_replica_draft() has made, and stamps that. */
int bs_replica_advance(struct bs_merge *merge, struct bs_contents *draft,
		       const struct bs_contents *delta)
{
	const struct bs_exchange *given = &delta->exchange;
	bool repaired = bs_params_of(draft)->repaired;
	int err;

	if (given->steps & BLOOMSET_NOTE_SENT)
		bs_outbox_drop_sealed(draft);
	err = cancel_deletions(draft, delta);
	if (err)
		return err;
	if (given->steps & BLOOMSET_NOTE_REPLACE) {
		drop_common_filters(draft);
		repaired = false;
	}
	merge->rules = &bs_replica_rules;
	err = bs_merge_contents(merge, draft, delta);
	if (err)
		return err;

	draft->exchange.stamp = given->stamp;
	draft->exchange.time = given->time;
	bs_outbox_turn(draft, given->time, given->time && repaired);
	if (given->steps & BLOOMSET_NOTE_SEAL)
		bs_outbox_seal(draft, le64_to_cpu(given->stamp.ticket) | 1);
	return 0;
}

/*
 * Makes @empty contents with the parameters of @old. A replica with an outbox stays in its
 * stream, but at the start. It then gets the common keys back, and sends those that come now.
 */
int bs_contents_flush(struct bs_contents **empty, const struct bs_contents *old, const char **why)
{
	struct bs_contents *draft;
	int err;

	if (!bs_params_of(old)->has_outbox)
		return bs_contents_create(empty, bs_params_of(old), why);
	err = bs_contents_new(&draft, bs_params_of(old));
	if (err)
		return err;
	draft->exchange.stamp.stream = old->exchange.stamp.stream;
	draft->exchange.time = BLOOMSET_TIME_START;
	bs_outbox_turn(draft, true, false);
	return bs_draft_finish(empty, draft, 0, why);
}
