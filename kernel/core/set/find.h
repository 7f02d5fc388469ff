/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finding a key in one store. Nothing here takes a lock, sleeps or allocates.
 *
 * A store has an address if a layer has it, or a range covers it. It has a name if a
 * layer has that name, or a wildcard for one of its suffixes. For a.b.example.com in a
 * store whose wildcards have two or three labels, the layers are asked for:
 *
 *   a.b.example.com    among the single names
 *   *.example.com      among the wildcards
 *   *.b.example.com    among the wildcards
 */
#ifndef BS_FIND_H
#define BS_FIND_H

#include "store.h"

/**
 * struct bs_suffixes - a walk over a name's suffixes, from the shortest on
 * @key: the present suffix, as a wildcard
 * @name_len: the length of the whole name
 * @depths: a bit for each further label, set if the store has wildcards of that depth
 */
struct bs_suffixes {
	struct bs_key key;
	u32 name_len;
	u32 depths;
};

struct bs_suffixes bs_suffixes_at(const struct bs_key *name, u32 depths);
struct bs_suffixes bs_suffixes_of(const struct bs_store *store, const struct bs_key *name);
bool bs_suffixes_next(struct bs_suffixes *suffixes);

enum bs_verdict bs_find_stored(const struct bs_store *store, const struct bs_key *key);
enum bs_verdict bs_find_name(const struct bs_store *store, const struct bs_key *name);
enum bs_verdict bs_find(const struct bs_store *store, const struct bs_key *key);
u64 bs_find_yes_or_no(const struct bs_store *store, const struct bs_key *key);

/* The verdict after one more answer. A plain no does not hide that a table has caught a key. */
static __always_inline enum bs_verdict bs_verdict_after(enum bs_verdict before,
							enum bs_verdict answer)
{
	return answer == BS_REJECTED ? before : answer;
}

/* bs_find_stored(), for the packet path. Layers mostly have one seed, and then one hash does. */
static __always_inline enum bs_verdict bs_find_stored_inline(const struct bs_store *store,
							     const struct bs_key *key)
{
	enum bs_verdict verdict = BS_REJECTED;
	const struct bs_hasher *hasher = NULL;
	struct bs_layer *const *slot;
	u64 hash = 0;

	bs_for_each_layer(slot, store) {
		const struct bs_layer *layer = *slot;

		if (layer->class != key->class)
			continue;
		if (!hasher || !bs_hasher_same(hasher, &layer->hasher)) {
			hasher = &layer->hasher;
			hash = bs_hash(hasher, key);
		}
		verdict = bs_verdict_after(verdict, bs_layer_test(layer, key, hash));
		if (verdict == BS_MATCHED)
			break;
	}
	return verdict;
}

/* bs_find(), for the packet path. */
static __always_inline enum bs_verdict bs_find_inline(const struct bs_store *store,
						      const struct bs_key *key)
{
	if (store->params.key == BLOOMSET_KEY_DOMAIN)
		return bs_find_name(store, key);
	if (bs_in_ranges(store->ranges, key))
		return BS_MATCHED;
	return bs_find_stored_inline(store, key);
}

#endif /* BS_FIND_H */
