// SPDX-License-Identifier: GPL-2.0
/* One key at a time. query.c has batches. */
#include "lookup.h"

/* Of a range's addresses, so many are tried in a filter before it says maybe. */
#define RANGE_PROBES 65536

/* The key itself, in the layers of its class. Layers mostly share their seed. */
static __always_inline enum bs_verdict find_stored(const struct bs_data *data,
						   const struct bs_key *key)
{
	enum bs_verdict verdict = BS_REJECTED;
	const struct bs_hasher *hasher = NULL;
	struct bs_layer *const *slot;
	u64 hash = 0;

	bs_for_each_layer(slot, data) {
		const struct bs_layer *layer = *slot;

		if (layer->class != key->class)
			continue;
		if (!hasher || !bs_hasher_same(hasher, &layer->hasher)) {
			hasher = &layer->hasher;
			hash = bs_hash(hasher, key);
		}
		verdict = bs_layer_test(layer, key, hash) ?: verdict;
		if (verdict == BS_MATCHED)
			break;
	}
	return verdict;
}

enum bs_verdict bs_lookup_stored(const struct bs_data *data, const struct bs_key *key)
{
	return find_stored(data, key);
}

/* Tries the name's suffixes, but only at the depths where there are wildcards. */
static enum bs_verdict find_name(const struct bs_data *data, const struct bs_key *name)
{
	enum bs_verdict verdict = BS_REJECTED;
	struct bs_layer *const *slot;
	u32 depths = 0, len;

	if (name->class == BLOOMSET_CLASS_SINGLE)
		verdict = bs_lookup_stored(data, name);
	bs_for_each_layer(slot, data)
		depths |= READ_ONCE((*slot)->depths);

	for (len = 1; depths && len <= name->len && verdict != BS_MATCHED; len++) {
		struct bs_key suffix = { name->bytes + name->len - len, len,
					 BLOOMSET_CLASS_WILDCARD };

		if (len < name->len && suffix.bytes[-1] != '.')
			continue;
		if (depths & 1)
			verdict = bs_lookup_stored(data, &suffix) ?: verdict;
		depths >>= 1;
	}
	return verdict;
}

static __always_inline enum bs_verdict find(const struct bs_data *data, const struct bs_key *key)
{
	if (data->params.key == BLOOMSET_KEY_DOMAIN)
		return find_name(data, key);
	if (data->ranges[0] && key->len == 4 && bs_ranges_has(data->ranges[0], key->bytes, 4))
		return BS_MATCHED;
	if (data->ranges[1] && key->len == 16 && bs_ranges_has(data->ranges[1], key->bytes, 16))
		return BS_MATCHED;
	return find_stored(data, key);
}

/* For any key but a range. Safe in any context. */
enum bs_verdict bs_lookup(const struct bs_data *data, const struct bs_key *key)
{
	enum bs_verdict verdict = find(data, key);

	if (verdict == BS_MATCHED && unlikely(data->revoked) &&
	    bs_lookup(data->revoked, key) == BS_MATCHED)
		return BS_REVOKED;
	return verdict;
}

/* Walks along the range: over stored ranges in one step, over the rest one by one. */
static int covers(const struct bs_data *data, const struct bs_key *key)
{
	const struct bs_layer *ranges = data->ranges[bs_family(key->class)];
	struct bs_range rest = bs_range_of(key), step;
	u64 round, probes = 0;
	u8 bytes[16];

	for (round = 0;; round++) {
		if (!bs_ranges_from(ranges, rest.first, &step) ||
		    bs_addr_below(rest.first, step.first)) {
			struct bs_key address;

			step = (struct bs_range){ rest.first, rest.first };
			address = bs_range_key(bytes, bs_key_addr_size(key), step);
			if (bs_lookup_stored(data, &address) != BS_MATCHED)
				return BS_REJECTED;
			if (++probes == RANGE_PROBES && data->params.type != BLOOMSET_TYPE_EXACT)
				return BS_MATCHED;
		}
		if (!bs_addr_below(step.last, rest.last))
			return BS_MATCHED;
		rest.first = bs_addr_after(step.last);
		if (bs_time_to_yield(round) && bs_yield())
			return -EINTR;
	}
}

/* A filter cannot tell whether it has some address of a range, and is left out. */
static bool overlaps(struct bs_data *data, const struct bs_key *key)
{
	struct bs_layer **table = bs_data_table(data, BLOOMSET_CLASS_SINGLE);
	struct bs_range range = bs_range_of(key), other;
	struct bs_cursor cursor = {};
	struct bs_key address;

	if (bs_ranges_from(data->ranges[bs_family(key->class)], range.first, &other) &&
	    !bs_addr_below(range.last, other.first))
		return true;
	while (table && (*table)->ops->next(*table, &cursor, &address)) {
		other = bs_range_of(&address);
		if (2 * address.len == key->len && !bs_addr_below(other.first, range.first) &&
		    !bs_addr_below(range.last, other.first))
			return true;
	}
	return false;
}

/* Gives a verdict or -EINTR. A range matches if all of it does; that may sleep. */
int bs_lookup_any(const struct bs_data *data, const struct bs_key *key)
{
	int verdict;

	if (!bs_class_is_range(key->class))
		return bs_lookup(data, key);
	verdict = covers(data, key);
	if (verdict == BS_MATCHED && data->revoked && overlaps(data->revoked, key))
		verdict = BS_REVOKED;
	return bs_yield() ?: verdict;
}
