// SPDX-License-Identifier: GPL-2.0
/* Measuring a set, so that a reload can tell when its new lists are unlike the old ones. */
#include "extent.h"
#include "keys.h"

/* Returns the number of addresses in a layer of ranges. It may need 129 bits, hence the double. */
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

/*
 * Measures @contents, with all their generations. A filter does not know the families of its
 * addresses, so all single ones count as IPv4: among IPv6 ranges they would not matter.
 */
struct bs_extent bs_extent_of(const struct bs_contents *contents)
{
	const struct bs_store *generation;
	struct bs_extent extent = {};
	const struct bs_layer *layer;
	u32 age, i;

	bs_for_each_generation(generation, age, &contents->generations)
		for (i = 0; (layer = bs_store_layer(generation, i)); i++) {
			extent.keys += bs_layer_entries(layer);
			if (bs_class_is_range(layer->class))
				extent.addresses[bs_family(layer->class)] += addresses_in(layer);
			else
				extent.singles += bs_layer_entries(layer);
		}
	/* Joined keys count only while there are ranges, which may be deleted or expire. */
	if (extent.keys > extent.singles)
		extent.keys += contents->joined;
	if (bs_params_of(contents)->key == BLOOMSET_KEY_IP)
		extent.addresses[0] += extent.singles;
	return extent;
}

/* Measures @contents that were just built of @lists, which tell single addresses' families. */
struct bs_extent bs_extent_of_built(const struct bs_contents *contents,
				    const struct bloomset_lists *lists)
{
	struct bs_extent extent = bs_extent_of(contents);
	u64 ipv4 = 0, ipv6;
	size_t i;

	if (bs_params_of(contents)->key != BLOOMSET_KEY_IP)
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
 * Returns whether @fresh covers far more addresses than @old, in the family of the ranges' @class:
 * over ten times as many, or a large part of all that there are. A short list may always gain a
 * provider's block.
 */
bool bs_covers_far_more(const struct bs_extent *fresh, const struct bs_extent *old, u8 class)
{
	static const struct {
		double always;	/* a gain that is fine, however short the list was */
		double never;	/* a gain beyond this is too much, however long it was */
	} gains[] = {
		{ 0x1p12, 0x1p28 },	/* a /20 and a /4 */
		{ 0x1p100, 0x1p112 },	/* a /28 and a /16 */
	};
	u32 family = bs_family(class);
	double before = old->addresses[family], after = fresh->addresses[family];

	return after > 10 * before + gains[family].always || after - before > gains[family].never;
}
