/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Making room in a store of filters: how large a new one is, and which rate it may have.
 *
 * A full filter cannot be enlarged, since it does not have its keys. It gets a neighbour
 * as large as all before it, and the error rates of the layers add up. The usual scheme
 * halves the rate from each layer to the next. That would cost the first layer, which is
 * most sets' only one, half of the budget. Here it gets seven eighths, and the 31 layers
 * that may follow share the rest equally. For 10,000 keys at 1e-3:
 *
 *   layer   capacity   error rate
 *     0      10,000    8.75e-4
 *     1      10,000    4.03e-6    1.25e-4 / 31
 *     2      20,000    4.03e-6
 *     3      40,000    4.03e-6
 *
 * A full table has its keys, and is rebuilt instead; see tables.h. A shared set grows
 * by tallies, which wait in its outbox; see outbox.h.
 */
#ifndef BS_GROW_H
#define BS_GROW_H

#include "store.h"

#define BS_LAYER_TOO_LARGE "a layer has at most 2^36 keys and 2^41 bits"

/**
 * struct bs_need - the room that a change needs
 * @census: the keys at hand. Ranges among them need no room, and are ignored.
 * @more: how many further keys are expected soon after
 * @tight: a first layer gets room for the keys at hand, and none to spare
 */
struct bs_need {
	struct bs_census census;
	u64 more;
	bool tight;
};

/* The share of a store's error rate that its first layers get. The rest is kept for growth. */
static inline u64 bs_first_error(u64 error)
{
	return error - error / 8;
}

/* Gives the @store of a draft room for the keys of @need, in the way of its type. */
static inline int bs_store_grow(struct bs_store *store, const struct bs_need *need,
				const char **why)
{
	return store->params.ops->grow(store, need, why);
}

/* How much room there is. */
u64 bs_store_shortfall(const struct bs_store *store, u8 class, struct bs_room wanted);
bool bs_store_has_room(const struct bs_store *store, struct bs_room wanted);
bool bs_store_fits(const struct bs_store *store, const struct bs_census *census);

/* Parts for the @size_filter and @grow of types. */
struct bs_shape bs_shape_from(const struct bs_params *params, u8 class, u64 capacity);
u64 bs_shape_error(const struct bs_shape *shape, u32 answers);
int bs_size_blocked(struct bs_shape *shape, u64 error, const char **why);
int bs_first_shape(const struct bs_store *store, struct bs_shape *shape, const char **why);
u64 bs_first_capacity(const struct bs_store *store, const struct bs_need *need, u64 keys);
void bs_remember_capacity(struct bs_store *store);
int bs_grow_filters(struct bs_store *store, const struct bs_need *need, const char **why);

int bs_add_next_filter(struct bs_store *spare, const struct bs_store *store, u64 more,
		       const char **why);

/* The keys of @class in @census, as an amount of room. */
static inline struct bs_room bs_room_of_class(const struct bs_census *census, u8 class)
{
	return (struct bs_room){ .keys = census->keys[class], .bytes = census->bytes[class] };
}

#endif /* BS_GROW_H */
