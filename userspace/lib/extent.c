// SPDX-License-Identifier: GPL-2.0
#include "extent.h"
#include "keys.h"

static double addresses_in(const struct bs_layer *layer)
{
	const struct bs_ranges *ranges = bs_ranges_of(layer);
	double addresses = 0;
	u32 i;

	for (i = 0; i < ranges->count; i++) {
		struct bs_range range = bs_ranges_at(ranges, bs_class_addr_size(layer->class), i);
		u64 high = range.last.hi - range.first.hi - (range.last.lo < range.first.lo);

		addresses += high * 0x1p64 + (range.last.lo - range.first.lo) + 1;
	}
	return addresses;
}

/* A filter does not know its addresses' families. They count as IPv4, where they matter. */
struct bs_extent bs_extent_of(const struct bs_contents *data)
{
	const struct bs_contents *generation;
	struct bs_extent extent = {};
	const struct bs_layer *layer;
	u32 i;

	for (generation = data; generation; generation = generation->older)
		for (i = 0; (layer = bs_contents_layer(generation, i)); i++) {
			extent.keys += bs_layer_entries(layer);
			if (bs_class_is_range(layer->class))
				extent.addresses[bs_family(layer->class)] += addresses_in(layer);
			else
				extent.singles += bs_layer_entries(layer);
		}
	/* The ranges that took those keys in may have been deleted, or have expired. */
	if (extent.keys > extent.singles)
		extent.keys += data->joined;
	if (data->params.key == BLOOMSET_KEY_IP)
		extent.addresses[0] += extent.singles;
	return extent;
}

/* For contents that were just built of @lists, which tell the families apart. */
struct bs_extent bs_extent_of_built(const struct bs_contents *data, const struct bloomset_lists *lists)
{
	struct bs_extent extent = bs_extent_of(data);
	u64 ipv4 = 0, ipv6;
	size_t i;

	if (data->params.key != BLOOMSET_KEY_IP)
		return extent;
	for (i = 0; i < lists->count; i++) {
		const struct bs_census *census = &lists->keys[i]->census;

		/* A census counts the bytes of all keys but IPv4 addresses. */
		ipv4 += census->keys[BLOOMSET_CLASS_SINGLE] -
			census->bytes[BLOOMSET_CLASS_SINGLE] / (BS_KEY_HEAD + 16);
	}
	ipv6 = extent.singles - min(extent.singles, ipv4);
	extent.addresses[0] -= ipv6;
	extent.addresses[1] += ipv6;
	return extent;
}

/*
 * Whether the addresses of one family, given as a class of ranges, have grown tenfold or
 * by a large part of all that there are. A short list may always gain a provider's block.
 */
bool bs_covers_far_more(const struct bs_extent *fresh, const struct bs_extent *old, u8 class)
{
	static const struct {
		double always, never;
	} gains[] = {
		{ 0x1p12, 0x1p28 },	/* a /20 and a /4 */
		{ 0x1p100, 0x1p112 },	/* a /28 and a /16 */
	};
	u32 family = bs_family(class);
	double before = old->addresses[family], after = fresh->addresses[family];

	return after > 10 * before + gains[family].always || after - before > gains[family].never;
}
