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

/* Stores so many @keys in the table @to, together, so that their cache misses overlap. */
static int take_group(struct bs_layer *to, const struct bs_key *keys, u32 count)
{
	int err = 0;
	u32 i;

	for (i = 0; i < count; i++)
		bs_layer_prefetch(to, keys + i, bs_hash(&to->hasher, keys + i));
	for (i = 0; !err && i < count; i++)
		err = bs_table_take(to, keys + i);
	return err;
}

/* Gives the table @to those keys of @from that are not in @unless. Both of these may be NULL. */
static int copy_keys(struct bs_layer *to, const struct bs_layer *from,
		     const struct bs_layer *unless)
{
	struct bs_cursor cursor = {};
	struct bs_key keys[BS_GROUP];
	u8 short_keys[BS_GROUP][4];
	u32 count = 0;
	u64 round;
	int err;

	for (round = 0; from && bs_layer_next(from, &cursor, keys + count); round++) {
		if (bs_time_to_yield(round) && bs_yield())
			return -EINTR;
		if (unless && bs_layer_has(unless, keys + count))
			continue;
		/* The cursor holds a short key only until its next step. */
		if (keys[count].bytes == cursor.bytes)
			keys[count].bytes = memcpy(short_keys[count], cursor.bytes, 4);
		if (++count < BS_GROUP)
			continue;
		err = take_group(to, keys, count);
		if (err)
			return err;
		count = 0;
	}
	return take_group(to, keys, count);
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

/* Whether @table has room to spare for further sources of a merge, and only that merge sees it. */
static bool is_gathering(const struct bs_layer *table)
{
	return table && table->least.keys;
}

/* The size below which no successor of @table goes. @table may be NULL. */
static struct bs_room least_size(const struct bs_layer *table)
{
	if (!table)
		return (struct bs_room){};
	if (is_gathering(table))
		return table->least;
	return (struct bs_room){ .keys = table->capacity, .bytes = table->key_bytes };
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
	const struct bs_room least = least_size(old);
	struct bs_layer *table;
	int err;

	size.keys = max(size.keys, least.keys);
	size.bytes = max(size.bytes, least.bytes);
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

/* Twice @size, as far as a table can be so large. */
static struct bs_room doubled(struct bs_room size)
{
	size.keys = max(size.keys, min(2 * size.keys, BLOOMSET_MAX_CAPACITY));
	size.bytes = max(size.bytes, min_t(u64, 2 * size.bytes, U32_MAX));
	return size;
}

/* Rebuilds the table of @store with the keys of @other. With @spare, it gets twice the room. */
static int rebuild_with(struct bs_store *store, const struct bs_layer *other, bool spare,
			const char **why)
{
	const struct bs_layer *own = table_of(store, other->class);
	const struct bs_room unused = bs_table_room(other);
	struct bs_census census = {};
	struct bs_room size;
	int err;

	bs_table_census(own, NULL, &census);
	bs_table_census(other, own, &census);
	size = bs_room_of_class(&census, other->class);
	if (spare)
		size = doubled(size);
	err = bs_store_rebuild_table(store, other->class, size, other, why);
	if (err != -ENOSPC)
		return err;

	/* It has gained some since they were counted, but cannot gain more than its room. */
	size.keys += unused.keys;
	size.bytes += unused.bytes;
	return bs_store_rebuild_table(store, other->class, size, other, why);
}

/*
 * Gives @store a table with its own keys and those of @other, which may be gaining keys. With
 * @gather, further tables are to follow, and then bs_store_trim_tables().
 */
int bs_store_unite_table(struct bs_store *store, const struct bs_layer *other, bool gather,
			 const char **why)
{
	struct bs_layer **own = bs_store_table(store, other->class);
	const struct bs_room least = least_size(own ? *own : NULL);
	int err;

	if (own && is_gathering(*own)) {
		err = copy_keys(*own, other, NULL);
		if (err != -ENOSPC)
			return err;
	}
	if (!gather || !least.keys)
		return rebuild_with(store, other, false, why);

	err = rebuild_with(store, other, true, why);
	/* The room to spare must not be what makes a merge fail. */
	if (err == -ENOMEM || err == -EDQUOT)
		return rebuild_with(store, other, false, why);
	if (!err)
		(*own)->least = least;
	return err;
}

/* Gives each table in which keys were gathered the size that it would have had without that. */
int bs_store_trim_tables(struct bs_store *store, const char **why)
{
	struct bs_layer **slot;
	int err;

	bs_for_each_layer(slot, store) {
		if (!is_gathering(*slot))
			continue;
		err = bs_store_rebuild_table(store, (*slot)->class, bs_table_load(*slot), NULL,
					     why);
		if (err)
			return err;
	}
	return 0;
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
