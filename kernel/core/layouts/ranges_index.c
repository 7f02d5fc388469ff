// SPDX-License-Identifier: GPL-2.0
/* Building and asking the map and the index over sorted ranges that ranges.h describes. */
#include "ranges.h"

/* More ranges than this in a cell earn it a node. */
#define CROWD		4
/* Bounds the index at a few cells a range; below it, lookups search. */
#define MAX_DEPTH	4
/*
 * A small layer's root gets ROOT_SPARSENESS cells a range, up to ROOT_CELLS, so that few
 * cells have more than one range.
 */
#define ROOT_CELLS	16384
#define ROOT_SPARSENESS	16
/* The map has so many pieces for each range at most, and stays within 128 KiB. */
#define MAP_SPARSENESS	64
#define MAP_PIECES	(1U << 20)

/**
 * struct walk - a pass that builds the index
 * @ranges: the layer. While it has no cells, the pass only counts; a second one fills them.
 * @size: the size of its addresses
 * @nr_cells: the number of cells that have been handed out
 * @nr_nodes: the number of nodes that have been handed out, without the root
 */
struct walk {
	struct bs_ranges *ranges;
	u32 size;
	u32 nr_cells, nr_nodes;
};

static u64 first_lead(const struct walk *walk, u32 i)
{
	struct bs_addr addr = bs_ranges_at(walk->ranges, walk->size, i).first;

	return walk->size == 4 ? addr.lo : addr.hi;
}

static u64 last_lead(const struct walk *walk, u32 i)
{
	struct bs_addr addr = bs_ranges_at(walk->ranges, walk->size, i).last;

	return walk->size == 4 ? addr.lo : addr.hi;
}

/*
 * Returns a node for the ranges in @part, as far as they lie between the leads @low and
 * @high. @depth is the number of nodes above it.
 */
static struct bs_range_node build(struct walk *walk, struct bs_range_cell part, u64 low, u64 high,
				  int depth)
{
	u32 n, want = part.count, i = part.index, end = part.index + part.count;
	struct bs_ranges *ranges = walk->ranges;
	struct bs_range_node node = {};

	low = max(low, first_lead(walk, i));
	high = min(high, last_lead(walk, end - 1));
	if (!depth)
		want = max_t(u64, want, min_t(u64, (u64)want * ROOT_SPARSENESS, ROOT_CELLS));
	while ((high - low) >> node.shift >= want)
		node.shift++;
	node.base = low;
	node.nr_cells = ((high - low) >> node.shift) + 1;
	node.cells = walk->nr_cells;
	walk->nr_cells += node.nr_cells;

	for (n = 0; n < node.nr_cells; n++) {
		u64 from = low + ((u64)n << node.shift);
		u64 to = from + min(high - from, BIT_ULL(node.shift) - 1);
		struct bs_range_cell cell = {};

		while (i < end && last_lead(walk, i) < from)
			i++;
		cell.index = i;
		while (i + cell.count < end && first_lead(walk, i + cell.count) <= to)
			cell.count++;

		if (cell.count > CROWD && from != to && depth + 1 < MAX_DEPTH) {
			struct bs_range_node child = build(walk, cell, from, to, depth + 1);

			cell.index = walk->nr_nodes++;
			cell.count = BS_CELL_NODE;
			if (ranges->cells)
				ranges->nodes[cell.index] = child;
		}
		if (ranges->cells)
			ranges->cells[node.cells + n] = cell;
		bs_pause(n);
	}
	return node;
}

static u64 map_bytes(const struct bs_range_map *map)
{
	return (map->pieces / 64 + 1) * sizeof(*map->touched);
}

static int build_map(const struct walk *walk)
{
	struct bs_ranges *ranges = walk->ranges;
	const u32 most = min_t(u64, (u64)ranges->count * MAP_SPARSENESS, MAP_PIECES);
	struct bs_range_map *map = &ranges->map;
	u64 span, piece, last;
	int err;
	u32 i;

	if (ranges->count) {
		map->base = first_lead(walk, 0);
		span = last_lead(walk, ranges->count - 1) - map->base;
		while (span >> map->shift >= most)
			map->shift++;
		map->pieces = (span >> map->shift) + 1;
	}
	err = bs_layer_alloc(&ranges->layer, &map->touched, map_bytes(map));
	if (err)
		return err;

	for (i = 0; i < ranges->count; i++) {
		piece = (first_lead(walk, i) - map->base) >> map->shift;
		last = (last_lead(walk, i) - map->base) >> map->shift;
		for (; piece <= last; piece++)
			map->touched[piece / 64] |= BIT_ULL(piece % 64);
		bs_pause(i);
	}
	return 0;
}

/* Builds map and index of @ranges, which are sorted and joined. May sleep, and fail for memory. */
int bs_ranges_index(struct bs_ranges *ranges)
{
	struct bs_layer *layer = &ranges->layer;
	const struct walk start = { .ranges = ranges, .size = bs_class_addr_size(layer->class) };
	const struct bs_range_cell all = { .index = 0, .count = ranges->count };
	struct walk walk = start;
	int err;

	err = build_map(&walk);
	if (err || !ranges->count)
		return err;

	build(&walk, all, 0, U64_MAX, 0);
	ranges->nr_cells = walk.nr_cells;
	ranges->nr_nodes = walk.nr_nodes;
	err = bs_layer_alloc(layer, &ranges->nodes, (u64)walk.nr_nodes * sizeof(*ranges->nodes));
	if (err)
		return err;
	err = bs_layer_alloc(layer, &ranges->cells, (u64)walk.nr_cells * sizeof(*ranges->cells));
	if (err)
		return err;

	walk = start;
	ranges->root = build(&walk, all, 0, U64_MAX, 0);
	return 0;
}

/* Frees what bs_ranges_index() has allocated, also if that has failed or was never called. */
void bs_ranges_release_index(struct bs_ranges *ranges)
{
	bs_mem_free(ranges->map.touched, map_bytes(&ranges->map));
	bs_mem_free(ranges->cells, (u64)ranges->nr_cells * sizeof(*ranges->cells));
	bs_mem_free(ranges->nodes, (u64)ranges->nr_nodes * sizeof(*ranges->nodes));
}

static __always_inline bool index_has(const struct bs_ranges *ranges, const u8 *bytes, u32 size)
{
	const struct bs_range_node *node = &ranges->root;
	struct bs_addr addr = bs_addr_get(bytes, size);
	u64 lead = bs_lead_at(bytes, size);
	struct bs_range_cell cell;
	struct bs_range range;

	for (;;) {
		u64 n = (lead - node->base) >> node->shift;

		/* The lead is outside the node. One below the base has wrapped around. */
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
	/* A sum needs no branch between the two comparisons. */
	return bs_addr_below(addr, range.first) + bs_addr_below(range.last, addr) == 0;
}

/* Whether one of the IPv4 @ranges has the address at @bytes. Takes no lock. */
bool bs_ranges_index_has4(const struct bs_ranges *ranges, const u8 *bytes)
{
	return index_has(ranges, bytes, 4);
}

/* Whether one of the IPv6 @ranges has the address at @bytes. Takes no lock. */
bool bs_ranges_index_has6(const struct bs_ranges *ranges, const u8 *bytes)
{
	return index_has(ranges, bytes, 16);
}
