// SPDX-License-Identifier: GPL-2.0
/* The sorted array of ranges: building, union and difference. See ranges.h. */
#include <linux/sort.h>

#include "ranges.h"

static u32 addr_size(const struct bs_ranges *ranges)
{
	return bs_class_addr_size(ranges->layer.class);
}

static struct bs_range get(const struct bs_ranges *ranges, u32 i)
{
	return bs_ranges_at(ranges, addr_size(ranges), i);
}

static void put(struct bs_ranges *ranges, u32 i, struct bs_range range)
{
	if (addr_size(ranges) == 4) {
		ranges->v4[i][0] = range.first.lo;
		ranges->v4[i][1] = range.last.lo;
	} else {
		ranges->v6[i] = range;
	}
}

/*
 * Puts @range after the others, or joins it to the last one if it starts within or right
 * after that. Returns -ENOSPC if the array is full.
 */
static int append(struct bs_ranges *ranges, struct bs_range range)
{
	if (ranges->count) {
		struct bs_range last = get(ranges, ranges->count - 1);

		if (bs_addr_below(range.first, last.first)) {
			ranges->unsorted = true;
		} else if (!bs_addr_below(last.last, range.first) ||
			   !bs_addr_below(bs_addr_after(last.last), range.first)) {
			if (bs_addr_below(last.last, range.last))
				last.last = range.last;
			put(ranges, ranges->count - 1, last);
			return 0;
		}
	}
	if (ranges->count == ranges->layer.capacity)
		return -ENOSPC;
	put(ranges, ranges->count++, range);
	return 0;
}

static int ranges_insert(struct bs_layer *layer, const struct bs_key *key, u64 hash,
			 bool concurrent)
{
	return append(bs_ranges_of(layer), bs_range_of(key));
}

static int compare4(const void *a, const void *b)
{
	const u32 *x = a, *y = b;

	return (*x > *y) - (*x < *y);
}

static int compare6(const void *a, const void *b)
{
	const struct bs_range *x = a, *y = b;

	return bs_addr_below(y->first, x->first) - bs_addr_below(x->first, y->first);
}

/* Sorts and joins the ranges, counts their prefixes, and builds the index. */
static int ranges_seal(struct bs_layer *layer)
{
	struct bs_ranges *ranges = bs_ranges_of(layer);
	u32 i, host_bits, count = ranges->count;
	u64 prefixes = 0;

	/* The kernel's sort() does not yield, but is given one batch at most. */
	if (ranges->unsorted) {
		sort(ranges->array, count, 2 * addr_size(ranges),
		     addr_size(ranges) == 4 ? compare4 : compare6, NULL);
		ranges->count = 0;
		for (i = 0; i < count; i++)
			append(ranges, get(ranges, i));
	}

	/* Users count prefixes, however they are stored. */
	for (i = 0; i < ranges->count; i++) {
		struct bs_range range = get(ranges, i);

		do
			prefixes++;
		while (bs_range_take_prefix(&range, &host_bits));
		if (bs_time_to_yield(i) && bs_yield())
			return -EINTR;
	}
	atomic64_set(&layer->entries, prefixes);
	return bs_ranges_index(ranges);
}

static bool ranges_next(const struct bs_layer *layer, struct bs_cursor *cursor, struct bs_key *key)
{
	const struct bs_ranges *ranges = bs_ranges_of(layer);

	if (cursor->at == ranges->count)
		return false;
	*key = bs_range_key(cursor->bytes, addr_size(ranges), get(ranges, cursor->at++));
	return true;
}

static bool ranges_can_hold(u8 class, u8 kind)
{
	return kind == BLOOMSET_KEY_IP && class < BS_CLASSES && bs_class_is_range(class);
}

static bool ranges_test(const struct bs_layer *layer, const struct bs_key *key, u64 hash)
{
	u32 size = addr_size(bs_ranges_of(layer));

	return key->len == size && bs_ranges_has(layer, key->bytes, size);
}

static u64 array_bytes(const struct bs_ranges *ranges)
{
	return ranges->layer.capacity * 2 * addr_size(ranges);
}

static int ranges_init(struct bs_layer *layer, const struct bs_shape *shape)
{
	struct bs_ranges *ranges = bs_ranges_of(layer);

	if (shape->capacity > BS_MAX_RANGES)
		return -EINVAL;
	return bs_layer_alloc(layer, &ranges->array, array_bytes(ranges));
}

static void ranges_release(struct bs_layer *layer)
{
	struct bs_ranges *ranges = bs_ranges_of(layer);

	bs_mem_free(ranges->array, array_bytes(ranges));
	bs_ranges_release_index(ranges);
}

const struct bs_layer_ops bs_ranges_ops = {
	.size		= sizeof(struct bs_ranges),
	.holds_keys	= true,
	.can_hold	= ranges_can_hold,
	.init		= ranges_init,
	.release	= ranges_release,
	.room		= bs_no_room,
	.test		= ranges_test,
	.insert		= ranges_insert,
	.seal		= ranges_seal,
	.measure	= bs_is_never_wrong,
	.read		= bs_read_plainly,
	.next		= ranges_next,
	.remove		= bs_refuse_remove,
};

/* Makes an unsealed layer for @capacity ranges of @class. Returns -E2BIG for too many. */
int bs_ranges_new(struct bs_layer **layer, u8 class, u64 capacity)
{
	const struct bs_shape shape = {
		.layout = BLOOMSET_LAYOUT_RANGES,
		.kind = BLOOMSET_KEY_IP,
		.class = class,
		.capacity = capacity,
	};

	if (capacity > BS_MAX_RANGES)
		return -E2BIG;
	return bs_layer_make(layer, &bs_ranges_ops, &shape);
}

/*
 * Gives the first @range of the sealed @layer that ends at or after @addr. Returns false if
 * there is none, or if @layer is NULL.
 */
bool bs_ranges_from(const struct bs_layer *layer, struct bs_addr addr, struct bs_range *range)
{
	const struct bs_ranges *ranges = layer ? bs_ranges_of(layer) : NULL;

	if (!ranges || !ranges->count)
		return false;
	*range = get(ranges, bs_ranges_search(ranges, addr_size(ranges), 0, ranges->count, addr));
	return !bs_addr_below(range->last, addr);
}

/* Appends the ranges of both @a and @b to @out, in order. */
static int walk_union(struct bs_ranges *out, const struct bs_ranges *a, const struct bs_ranges *b)
{
	u32 i = 0, j = 0;

	while (i < a->count || j < b->count) {
		if (j == b->count ||
		    (i < a->count && bs_addr_below(get(a, i).first, get(b, j).first)))
			append(out, get(a, i++));
		else
			append(out, get(b, j++));
		if (bs_time_to_yield(i + j) && bs_yield())
			return -EINTR;
	}
	return 0;
}

/* Appends to @out the parts of the range @rest that lie in none of the @holes. */
static void append_outside(struct bs_ranges *out, struct bs_range rest,
			   const struct bs_ranges *holes)
{
	struct bs_range hole;

	while (bs_ranges_from(&holes->layer, rest.first, &hole) &&
	       !bs_addr_below(rest.last, hole.first)) {
		if (bs_addr_below(rest.first, hole.first))
			append(out, (struct bs_range){ .first = rest.first,
						       .last = bs_addr_before(hole.first) });
		if (!bs_addr_below(hole.last, rest.last))
			return;
		rest.first = bs_addr_after(hole.last);
	}
	append(out, rest);
}

/* Appends to @out what is in @a but not in @b. */
static int walk_difference(struct bs_ranges *out, const struct bs_ranges *a,
			   const struct bs_ranges *b)
{
	u32 i;

	for (i = 0; i < a->count; i++) {
		append_outside(out, get(a, i), b);
		if (bs_time_to_yield(i) && bs_yield())
			return -EINTR;
	}
	return 0;
}

/*
 * Makes a sealed layer of what @walk makes of @a and @b. No walk makes more ranges than both
 * have together, so append() cannot fail.
 */
static int combine(struct bs_layer **result, const struct bs_layer *a, const struct bs_layer *b,
		   int (*walk)(struct bs_ranges *out, const struct bs_ranges *a,
			       const struct bs_ranges *b))
{
	const struct bs_ranges *x = bs_ranges_of(a), *y = bs_ranges_of(b);
	struct bs_layer *layer;
	int err;

	err = bs_ranges_new(&layer, a->class, (u64)x->count + y->count);
	if (err)
		return err;
	err = walk(bs_ranges_of(layer), x, y);
	if (!err)
		err = ranges_seal(layer);
	if (err) {
		bs_layer_put(layer);
		return err;
	}
	*result = layer;
	return 0;
}

/*
 * Replaces the layer at @slot with its union with @more. Either may be NULL. Sealed layers
 * never change, so an empty slot just gets a reference to @more. After a failure, the slot
 * is as it was. May sleep.
 */
int bs_ranges_take(struct bs_layer **slot, struct bs_layer *more)
{
	struct bs_layer *both;
	int err;

	if (!more || more == *slot)
		return 0;
	if (!*slot) {
		*slot = bs_layer_get(more);
		return 0;
	}
	err = combine(&both, *slot, more, walk_union);
	if (err)
		return err;
	bs_layer_put(*slot);
	*slot = both;
	return 0;
}

/*
 * Replaces the layer at @slot with one that lacks the addresses in @less, or with NULL if
 * none are left. Either may be NULL. After a failure, the slot is as it was. May sleep.
 */
int bs_ranges_drop(struct bs_layer **slot, const struct bs_layer *less)
{
	struct bs_layer *rest;
	int err;

	if (!*slot || !less)
		return 0;
	err = combine(&rest, *slot, less, walk_difference);
	if (err)
		return err;
	if (!bs_layer_entries(rest)) {
		bs_layer_put(rest);
		rest = NULL;
	}
	bs_layer_put(*slot);
	*slot = rest;
	return 0;
}
