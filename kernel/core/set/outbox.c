// SPDX-License-Identifier: GPL-2.0
/* Filling, sealing and emptying the outbox of a shared set. outbox.h has an example. */
#include "find.h"
#include "outbox.h"

/*
 * Gives every store of @draft an outbox, or with @on false says that it has none. @repaired
 * says that a repair has set bits in its common filters.
 */
void bs_outbox_turn(struct bs_contents *draft, bool on, bool repaired)
{
	struct bs_store *store;
	u32 place;

	bs_for_each_store(store, place, draft) {
		store->params.has_outbox = on;
		store->params.repaired = repaired;
	}
}

static bool any_unsent(const struct bs_contents *contents, bool with_keys)
{
	const struct bs_store *store;
	struct bs_layer *const *slot;
	u32 place;

	bs_for_each_store(store, place, contents)
		bs_for_each_layer(slot, store)
			if ((*slot)->unsent && (!with_keys || bs_layer_entries(*slot)))
				return true;
	return false;
}

/* Whether @contents have any unsent layer, even a blank one. */
bool bs_outbox_has_layers(const struct bs_contents *contents)
{
	return any_unsent(contents, false);
}

/* Whether the outbox of @contents has anything to send. */
bool bs_outbox_has_keys(const struct bs_contents *contents)
{
	return any_unsent(contents, true);
}

/*
 * Whether adding @key to @store, which has an outbox, needs a slot in a tally. A count needs one
 * in an open tally. Any other key needs none if the store has it already, unless that may be
 * owed to a repair, whose bits will not stay.
 */
bool bs_outbox_lacks(const struct bs_store *store, const struct bs_key *key)
{
	const bool counts = store->params.ops->counts;
	struct bs_layer *const *slot;
	struct bs_tallied found;

	if (!counts && !store->params.repaired)
		return bs_find_stored(store, key) != BS_MATCHED;
	bs_for_each_layer(slot, store)
		if (bs_store_fills(store, *slot, key->class) &&
		    bs_tally_find(*slot, bs_hash(&(*slot)->hasher, key), &found))
			return false;
	return true;
}

/* Puts a copy of @filter into the outbox of @store, unless it is blank. */
int bs_outbox_take_filter(struct bs_store *store, const struct bs_layer *filter, const char **why)
{
	struct bs_layer *copy;
	int err;

	if (bs_layer_is_blank(filter))
		return 0;
	err = bs_layer_copy(&copy, store->params.key, filter);
	if (err)
		return err;
	copy->unsent = true;
	/* Only layers that count some key are sealed. */
	if (!bs_layer_entries(copy))
		atomic64_set(&copy->entries, 1);
	return bs_store_append(store, copy, why);
}

/*
 * Seals all unsent layers of @draft that have keys. @ticket is a random number, and not 0.
 *
 * The layers are shared with the contents that the draft came from, where packets may still
 * need them. There they stay open, since only the draft's stores get the same number.
 */
void bs_outbox_seal(struct bs_contents *draft, u64 ticket)
{
	struct bs_store *store;
	struct bs_layer **slot;
	u32 place;

	bs_for_each_store(store, place, draft) {
		store->seal = ticket;
		bs_for_each_layer(slot, store)
			if ((*slot)->unsent && bs_layer_entries(*slot))
				WRITE_ONCE((*slot)->seal, ticket);
	}
}

/* Whether a packet may be writing to @layer, which is unsent and open, at this moment. */
static bool may_get_packets(const struct bs_contents *draft, const struct bs_layer *layer)
{
	return draft->live.on && (layer->for_packets || !bs_type_of(draft)->counts);
}

/* Drops the sealed layers of @draft, and those open ones that no key has come to. */
void bs_outbox_drop_sealed(struct bs_contents *draft)
{
	struct bs_store *store;
	u32 place, i;

	bs_for_each_store(store, place, draft) {
		for (i = store->nr_layers; i--;) {
			struct bs_layer *layer = store->layers[i];
			bool unused = !bs_layer_entries(layer) && !may_get_packets(draft, layer);

			if (!layer->unsent || (!bs_store_has_sealed(store, layer) && !unused))
				continue;
			bs_store_remove(store, store->layers + i);
			bs_layer_put(layer);
		}
		store->seal = 0;
	}
}
