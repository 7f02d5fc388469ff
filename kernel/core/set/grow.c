// SPDX-License-Identifier: GPL-2.0
/* Measuring the room in a store, and adding filters to it. grow.h has an example. */
#include "grow.h"

/* No layer that is added for growth holds fewer keys. */
#define MIN_CAPACITY	1024
/* No tally does either. Each has room for so many times the keys of the open ones before it. */
#define MIN_TALLY	64
#define TALLY_GROWTH	3
/* The lowest rate that a filter is sized for, about 1e-16. */
#define ERROR_FLOOR	2048

/* How many of the @wanted keys of @class would find no room. */
u64 bs_store_shortfall(const struct bs_store *store, u8 class, struct bs_room wanted)
{
	struct bs_layer *const *slot;
	u64 keys = wanted.keys;

	bs_for_each_layer(slot, store)
		if (bs_store_fills(store, *slot, class))
			keys -= min(keys, bs_layer_room(*slot, wanted.bytes));
	return keys;
}

/* Whether the @wanted single keys would fit. Never sleeps. */
bool bs_store_has_room(const struct bs_store *store, struct bs_room wanted)
{
	return !bs_store_shortfall(store, BLOOMSET_CLASS_SINGLE, wanted);
}

/* Whether all single keys and wildcards of @census would fit. */
bool bs_store_fits(const struct bs_store *store, const struct bs_census *census)
{
	u8 class;

	for (class = 0; class <= BLOOMSET_CLASS_WILDCARD; class++)
		if (bs_store_shortfall(store, class, bs_room_of_class(census, class)))
			return false;
	return true;
}

/* The start of the shape of a new layer, as far as @params say what it is. */
struct bs_shape bs_shape_from(const struct bs_params *params, u8 class, u64 capacity)
{
	struct bs_shape shape = {
		.layout = params->layout,
		.class = class,
		.kind = params->key,
		.capacity = capacity,
		.cells = params->cells,
	};

	memcpy(shape.seed, params->seed, sizeof(shape.seed));
	return shape;
}

/*
 * The rate that one test of a filter must keep, so that a whole lookup keeps that of
 * @shape. A lookup gets so many @answers from each test, and any of them may be wrong.
 * It may also try a wildcard for each suffix of a name.
 */
u64 bs_shape_error(const struct bs_shape *shape, u32 answers)
{
	u64 error = shape->error;

	if (shape->class == BLOOMSET_CLASS_WILDCARD)
		error /= BLOOMSET_WILDCARD_LABELS;
	return max_t(u64, div_u64(error, answers), ERROR_FLOOR);
}

/*
 * Gives @shape the bits of a blocked filter that keeps @error for its capacity, and the
 * hashes too unless it has some. Returns 0, or -E2BIG if no filter can.
 */
int bs_size_blocked(struct bs_shape *shape, u64 error, const char **why)
{
	struct bs_bits bits = { .hashes = shape->hashes };

	if (bs_blocked_shape(&bits, shape->capacity, error))
		return bs_refuse(why, -E2BIG, BS_LAYER_TOO_LARGE);
	shape->bits = bits.count;
	shape->hashes = bits.hashes;
	return 0;
}

/* Fills in the size of @shape, a new filter for @store that has its capacity and rate. */
static int size_filter(const struct bs_store *store, struct bs_shape *shape, bool tight,
		       const char **why)
{
	const struct bs_params *params = &store->params;

	/* A filter whose size the user has chosen promises no rate, and is never full. */
	if (params->bits) {
		shape->bits = params->bits;
		shape->hashes = params->hashes;
		shape->capacity = BLOOMSET_MAX_CAPACITY;
	}
	return params->ops->size_filter(shape, store, tight, why);
}

/* Gives the @shape that the first filter of single keys has in a store like @store. */
int bs_first_shape(const struct bs_store *store, struct bs_shape *shape, const char **why)
{
	const struct bs_params *params = &store->params;

	*shape = bs_shape_from(params, BLOOMSET_CLASS_SINGLE, params->capacity ?: MIN_CAPACITY);
	shape->error = bs_first_error(bs_store_share(params));
	return size_filter(store, shape, false, why);
}

/* Appends a blank filter for @capacity keys of @class at the rate @error. */
static int add_filter(struct bs_store *store, bool tight, u8 class, u64 capacity, u64 error,
		      const char **why)
{
	struct bs_shape shape = bs_shape_from(&store->params, class, capacity);
	struct bs_layer *layer;
	int err;

	shape.error = error;
	err = size_filter(store, &shape, tight, why);
	if (err)
		return err;
	err = bs_layer_new(&layer, &shape);
	if (err)
		return err;
	return bs_store_append(store, layer, why);
}

/* Appends to the outbox of @store an empty tally for @capacity keys of @class. */
static int add_tally(struct bs_store *store, u8 class, u64 capacity, const char **why)
{
	struct bs_shape shape = bs_shape_from(&store->params, class, capacity);
	struct bs_layer *tally;
	int err;

	bs_tally_size(&shape);
	err = bs_layer_new(&tally, &shape);
	if (err == -EINVAL)
		return bs_refuse(why, -E2BIG, BS_LAYER_TOO_LARGE);
	if (err)
		return err;
	tally->unsent = true;
	err = bs_store_append(store, tally, why);
	if (err)
		*why = "the shared set has no room for more unsent keys; let bloomsync send them";
	return err;
}

/* How many keys the first layer of a class gets room for, if @keys of them are at hand. */
u64 bs_first_capacity(const struct bs_store *store, const struct bs_need *need, u64 keys)
{
	if (store->params.capacity)
		return store->params.capacity;
	if (need->tight)
		return keys;
	return max_t(u64, keys + need->more, MIN_CAPACITY);
}

/*
 * For a store that has just got its first layers. If their capacity was taken from the keys,
 * it becomes a parameter, so that a flush, or a set made like this one, gets the same shape.
 */
void bs_remember_capacity(struct bs_store *store)
{
	if (store->nr_layers && !store->params.capacity && !store->params.bits)
		store->params.capacity = store->layers[0]->capacity;
}

/* Gives a store without layers one for each class of the keys. If both come, they share. */
static int add_first_filters(struct bs_store *store, const struct bs_need *need, const char **why)
{
	u64 error = bs_first_error(bs_store_reserve(store));
	const u64 *keys = need->census.keys;
	u8 class;
	int err;

	if (keys[BLOOMSET_CLASS_SINGLE] && keys[BLOOMSET_CLASS_WILDCARD])
		error /= 2;
	for (class = 0; class <= BLOOMSET_CLASS_WILDCARD; class++) {
		if (!keys[class])
			continue;
		err = add_filter(store, need->tight, class,
				 bs_first_capacity(store, need, keys[class]), error, why);
		if (err)
			return err;
	}
	return 0;
}

static u64 capacity_so_far(const struct bs_store *store, u8 class)
{
	struct bs_layer *const *slot;
	u64 capacity = 0;

	bs_for_each_layer(slot, store)
		if (bs_store_fills(store, *slot, class))
			capacity += (*slot)->capacity;
	return capacity;
}

/* The rate of a further layer. All that may yet come have equal shares of the reserve. */
static u64 later_error(const struct bs_store *store)
{
	u32 free_places = BLOOMSET_MAX_LAYERS - store->nr_layers;

	return div_u64(bs_store_reserve(store), max(free_places, 1U));
}

/* Adds a filter for those keys of @class that find no room, if there are any. */
static int add_later_filter(struct bs_store *store, const struct bs_need *need, u8 class,
			    const char **why)
{
	u64 keys = bs_store_shortfall(store, class, bs_room_of_class(&need->census, class));

	if (!keys)
		return 0;
	if (bs_store_tallies(store)) {
		keys = max3(keys + need->more, TALLY_GROWTH * capacity_so_far(store, class),
			    (u64)MIN_TALLY);
		return add_tally(store, class, keys, why);
	}
	keys = max3(keys + need->more, capacity_so_far(store, class), (u64)MIN_CAPACITY);
	return add_filter(store, need->tight, class, keys, later_error(store), why);
}

/* The @grow of a type whose layers are filters: adds filters until the keys of @need fit. */
int bs_grow_filters(struct bs_store *store, const struct bs_need *need, const char **why)
{
	bool first = !store->nr_layers && !bs_store_tallies(store);
	u8 class;
	int err;

	if (first) {
		err = add_first_filters(store, need, why);
		if (err)
			return err;
		bs_remember_capacity(store);
	}
	for (class = 0; class <= BLOOMSET_CLASS_WILDCARD; class++) {
		err = add_later_filter(store, need, class, why);
		if (err)
			return err;
	}
	return 0;
}

/* Gives @spare the filter that is to follow those of @store: as large as they are, and @more. */
int bs_add_next_filter(struct bs_store *spare, const struct bs_store *store, u64 more,
		       const char **why)
{
	u64 capacity = capacity_so_far(store, BLOOMSET_CLASS_SINGLE) + more;

	if (bs_store_tallies(store))
		return add_tally(spare, BLOOMSET_CLASS_SINGLE, TALLY_GROWTH * capacity, why);
	return add_filter(spare, false, BLOOMSET_CLASS_SINGLE, capacity, later_error(store), why);
}
