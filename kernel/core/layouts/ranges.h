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
 * equal cells, about one a range, or more in the root of a small layer. A cell
 * names the few ranges that touch it, often none, or has a node of its own where
 * ranges crowd:
 *
 *   ranges    [--a--]              [b][c][d][e][f]            [---g---]
 *   root     |   a   |   a   |       |  node |       |   g   |   g   |
 *                                   |b|c|d|e|f|
 *
 * Example. In 192.0.2.0/24, the ranges .10-.19, .20-.29 and .200-.209 become two,
 * a = .10-.29 and b = .200-.209. The root has the base .10 and the shift 3, which
 * makes 25 cells of 8 addresses. Cells 0 to 2 name a, and cells 23 and 24 name b.
 *
 *   .12    (12 - 10) >> 3 = cell 0      within a: yes
 *   .31    (31 - 10) >> 3 = cell 2      beyond the end of a: no
 *   .100   (100 - 10) >> 3 = cell 11    empty: no, without reading a range
 *
 * Whether a cell is empty is a branch that the CPU often guesses wrongly. So a map stands in
 * front of the index. It cuts the same span into up to 64 pieces for each range, and has a bit
 * for each piece that a range touches. Nearly all other addresses end there.
 *
 * Map and index see only the lead of an address: all of IPv4, and the upper half of IPv6.
 *
 * A sealed layer never changes, so readers need no lock. A change makes another.
 */
#ifndef BS_RANGES_H
#define BS_RANGES_H

#include "kernel/core/base/addr.h"
#include "layer.h"

#define BS_MAX_RANGES	(1U << 28)
#define BS_TOO_MANY_RANGES "a set holds at most 2^28 ranges of each address family"
/* As a cell's count: the cell has a node in place of ranges. */
#define BS_CELL_NODE	U32_MAX

/**
 * struct bs_range_node - a span of leads, cut into equal cells
 * @base: the lead at which the first cell starts
 * @cells: the place of the first cell among all cells of the layer
 * @nr_cells: the number of the node's cells
 * @shift: each cell spans 2^@shift leads
 */
struct bs_range_node {
	u64 base;
	u32 cells, nr_cells;
	u32 shift;
};

/**
 * struct bs_range_cell - the ranges that touch one cell
 * @index: the number of the first of them, or of the cell's node
 * @count: how many they are, or BS_CELL_NODE if the cell has a node
 */
struct bs_range_cell {
	u32 index, count;
};

/**
 * struct bs_range_map - a span of leads, cut into equal pieces
 * @touched: a bit for each piece, set if a range touches it. One more, which is clear, stands
 *	for all leads outside the span.
 * @base: the lead at which the first piece starts
 * @pieces: the number of pieces
 * @shift: each piece spans 2^@shift leads
 */
struct bs_range_map {
	u64 *touched;
	u64 base;
	u32 pieces, shift;
};

/**
 * struct bs_ranges - a layer of ranges
 * @layer: the part that all layouts share; its capacity is the length of the array
 * @map: turns away most addresses that no range has
 * @root: the node at which the lookups of the others start
 * @cells: the cells of all nodes
 * @v4: the array in a layer of IPv4: the first and the last address of each range
 * @v6: the array in a layer of IPv6
 * @array: the array of either family, to allocate, sort and free it
 * @nodes: the nodes below the root
 * @count: the number of ranges
 * @nr_cells: the length of @cells
 * @nr_nodes: the length of @nodes
 * @unsorted: a range was inserted out of order, so sealing has to sort them
 */
struct bs_ranges {
	struct bs_layer layer;
	struct bs_range_map map;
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

/* Returns the ranges that @layer, which must have this layout, is part of. */
static __always_inline struct bs_ranges *bs_ranges_of(const struct bs_layer *layer)
{
	return container_of(layer, struct bs_ranges, layer);
}

/* Returns range number @i. @size is that of the layer's addresses, 4 or 16. */
static __always_inline struct bs_range bs_ranges_at(const struct bs_ranges *ranges, u32 size,
						    u32 i)
{
	if (size == 4)
		return (struct bs_range){ .first.lo = ranges->v4[i][0],
					  .last.lo = ranges->v4[i][1] };
	return ranges->v6[i];
}

/*
 * Searches @count ranges, at least one, from number @i on. Returns the number of the first
 * that ends at or after @addr; if none does, that of the last.
 */
static __always_inline u32 bs_ranges_search(const struct bs_ranges *ranges, u32 size, u32 i,
					    u32 count, struct bs_addr addr)
{
	while (count > 1) {
		u32 half = count / 2;

		/* A mask of all ones or none stands in for a branch that cannot be predicted. */
		i += half & -(u32)bs_addr_below(bs_ranges_at(ranges, size, i + half - 1).last,
						addr);
		count -= half;
	}
	return i;
}

/* Returns the lead of the address of @size bytes at @bytes. */
static __always_inline u64 bs_lead_at(const u8 *bytes, u32 size)
{
	return size == 4 ? get_unaligned_be32(bytes) : get_unaligned_be64(bytes);
}

/* Whether a range may have an address with @lead. One below the base wraps around. */
static __always_inline bool bs_range_map_has(const struct bs_range_map *map, u64 lead)
{
	u64 piece = min_t(u64, (lead - map->base) >> map->shift, map->pieces);

	return map->touched[piece / 64] >> piece % 64 & 1;
}

bool bs_ranges_index_has4(const struct bs_ranges *ranges, const u8 *bytes);
bool bs_ranges_index_has6(const struct bs_ranges *ranges, const u8 *bytes);

/* Whether a range of the sealed @layer has the address at @bytes, of the layer's @size. */
static __always_inline bool bs_ranges_has(const struct bs_layer *layer, const u8 *bytes, u32 size)
{
	const struct bs_ranges *ranges = bs_ranges_of(layer);

	if (!bs_range_map_has(&ranges->map, bs_lead_at(bytes, size)))
		return false;
	if (size == 4)
		return bs_ranges_index_has4(ranges, bytes);
	return bs_ranges_index_has6(ranges, bytes);
}

/*
 * Whether @key is an address within @ranges, which are two layers: that of IPv4 and that of
 * IPv6. Either may be NULL.
 */
static __always_inline bool bs_in_ranges(struct bs_layer *const *ranges, const struct bs_key *key)
{
	if (ranges[0] && key->len == 4)
		return bs_ranges_has(ranges[0], key->bytes, 4);
	return ranges[1] && key->len == 16 && bs_ranges_has(ranges[1], key->bytes, 16);
}

extern const struct bs_layer_ops bs_ranges_ops;

int bs_ranges_new(struct bs_layer **layer, u8 class, u64 capacity);
int bs_ranges_index(struct bs_ranges *ranges);
void bs_ranges_release_index(struct bs_ranges *ranges);
bool bs_ranges_from(const struct bs_layer *layer, struct bs_addr addr, struct bs_range *range);
int bs_ranges_take(struct bs_layer **slot, struct bs_layer *more);
int bs_ranges_drop(struct bs_layer **slot, const struct bs_layer *less);

#endif /* BS_RANGES_H */
