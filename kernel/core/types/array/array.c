// SPDX-License-Identifier: GPL-2.0
/*
 * Changing arrays. New entries become a layer, and a layer is joined to the one
 * before it when it reaches half its size. So there are few layers, and an entry
 * is copied only a few times. With sizes in KiB:
 *
 *   layers     100  30
 *   add 10     100  30  10      10 is less than half of 30
 *   add 6      100  46          6 joins 10, and these 16 join 30
 *
 * Layers of rules are joined sooner, since a packet pays for each.
 *
 * Deleting replaces each layer that has one of the labels with a copy without them.
 *
 * No layer is ever written to in place. So the plan of a change does all of its work in
 * the draft, and lists no jobs.
 */
#include "forms.h"
#include "kernel/core/set/job.h"
#include "kernel/core/set/merge.h"
#include "kernel/core/set/stats.h"
#include "kernel/core/set/tables.h"
#include "kernel/core/types/types.h"

#define DEFAULT_QUERY_SIZE	16
#define DEFAULT_PACKET_SIZE	64
#define MAX_PACKET_SIZE		512

/* Fills in the defaults of @params, and refuses what an array cannot have. */
static int array_settle(struct bs_params *params, const char **why)
{
	bool packets = params->key == BLOOMSET_KEY_PACKET;

	if (!params->key)
		params->kind_open = true;
	if (!params->key || params->key == BLOOMSET_KEY_STRING)
		params->key = BLOOMSET_KEY_ELEMENT;
	if (params->key != BLOOMSET_KEY_ELEMENT)
		params->kind_open = false;
	if (params->rule_counters && !(packets && params->keeps_entries))
		return bs_refuse(why, -EINVAL,
				 "only an exact array of rules has counters; give the key kind packet");
	if (!bs_kind_is_array(params->key))
		return bs_refuse(why, -EINVAL, "an array has string, word or packet keys");
	if (!params->query_size)
		params->query_size = packets ? DEFAULT_PACKET_SIZE : DEFAULT_QUERY_SIZE;
	if (params->query_size > (packets ? MAX_PACKET_SIZE : BLOOMSET_MAX_QUERY_SIZE))
		return bs_refuse(why, -EINVAL, "the query size is at most 65536, and 512 for packets");
	if (params->bits < params->hashes ||
	    params->bits > (packets ? BS_RULE_WIDTH : BS_MAX_WIDTH))
		return bs_refuse(why, -EINVAL,
				 "an entry has a bit for each hash, and at most 2^28; a rule 32768");
	return 0;
}

/*
 * Puts @layer at the end of @store, joined to as many of the last layers as are due.
 * Takes over the reference to @layer, also when it fails.
 */
static int append(struct bs_store *store, struct bs_layer *layer, const char **why)
{
	const struct bs_form *form = bs_form_of(layer);

	while (store->nr_layers) {
		struct bs_layer **last = store->layers + store->nr_layers - 1, *both;
		int err;

		if (bs_form_of(*last) != form || !form->can_join(*last, layer))
			break;
		/* A small layer stays apart, if the set has a place for it. */
		if (form->stays_apart(*last, layer) && store->nr_layers < BLOOMSET_MAX_LAYERS)
			break;
		err = form->join(&both, &store->params, *last, layer);
		bs_layer_put(layer);
		if (err)
			return err;
		layer = both;
		bs_layer_put(*last);
		bs_store_remove(store, last);
	}
	return bs_store_append(store, layer, why);
}

/* Takes the entries with @labels out of the layer at @slot, and adds their number to @deleted. */
static int delete_from(struct bs_store *store, struct bs_layer **slot,
		       const struct bs_layer *labels, u64 *deleted)
{
	struct bs_layer *rest;
	int err;

	err = bs_form_of(*slot)->without(&rest, &store->params, *slot, labels);
	if (err)
		return err;
	*deleted += bs_layer_entries(*slot) - (rest ? bs_layer_entries(rest) : 0);
	bs_layer_put(*slot);
	if (rest)
		*slot = rest;
	else
		bs_store_remove(store, slot);
	return bs_yield();
}

/**
 * struct labels - the labels that a change deletes
 * @census: how many they are, and how long
 * @table: the labels themselves; NULL while they are being counted
 */
struct labels {
	struct bs_census census;
	struct bs_layer *table;
};

/* Counts the label of @entry or, once there is a table, stores it. */
static int take_label(void *context, struct bs_entry *entry)
{
	struct labels *labels = context;

	if (labels->table)
		return bs_table_take(labels->table, &entry->label);
	bs_census_count(&labels->census, &entry->label);
	return 0;
}

/* Deletes every entry that has one of the change's labels, and so leaves no job to do. */
static int array_plan_del(struct bs_work *work)
{
	struct bs_store *store = &work->draft->present;
	struct bs_change *change = work->change;
	struct labels labels = {};
	u32 i = store->nr_layers;
	int err;

	err = bs_each_entry(change, take_label, &labels);
	if (err)
		return err;
	err = bs_table_of_size(&labels.table, &store->params, bs_room_for(&labels.census),
			       &change->why);
	if (err)
		return err;

	err = bs_each_entry(change, take_label, &labels);
	/* From the last layer to the first, since one that becomes empty leaves the list. */
	while (!err && i--)
		err = delete_from(store, store->layers + i, labels.table, &change->changed);
	bs_layer_put(labels.table);
	return err;
}

/* Stops the reading with 1 at a rule that has a condition, which no filter can hold. */
static int find_condition(void *context, struct bs_entry *entry)
{
	struct bs_key element;

	while (bs_batch_next(&entry->elements, &element) && element.len)
		if (bs_is_condition(&element) || bs_field_shape(&element) < 0)
			return 1;
	return 0;
}

/*
 * Returns the form for the entries of @change. An array of rules that was made with filters
 * gets filters for as long as they will do, so that release 1 can still read it.
 */
static const struct bs_form *form_for(const struct bs_params *params, struct bs_change *change)
{
	if (params->key != BLOOMSET_KEY_PACKET)
		return params->keeps_entries ? &bs_inverted_form : &bs_filter_form;
	/* If the reading fails, it does so again in the building. */
	if (params->keeps_entries || bs_each_entry(change, find_condition, NULL))
		return &bs_rules_form;
	return &bs_filter_form;
}

/* Makes the @store of a draft, whose kind is open, one of rules. */
static int turn_to_rules(struct bs_store *store, const char **why)
{
	struct bs_params *params = &store->params;

	params->key = BLOOMSET_KEY_PACKET;
	params->keeps_entries = true;
	params->query_size = 0;
	params->bits = 0;
	params->hashes = 0;
	store->error = 0;
	return bs_params_complete(params, why);
}

static int count_hidden(void *context, const struct bs_hidden *hidden)
{
	struct bs_change *change = context;

	change->overruled++;
	return 0;
}

/* Appends the change's entries as a new layer, and so leaves no job to do. */
static int array_plan_add(struct bs_work *work)
{
	struct bs_store *store = &work->draft->present;
	struct bs_change *change = work->change;
	struct bs_layer *layer;
	int err = 0;

	if (change->batch.kind == BLOOMSET_KEY_PACKET && store->params.kind_open)
		err = turn_to_rules(store, &change->why);
	else if (change->flags & BLOOMSET_ADD_REPLACE && store->nr_layers)
		err = array_plan_del(work);
	if (err)
		return err;

	err = form_for(&store->params, change)->build(&layer, &store->params, change);
	if (err || !layer)
		return err;
	change->changed = bs_layer_entries(layer);
	/* A load has no use for the number. */
	if (!change->need.tight)
		err = bs_each_hidden_rule(store->layers, store->nr_layers, layer, count_hidden,
					  change);
	if (err) {
		bs_layer_put(layer);
		return err;
	}
	return append(store, layer, &change->why);
}

static int array_plan_revoke(struct bs_work *work)
{
	return bs_refuse(&work->change->why, -EOPNOTSUPP,
			 "an array has no revocations; del removes entries");
}

/* Appends the entries of @layer. Both sets can use it, as it never changes but for counters. */
static int append_from(struct bs_merge *merge, struct bs_store *store, struct bs_layer *layer)
{
	struct bs_layer *copy;
	int err;

	if (layer->layout != BLOOMSET_LAYOUT_RULES ||
	    (!store->params.rule_counters && !bs_layer_hits(layer)))
		return append(store, bs_layer_get(layer), &merge->why);
	err = bs_rules_copy(&copy, &store->params, layer);
	if (err)
		return err;
	return append(store, copy, &merge->why);
}

/* Appends the entries of @source. Rules of release 1 have to fit into any array of rules. */
static int array_merge(struct bs_merge *merge, struct bs_store *store,
		       const struct bs_store *source)
{
	int err = 0;
	u32 i;

	if (store->params.keeps_entries && !source->params.keeps_entries &&
	    store->params.key != BLOOMSET_KEY_PACKET)
		return bs_refuse(&merge->why, -EINVAL,
				 "an exact array cannot take one that has only filters");
	store->error = max(store->error, source->error);
	for (i = 0; !err && i < source->nr_layers; i++)
		err = append_from(merge, store, source->layers[i]);
	return err;
}

static bool array_may_hold(u8 layout)
{
	return layout == BLOOMSET_LAYOUT_ARRAY || layout == BLOOMSET_LAYOUT_INVERTED ||
	       layout == BLOOMSET_LAYOUT_RULES;
}

/* An array needs no room in advance: each layer is made to measure for its entries. */
static int array_grow(struct bs_store *store, const struct bs_need *need, const char **why)
{
	return 0;
}

/* An array has entries and no keys, so no key is ever found in it. search.c answers for it. */
static u64 array_value(const struct bs_store *store, const struct bs_key *key)
{
	return 0;
}

/* An array's error rate is that of one entry, which is in one layer; so the highest counts. */
static void array_add_up(struct bs_stats *stats, struct bs_layer_stats *own,
			 const struct bs_layer *layer)
{
	const struct bs_array *array = bs_array_of(layer);

	if (layer->layout == BLOOMSET_LAYOUT_RULES)
		stats->last_place = max(stats->last_place, bs_rules_of(layer)->last_place);
	if (layer->layout != BLOOMSET_LAYOUT_ARRAY) {
		own->bits = 0;
		own->hashes = 0;
		return;
	}
	own->bits = array->width;
	stats->term_bytes += 8ULL * array->records - sizeof(struct bloomset_image_array);
	stats->current_error = max(stats->current_error, own->current_error);
}

const struct bs_type bs_array_type = {
	.name			= "array",
	.number			= BLOOMSET_TYPE_ARRAY,
	.layout			= BLOOMSET_LAYOUT_ARRAY,

	.has_entries		= true,

	.settle			= array_settle,
	.may_hold		= array_may_hold,
	.size_filter		= bs_has_no_filters,
	.grow			= array_grow,
	.value			= array_value,
	.plan_add		= array_plan_add,
	.plan_del		= array_plan_del,
	.plan_revoke		= array_plan_revoke,
	.add_for_packet		= bs_has_no_room_for_packets,
	.merge			= array_merge,
	.add_up			= array_add_up,
};
