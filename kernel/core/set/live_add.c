// SPDX-License-Identifier: GPL-2.0
/* Adding one key beside other writers: which store takes it. See live_add.h. */
#include <linux/indirect_call_wrapper.h>

#include "age.h"
#include "find.h"
#include "grow.h"
#include "live_add.h"
#include "promises.h"

/* Out of line, since most packets bring a key that is there already. */
static noinline int store_unless_covered(const struct bs_store *store, const struct bs_key *key)
{
	int err;

	if (bs_in_ranges(store->ranges, key))
		return 0;
	err = bs_promises_insert(store, key, true);
	return err ? err : BS_TOOK_ROOM;
}

/* The @add_for_packet of a type in which a key is simply there or not. */
int bs_add_if_new(const struct bs_store *store, const struct bs_key *key, bool summable)
{
	if (bs_find_stored_inline(store, key) == BS_MATCHED)
		return 0;
	return store_unless_covered(store, key);
}

static __always_inline int add_to_store(const struct bs_store *store, const struct bs_key *key,
					bool summable)
{
	return INDIRECT_CALL_1(store->params.ops->add_for_packet, bs_add_if_new, store, key,
			       summable);
}

/* Adds to @spare, which may be NULL, or else to its own spare. Returns as bs_live_add() does. */
static noinline int add_to_spare(struct bs_spare *spare, const struct bs_key *key)
{
	for (; spare; spare = spare->overflow.next_layer) {
		/* Lookups ask the spare from now on, and so before it has the key. */
		if (!READ_ONCE(spare->used))
			WRITE_ONCE(spare->used, true);
		/* A spare cannot know whether its set has become a replica since it was made. */
		if (add_to_store(&spare->store, key, true) >= 0)
			return BS_WANTS_RENEWAL;
	}
	return -ENOSPC;
}

static __always_inline int add_to_present(const struct bs_contents *contents,
					  const struct bs_key *key)
{
	const struct bs_overflow *overflow = &contents->live.overflow;
	int result = add_to_store(&contents->present, key, bs_contents_is_replica(contents));

	if (likely(!result))
		return 0;
	if (result < 0)
		return add_to_spare(overflow->next_layer, key);
	return bs_store_has_room(&contents->present, overflow->low_water) ? 0 : BS_WANTS_RENEWAL;
}

static noinline int add_after_period(const struct bs_contents *contents, const struct bs_key *key)
{
	if (contents->live.next_generation)
		return add_to_spare(contents->live.next_generation, key);

	/* Memory is short. A key that expires early is better than one that is never seen. */
	return add_to_present(contents, key) < 0 ? -ENOSPC : BS_WANTS_RENEWAL;
}

/*
 * Adds a packet's single key, which every later lookup finds. Returns 0, BS_WANTS_RENEWAL
 * if the key is there but bs_live_renew() is due, or -ENOSPC if it found no room.
 */
int bs_live_add(const struct bs_contents *contents, const struct bs_key *key)
{
	if (unlikely(bs_contents_is_closed(contents)))
		return add_after_period(contents, key);
	return add_to_present(contents, key);
}

/*
 * Stores a new single key of a command, for which bs_live_renew() has made room. A table
 * has kept that room from the packets. In filters they may have taken it, and the next
 * layer too. Since a change cannot stop halfway, a filter is then overfilled.
 */
int bs_live_add_for_command(const struct bs_contents *contents, const struct bs_key *key)
{
	const struct bs_store *present = &contents->present;
	struct bs_layer **table = bs_store_table(present, key->class);
	struct bs_layer *full;

	if (table)
		return bs_table_insert_held(*table, key);
	if (!bs_promises_insert(present, key, true))
		return 0;
	if (add_to_spare(contents->live.overflow.next_layer, key) >= 0)
		return 0;

	full = bs_promises_layer_beyond_room(present, key->class);
	if (!full || full->layout != BLOOMSET_LAYOUT_BLOCKED)
		return -ENOSPC;
	bs_blocked_set(&full->bits, bs_hash(&full->hasher, key), true);
	atomic64_inc(&full->entries);
	return 0;
}
