/* SPDX-License-Identifier: GPL-2.0 */
/* Lookups in any set but an array. They take no lock and allocate nothing. */
#ifndef BS_LOOKUP_H
#define BS_LOOKUP_H

#include "contents.h"

/* A name's suffixes, shortest first, but only at the depths where a set has wildcards. */
struct bs_suffixes {
	struct bs_key key;
	u32 name_len, depths;
};

struct bs_suffixes bs_suffixes_of(const struct bs_contents *data, const struct bs_key *name);
bool bs_suffixes_next(struct bs_suffixes *suffixes);

enum bs_verdict bs_lookup_value(const struct bs_contents *data, const struct bs_key *key, u64 *value);
enum bs_verdict bs_lookup_stored(const struct bs_contents *data, const struct bs_key *key);
int bs_lookup_any(const struct bs_contents *data, const struct bs_key *key, u64 *value);
int bs_query(const struct bs_contents *data, struct bs_batch batch, u64 *results, u64 *verdicts,
	     const char **why);

static inline enum bs_verdict bs_lookup(const struct bs_contents *data, const struct bs_key *key)
{
	u64 value;

	return bs_lookup_value(data, key, &value);
}

void bs_contents_find_shortcut(struct bs_contents *data);
enum bs_verdict bs_lookup_rest(const struct bs_contents *data, const struct bs_key *key, u64 hash);

/*
 * bs_lookup_value() for the packet path. Most packets miss a set of one layer in
 * their first line, and for that it takes nothing but the contents' first line.
 */
static __always_inline enum bs_verdict bs_lookup_fast(const struct bs_contents *data,
						      const struct bs_key *key, u64 *value)
{
	const struct bs_shortcut *shortcut = &data->shortcut;
	const __le64 *line;
	u64 hash;

	if (unlikely(!shortcut->words) || bs_contents_uses_spares(data))
		return bs_lookup_value(data, key, value);
	hash = bs_hash_address(shortcut->secret, key);
	line = shortcut->words + bs_scale(hash, shortcut->lines) * BS_LINE_WORDS;
	if (!bs_blocked_probe(line, hash))
		return BS_REJECTED;
	*value = 1;
	return bs_lookup_rest(data, key, hash);
}

#endif /* BS_LOOKUP_H */
