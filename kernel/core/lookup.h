/* SPDX-License-Identifier: GPL-2.0 */
/* Lookups. They take no lock and allocate nothing. */
#ifndef BS_LOOKUP_H
#define BS_LOOKUP_H

#include "data.h"

enum bs_verdict bs_lookup(const struct bs_data *data, const struct bs_key *key);
enum bs_verdict bs_lookup_stored(const struct bs_data *data, const struct bs_key *key);
int bs_lookup_any(const struct bs_data *data, const struct bs_key *key);
int bs_query(const struct bs_data *data, struct bs_batch batch, u64 *results, u64 *verdicts);

#endif /* BS_LOOKUP_H */
