// SPDX-License-Identifier: GPL-2.0
/* Describing a layer, and holding another against that description. See evidence.h. */
#include "evidence.h"
#include "kernel/core/layouts/counters.h"
#include "kernel/core/layouts/filters.h"
#include "kernel/core/layouts/ranges.h"

/* A signature is made of so many items, and the sample of a table of at most so many. */
#define SIGNED_ITEMS	16
#define SAMPLED_KEYS	32
/* The place of a key is its hash without so many low bits. */
#define KEY_SHIFT	24
/* The most bytes that an item takes in a sample: a gap of 64 bits and a count of 32, as LEB128. */
#define ITEM_MAX_BYTES	15

/**
 * struct summary - what is known of a layer that is being described
 * @base: gets the sample
 * @digest: of the items so far
 * @weight: of the items so far
 * @last: the place of the sample's last item
 * @count: how many of @lowest are in use
 * @lowest: the hashes that go into the signature, in rising order for a table or for ranges
 */
struct summary {
	struct bloomset_image_base *base;
	u64 digest;
	struct bs_addr weight;
	u64 last;
	u32 count;
	u64 lowest[SAMPLED_KEYS];
};

/**
 * struct item - an item of a sample, and how far that has been read; starts as zeros
 * @place: its place
 * @amount: its amount
 * @next: where in the sample the next one starts
 */
struct item {
	u64 place;
	u64 amount;
	u32 next;
};

/* A hash that layers have in common if a merge can make them one. */
u64 bs_evidence_shape(const struct bs_layer *layer)
{
	u64 shape = layer->layout | layer->class << 8;

	if (!bs_layer_is_filter(layer))
		return shape;
	shape |= layer->cells.bits << 16 | (u64)layer->bits.hashes << 24 | layer->key_bytes << 32;
	shape = bs_mix_both(shape, layer->places);
	shape = bs_mix_both(shape, layer->hasher.seed.key[0]);
	return bs_mix_both(shape, layer->hasher.seed.key[1]);
}

/* The hash of the keys in tables. Exact sets with any seeds can be merged, so it has none. */
static void init_common_hasher(struct bs_hasher *hasher, u8 kind)
{
	static const u8 zeros[BLOOMSET_SEED_SIZE];

	bs_hasher_init(hasher, kind, zeros);
}

static void put_number(struct bloomset_image_base *base, u64 number)
{
	for (; number > 0x7f; number >>= 7)
		base->sample[base->sample_size++] = number | 0x80;
	base->sample[base->sample_size++] = number;
}

static u64 get_number(const struct bloomset_image_base *base, u32 *at)
{
	u64 number = 0;
	u32 shift;

	for (shift = 0; *at < base->sample_size && shift < 64; shift += 7) {
		u8 byte = base->sample[(*at)++];

		number |= (u64)(byte & 0x7f) << shift;
		if (!(byte & 0x80))
			break;
	}
	return number;
}

/* Puts an item into the sample. Returns false if that is full. */
static bool put_item(struct summary *summary, u64 place, u32 amount)
{
	struct bloomset_image_base *base = summary->base;

	if (base->sample_size > BLOOMSET_SAMPLE_SIZE - ITEM_MAX_BYTES)
		return false;
	put_number(base, place - summary->last);
	if (base->flags & BLOOMSET_BASE_COUNTS)
		put_number(base, amount);
	summary->last = place;
	return true;
}

/* Moves @item on to the next one of the sample. Returns false after the last. */
static bool next_item(const struct bloomset_image_base *base, struct item *item)
{
	if (item->next >= base->sample_size)
		return false;
	item->place += get_number(base, &item->next);
	item->amount = base->flags & BLOOMSET_BASE_COUNTS ? get_number(base, &item->next) : 1;
	return true;
}

/* Takes the next item of a filter. Returns false if no further one is wanted. */
static bool sample_filter(struct summary *summary, u64 place, u32 amount)
{
	if (summary->count < SIGNED_ITEMS)
		summary->lowest[summary->count++] = bs_mix_both(place, amount);
	return put_item(summary, place, amount);
}

static void summarize_bits(struct summary *summary, const struct bs_bits *bits)
{
	bool wanted = true;
	u64 i, word;

	for (i = 0; i < bs_bits_bytes(bits) / 8; i++) {
		word = bs_word(bits->words + i);
		summary->weight.lo += hweight64(word);
		for (; word && wanted; word &= word - 1)
			wanted = sample_filter(summary, 64 * i + __ffs64(word), 1);
		bs_pause(i);
	}
}

static void summarize_cells(struct summary *summary, const struct bs_layer *layer)
{
	bool wanted = true;
	u64 cell;

	bs_for_each_cell(cell, layer) {
		u32 count = bs_cell(bs_counters_of(layer), cell);

		summary->weight.lo += count;
		if (wanted)
			wanted = sample_filter(summary, cell, count);
	}
}

/* Takes the @hash of a key or a range into the digest, and keeps it if it is among the lowest. */
static void take_hash(struct summary *summary, u64 hash)
{
	u32 i;

	summary->digest += hash;
	if (summary->count == SAMPLED_KEYS && hash >= summary->lowest[SAMPLED_KEYS - 1])
		return;
	summary->count = min_t(u32, summary->count + 1, SAMPLED_KEYS);
	for (i = summary->count - 1; i && summary->lowest[i - 1] > hash; i--)
		summary->lowest[i] = summary->lowest[i - 1];
	summary->lowest[i] = hash;
}

static void summarize_table(struct summary *summary, const struct bs_layer *table, u8 kind)
{
	struct bs_cursor cursor = {};
	struct bs_hasher hasher;
	struct bs_key key;
	u32 i;

	init_common_hasher(&hasher, kind);
	for (; bs_layer_next(table, &cursor, &key); summary->weight.lo++)
		take_hash(summary, bs_hash(&hasher, &key));
	for (i = 0; i < summary->count; i++)
		put_item(summary, summary->lowest[i] >> KEY_SHIFT, 1);
}

/* Adds the addresses of @range to @weight. All of IPv6 would be one too many, and counts less. */
static void weigh_range(struct bs_addr *weight, struct bs_range range)
{
	u64 lo = range.last.lo - range.first.lo;

	weight->hi += range.last.hi - range.first.hi - (range.last.lo < range.first.lo);
	weight->hi += weight->lo + lo < lo;
	weight->lo += lo;
	if (~weight->hi || ~weight->lo)
		*weight = bs_addr_after(*weight);
}

static u32 address_size(const struct bs_layer *ranges)
{
	return ranges->class == BLOOMSET_CLASS_RANGE4 ? 4 : 16;
}

static u64 lead_of(struct bs_addr addr, u32 size)
{
	return size == 4 ? addr.lo : addr.hi;
}

static void summarize_ranges(struct summary *summary, const struct bs_layer *layer)
{
	const struct bs_ranges *ranges = bs_ranges_of(layer);
	u32 i, size = address_size(layer);

	for (i = 0; i < ranges->count; i++) {
		const struct bs_range range = bs_ranges_at(ranges, size, i);

		weigh_range(&summary->weight, range);
		take_hash(summary, bs_mix_both(bs_mix_both(range.first.hi, range.first.lo),
					       bs_mix_both(range.last.hi, range.last.lo)));
		put_item(summary, lead_of(range.first, size), 1);
		put_item(summary, lead_of(range.last, size), 1);
		bs_pause(i);
	}
}

static u8 flags_of(const struct bs_layer *layer)
{
	u8 flags = 0;

	if (bs_layer_is_filter(layer) && layer->cells.update != BLOOMSET_UPDATE_ALL)
		flags |= BLOOMSET_BASE_ONLY_GAINS;
	if (bs_layer_counts(layer))
		flags |= BLOOMSET_BASE_COUNTS;
	if (bs_is_conservative(layer))
		flags |= BLOOMSET_BASE_CONSERVATIVE;
	if (layer->cells.base_bits)
		flags |= BLOOMSET_BASE_SPLIT;
	return flags;
}

/* Describes @layer in @base, but for its place in a set. Returns false if it has no key. */
bool bs_evidence_of(struct bloomset_image_base *base, const struct bs_layer *layer, u8 kind)
{
	struct summary summary = { .base = base };
	u64 signature = bs_evidence_shape(layer);
	u32 i;

	*base = (struct bloomset_image_base){
		.shape = cpu_to_le64(signature),
		.key_class = layer->class,
		.flags = flags_of(layer),
	};
	if (bs_class_is_range(layer->class))
		summarize_ranges(&summary, layer);
	else if (!bs_layer_is_filter(layer))
		summarize_table(&summary, layer, kind);
	else if (bs_layer_counts(layer))
		summarize_cells(&summary, layer);
	else
		summarize_bits(&summary, &layer->bits);
	if (bs_layer_is_filter(layer))
		summary.digest = bs_filter_fingerprint(layer);

	for (i = 0; i < min_t(u32, summary.count, SIGNED_ITEMS); i++)
		signature = bs_mix_both(signature, summary.lowest[i]);
	base->signature = cpu_to_le32(signature | 1);
	base->digest = cpu_to_le64(summary.digest);
	base->weight[0] = cpu_to_le64(summary.weight.lo);
	base->weight[1] = cpu_to_le64(summary.weight.hi);
	return summary.count;
}

static bool touches_lead(const struct bs_layer *layer, u64 lead)
{
	const u32 size = address_size(layer);
	struct bs_addr addr = { .hi = size == 4 ? 0 : lead, .lo = size == 4 ? lead : 0 };
	const struct bs_ranges *ranges = bs_ranges_of(layer);
	struct bs_range range;

	if (!ranges->count)
		return false;
	range = bs_ranges_at(ranges, size, bs_ranges_search(ranges, size, 0, ranges->count, addr));
	return lead_of(range.first, size) <= lead && lead <= lead_of(range.last, size);
}

/* The amount that @layer, which is no table, has at @place. That may be any number. */
static u32 amount_at(const struct bs_layer *layer, u64 place)
{
	if (bs_class_is_range(layer->class))
		return touches_lead(layer, place);
	if (bs_layer_counts(layer))
		return place < layer->nr_cells ? bs_cell(bs_counters_of(layer), place) : 0;
	if (place >= layer->places)
		return 0;
	return bs_word(layer->bits.words + place / 64) >> place % 64 & 1;
}

static void look_up_sample(struct bs_likeness *likeness, const struct bloomset_image_base *base,
			   const struct bs_layer *layer)
{
	struct item item = {};
	u32 copies = U32_MAX;

	for (; next_item(base, &item); likeness->sampled++) {
		u32 amount = amount_at(layer, item.place);

		likeness->missing += amount < item.amount;
		copies = min(copies, amount / (u32)clamp(item.amount, (u64)1, (u64)U32_MAX));
	}
	likeness->copies = max(copies, 1U);
}

static bool has_place(const struct bloomset_image_base *base, u64 place)
{
	struct item item = {};

	while (next_item(base, &item))
		if (item.place >= place)
			return item.place == place;
	return false;
}

/* A table cannot be asked for a hash, so each of its keys is looked for in the sample. */
static void search_sample(struct bs_likeness *likeness, const struct bloomset_image_base *base,
			  const struct bs_layer *table, u8 kind)
{
	struct bs_cursor cursor = {};
	struct bs_hasher hasher;
	struct item last = {};
	struct bs_key key;

	while (next_item(base, &last))
		likeness->sampled++;
	likeness->missing = likeness->sampled;
	likeness->copies = 1;

	init_common_hasher(&hasher, kind);
	while (likeness->missing && bs_layer_next(table, &cursor, &key)) {
		u64 place = bs_hash(&hasher, &key) >> KEY_SHIFT;

		likeness->missing -= place <= last.place && has_place(base, place);
	}
}

static struct bs_addr weight_of(const struct bloomset_image_base *base)
{
	return (struct bs_addr){ .hi = le64_to_cpu(base->weight[1]),
				 .lo = le64_to_cpu(base->weight[0]) };
}

/* Holds @layer against @base, which may come from an image. */
struct bs_likeness bs_evidence_compare(const struct bloomset_image_base *base,
				       const struct bs_layer *layer, u8 kind)
{
	struct bs_likeness likeness = {};
	struct bloomset_image_base own;
	bool as_heavy;

	if (bs_layer_is_filter(layer) || bs_class_is_range(layer->class))
		look_up_sample(&likeness, base, layer);
	else
		search_sample(&likeness, base, layer, kind);

	bs_evidence_of(&own, layer, kind);
	as_heavy = !memcmp(own.weight, base->weight, sizeof(own.weight));
	likeness.same = as_heavy && own.digest == base->digest;
	/* Equal split cells may be in different slots, and then have different fingerprints. */
	if ((own.flags | base->flags) & BLOOMSET_BASE_SPLIT)
		likeness.same = as_heavy && !likeness.missing && own.signature == base->signature;
	likeness.heavier = bs_addr_below(weight_of(base), weight_of(&own));
	likeness.weight = le64_to_cpu(own.weight[0]);
	return likeness;
}
