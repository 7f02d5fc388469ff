// SPDX-License-Identifier: GPL-2.0
/*
 * The counting type: how often each key was added. layouts/counters.h has the cells.
 *
 * A key's count is the sum of its counts in all layers and generations. With 3 in the
 * first layer of the present store and 2 in a closed generation, it is 5. Within a store,
 * a key stays in the layer that first took it.
 *
 * Packets never make a counting set grow, so that a flood cannot fill the memory.
 */
#include "kernel/core/layouts/counters.h"
#include "kernel/core/layouts/filters.h"
#include "kernel/core/set/job.h"
#include "kernel/core/set/merge.h"
#include "kernel/core/set/outbox.h"
#include "kernel/core/set/promises.h"
#include "kernel/core/set/stats.h"
#include "types.h"

#define DEFAULT_CELL_BITS	16
#define DEFAULT_SLOTS		24

static int counting_settle(struct bs_params *params, const char **why)
{
	struct bloomset_cells *cells = &params->cells;

	if (!cells->bits)
		cells->bits = DEFAULT_CELL_BITS;
	if (!cells->update)
		cells->update = BLOOMSET_UPDATE_CONSERVATIVE;
	if (cells->base_bits && !cells->slots)
		cells->slots = DEFAULT_SLOTS;
	/* Split storage, and a chosen number of cells, belong to the other layout. */
	if (cells->base_bits || params->bits)
		params->sparse = false;
	if (params->sparse)
		params->layout = BLOOMSET_LAYOUT_SPARSE;
	return bs_cells_check(cells, why);
}

static bool counting_may_hold(u8 layout)
{
	return layout == BLOOMSET_LAYOUT_COUNTERS || layout == BLOOMSET_LAYOUT_SPARSE;
}

static int counting_size_filter(struct bs_shape *shape, const struct bs_store *store, bool tight,
				const char **why)
{
	if (shape->capacity > BLOOMSET_MAX_CAPACITY)
		return bs_refuse(why, -E2BIG, BS_LAYER_TOO_LARGE);
	if (!shape->bits)
		bs_counters_size(shape, bs_shape_error(shape, 1));
	if (8 * bs_cells_bytes(shape) > BLOOMSET_MAX_BITS)
		return bs_refuse(why, -E2BIG, "a layer has at most 2^41 bits");
	return 0;
}

static u64 counting_value(const struct bs_store *store, const struct bs_key *key)
{
	struct bs_layer *const *slot;
	s64 count = 0;

	if (key->class != BLOOMSET_CLASS_SINGLE)
		return 0;
	bs_for_each_layer(slot, store)
		if (likely(bs_layer_counts(*slot)))
			count += bs_counters_count(*slot, bs_hash(&(*slot)->hasher, key));
	if (likely(!store->params.has_outbox))
		return count;
	return max_t(s64, count + bs_outbox_tallied(store, key), 0);
}

/*
 * The cells that count @key: those that have it, or else those with room, or else full ones.
 * In a store with an outbox only packets count in cells, and they have their own.
 */
static struct bs_layer *layer_for(const struct bs_store *store, const struct bs_key *key)
{
	struct bs_layer *const *slot;
	struct bs_layer *layer;

	if (unlikely(store->params.has_outbox))
		return bs_outbox_packet_counters(store);
	if (store->nr_layers == 1)
		return store->layers[0];
	bs_for_each_layer(slot, store)
		if (bs_layer_has(*slot, key))
			return *slot;
	layer = bs_promises_layer_with_room(store, key);
	if (layer)
		return layer;
	return bs_promises_layer_beyond_room(store, key->class);
}

/*
 * Counts @key once more. Returns 1 if it is new, 0 if not, or -ENOSPC if there is no layer.
 * A count is @summable if it raises all of the key's cells. Two copies of a set that each
 * raised only the lowest, as they saw them, could add up to too little.
 */
static int count_up(const struct bs_store *store, const struct bs_key *key, bool summable,
		    bool concurrent)
{
	struct bs_layer *layer = layer_for(store, key);

	if (!layer)
		return -ENOSPC;
	return bs_counters_add(layer, bs_hash(&layer->hasher, key), summable, concurrent);
}

static int counting_add_for_packet(const struct bs_store *store, const struct bs_key *key,
				   bool summable)
{
	return count_up(store, key, summable, true) < 0 ? -ENOSPC : 0;
}

/*
 * Counts @key once less, in whichever generation has it. Returns 1 if it did, or 0 if none
 * has it. If two layers have the key, one may be a false positive, and lowering that one
 * would hurt other keys; this gives -EBUSY, and so does a layer with conservative update.
 */
static int count_down(const struct bs_contents *contents, const struct bs_key *key)
{
	struct bs_layer *layer = NULL, *const *slot;
	const struct bs_store *store;
	u32 age;

	bs_for_each_generation(store, age, &contents->generations) {
		bs_for_each_layer(slot, store) {
			if (!bs_layer_has(*slot, key))
				continue;
			if (layer || (*slot)->cells.update != BLOOMSET_UPDATE_ALL)
				return -EBUSY;
			layer = *slot;
		}
	}
	if (!layer)
		return 0;
	bs_counters_del(layer, bs_hash(&layer->hasher, key));
	return 1;
}

/* Counts a command's @key up or down. Returns 1 if it was new or is deleted, 0, or an error. */
static int count_key(const struct bs_job *job, const struct bs_key *key)
{
	if (job->store->params.has_outbox && job->deleting)
		return bs_outbox_count_down(job->draft, key);
	if (job->store->params.has_outbox)
		return bs_outbox_count_up(job->store, key);
	if (job->deleting)
		return count_down(job->draft, key);
	return count_up(job->store, key, bs_contents_is_replica(job->draft), job->concurrent);
}

static int count_batch(void *context, struct bs_batch batch)
{
	struct bs_job *job = context;
	struct bs_key key;
	int result;

	while (bs_job_next_key(job, &batch, &key)) {
		result = count_key(job, &key);
		if (result > 0)
			job->count++;
		if (result < 0)
			job->change->overruled++;
	}
	return 0;
}

/* The writer of a counting set, which takes every key, also one that it has already. */
static int write_counts(struct bs_job *job)
{
	return bs_change_each(job->change, count_batch, job);
}

static int check_all_single(struct bs_change *change)
{
	const struct bs_census *census = &change->need.census;

	if (bs_census_total(census) != census->keys[BLOOMSET_CLASS_SINGLE])
		return bs_refuse(&change->why, -EINVAL,
				 "a counting set counts single keys, not prefixes or wildcards");
	return 0;
}

static int counting_plan_add(struct bs_work *work)
{
	int err = check_all_single(work->change);

	if (err)
		return err;
	bs_plan_adding(work, &work->draft->present, write_counts);
	bs_plan_unrevoking(work);
	return 0;
}

/* An outbox notes a deletion in the generation that has the key, so each needs room for them. */
static int make_room_for_deletions(struct bs_work *work)
{
	struct bs_change *change = work->change;
	struct bs_store *store;
	u32 age;
	int err;

	bs_for_each_generation(store, age, &work->draft->generations) {
		if (!store->params.has_outbox || !store->nr_layers)
			continue;
		err = bs_store_grow(store, &change->need, &change->why);
		if (err)
			return err;
	}
	return 0;
}

static int counting_plan_del(struct bs_work *work)
{
	int err;

	if (bs_params_of(work->draft)->cells.update != BLOOMSET_UPDATE_ALL)
		return bs_refuse(&work->change->why, -EOPNOTSUPP,
				 "with conservative update, deleting would make other counts too low; that needs --update all");
	err = check_all_single(work->change);
	if (err)
		return err;
	bs_plan_deleting(work, &work->draft->present, write_counts);
	return make_room_for_deletions(work);
}

/* The history of the sum of @layer and another one. Replicas keep none. */
static u32 history_of_sum(const struct bs_merge *merge, const struct bs_layer *layer)
{
	u32 history = layer->history | BLOOMSET_HISTORY_SUMMED;

	if (merge->rules->keeps_places)
		return 0;
	if (merge->rules->patches_follow && !bs_has_conservative_adds(layer))
		history |= BLOOMSET_HISTORY_FOLLOWS;
	return history;
}

/* The history of a copy of the source's @layer. Replicas keep none. */
static u32 history_of_copy(const struct bs_merge *merge, const struct bs_layer *layer)
{
	u32 history = READ_ONCE(layer->history);

	if (merge->rules->keeps_places)
		return 0;
	if (merge->rules->patches_follow)
		return BLOOMSET_HISTORY_FOLLOWS;
	if (history == BLOOMSET_HISTORY_OWN || history == BLOOMSET_HISTORY_COPIED)
		return BLOOMSET_HISTORY_COPIED;
	return 0;
}

/* Whether @more may be added to @layer. Patches for it would be refused beside own adds. */
static bool is_partner(const struct bs_merge *merge, const struct bs_layer *layer,
		       const struct bs_layer *more)
{
	if (layer->unsent || !bs_counters_alike(layer, more))
		return false;
	return merge->flat || !merge->rules->patches_follow || !bs_has_conservative_adds(layer);
}

/*
 * Replaces the layer at @slot with its sum with the like layer @more, unless that is too full.
 * Returns 1 if it did, 0 if not, or an error.
 */
static int try_sum(const struct bs_merge *merge, struct bs_layer **slot, u8 kind,
		   const struct bs_layer *more)
{
	u64 ones, error, own_keys = bs_layer_entries(*slot), more_keys = bs_layer_entries(more);
	struct bs_layer *sum;
	int err, keeps;

	err = bs_counters_sum(&sum, kind, *slot, more, 1);
	if (err)
		return err;
	keeps = bs_promises_may_unite(sum, *slot, more, &ones, &error);
	if (keeps < 0 || (!keeps && bs_merge_is_guarded(merge))) {
		bs_layer_put(sum);
		return keeps;
	}
	if (more->cells.update != BLOOMSET_UPDATE_ALL)
		sum->cells.update = more->cells.update;
	if (bs_is_conservative(sum))
		sum->history = history_of_sum(merge, *slot);

	/* Keys that both had count once, and only the cells can tell how many those were. */
	atomic64_set(&sum->entries, clamp(bs_layer_keys_for(sum, ones), max(own_keys, more_keys),
					  own_keys + more_keys));
	bs_layer_put(*slot);
	*slot = sum;
	return 1;
}

/* Adds the cells of @more to a like one of the first @own layers, or else appends a copy. */
static int sum_or_append(struct bs_merge *merge, struct bs_store *store, u32 own,
			 const struct bs_layer *more)
{
	int err, summed;
	u32 i;

	for (i = 0; i < own; i++) {
		if (!is_partner(merge, store->layers[i], more))
			continue;
		summed = try_sum(merge, &store->layers[i], store->params.key, more);
		if (summed < 0)
			return summed;
		if (summed) {
			merge->ored++;
			return 0;
		}
	}
	if (merge->flat && own)
		return bs_refuse(&merge->why, -EINVAL, bs_filters_differ(store->layers[0], more));
	err = bs_store_append_copy(store, more, &merge->why);
	if (!err && bs_is_conservative(more))
		store->layers[store->nr_layers - 1]->history = history_of_copy(merge, more);
	return err;
}

static int counting_merge(struct bs_merge *merge, struct bs_store *store,
			  const struct bs_store *source)
{
	if (store->params.cells.update == BLOOMSET_UPDATE_ALL &&
	    source->params.cells.update != BLOOMSET_UPDATE_ALL)
		return bs_refuse(&merge->why, -EINVAL,
				 "counts with conservative update cannot go into a set that allows del");
	return bs_merge_layers(merge, store, source, sum_or_append);
}

const struct bs_type bs_counting_type = {
	.name			= "counting",
	.number			= BLOOMSET_TYPE_COUNTING,
	.layout			= BLOOMSET_LAYOUT_COUNTERS,

	.counts			= true,
	.has_values		= true,
	.takes_packets		= true,
	.expires		= true,
	.has_deltas		= true,

	.settle			= counting_settle,
	.may_hold		= counting_may_hold,
	.size_filter		= counting_size_filter,
	.grow			= bs_grow_filters,
	.value			= counting_value,
	.plan_add		= counting_plan_add,
	.plan_del		= counting_plan_del,
	.plan_revoke		= bs_plan_revoke,
	.add_for_packet		= counting_add_for_packet,
	.merge			= counting_merge,
	.add_up			= bs_add_up_rates,
};
