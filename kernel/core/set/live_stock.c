// SPDX-License-Identifier: GPL-2.0
/* Making the layers and spares that packets may need soon. live.h has a picture. */
#include "live.h"
#include "outbox.h"
#include "promises.h"
#include "tables.h"

/* What a name or a string is taken to need in a table, beside its slot. */
#define TYPICAL_KEY_BYTES	40
#define IPV6_KEY_BYTES		(BS_KEY_HEAD + 16)
/* More room takes longer to make in a large set, so its headroom is a share of its size. */
#define HEADROOM_SHARE		16

/* The room that packets may use up in @store while more is being made. */
struct bs_room bs_live_headroom(const struct bs_store *store)
{
	u64 key_bytes = store->params.key == BLOOMSET_KEY_IP ? IPV6_KEY_BYTES : TYPICAL_KEY_BYTES;
	struct bs_layer *const *slot;
	u64 keys = 0, bytes = 0;

	bs_for_each_layer(slot, store) {
		if (!bs_store_fills(store, *slot, BLOOMSET_CLASS_SINGLE))
			continue;
		keys += (*slot)->capacity;
		bytes += (*slot)->key_bytes;
	}
	keys = max_t(u64, keys / HEADROOM_SHARE, BS_HEADROOM);
	bytes = max_t(u64, bytes / HEADROOM_SHARE, BS_HEADROOM * key_bytes);
	return (struct bs_room){ .keys = keys, .bytes = bytes };
}

/*
 * Makes an empty table that can take the place of that of @store, if it has one. It has
 * room for the keys of that and half as many again, for @needed, and for the headroom.
 */
int bs_live_larger_table(struct bs_layer **table, const struct bs_store *store,
			 struct bs_room needed, const char **why)
{
	struct bs_layer **slot = bs_store_table(store, BLOOMSET_CLASS_SINGLE);
	struct bs_room size = bs_room_plus(needed, bs_live_headroom(store));

	if (slot) {
		struct bs_room load = bs_table_load(*slot);

		size.keys = max(size.keys + load.keys + load.keys / 2, (*slot)->capacity);
		size.bytes = max(size.bytes + load.bytes + load.bytes / 2, (*slot)->key_bytes);
	} else {
		size.keys = max(size.keys, store->params.capacity);
	}
	return bs_table_of_size(table, &store->params, size, why);
}

static int stock_first_table(struct bs_store *store, const char **why)
{
	struct bs_layer *table;
	int err;

	if (bs_store_table(store, BLOOMSET_CLASS_SINGLE))
		return 0;
	err = bs_live_larger_table(&table, store, bs_live_headroom(store), why);
	if (err)
		return err;
	return bs_store_append(store, table, why);
}

/*
 * Gives @store a next layer, if its headroom will be gone after @expected more keys.
 * While it has none, the low water mark makes packets call for one in time.
 */
static int stock_next_layer(struct bs_store *store, struct bs_overflow *overflow, u64 expected,
			    const char **why)
{
	const struct bs_room headroom = { .keys = bs_live_headroom(store).keys };
	const struct bs_room wanted = { .keys = headroom.keys + expected };
	struct bs_spare *spare;
	int err;

	overflow->low_water = (struct bs_room){};
	if (overflow->next_layer)
		return 0;
	overflow->low_water = headroom;
	if (bs_store_has_room(store, wanted))
		return 0;
	if (store->nr_layers == BLOOMSET_MAX_LAYERS)
		return bs_refuse(why, -ENOSPC, BS_SET_IS_FULL);

	err = bs_spare_new(&spare, &store->params);
	if (err)
		return err;
	err = bs_add_next_filter(&spare->store, store, headroom.keys, why);
	if (err) {
		bs_spare_put(spare);
		return err;
	}
	store->keeps_place = true;
	overflow->next_layer = spare;
	overflow->low_water = (struct bs_room){};
	return 0;
}

/* Gives a store with an outbox an open layer for packets, unless it has one. */
static int stock_outbox(struct bs_store *store, const char **why)
{
	const struct bs_need need = {
		.census.keys[BLOOMSET_CLASS_SINGLE] = 1,
		.more = 2 * BS_HEADROOM,
	};

	if (store->params.ops->counts)
		return bs_outbox_stock_counters(store, why);
	if (bs_promises_layer_beyond_room(store, BLOOMSET_CLASS_SINGLE))
		return 0;
	return bs_store_grow(store, &need, why);
}

/* Gives the store of one generation a first layer and a next one, as far as it lacks them. */
static int stock_layers(struct bs_store *store, struct bs_overflow *overflow, u64 expected,
			const char **why)
{
	const struct bs_need one_key = { .census.keys[BLOOMSET_CLASS_SINGLE] = 1 };
	const struct bs_type *type = store->params.ops;
	int err = 0;

	if (type->exact)
		return stock_first_table(store, why);
	if (store->params.has_outbox)
		err = stock_outbox(store, why);
	else if (!store->nr_layers)
		err = bs_store_grow(store, &one_key, why);
	if (err || !type->grows_for_packets)
		return err;
	return stock_next_layer(store, overflow, expected, why);
}

static int stock_next_generation(struct bs_contents *draft, const char **why)
{
	struct bs_spare *next;
	int err;

	if (!bs_params_of(draft)->expire || draft->live.next_generation)
		return 0;
	err = bs_spare_new(&next, bs_params_of(draft));
	if (err)
		return err;
	err = stock_layers(&next->store, &next->overflow, 0, why);
	if (err) {
		bs_spare_put(next);
		return err;
	}
	draft->live.next_generation = next;
	return 0;
}

/*
 * Gives @draft the first layer and the spares that it lacks, or as many of them as it can,
 * and returns the first error. @expected keys are about to be added. No table is replaced.
 */
int bs_live_stock(struct bs_contents *draft, u64 expected, const char **why)
{
	const char *later_reason;
	int err;

	err = stock_layers(&draft->present, &draft->live.overflow, expected, why);
	if (!err)
		return stock_next_generation(draft, why);
	stock_next_generation(draft, &later_reason);
	return err;
}
