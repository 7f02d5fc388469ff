// SPDX-License-Identifier: GPL-2.0
/* One key at a time. query.c has batches. */
#include "lookup.h"
#include "revoke.h"

/* Of a range's addresses, so many are tried in a filter before it says maybe. */
#define RANGE_PROBES 65536

/* The key itself, in the layers of its class. Layers mostly share their seed. */
static __always_inline enum bs_verdict find_stored(const struct bs_contents *data,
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

enum bs_verdict bs_lookup_stored(const struct bs_contents *data, const struct bs_key *key)
{
	return find_stored(data, key);
}

struct bs_suffixes bs_suffixes_of(const struct bs_contents *data, const struct bs_key *name)
{
	struct bs_suffixes suffixes = {
		.key = { name->bytes + name->len, 0, BLOOMSET_CLASS_WILDCARD },
		.name_len = name->len,
	};
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, data)
		suffixes.depths |= READ_ONCE((*slot)->depths);
	return suffixes;
}

bool bs_suffixes_next(struct bs_suffixes *suffixes)
{
	struct bs_key *key = &suffixes->key;
	bool wanted = false;

	while (!wanted && suffixes->depths && key->len < suffixes->name_len) {
		key->bytes--;
		if (++key->len < suffixes->name_len && key->bytes[-1] != '.')
			continue;
		wanted = suffixes->depths & 1;
		suffixes->depths >>= 1;
	}
	return wanted;
}

static enum bs_verdict find_name(const struct bs_contents *data, const struct bs_key *name)
{
	struct bs_suffixes suffixes = bs_suffixes_of(data, name);
	enum bs_verdict verdict = BS_REJECTED;

	if (name->class == BLOOMSET_CLASS_SINGLE)
		verdict = bs_lookup_stored(data, name);
	while (verdict != BS_MATCHED && bs_suffixes_next(&suffixes))
		verdict = bs_lookup_stored(data, &suffixes.key) ?: verdict;
	return verdict;
}

static __always_inline enum bs_verdict find(const struct bs_contents *data, const struct bs_key *key,
					    u64 *value)
{
	if (unlikely(data->value)) {
		*value = data->value(data, key);
		return *value ? BS_MATCHED : BS_REJECTED;
	}
	*value = 1;
	if (data->params.key == BLOOMSET_KEY_DOMAIN)
		return find_name(data, key);
	return bs_in_ranges(data->ranges, key) ? BS_MATCHED : find_stored(data, key);
}

/* Counts add up. Any other answer is the youngest generation's. */
static noinline enum bs_verdict find_older(const struct bs_contents *data, const struct bs_key *key,
					   enum bs_verdict verdict, u64 *value)
{
	u64 more;

	for (; data && (data->value || verdict != BS_MATCHED); data = data->older) {
		verdict = find(data, key, &more) ?: verdict;
		*value += data->value ? more : 0;
	}
	return verdict;
}

/* Asks the spares of live contents that packets have begun to use. */
static noinline enum bs_verdict find_in_spares(const struct bs_contents *data, const struct bs_key *key,
					       enum bs_verdict verdict, u64 *value)
{
	const struct bs_contents *next = data->next_generation;

	if (bs_spare_is_used(data->next_layer))
		verdict = find_older(data->next_layer, key, verdict, value);
	if (!bs_spare_is_used(next))
		return verdict;
	verdict = find_older(next, key, verdict, value);
	if (bs_spare_is_used(next->next_layer))
		verdict = find_older(next->next_layer, key, verdict, value);
	return verdict;
}

static __always_inline enum bs_verdict unless_revoked(const struct bs_contents *data,
						      const struct bs_key *key,
						      enum bs_verdict verdict)
{
	if (verdict == BS_MATCHED && bs_contents_revokes(data) && bs_is_revoked(data, key))
		return BS_REVOKED;
	return verdict;
}

/* For any key but a range. Safe in any context. @value counts only for a match. */
enum bs_verdict bs_lookup_value(const struct bs_contents *data, const struct bs_key *key, u64 *value)
{
	enum bs_verdict verdict = find(data, key, value);

	if (unlikely(data->older))
		verdict = find_older(data->older, key, verdict, value);
	if (bs_contents_uses_spares(data))
		verdict = find_in_spares(data, key, verdict, value);
	return unless_revoked(data, key, verdict);
}

/* For contents whose list of layers will not change any more. */
void bs_contents_find_shortcut(struct bs_contents *data)
{
	const struct bs_layer *layer = data->layers[0];

	if (data->params.key != BLOOMSET_KEY_IP || !layer || bs_contents_layer(data, 1) ||
	    data->older || data->value || !layer->ops->blocked)
		return;
	data->shortcut.words = layer->bits.words;
	data->shortcut.lines = layer->bits.count / BS_LINE_BITS;
	memcpy(data->shortcut.secret, layer->hasher.secret, sizeof(data->shortcut.secret));
}

/* For a key that has passed the shortcut. Its other lines are asked for all at once. */
enum bs_verdict bs_lookup_rest(const struct bs_contents *data, const struct bs_key *key, u64 hash)
{
	const struct bs_layer *layer = data->layers[0];
	enum bs_verdict verdict = BS_MATCHED;
	bool passed = true;
	u32 n;

	for (n = 1; n < bs_blocked_probes(&layer->bits); n++) {
		u64 probe = bs_rehash(hash, n);

		passed &= bs_blocked_probe(bs_blocked_line(&layer->bits, probe), probe);
	}
	if (!passed)
		return BS_REJECTED;
	if (layer->layout == BLOOMSET_LAYOUT_TABLE)
		verdict = bs_table_search(layer, key, hash);
	return unless_revoked(data, key, verdict);
}

/* Walks along the range: over stored ranges in one step, over the rest one by one. */
static int covers(const struct bs_contents *data, const struct bs_key *key, u8 source)
{
	struct bs_layer *const *families = data->sources ? data->sources[source].ranges :
							   data->ranges;
	const struct bs_layer *ranges = families[bs_family(key->class)];
	struct bs_range rest = bs_range_of(key), step;
	u64 round, probes = 0;
	u8 bytes[16];

	for (round = 0;; round++) {
		if (!bs_ranges_from(ranges, rest.first, &step) ||
		    bs_addr_below(rest.first, step.first)) {
			struct bs_key address;

			step = (struct bs_range){ rest.first, rest.first };
			address = bs_range_key(bytes, bs_key_addr_size(key), step);
			address.source = source;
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
static bool overlaps(const struct bs_contents *data, const struct bs_key *key)
{
	struct bs_layer **table = bs_contents_table(data, BLOOMSET_CLASS_SINGLE);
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
int bs_lookup_any(const struct bs_contents *data, const struct bs_key *key, u64 *value)
{
	const struct bs_contents *part = data;
	int verdict;
	u32 source;

	if (!bs_class_is_range(key->class))
		return bs_lookup_value(data, key, value);
	*value = 0;
	for (; part && data->params.type != BLOOMSET_TYPE_COUNTING; part = part->older)
		for (source = 0; source < (part->nr_sources ?: 1); source++) {
			verdict = covers(part, key, source);
			if (verdict < 0)
				return verdict;
			*value |= (u64)(verdict == BS_MATCHED) << source;
		}
	verdict = *value ? BS_MATCHED : BS_REJECTED;
	if (verdict == BS_MATCHED && data->revoked && overlaps(data->revoked, key))
		verdict = BS_REVOKED;
	return bs_yield() ?: verdict;
}
