// SPDX-License-Identifier: GPL-2.0
/* Finding a key in one store. find.h has an example. */
#include "find.h"

/* Whether a layer has @key itself. Ranges and wildcards that cover it do not count. */
enum bs_verdict bs_find_stored(const struct bs_store *store, const struct bs_key *key)
{
	return bs_find_stored_inline(store, key);
}

/* Starts a walk over those suffixes of @name whose numbers of labels have a bit in @depths. */
struct bs_suffixes bs_suffixes_at(const struct bs_key *name, u32 depths)
{
	return (struct bs_suffixes){
		.key = { .bytes = name->bytes + name->len, .class = BLOOMSET_CLASS_WILDCARD },
		.name_len = name->len,
		.depths = depths,
	};
}

/* Starts a walk over those suffixes of @name for which @store may have a wildcard. */
struct bs_suffixes bs_suffixes_of(const struct bs_store *store, const struct bs_key *name)
{
	struct bs_layer *const *slot;
	u32 depths = 0;

	bs_for_each_layer(slot, store)
		depths |= READ_ONCE((*slot)->depths);
	return bs_suffixes_at(name, depths);
}

/* Moves the walk's key on to the next such suffix. Returns false if there is none. */
bool bs_suffixes_next(struct bs_suffixes *suffixes)
{
	struct bs_key *key = &suffixes->key;
	bool wanted = false;

	while (!wanted && suffixes->depths && key->len < suffixes->name_len) {
		key->bytes--;
		key->len++;
		if (key->len < suffixes->name_len && key->bytes[-1] != '.')
			continue;
		/* The key has just gained a whole label. */
		wanted = suffixes->depths & 1;
		suffixes->depths >>= 1;
	}
	return wanted;
}

/* Whether @store has @name, or a wildcard that covers it. @name may be a wildcard itself. */
enum bs_verdict bs_find_name(const struct bs_store *store, const struct bs_key *name)
{
	struct bs_suffixes suffixes = bs_suffixes_of(store, name);
	enum bs_verdict verdict = BS_REJECTED;

	if (name->class == BLOOMSET_CLASS_SINGLE)
		verdict = bs_find_stored(store, name);
	while (verdict != BS_MATCHED && bs_suffixes_next(&suffixes))
		verdict = bs_verdict_after(verdict, bs_find_stored(store, &suffixes.key));
	return verdict;
}

/* Whether @store has @key, or a range or wildcard that covers it. @key is no range. */
enum bs_verdict bs_find(const struct bs_store *store, const struct bs_key *key)
{
	return bs_find_inline(store, key);
}

/* The @value of a type whose answer is only yes or no: 1 if bs_find() matches, or else 0. */
u64 bs_find_yes_or_no(const struct bs_store *store, const struct bs_key *key)
{
	return bs_find(store, key) == BS_MATCHED;
}
