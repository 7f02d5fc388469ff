// SPDX-License-Identifier: GPL-2.0
#include "handover.h"
#include "kernel/core/layouts/counters.h"
#include "live.h"
#include "merge.h"

static int copy_table(struct bs_handover *handover, struct bs_layer **copy,
		      const struct bs_layer *table, const char **why)
{
	const struct bs_room size = { .keys = table->capacity, .bytes = table->key_bytes };

	handover->table_room = bs_table_room(table);
	return bs_table_copy(copy, &handover->live->params, table, size, why);
}

/* Makes the still copy of @live. */
int bs_handover_begin(struct bs_handover *handover, const struct bs_contents *live, const char **why)
{
	int err;
	u32 i;

	handover->live = live;
	err = bs_contents_clone(&handover->still, live);
	if (err)
		return err;
	for (i = 0; i < live->nr_layers; i++) {
		struct bs_layer *layer = live->layers[i], *copy;

		if (!bs_contents_fills(live, layer, BLOOMSET_CLASS_SINGLE))
			continue;
		if (bs_layer_is_filter(layer))
			err = bs_layer_copy(&copy, live->params.key, layer);
		else
			err = copy_table(handover, &copy, layer, why);
		if (err)
			return err;
		handover->still->layers[i] = copy;
		bs_layer_put(layer);
	}
	return 0;
}

static struct bs_layer **slot_of(const struct bs_contents *data, const struct bs_layer *layer)
{
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, data)
		if (*slot == layer)
			return (struct bs_layer **)slot;
	return NULL;
}

/* Where the merge has left a copy as it was, the live layer itself stays. */
static void put_back(const struct bs_handover *handover, struct bs_contents *result)
{
	u32 i;

	for (i = 0; i < handover->live->nr_layers; i++) {
		struct bs_layer **slot = slot_of(result, handover->still->layers[i]);

		if (!slot)
			continue;
		bs_layer_put(*slot);
		*slot = bs_layer_get(handover->live->layers[i]);
	}
}

/* The heir of a table has room for all that packets can have added since its copy was made. */
static int find_table_heir(struct bs_handover *handover, struct bs_contents *result, u32 index,
			   const char **why)
{
	struct bs_layer **slot = bs_contents_table(result, BLOOMSET_CLASS_SINGLE), *table;
	struct bs_room size = handover->table_room;
	int err;

	if (slot && bs_contents_has_room(result, size)) {
		handover->heirs[index] = *slot;
		return 0;
	}
	if (slot) {
		size.keys += bs_table_load(*slot).keys;
		size.bytes += bs_table_load(*slot).bytes;
	}
	err = bs_table_copy(&table, &result->params, slot ? *slot : NULL, size, why);
	if (err)
		return err;
	handover->heirs[index] = table;
	if (!slot)
		return bs_contents_append(result, table, why);
	bs_layer_put(*slot);
	*slot = table;
	return 0;
}

/* The heir of a filter is the new one that its copy went into. */
static int find_filter_heir(struct bs_handover *handover, struct bs_contents *result, u32 index,
			    const char **why)
{
	const struct bs_layer *copy = handover->still->layers[index];
	struct bs_layer *layer = handover->live->layers[index], **slot;

	bs_for_each_layer(slot, result)
		if (!slot_of(handover->live, *slot) && bs_filter_continues(*slot, copy)) {
			handover->heirs[index] = *slot;
			return 0;
		}

	/* The merge has dropped the copy as blank, but the live layer may be so no longer. */
	bs_contents_allow_for(result, layer);
	return bs_contents_append(result, bs_layer_get(layer), why);
}

static u64 keys_since_copy(const struct bs_handover *handover, u32 index)
{
	return bs_layer_entries(handover->live->layers[index]) -
	       bs_layer_entries(handover->still->layers[index]);
}

static int find_heirs(struct bs_handover *handover, struct bs_contents *result, const char **why)
{
	const struct bs_contents *live = handover->live;
	u64 arrived = 0;
	int err;
	u32 i;

	put_back(handover, result);
	for (i = 0; i < live->nr_layers; i++) {
		if (live->layers[i] == handover->still->layers[i] ||
		    slot_of(result, live->layers[i]))
			continue;
		if (bs_layer_is_filter(live->layers[i]))
			err = find_filter_heir(handover, result, i, why);
		else
			err = find_table_heir(handover, result, i, why);
		if (err)
			return err;
		arrived += keys_since_copy(handover, i);
	}
	/* The merge may have filled the filters. */
	return bs_live_stock(result, arrived, why);
}

/* Replaces @result, which the merge has made of the still copy, with contents fit for packets. */
int bs_handover_plan(struct bs_handover *handover, struct bs_contents **result, const char **why)
{
	struct bs_contents *clone;
	int err;

	err = bs_contents_clone(&clone, *result);
	if (err)
		return err;
	bs_contents_put(*result);
	*result = clone;
	return find_heirs(handover, clone, why);
}

/* From now on, packets write to each filter's heir too. */
void bs_handover_start(const struct bs_handover *handover)
{
	struct bs_layer *const *layers = handover->live->layers;
	u32 i;

	for (i = 0; i < handover->live->nr_layers; i++)
		if (handover->heirs[i] && bs_layer_is_filter(layers[i]))
			/* Pairs with bs_layer_heir(). */
			smp_store_release(&layers[i]->heir, handover->heirs[i]);
}

/* Gives each heir what packets have added since the copy was made. */
void bs_handover_catch_up(const struct bs_handover *handover)
{
	u32 i;

	for (i = 0; i < handover->live->nr_layers; i++) {
		struct bs_layer *layer = handover->live->layers[i], *heir = handover->heirs[i];
		const struct bs_layer *copy = handover->still->layers[i];

		if (!heir)
			continue;
		if (!bs_layer_is_filter(layer)) {
			bs_table_hand_over(layer, heir, copy);
			continue;
		}
		bs_filter_catch_up(layer, copy);
		atomic64_add(keys_since_copy(handover, i), &heir->entries);
	}
}

void bs_handover_end(struct bs_handover *handover)
{
	bs_contents_put(handover->still);
}
