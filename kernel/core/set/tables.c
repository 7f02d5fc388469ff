// SPDX-License-Identifier: GPL-2.0
/* Building the tables of a store anew; see tables.h. */
#include "grow.h"
#include "tables.h"

/* Makes an empty table for keys of @class, with the key kind and the seed of @params. */
static int new_table(struct bs_layer **table, const struct bs_params *params, u8 class,
		     struct bs_room size, const char **why)
{
	u64 front_error = params->ops->exact ? params->error : BS_DEFAULT_FRONT_ERROR;
	struct bs_shape shape = bs_shape_from(params, class, size.keys);
	int err;

	if (size.bytes > U32_MAX)
		return bs_refuse(why, -E2BIG, "an exact set holds at most 4 GiB of keys");
	shape.layout = BLOOMSET_LAYOUT_TABLE;
	shape.key_bytes = size.bytes;
	err = bs_size_blocked(&shape, front_error, why);
	if (err)
		return err;
	return bs_layer_new(table, &shape);
}

/* Gives the table @to those keys of @from that are not in @unless. Both of these may be NULL. */
static int copy_keys(struct bs_layer *to, const struct bs_layer *from,
		     const struct bs_layer *unless)
{
	struct bs_cursor cursor = {};
	struct bs_key key;
	u64 round;
	int err;

	for (round = 0; from && bs_layer_next(from, &cursor, &key); round++) {
		if (bs_time_to_yield(round) && bs_yield())
			return -EINTR;
		if (unless && bs_layer_has(unless, &key))
			continue;
		err = bs_table_take(to, &key);
		if (err)
			return err;
	}
	return 0;
}

/* Makes an empty table of single keys, with room for @size. */
int bs_table_of_size(struct bs_layer **table, const struct bs_params *params, struct bs_room size,
		     const char **why)
{
	return new_table(table, params, BLOOMSET_CLASS_SINGLE, size, why);
}

/* Makes a table of @size with the single keys of the table @from, which may be NULL. */
int bs_table_copy(struct bs_layer **copy, const struct bs_params *params,
		  const struct bs_layer *from, struct bs_room size, const char **why)
{
	int err;

	err = bs_table_of_size(copy, params, size, why);
	if (err)
		return err;
	err = copy_keys(*copy, from, NULL);
	if (err)
		bs_layer_put(*copy);
	return err;
}

/*
 * Makes @table that of its class in @store, in the place of the one before, if any.
 * Takes over the reference, also when it fails.
 */
int bs_store_put_table(struct bs_store *store, struct bs_layer *table, const char **why)
{
	struct bs_layer **slot = bs_store_table(store, table->class);

	if (!slot)
		return bs_store_append(store, table, why);
	bs_layer_put(*slot);
	*slot = table;
	return 0;
}

static const struct bs_layer *table_of(const struct bs_store *store, u8 class)
{
	struct bs_layer **slot = bs_store_table(store, class);

	return slot ? *slot : NULL;
}

/*
 * Gives @store a new table for @class, of at least @size and no smaller than its old one.
 * It has the keys of the old one, and those of the table @other unless that is NULL.
 * Returns -ENOSPC if they do not fit.
 */
int bs_store_rebuild_table(struct bs_store *store, u8 class, struct bs_room size,
			   const struct bs_layer *other, const char **why)
{
	const struct bs_layer *old = table_of(store, class);
	struct bs_layer *table;
	int err;

	if (old) {
		size.keys = max(size.keys, old->capacity);
		size.bytes = max(size.bytes, old->key_bytes);
	}
	err = new_table(&table, &store->params, class, size, why);
	if (err)
		return err;
	err = copy_keys(table, old, NULL);
	if (!err)
		err = copy_keys(table, other, NULL);
	if (err) {
		bs_layer_put(table);
		return err;
	}
	return bs_store_put_table(store, table, why);
}

/* Gives @store a new table with its own keys and those of @other, which may be gaining keys. */
int bs_store_unite_table(struct bs_store *store, const struct bs_layer *other, const char **why)
{
	const struct bs_layer *own = table_of(store, other->class);
	const struct bs_room unused = bs_table_room(other);
	struct bs_census census = {};
	struct bs_room size;
	int err;

	bs_table_census(own, NULL, &census);
	bs_table_census(other, own, &census);
	size = bs_room_of_class(&census, other->class);
	err = bs_store_rebuild_table(store, other->class, size, other, why);
	if (err != -ENOSPC)
		return err;

	/* It has gained some since they were counted, but cannot gain more than its room. */
	size.keys += unused.keys;
	size.bytes += unused.bytes;
	return bs_store_rebuild_table(store, other->class, size, other, why);
}

/*
 * Gives @store, which has no table of that class, one with those keys of the table @from
 * that are not in @unless. That may be NULL. If no key is left, no table is made.
 */
int bs_store_add_table_of(struct bs_store *store, const struct bs_layer *from,
			  const struct bs_layer *unless, const char **why)
{
	struct bs_census census = {};
	struct bs_room size;
	int err;

	bs_table_census(from, unless, &census);
	size = bs_room_of_class(&census, from->class);
	if (!size.keys)
		return 0;
	err = bs_store_rebuild_table(store, from->class, size, NULL, why);
	if (err)
		return err;
	return copy_keys(*bs_store_table(store, from->class), from, unless);
}

static int subtract_table(struct bs_store *store, const struct bs_layer *gone, const char **why)
{
	struct bs_layer **slot = bs_store_table(store, gone->class);
	struct bs_layer *old;
	int err;

	if (!slot)
		return 0;
	old = *slot;
	bs_store_remove(store, slot);
	err = bs_store_add_table_of(store, old, gone, why);
	bs_layer_put(old);
	return err;
}

/* Takes the keys and ranges of @gone out of the tables and ranges of @store. Filters stay. */
int bs_store_subtract(struct bs_store *store, const struct bs_store *gone, const char **why)
{
	const struct bs_layer *layer;
	int err = 0;
	u32 i;

	for (i = 0; !err && (layer = bs_store_layer(gone, i)); i++) {
		if (bs_class_is_range(layer->class))
			err = bs_ranges_drop(&store->ranges[bs_family(layer->class)], layer);
		else if (!bs_layer_is_filter(layer))
			err = subtract_table(store, layer, why);
	}
	return err;
}
