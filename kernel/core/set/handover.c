// SPDX-License-Identifier: GPL-2.0
/* Handing the keys of packets over to the result of a merge. handover.h has a picture. */
#include "handover.h"
#include "kernel/core/layouts/counters.h"
#include "kernel/core/layouts/filters.h"
#include "live.h"
#include "promises.h"
#include "tables.h"

static struct bs_layer *live_layer(const struct bs_handover *handover, u32 index)
{
	return handover->live->present.layers[index];
}

/* The still copy of that live layer; the layer itself, if packets do not write to it. */
static const struct bs_layer *still_layer(const struct bs_handover *handover, u32 index)
{
	return handover->still->present.layers[index];
}

static int copy_layer(struct bs_handover *handover, struct bs_layer **copy,
		      const struct bs_layer *layer, const char **why)
{
	const struct bs_room size = { .keys = layer->capacity, .bytes = layer->key_bytes };
	const struct bs_params *params = bs_params_of(handover->live);

	if (bs_layer_is_filter(layer))
		return bs_layer_copy(copy, params->key, layer);
	handover->table_room = bs_table_room(layer);
	return bs_table_copy(copy, params, layer, size, why);
}

/*
 * Makes the still copy of @live. Every packet that is running must have seen @live, and
 * no earlier contents.
 */
int bs_handover_begin(struct bs_handover *handover, const struct bs_contents *live,
		      const char **why)
{
	struct bs_layer **slot, *copy;
	struct bs_store *still;
	int err;

	handover->live = live;
	err = bs_contents_draft(&handover->still, live);
	if (err)
		return err;
	still = &handover->still->present;
	bs_for_each_layer(slot, still) {
		/* A merge leaves the layers of an outbox as they are. */
		if (!bs_store_fills(still, *slot, BLOOMSET_CLASS_SINGLE) || (*slot)->unsent)
			continue;
		if (bs_is_conservative(*slot)) {
			handover->summable[slot - still->layers] = bs_layer_get(*slot);
			bs_counters_raise_all(*slot, true);
		}
		err = copy_layer(handover, &copy, *slot, why);
		if (err)
			return err;
		copy->history = READ_ONCE((*slot)->history);
		copy->comes_from = slot - still->layers + 1;
		bs_layer_put(*slot);
		*slot = copy;
	}
	return 0;
}

/* The place of @layer in the list of @store, or NULL if it is not there. */
static struct bs_layer **slot_of(const struct bs_store *store, const struct bs_layer *layer)
{
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, store)
		if (*slot == layer)
			return (struct bs_layer **)slot;
	return NULL;
}

/* Where the merge has left a copy as it was, the live layer itself stays. */
static void put_back_unchanged(const struct bs_handover *handover, struct bs_store *merged)
{
	u32 i;

	for (i = 0; i < handover->live->present.nr_layers; i++) {
		struct bs_layer **slot = slot_of(merged, still_layer(handover, i));

		if (!slot)
			continue;
		bs_layer_put(*slot);
		*slot = bs_layer_get(live_layer(handover, i));
	}
}

/* The heir of a table has room for all that packets can have added since its copy was made. */
static int find_table_heir(struct bs_handover *handover, struct bs_store *merged, u32 index,
			   const char **why)
{
	struct bs_layer **slot = bs_store_table(merged, BLOOMSET_CLASS_SINGLE), *table;
	struct bs_room size = handover->table_room;
	int err;

	if (slot && bs_store_has_room(merged, size)) {
		handover->heirs[index] = *slot;
		return 0;
	}
	if (slot)
		size = bs_room_plus(size, bs_table_load(*slot));
	err = bs_table_copy(&table, &merged->params, slot ? *slot : NULL, size, why);
	if (err)
		return err;
	handover->heirs[index] = table;
	return bs_store_put_table(merged, table, why);
}

/*
 * The heir of a filter is the new one that its copy went into. Cells do not show which of
 * several like ones that is, so a sum says where it comes from.
 */
static int find_filter_heir(struct bs_handover *handover, struct bs_store *merged, u32 index,
			    const char **why)
{
	struct bs_layer **slot, **heir = &handover->heirs[index];

	bs_for_each_layer(slot, merged) {
		if (*heir && (*slot)->comes_from != index + 1)
			continue;
		if (!slot_of(&handover->live->present, *slot) &&
		    bs_filter_continues(*slot, still_layer(handover, index)))
			*heir = *slot;
	}
	if (*heir)
		return 0;

	/* The merge has dropped the copy as blank, but the live layer may be so no longer. */
	return bs_store_append(merged, bs_layer_get(live_layer(handover, index)), why);
}

static u64 keys_since_copy(const struct bs_handover *handover, u32 index)
{
	return bs_layer_entries(live_layer(handover, index)) -
	       bs_layer_entries(still_layer(handover, index));
}

static int find_heirs(struct bs_handover *handover, struct bs_contents *draft, const char **why)
{
	struct bs_store *merged = &draft->present;
	u64 arrived = 0;
	int err;
	u32 i;

	put_back_unchanged(handover, merged);
	for (i = 0; i < handover->live->present.nr_layers; i++) {
		const struct bs_layer *layer = live_layer(handover, i);

		if (layer == still_layer(handover, i) || slot_of(merged, layer))
			continue;
		if (bs_layer_is_filter(layer))
			err = find_filter_heir(handover, merged, i, why);
		else
			err = find_table_heir(handover, merged, i, why);
		if (err)
			return err;
		arrived += keys_since_copy(handover, i);
	}
	/* The merge may have filled the filters. */
	return bs_live_stock(draft, arrived, why);
}

/*
 * Replaces the reference at @result, to what the merge has made of the still copy, with one
 * to contents that packets can add to. After a failure, the caller still has to put it.
 */
int bs_handover_plan(struct bs_handover *handover, struct bs_contents **result, const char **why)
{
	struct bs_contents *merged = *result, *draft;
	int err;

	err = bs_contents_draft(&draft, merged);
	if (err)
		return err;
	err = find_heirs(handover, draft, why);
	err = bs_draft_finish(result, draft, err, why);
	if (!err)
		bs_contents_put(merged);
	return err;
}

/* From now on, packets write to each filter's heir too. */
void bs_handover_start(const struct bs_handover *handover)
{
	u32 i;

	for (i = 0; i < handover->live->present.nr_layers; i++) {
		struct bs_layer *layer = live_layer(handover, i);

		if (handover->heirs[i] && bs_layer_is_filter(layer))
			/* Pairs with bs_layer_heir(). */
			smp_store_release(&layer->heir, handover->heirs[i]);
	}
}

/*
 * Gives each heir what packets have added since the copy was made. Every packet that was
 * running during bs_handover_start() must have ended.
 */
void bs_handover_catch_up(const struct bs_handover *handover)
{
	u32 i;

	for (i = 0; i < handover->live->present.nr_layers; i++) {
		struct bs_layer *layer = live_layer(handover, i), *heir = handover->heirs[i];

		if (!heir)
			continue;
		if (bs_layer_is_filter(layer)) {
			bs_filter_catch_up(layer, still_layer(handover, i));
			atomic64_add(keys_since_copy(handover, i), &heir->entries);
		} else {
			bs_table_hand_over(layer, heir, still_layer(handover, i));
		}
	}
}

/* Frees the still copy, and lets packets count conservatively again. */
void bs_handover_end(struct bs_handover *handover)
{
	u32 i;

	for (i = 0; i < BLOOMSET_MAX_LAYERS; i++) {
		if (handover->summable[i])
			bs_counters_raise_all(handover->summable[i], false);
		bs_layer_put(handover->summable[i]);
	}
	bs_contents_put(handover->still);
}
