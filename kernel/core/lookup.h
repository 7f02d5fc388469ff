/* SPDX-License-Identifier: GPL-2.0 */
/* Lookups in any set but an array. They take no lock and allocate nothing. */
#ifndef BS_LOOKUP_H
#define BS_LOOKUP_H

#include "data.h"

/* A name's suffixes, shortest first, but only at the depths where a set has wildcards. */
struct bs_suffixes {
	struct bs_key key;
	u32 name_len, depths;
};

struct bs_suffixes bs_suffixes_of(const struct bs_data *data, const struct bs_key *name);
bool bs_suffixes_next(struct bs_suffixes *suffixes);

enum bs_verdict bs_lookup_value(const struct bs_data *data, const struct bs_key *key, u64 *value);
enum bs_verdict bs_lookup_stored(const struct bs_data *data, const struct bs_key *key);
int bs_lookup_any(const struct bs_data *data, const struct bs_key *key, u64 *value);
int bs_query(const struct bs_data *data, struct bs_batch batch, u64 *results, u64 *verdicts,
	     const char **why);

static inline enum bs_verdict bs_lookup(const struct bs_data *data, const struct bs_key *key)
{
	u64 value;

	return bs_lookup_value(data, key, &value);
}

#endif /* BS_LOOKUP_H */
