// SPDX-License-Identifier: GPL-2.0
/*
 * A full filter cannot be enlarged, since it has lost its keys. It gets a
 * neighbour as large as all before it, and the rates of the layers add up. The
 * usual halving of each layer's rate would cost the first one, which is most
 * sets' only one, half the budget. Here it gets seven eighths, and the others
 * share the rest equally.
 *
 * A full table has its keys, and is rebuilt half as large again.
 */
#include "grow.h"
#include "kernel/core/layouts/counters.h"

#define MIN_CAPACITY	1024
#define MIN_KEY_BYTES	4096
/* The lowest rate that a filter is shaped for, about 1e-16. */
#define ERROR_FLOOR	2048

/* The layer that @key goes into, or NULL if the set has to grow. */
struct bs_layer *bs_contents_open_layer(const struct bs_contents *data, const struct bs_key *key)
{
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, data)
		if (bs_contents_fills(data, *slot, key->class) &&
		    (*slot)->ops->room(*slot, bs_key_extra(key)))
			return *slot;
	return NULL;
}

/* How many of the keys of @class find no room. */
static u64 shortfall(const struct bs_contents *data, const struct bs_census *census, u8 class)
{
	u64 keys = census->keys[class];
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, data)
		if (bs_contents_fills(data, *slot, class))
			keys -= min(keys, (*slot)->ops->room(*slot, census->bytes[class]));
	return keys;
}

bool bs_contents_fits(const struct bs_contents *data, const struct bs_census *census)
{
	return !shortfall(data, census, BLOOMSET_CLASS_SINGLE) &&
	       !shortfall(data, census, BLOOMSET_CLASS_WILDCARD);
}

/* Whether so many single keys would fit. */
bool bs_contents_has_room(const struct bs_contents *data, struct bs_room room)
{
	const struct bs_census census = {
		.keys[BLOOMSET_CLASS_SINGLE] = room.keys,
		.bytes[BLOOMSET_CLASS_SINGLE] = room.bytes,
	};

	return !shortfall(data, &census, BLOOMSET_CLASS_SINGLE);
}

/* Any of the sources may be named wrongly. A lookup takes no more lines for that. */
static int shape_for_sources(struct bs_bits *bits, u64 capacity, u64 error, u32 sources)
{
	int err = bs_blocked_shape(bits, capacity, max_t(u64, error, ERROR_FLOOR));

	if (err || sources < 2)
		return err;
	return bs_blocked_shape(bits, capacity, max_t(u64, div_u64(error, sources), ERROR_FLOOR));
}

/* Completes @shape, whose class, capacity and error are chosen, and makes the layer. */
static int new_layer(struct bs_layer **layer, const struct bs_params *params,
		     struct bs_shape *shape, u32 sources, const char **why)
{
	struct bs_bits bits = { .count = params->bits, .hashes = params->hashes };
	u64 error = shape->error;

	shape->layout = bs_params_layout(params);
	shape->kind = params->key;
	shape->cells = params->cells;
	memcpy(shape->seed, params->seed, sizeof(shape->seed));

	/* One lookup may try a wildcard for each of the name's suffixes. */
	if (shape->layout == BLOOMSET_LAYOUT_TABLE)
		error = params->error;
	else if (shape->class == BLOOMSET_CLASS_WILDCARD)
		error /= BLOOMSET_WILDCARD_LABELS;

	if (params->bits)
		shape->capacity = BLOOMSET_MAX_CAPACITY;
	else if (shape->layout == BLOOMSET_LAYOUT_COUNTERS &&
		 shape->capacity <= BLOOMSET_MAX_CAPACITY)
		bs_counters_shape(&bits, shape->capacity, max_t(u64, error, ERROR_FLOOR));
	else if (shape_for_sources(&bits, shape->capacity, error, sources))
		return bs_refuse(why, -E2BIG, "a layer has at most 2^36 keys and 2^41 bits");
	if (shape->layout == BLOOMSET_LAYOUT_COUNTERS &&
	    8 * bs_cells_bytes(&shape->cells, bits.count) > BLOOMSET_MAX_BITS)
		return bs_refuse(why, -E2BIG, "a layer has at most 2^41 bits");
	shape->bits = bits.count;
	shape->hashes = bits.hashes;
	return bs_layer_new(layer, shape);
}

static int add_filter(struct bs_contents *data, const struct bs_need *need, u8 class, u64 capacity,
		      u64 error, const char **why)
{
	struct bs_shape shape = { .class = class, .capacity = capacity, .error = error };
	struct bs_layer *layer;
	u32 sources = 1;

	if (data->params.type == BLOOMSET_TYPE_OFFSET)
		sources = need->tight ? data->nr_sources : BLOOMSET_OFFSET_SOURCES;
	return new_layer(&layer, &data->params, &shape, sources, why) ?:
	       bs_contents_append(data, layer, why);
}

/* What a set's first layer of a class holds, if @keys are at hand. */
static u64 first_capacity(const struct bs_contents *data, const struct bs_need *need, u64 keys)
{
	if (data->params.capacity)
		return data->params.capacity;
	return need->tight ? keys : max_t(u64, keys + need->more, MIN_CAPACITY);
}

static int add_first_filters(struct bs_contents *data, const struct bs_need *need, const char **why)
{
	const u64 *keys = need->census.keys;
	u64 error = bs_first_error(bs_contents_reserve(data));
	int class, err = 0;

	if (keys[BLOOMSET_CLASS_SINGLE] && keys[BLOOMSET_CLASS_WILDCARD])
		error /= 2;
	for (class = 0; !err && class <= BLOOMSET_CLASS_WILDCARD; class++)
		if (keys[class])
			err = add_filter(data, need, class,
					 first_capacity(data, need, keys[class]), error, why);
	return err;
}

static u64 capacity_so_far(const struct bs_contents *data, u8 class)
{
	struct bs_layer *const *slot;
	u64 capacity = 0;

	bs_for_each_layer(slot, data)
		if (bs_contents_fills(data, *slot, class))
			capacity += (*slot)->capacity;
	return capacity;
}

/* The layers that may yet come have equal shares of the reserve. */
static u64 later_error(const struct bs_contents *data)
{
	return div_u64(bs_contents_reserve(data), max_t(u32, BLOOMSET_MAX_LAYERS - data->nr_layers, 1));
}

static int add_later_filter(struct bs_contents *data, const struct bs_need *need, u8 class,
			    const char **why)
{
	u64 keys = shortfall(data, &need->census, class);

	if (!keys)
		return 0;
	keys = max3(keys + need->more, capacity_so_far(data, class), (u64)MIN_CAPACITY);
	return add_filter(data, need, class, keys, later_error(data), why);
}

/* Gives @spare the filter that is to follow those of @data: as large as they are, and @more. */
int bs_contents_add_next_filter(struct bs_contents *spare, const struct bs_contents *data, u64 more,
			    const char **why)
{
	const struct bs_need need = {};

	return add_filter(spare, &need, BLOOMSET_CLASS_SINGLE,
			  capacity_so_far(data, BLOOMSET_CLASS_SINGLE) + more, later_error(data),
			  why);
}

static int copy_keys(struct bs_layer *to, const struct bs_layer *from,
		     const struct bs_layer *unless)
{
	struct bs_cursor cursor = {};
	struct bs_key key;
	u64 round = 0;
	int err = 0;

	while (!err && from && from->ops->next(from, &cursor, &key)) {
		err = unless && bs_layer_has(unless, &key) ? 0 : bs_table_take(to, &key);
		if (!err && bs_time_to_yield(round++))
			err = bs_yield();
	}
	return err;
}

/* Merged revocations may have a table though their type is bloom, and so may a job. */
static int new_table(struct bs_layer **table, const struct bs_params *of_set,
		     struct bs_shape *shape, const char **why)
{
	struct bs_params params = *of_set;

	if (shape->key_bytes > U32_MAX)
		return bs_refuse(why, -E2BIG, "an exact set holds at most 4 GiB of keys");
	if (params.type != BLOOMSET_TYPE_EXACT) {
		params.type = BLOOMSET_TYPE_EXACT;
		params.error = BS_DEFAULT_FRONT_ERROR;
		params.bits = 0;
		params.hashes = 0;
	}
	return new_layer(table, &params, shape, 1, why);
}

/* An empty table of single keys, which belongs to no set yet. */
int bs_table_of_size(struct bs_layer **table, const struct bs_params *params, struct bs_room size,
		     const char **why)
{
	struct bs_shape shape = { .capacity = size.keys, .key_bytes = size.bytes };

	return new_table(table, params, &shape, why);
}

/* A new table of @size with the single keys of @from, which may be NULL. */
int bs_table_copy(struct bs_layer **copy, const struct bs_params *params,
		  const struct bs_layer *from, struct bs_room size, const char **why)
{
	int err = bs_table_of_size(copy, params, size, why);

	if (err)
		return err;
	err = copy_keys(*copy, from, NULL);
	if (err)
		bs_layer_put(*copy);
	return err;
}

/* Replaces a table with one of at least @keys and @bytes that also has @other's keys. */
static int rebuild_table(struct bs_contents *data, u8 class, u64 keys, u64 bytes,
			 const struct bs_layer *other, const char **why)
{
	struct bs_layer **slot = bs_contents_table(data, class), *old = slot ? *slot : NULL, *table;
	struct bs_shape shape = { .class = class };
	int err;

	shape.capacity = max(keys, old ? old->capacity : 0);
	shape.key_bytes = max(bytes, old ? old->key_bytes : 0);
	err = new_table(&table, &data->params, &shape, why);
	if (err)
		return err;
	err = copy_keys(table, old, NULL) ?: copy_keys(table, other, NULL);
	if (err) {
		bs_layer_put(table);
		return err;
	}
	if (!slot)
		return bs_contents_append(data, table, why);
	*slot = table;
	bs_layer_put(old);
	return 0;
}

static int grow_table(struct bs_contents *data, const struct bs_need *need, u8 class, const char **why)
{
	u64 keys = need->census.keys[class], bytes = need->census.bytes[class], spare;
	struct bs_layer **slot = bs_contents_table(data, class);
	struct bs_census live = {};

	if (!shortfall(data, &need->census, class))
		return 0;
	bs_table_census(slot ? *slot : NULL, NULL, &live);
	spare = live.bytes[class] / 2 + div64_u64(bytes, keys) * need->more;
	if (bytes && !need->tight)
		spare = max_t(u64, spare, MIN_KEY_BYTES);
	bytes += live.bytes[class];
	if (bytes < U32_MAX)
		bytes += min(spare, U32_MAX - bytes);

	if (slot)
		keys += need->more + live.keys[class] + live.keys[class] / 2;
	else
		keys = max(keys, first_capacity(data, need, keys));
	return rebuild_table(data, class, keys, bytes, NULL, why);
}

/* Gives a clone a table of its own, with the keys of @other too. That may be gaining keys. */
int bs_contents_unite_table(struct bs_contents *data, const struct bs_layer *other, const char **why)
{
	struct bs_layer **slot = bs_contents_table(data, other->class), *own = slot ? *slot : NULL;
	const struct bs_room unused = bs_table_room(other);
	struct bs_census census = {};
	u64 keys, bytes;
	int err;

	bs_table_census(own, NULL, &census);
	bs_table_census(other, own, &census);
	keys = census.keys[other->class];
	bytes = census.bytes[other->class];
	err = rebuild_table(data, other->class, keys, bytes, other, why);
	if (err != -ENOSPC)
		return err;
	/* It has gained some since they were counted, but cannot gain more than its room. */
	return rebuild_table(data, other->class, keys + unused.keys, bytes + unused.bytes, other,
			     why);
}

/* Gives a clone without such a table one with the keys of @from that are not in @unless, if any. */
int bs_contents_table_of(struct bs_contents *data, const struct bs_layer *from,
		     const struct bs_layer *unless, const char **why)
{
	struct bs_census census = {};

	bs_table_census(from, unless, &census);
	if (!census.keys[from->class])
		return 0;
	return rebuild_table(data, from->class, census.keys[from->class], census.bytes[from->class],
			     NULL, why) ?:
	       copy_keys(*bs_contents_table(data, from->class), from, unless);
}

/* Makes room in a clone, or in contents that nobody sees yet. */
int bs_contents_grow(struct bs_contents *data, const struct bs_need *need, const char **why)
{
	bool tables = bs_params_layout(&data->params) == BLOOMSET_LAYOUT_TABLE;
	bool first = !data->nr_layers;
	int class, err = 0;

	if (first && !tables)
		err = add_first_filters(data, need, why);
	for (class = 0; !err && class <= BLOOMSET_CLASS_WILDCARD; class++)
		err = tables ? grow_table(data, need, class, why) :
			       add_later_filter(data, need, class, why);

	/* So that a flush, or a set made like this one, gets the same shape. */
	if (first && data->nr_layers && !data->params.capacity && !data->params.bits)
		data->params.capacity = data->layers[0]->capacity;
	return err;
}

/* An empty set with its first layer. */
int bs_contents_create(struct bs_contents **datap, const struct bs_params *wanted, const char **why)
{
	const struct bs_need need = { .census.keys[BLOOMSET_CLASS_SINGLE] = 1 };
	struct bs_params params = *wanted;
	struct bs_contents *data;
	int err;

	if (!params.capacity && !params.bits)
		params.capacity = BS_DEFAULT_CAPACITY;
	err = bs_params_settle(&params, why) ?: bs_contents_new(&data, &params);
	if (err)
		return err;
	err = params.type == BLOOMSET_TYPE_ARRAY ? 0 : bs_contents_grow(data, &need, why);
	if (err)
		bs_contents_put(data);
	else
		*datap = data;
	return err;
}
