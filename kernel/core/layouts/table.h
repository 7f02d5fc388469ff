/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BS_TABLE_H
#define BS_TABLE_H

#include "layer.h"

extern const struct bs_layer_ops bs_table_ops;

int bs_table_take(struct bs_layer *layer, const struct bs_key *key);
struct bs_room bs_table_room(const struct bs_layer *layer);
struct bs_room bs_table_load(const struct bs_layer *layer);
bool bs_table_hold(struct bs_layer *layer, struct bs_room room);
int bs_table_insert_held(struct bs_layer *layer, const struct bs_key *key);
void bs_table_hand_over(struct bs_layer *layer, struct bs_layer *heir,
			const struct bs_layer *unless);
u64 bs_table_bytes(u64 capacity);
void bs_table_prefetch(const struct bs_layer *layer, u64 hash);
enum bs_verdict bs_table_search(const struct bs_layer *layer, const struct bs_key *key, u64 hash);
void bs_table_census(const struct bs_layer *table, const struct bs_layer *unless,
		     struct bs_census *census);

static __always_inline enum bs_verdict bs_table_test(const struct bs_layer *layer,
						     const struct bs_key *key, u64 hash)
{
	if (!bs_blocked_test(&layer->bits, hash))
		return BS_REJECTED;
	return bs_table_search(layer, key, hash);
}

#endif /* BS_TABLE_H */
