/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The parameters that a set is made with.
 *
 * A caller fills in what the user has asked for, and leaves the rest as zeros.
 * bs_params_settle(), in types/types.h, then checks them and fills in the defaults.
 * Everything on this floor works with parameters that have been settled.
 */
#ifndef BS_PARAMS_H
#define BS_PARAMS_H

#include "type.h"

#define BS_DEFAULT_ERROR	18446744073709ULL	/* 1e-6 */
#define BS_DEFAULT_FRONT_ERROR	184467440737095516ULL	/* 1e-2 */
#define BS_DEFAULT_CAPACITY	65536

/**
 * struct bs_params - what a set is made with
 * @type: enum bloomset_type
 * @key: the kind of its keys, an enum bloomset_key
 * @revocation: the enum bloomset_type in which its revocations are kept
 * @hashes: the number of hashes of a filter whose size is given in @bits
 * @capacity_given: a load was told @capacity, and has not taken it from the keys
 * @keeps_entries: an array keeps the elements or rules of new entries, and not filters of them
 * @rule_counters: each rule of an array counts its packets
 * @kind_open: nobody has chosen an array's @key, so while it is empty it can take rules too
 * @sparse: new layers of a counting set have sparse counters
 * @has_outbox: the set is shared, and keeps new keys apart until they are sent; see outbox.h.
 *	This and the next are no choice of the user, and no new set inherits them.
 * @repaired: it has an outbox, and a repair has filled in parts of its common filters
 * @layout: the enum bloomset_layout that takes new keys. Merges may bring in others.
 * @expire: the keys' lifetime in seconds, or 0 if they stay for ever
 * @ops: the table of @type. Settling fills in this, the next two and @layout.
 * @revocation_ops: the table of @revocation
 * @exact_ops: the table of the exact type, which some revocations always have
 * @query_size: for an array, how many elements of a query its filters have room for
 * @cells: for a counting set, how its cells are kept
 * @seed: the secret of the hash, for every new layer
 * @error: the error rate to keep; for an exact set, that of the filter before its table
 * @capacity: how many keys the first layer holds
 * @bits: the size of the only filter, which then promises no rate and never grows; or 0
 */
struct bs_params {
	u8 type;
	u8 key;
	u8 revocation;
	u8 hashes;
	bool capacity_given;
	bool keeps_entries;
	bool rule_counters;
	bool kind_open;
	bool sparse;
	bool has_outbox;
	bool repaired;
	u8 layout;
	u32 expire;
	const struct bs_type *ops;
	const struct bs_type *revocation_ops;
	const struct bs_type *exact_ops;
	u32 query_size;
	struct bloomset_cells cells;
	u8 seed[BLOOMSET_SEED_SIZE];
	u64 error;
	u64 capacity;
	u64 bits;
};

int bs_params_complete(struct bs_params *params, const char **why);

#endif /* BS_PARAMS_H */
