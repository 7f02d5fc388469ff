// SPDX-License-Identifier: GPL-2.0
/* The size of a layer of sparse counters, and how its lines are divided. See sparse.h. */
#include "sparse.h"

/* The bytes that a slot may have for its mark and its rest together. */
#define LEAST_NAME_SIZE	3
#define MOST_NAME_SIZE	6
/* A layer has at most 2^62 cells. */
#define CELL_NUMBER_BITS 62

/* Divides the lines of @sparse for counts of @cell_bits, and marks and rests of @name_size. */
static void divide_lines(struct bs_sparse *sparse, u32 cell_bits, u32 name_size)
{
	sparse->count_size = cell_bits <= 8 ? 1 : cell_bits <= 16 ? 2 : 4;
	sparse->most = BIT_ULL(cell_bits) - 1;
	sparse->rest_size = name_size - sizeof(__le16);
	sparse->tag_bits = 8 * name_size - BS_SPARSE_SHIFT;
	sparse->tag_mask = BIT_ULL(sparse->tag_bits) - 1;
	/* The reach and the floor take the other bytes. */
	sparse->slots = (BS_LINE_BITS / 8 - sizeof(__le16) - sparse->count_size) /
			(name_size + sparse->count_size);
}

static u32 slots_in_group(const struct bs_sparse *sparse)
{
	return sparse->slots * BS_SPARSE_LINES;
}

static u64 most_groups(const struct bs_sparse *sparse)
{
	return min(BIT_ULL(CELL_NUMBER_BITS) >> (sparse->tag_bits + BS_SPARSE_SHIFT),
		   BLOOMSET_MAX_BITS / (8 * BS_SPARSE_BYTES));
}

/*
 * Fills in all of @sparse but its words, for a layer of @shape, whose cells have been checked.
 * Returns 0, or -EINVAL if no layer of sparse counters can have that shape.
 */
int bs_sparse_plan(struct bs_sparse *sparse, const struct bs_shape *shape)
{
	u32 left_over;

	if (shape->key_bytes < LEAST_NAME_SIZE || shape->key_bytes > MOST_NAME_SIZE ||
	    shape->hashes != 1 || shape->cells.base_bits)
		return -EINVAL;
	divide_lines(sparse, shape->cells.bits, shape->key_bytes);
	sparse->groups = div_u64_rem(shape->bits, slots_in_group(sparse), &left_over);
	return left_over || sparse->groups > most_groups(sparse) ? -EINVAL : 0;
}

/*
 * Returns how many groups of @sparse it takes so that none fills up with @capacity keys. A group's
 * keys stray from the mean by about their root. With five such deviations to spare, about two
 * groups in 1e9 fill up. A layer that is made for a lower @error rate than 1e-7 gets six.
 */
static u64 groups_for_room(const struct bs_sparse *sparse, u64 capacity, u64 error)
{
	const u32 slots = slots_in_group(sparse);
	const u32 deviations = error < div_u64(BS_RATE_ONE, 10000000) ? 6 : 5;
	const u32 keys = slots - int_sqrt64(deviations * deviations * slots);

	return div_u64(capacity, keys) + 1;
}

/* Returns how many groups of @sparse have enough cells so that @capacity keys keep @error. */
static u64 groups_for_rate(const struct bs_sparse *sparse, u64 capacity, u64 error)
{
	/* These are the keys that one group may have, in 256ths. */
	u64 keys = bs_scale(error, bs_sparse_group_cells(sparse) << 8);

	return keys ? div64_u64(capacity << 8, keys) + 1 : U64_MAX;
}

/*
 * Gives @shape, which has its capacity and cells, the size of the smallest layer that keeps the
 * rate @error. Its bits are then the slots, and its key bytes those of a slot's mark and rest.
 * Returns 0, or -E2BIG for so many keys at so low a rate that a hash has too few bits for it.
 */
int bs_sparse_size(struct bs_shape *shape, u64 error)
{
	u64 for_room, groups, fewest = U64_MAX;
	struct bs_sparse sparse;
	u32 name_size;

	for (name_size = LEAST_NAME_SIZE; name_size <= MOST_NAME_SIZE; name_size++) {
		divide_lines(&sparse, shape->cells.bits, name_size);
		for_room = groups_for_room(&sparse, shape->capacity, error);
		groups = max(for_room, groups_for_rate(&sparse, shape->capacity, error));
		/* Lines that have to stay nearly empty for the sake of the rate are a waste. */
		if (groups > min(most_groups(&sparse), 2 * for_room) || groups >= fewest)
			continue;
		fewest = groups;
		shape->bits = groups * slots_in_group(&sparse);
		shape->key_bytes = name_size;
		shape->hashes = 1;
	}
	return fewest == U64_MAX ? -E2BIG : 0;
}
