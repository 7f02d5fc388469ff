/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Spares: stores with one blank layer, which wait for the keys of packets.
 * live.h tells when they are made and used. This is only how they are held.
 */
#ifndef BS_SPARES_H
#define BS_SPARES_H

#include "store.h"

/**
 * struct bs_overflow - what happens when packets fill a store
 * @next_layer: the spare that takes their keys once the filters are full, or NULL
 * @low_water: with less room than this in the store, more has to be made
 */
struct bs_overflow {
	struct bs_spare *next_layer;
	struct bs_room low_water;
};

/**
 * struct bs_spare - a store that is made before packets need it
 * @used: it may have keys, so lookups have to ask it. Written and read without a lock.
 * @refs: contents share their spares with their drafts
 * @overflow: a spare generation may have a spare layer of its own
 * @store: has one layer, and its list never changes
 */
struct bs_spare {
	bool used;
	refcount_t refs;
	struct bs_overflow overflow;
	struct bs_store store;
};

/**
 * struct bs_live - the part of contents that lets packets add to them
 * @next_generation: the spare that takes keys once the present period is over, or NULL
 * @overflow: for the present store
 * @on: packets may be adding. Commands then write beside them, and nothing but
 *	bs_live_renew() ages the contents.
 */
struct bs_live {
	struct bs_spare *next_generation;
	struct bs_overflow overflow;
	bool on;
};

/* Whether a lookup has to ask @spare, which may be NULL. */
static __always_inline bool bs_spare_is_used(const struct bs_spare *spare)
{
	return unlikely(spare) && READ_ONCE(spare->used);
}

/* Whether some keys may be in a spare only. */
static __always_inline bool bs_live_uses_spares(const struct bs_live *live)
{
	return bs_spare_is_used(live->overflow.next_layer) ||
	       bs_spare_is_used(live->next_generation);
}

int bs_spare_new(struct bs_spare **spare, const struct bs_params *params);
struct bs_spare *bs_spare_get(struct bs_spare *spare);
void bs_spare_put(struct bs_spare *spare);

void bs_live_share(struct bs_live *to, const struct bs_live *from);
bool bs_live_same(const struct bs_live *a, const struct bs_live *b);
void bs_live_release(struct bs_live *live);
u64 bs_live_spare_bytes(const struct bs_live *live);

#endif /* BS_SPARES_H */
