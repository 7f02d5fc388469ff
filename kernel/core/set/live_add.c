// SPDX-License-Identifier: GPL-2.0
/* Adding one key beside other writers. Nothing here sleeps or allocates; see live.h. */
#include "generations.h"
#include "live.h"
#include "lookup.h"

static int add_to_generation(const struct bs_contents *data, const struct bs_key *key);

/* Lookups ask the spare from now on, and so before it has the key. */
static int add_to_spare(struct bs_contents *spare, const struct bs_key *key)
{
	int result;

	if (!spare)
		return -ENOSPC;
	if (!READ_ONCE(spare->used))
		WRITE_ONCE(spare->used, true);
	result = add_to_generation(spare, key);
	return result < 0 ? result : BS_WANTS_RENEWAL;
}

/* @layer has just taken a key. Mostly it alone has room enough. */
static bool is_running_low(const struct bs_contents *data, const struct bs_layer *layer)
{
	const struct bs_room low = data->low_water;

	return layer->ops->room(layer, low.bytes) < low.keys && !bs_contents_has_room(data, low);
}

/* Stores a new key in the first layer that has room for it. */
static int store(const struct bs_contents *data, const struct bs_key *key)
{
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, data) {
		struct bs_layer *layer = *slot;

		if (bs_contents_fills(data, layer, key->class) &&
		    !bs_layer_insert(layer, key, bs_hash(&layer->hasher, key), true))
			return is_running_low(data, layer) ? BS_WANTS_RENEWAL : 0;
	}
	return add_to_spare(data->next_layer, key);
}

/* Out of line, since most packets bring a key that is there already. */
static noinline int store_unless_covered(const struct bs_contents *data, const struct bs_key *key)
{
	return bs_in_ranges(data->ranges, key) ? 0 : store(data, key);
}

static int add_to_generation(const struct bs_contents *data, const struct bs_key *key)
{
	if (data->params.type == BLOOMSET_TYPE_COUNTING)
		return min(bs_counting_type.add(data, key, true), 0);
	return bs_lookup_stored(data, key) == BS_MATCHED ? 0 : store_unless_covered(data, key);
}

/*
 * Adds a single key, which every later lookup finds. Returns 0, BS_WANTS_RENEWAL if
 * the key is there but bs_live_renew() is due, or -ENOSPC if it found no room.
 */
int bs_live_add(const struct bs_contents *data, const struct bs_key *key)
{
	int result;

	if (likely(!bs_contents_is_closed(data)))
		return add_to_generation(data, key);
	if (data->next_generation)
		return add_to_spare(data->next_generation, key);

	/* Memory is short. A key that expires early is better than one that is never seen. */
	result = add_to_generation(data, key);
	return result < 0 ? result : BS_WANTS_RENEWAL;
}

/*
 * Stores a new single key of a command, for which bs_live_renew() has made room.
 * A table has kept that room from the packets. In filters they may have taken
 * it, and the next layer too; since a change cannot stop halfway, the last filter
 * then takes more keys than it was made for.
 */
int bs_live_add_for_command(const struct bs_contents *data, const struct bs_key *key)
{
	struct bs_layer **table = bs_contents_table(data, key->class), *last = NULL;
	struct bs_layer *const *slot;

	if (table)
		return bs_table_insert_held(*table, key);
	if (store(data, key) >= 0)
		return 0;

	bs_for_each_layer(slot, data)
		if ((*slot)->class == key->class && (*slot)->layout == BLOOMSET_LAYOUT_BLOCKED)
			last = *slot;
	if (!last)
		return -ENOSPC;
	bs_blocked_set(&last->bits, bs_hash(&last->hasher, key), true);
	atomic64_inc(&last->entries);
	return 0;
}
