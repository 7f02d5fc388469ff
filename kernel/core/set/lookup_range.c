// SPDX-License-Identifier: GPL-2.0
/*
 * Looking up a prefix or a range, which matches if the set has all of it.
 *
 * The set may have it in pieces, and those in different generations. For 10.0.0.0/29 in a
 * set with the range 10.0.0.0-5 and the addresses 10.0.0.6 and 10.0.0.7, the walk passes
 * the range in one step, and then asks the layers for each of the two addresses.
 */
#include "find.h"
#include "lookup.h"

/* After so many addresses of a range have passed a filter, the answer is maybe for them all. */
#define RANGE_PROBES 65536

/* Whether a layer has @addr for @source. @size is that of an address: 4 or 16. */
static bool has_address(const struct bs_generations *generations, struct bs_addr addr, u32 size,
			u8 source)
{
	const struct bs_range only = { .first = addr, .last = addr };
	const struct bs_store *store;
	struct bs_key address;
	u8 bytes[32];
	u32 age;

	address = bs_range_key(bytes, size, only);
	address.source = source;
	bs_for_each_generation(store, age, generations)
		if (bs_find_stored(store, &address) == BS_MATCHED)
			return true;
	return false;
}

/* Gives in @range a range of @family that @source has around @addr. False if there is none. */
static bool range_around(const struct bs_generations *generations, struct bs_addr addr, u32 family,
			 u8 source, struct bs_range *range)
{
	const struct bs_store *store;
	u32 age;

	bs_for_each_generation(store, age, generations) {
		struct bs_layer *const *ranges = store->sources ? store->sources[source].ranges :
								  store->ranges;

		if (bs_ranges_from(ranges[family], addr, range) &&
		    !bs_addr_below(addr, range->first))
			return true;
	}
	return false;
}

/* Returns BS_MATCHED if @source has all of the range @key, BS_REJECTED, or -EINTR. */
static int covers(const struct bs_contents *contents, const struct bs_key *key, u8 source)
{
	const struct bs_generations *generations = &contents->generations;
	struct bs_range rest = bs_range_of(key), step;
	u64 round, probes = 0;

	for (round = 0;; round++) {
		if (!range_around(generations, rest.first, bs_family(key->class), source, &step)) {
			if (!has_address(generations, rest.first, bs_key_addr_size(key), source))
				return BS_REJECTED;
			if (++probes == RANGE_PROBES && !bs_type_of(contents)->exact)
				return BS_MATCHED;
			step.last = rest.first;
		}
		if (!bs_addr_below(step.last, rest.last))
			return BS_MATCHED;
		rest.first = bs_addr_after(step.last);
		if (bs_time_to_yield(round) && bs_yield())
			return -EINTR;
	}
}

/* Sets a bit in @sources for each source that covers @key; bit 0 if the set has no sources. */
static int find_covering(const struct bs_contents *contents, const struct bs_key *key, u64 *sources)
{
	u32 source;

	for (source = 0; source < max(contents->present.nr_sources, 1U); source++) {
		int verdict = covers(contents, key, source);

		if (verdict < 0)
			return verdict;
		if (verdict == BS_MATCHED)
			*sources |= BIT_ULL(source);
	}
	return 0;
}

/*
 * Whether @store, which may be NULL, has some address of the range @key. Filters cannot
 * tell that without trying every address, and are left out.
 */
static bool overlaps(const struct bs_store *store, const struct bs_key *key)
{
	struct bs_range range = bs_range_of(key), other;
	struct bs_cursor cursor = {};
	struct bs_layer **table;
	struct bs_key address;

	if (!store)
		return false;
	if (bs_ranges_from(store->ranges[bs_family(key->class)], range.first, &other) &&
	    !bs_addr_below(range.last, other.first))
		return true;

	table = bs_store_table(store, BLOOMSET_CLASS_SINGLE);
	while (table && bs_layer_next(*table, &cursor, &address)) {
		if (address.len != bs_key_addr_size(key))
			continue;
		other = bs_range_of(&address);
		if (!bs_addr_below(other.first, range.first) &&
		    !bs_addr_below(range.last, other.first))
			return true;
	}
	return false;
}

static int lookup_range(const struct bs_contents *contents, const struct bs_key *key, u64 *value)
{
	int err;

	*value = 0;
	/* A range has no count. */
	if (bs_type_of(contents)->counts)
		return BS_REJECTED;

	err = find_covering(contents, key, value);
	if (err)
		return err;
	if (!*value)
		return BS_REJECTED;
	if (overlaps(contents->revocations.sides[BS_SIDE_REVOKED], key))
		return BS_REVOKED;
	return BS_MATCHED;
}

/*
 * Looks up a key of any class, and may sleep if it is a range. Returns an enum bs_verdict
 * or -EINTR. @value is as for bs_lookup_value().
 */
int bs_lookup_any(const struct bs_contents *contents, const struct bs_key *key, u64 *value)
{
	int verdict;

	if (!bs_class_is_range(key->class))
		return bs_lookup_value(contents, key, value);
	verdict = lookup_range(contents, key, value);
	if (bs_yield())
		return -EINTR;
	return verdict;
}
