/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Prefixes and ranges of one address family.
 *
 * A filter answers only for keys that it was given, so it would need either
 * every address of a prefix or a probe for every prefix length. Ranges are
 * therefore kept as they are, in bloom sets too: sorted, with overlapping and
 * touching ones joined. They add nothing to the error rate.
 *
 * An index spares the binary search. A node cuts the span of its ranges into
 * equal cells, about one a range. A cell names the few ranges that touch it,
 * often none, or has a node of its own where ranges crowd:
 *
 *   ranges    [--a--]              [b][c][d][e][f]            [---g---]
 *   root     |   a   |   a   |       |  node |       |   g   |   g   |
 *                                   |b|c|d|e|f|
 *
 * A sealed layer never changes. Changes make a new one.
 */
#ifndef BS_RANGES_H
#define BS_RANGES_H

#include "kernel/core/base/addr.h"
#include "layer.h"

#define BS_MAX_RANGES	(1U << 28)
#define BS_TOO_MANY_RANGES "a set holds at most 2^28 ranges of each address family"
#define BS_CELL_NODE	U32_MAX

/* Nodes see the lead of an address: all of IPv4, the upper half of IPv6. */
struct bs_range_node {
	u64 base;
	u32 cells, nr_cells;
	u32 shift;
};

/* @count ranges from @index on, or if that is BS_CELL_NODE, node @index. */
struct bs_range_cell {
	u32 index, count;
};

struct bs_ranges {
	struct bs_layer layer;
	struct bs_range_node root;
	struct bs_range_cell *cells;
	union {
		u32 (*v4)[2];
		struct bs_range *v6;
		void *array;
	};
	struct bs_range_node *nodes;
	u32 count, nr_cells, nr_nodes;
	bool unsorted;
};

static __always_inline struct bs_ranges *bs_ranges_of(const struct bs_layer *layer)
{
	return container_of(layer, struct bs_ranges, layer);
}

static __always_inline struct bs_range bs_ranges_at(const struct bs_ranges *ranges, u32 size,
						    u32 i)
{
	if (size == 4)
		return (struct bs_range){ { 0, ranges->v4[i][0] }, { 0, ranges->v4[i][1] } };
	return ranges->v6[i];
}

/* Among @count > 0 ranges from @i on: the first to reach @addr, or the last. */
static __always_inline u32 bs_ranges_search(const struct bs_ranges *ranges, u32 size, u32 i,
					    u32 count, struct bs_addr addr)
{
	while (count > 1) {
		u32 half = count / 2;

		i += half & -(u32)bs_addr_below(bs_ranges_at(ranges, size, i + half - 1).last,
						addr);
		count -= half;
	}
	return i;
}

static __always_inline bool bs_ranges_has(const struct bs_layer *layer, const u8 *bytes, u32 size)
{
	const struct bs_ranges *ranges = bs_ranges_of(layer);
	const struct bs_range_node *node = &ranges->root;
	struct bs_addr addr = bs_addr_get(bytes, size);
	u64 lead = size == 4 ? addr.lo : addr.hi;
	struct bs_range_cell cell;
	struct bs_range range;

	for (;;) {
		u64 n = (lead - node->base) >> node->shift;

		if (n >= node->nr_cells)
			return false;
		cell = ranges->cells[node->cells + n];
		if (cell.count != BS_CELL_NODE)
			break;
		node = ranges->nodes + cell.index;
	}
	if (!cell.count)
		return false;
	range = bs_ranges_at(ranges, size,
			     bs_ranges_search(ranges, size, cell.index, cell.count, addr));
	return bs_addr_below(addr, range.first) + bs_addr_below(range.last, addr) == 0;
}

/* For any key, and the ranges of both families, which may be NULL. */
static __always_inline bool bs_in_ranges(struct bs_layer *const *ranges, const struct bs_key *key)
{
	if (ranges[0] && key->len == 4)
		return bs_ranges_has(ranges[0], key->bytes, 4);
	return ranges[1] && key->len == 16 && bs_ranges_has(ranges[1], key->bytes, 16);
}

extern const struct bs_layer_ops bs_ranges_ops;

int bs_ranges_new(struct bs_layer **layer, u8 class, u64 capacity);
int bs_ranges_index(struct bs_ranges *ranges);
bool bs_ranges_from(const struct bs_layer *layer, struct bs_addr addr, struct bs_range *range);
int bs_ranges_take(struct bs_layer **slot, struct bs_layer *more);
int bs_ranges_drop(struct bs_layer **slot, const struct bs_layer *less);

#endif /* BS_RANGES_H */
