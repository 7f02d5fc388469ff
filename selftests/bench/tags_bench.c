// SPDX-License-Identifier: GPL-2.0
/*
 * Arrays of tags beside an inverted index of Roaring bitmaps, on made-up shopping baskets. Each
 * contender gets a query as text, and hands the label of each match to a visitor.
 *
 * The peer finds supersets by ANDing bitmaps, the smallest first. For subsets it files each entry
 * under its rarest element. Its elements' numbers come from a hash table, as ours do.
 */
#include <linux/xxhash.h>
#include <roaring/roaring.h>

#include "bench.h"

#define QUERIES		4000
#define MOST_ELEMENTS	64
#define NAME_SIZE	8
#define TEXT_SIZE	(MOST_ELEMENTS * NAME_SIZE)

struct element {
	char name[NAME_SIZE];
	roaring_bitmap_t *entries;
	u32 count;
	u32 *filed, nr_filed;
	u32 asked_in;
};

struct basket {
	char label[NAME_SIZE];
	u32 label_len, count;
	u32 *elements;
};

struct race {
	struct basket *baskets;
	u32 nr_baskets;
	struct element *table;
	u32 nr_elements, nr_slots;
	u32 *found;
	char queries[QUERIES][TEXT_SIZE];
	u32 flags;
};

struct entrant {
	const struct race *race;
	struct bloomset *set;
};

static u32 slot_of(const struct race *race, const char *name, size_t len)
{
	u32 at = bs_scale(xxh64(name, len, 0), race->nr_slots);

	while (*race->table[at].name &&
	       (memcmp(race->table[at].name, name, len) || race->table[at].name[len]))
		at = (at + 1) % race->nr_slots;
	return at;
}

/* Item n is about as common as 1/n. */
static u32 random_element(struct race *race)
{
	u32 rank = pow(race->nr_elements, random_below(1 << 20) * 0x1p-20);
	char name[NAME_SIZE] = {};
	u32 slot = slot_of(race, name, sprintf(name, "%u", rank));

	memcpy(race->table[slot].name, name, sizeof(name));
	return slot;
}

/* Baskets have 1 to 64 items, ten in the mean, and more often few than many. */
static void make_basket(struct race *race, u32 number)
{
	struct basket *basket = &race->baskets[number];
	u32 wanted = 1;

	while (wanted < MOST_ELEMENTS - 1 && random_below(11))
		wanted++;
	basket->label_len = sprintf(basket->label, "%u", number + 1);
	basket->elements = calloc(wanted, sizeof(u32));
	while (wanted--) {
		u32 slot = random_element(race);
		struct element *element = &race->table[slot];

		if (!element->entries)
			element->entries = roaring_bitmap_create();
		if (roaring_bitmap_contains(element->entries, number))
			continue;
		roaring_bitmap_add(element->entries, number);
		element->count++;
		basket->elements[basket->count++] = slot;
	}
}

/* Finishes the peer's indexes, and returns the bytes of its bitmaps. */
static u64 finish_peer(struct race *race)
{
	u64 bytes = 0;
	u32 i, n;

	for (i = 0; i < race->nr_baskets; i++) {
		const struct basket *basket = &race->baskets[i];
		struct element *rarest = &race->table[basket->elements[0]];

		for (n = 1; n < basket->count; n++)
			if (race->table[basket->elements[n]].count < rarest->count)
				rarest = &race->table[basket->elements[n]];
		if (!rarest->filed)
			rarest->filed = calloc(rarest->count, sizeof(u32));
		rarest->filed[rarest->nr_filed++] = i;
	}
	for (i = 0; i < race->nr_slots; i++) {
		if (!race->table[i].entries)
			continue;
		roaring_bitmap_run_optimize(race->table[i].entries);
		bytes += roaring_bitmap_portable_size_in_bytes(race->table[i].entries);
	}
	return bytes;
}

/* Writes up to so many elements of @basket after the text at @to, and returns its new end. */
static char *write_elements(char *to, const struct race *race, const struct basket *basket,
			    u32 most)
{
	u32 i;

	for (i = 0; i < basket->count && i < most; i++)
		to += sprintf(to, "%s ", race->table[basket->elements[i]].name);
	return to;
}

static struct bloomset *load(const struct race *race, bool exact)
{
	const struct bloomset_opts opts = {
		.size = sizeof(opts), .type = BLOOMSET_TYPE_ARRAY, .exact = exact,
	};
	struct bloomset_keys *keys;
	const struct basket *basket;
	char text[TEXT_SIZE];
	struct bloomset *set;

	must(bloomset_keys_new(&keys, BLOOMSET_KEY_ELEMENT));
	for (basket = race->baskets; basket < race->baskets + race->nr_baskets; basket++)
		must(bloomset_keys_add_entry(keys, basket->label, basket->label_len, text,
					     write_elements(text, race, basket, U32_MAX) - text));
	must(bloomset_open(&set, "/dev/null", 0));
	must(bloomset_load(set, &opts, keys, NULL));
	bloomset_keys_free(keys);
	return set;
}

static noinline int take_label(void *sum, const char *label, size_t len, u32 mark)
{
	*(u64 *)sum += 1 + ((u64)label[len - 1] << 32);
	return 0;
}

static u64 with_array(const void *context)
{
	const struct entrant *entrant = context;
	const struct race *race = entrant->race;
	u64 sum = 0;
	int i;

	for (i = 0; i < QUERIES; i++)
		must(bloomset_search(entrant->set, race->queries[i], strlen(race->queries[i]),
				     race->flags, take_label, &sum));
	return sum;
}

/* Lists the elements of a query's @text, the rarest first, and returns their number. */
static u32 look_up(const struct race *race, const char *text, struct element **elements)
{
	u32 at, count = 0;
	size_t len;

	for (; (len = strcspn(text, " ")); text += len + 1) {
		elements[count] = &race->table[slot_of(race, text, len)];
		for (at = count++; at && elements[at - 1]->count > elements[at]->count; at--)
			swap(elements[at - 1], elements[at]);
	}
	return count;
}

static u32 find_supersets(const struct race *race, struct element **elements, u32 count)
{
	roaring_bitmap_t *common = roaring_bitmap_and(elements[0]->entries, elements[1]->entries);
	u32 i, found;

	for (i = 2; i < count; i++)
		roaring_bitmap_and_inplace(common, elements[i]->entries);
	found = roaring_bitmap_get_cardinality(common);
	roaring_bitmap_to_uint32_array(common, race->found);
	roaring_bitmap_free(common);
	return found;
}

/* The matches come in no order, which spares the peer some work that an array does. */
static u32 find_subsets(const struct race *race, struct element **elements, u32 count)
{
	static u32 query;
	u32 i, n, has, found = 0;

	query++;
	for (i = 0; i < count; i++)
		elements[i]->asked_in = query;
	for (i = 0; i < count; i++)
		for (n = 0; n < elements[i]->nr_filed; n++) {
			const struct basket *basket = &race->baskets[elements[i]->filed[n]];

			for (has = 0; has < basket->count; has++)
				if (race->table[basket->elements[has]].asked_in != query)
					break;
			if (has == basket->count)
				race->found[found++] = elements[i]->filed[n];
		}
	return found;
}

static u64 with_peer(const void *context)
{
	struct element *elements[MOST_ELEMENTS];
	const struct race *race = context;
	u32 i, n, count;
	u64 sum = 0;

	for (i = 0; i < QUERIES; i++) {
		count = look_up(race, race->queries[i], elements);
		count = race->flags ? find_supersets(race, elements, count) :
				      find_subsets(race, elements, count);
		for (n = 0; n < count; n++)
			take_label(&sum, race->baskets[race->found[n]].label,
				   race->baskets[race->found[n]].label_len, 0);
	}
	return sum;
}

/* A query has so many elements of one basket, or for 0 all of one that has at most 16. */
static void run_queries(struct race *race, struct bloomset *const *sets, u32 flags, u32 size)
{
	const struct entrant filters = { race, sets[0] }, exact = { race, sets[1] };
	const struct contender peer = { "peer", with_peer, race };
	const struct basket *basket;
	char what[64];
	int i;

	race->flags = flags;
	for (i = 0; i < QUERIES; i++) {
		do
			basket = &race->baskets[random_below(race->nr_baskets)];
		while (size ? basket->count < size : basket->count > 16);
		write_elements(race->queries[i], race, basket, size ?: U32_MAX);
	}
	must(with_array(&exact) == with_peer(race) ? 0 : -EDOM);
	if (flags)
		sprintf(what, "  supersets of %u (%u found)", size, (u32)with_peer(race) / QUERIES);
	else
		sprintf(what, "  subsets (%u found)", (u32)with_peer(race) / QUERIES);
	compare(what, QUERIES, (struct contender){ "exact", with_array, &exact }, peer, 1 / 1.5);
	compare(what, QUERIES, (struct contender){ "filters", with_array, &filters }, peer, 0);
}

static u64 bytes_of(struct bloomset *set)
{
	const struct bloomset_info *info;

	must(bloomset_info(set, &info));
	return info->bytes;
}

static void free_peer(struct race *race)
{
	u32 i;

	for (i = 0; i < race->nr_baskets; i++)
		free(race->baskets[i].elements);
	for (i = 0; i < race->nr_slots; i++) {
		if (race->table[i].entries)
			roaring_bitmap_free(race->table[i].entries);
		free(race->table[i].filed);
	}
	free(race->baskets);
	free(race->table);
	free(race->found);
}

static void measure(u32 baskets, u32 elements)
{
	static struct race race;
	struct bloomset *sets[2];
	char figures[128];
	u64 bitmaps;
	u32 i;

	race = (struct race){
		.baskets = calloc(baskets, sizeof(struct basket)),
		.nr_baskets = baskets,
		.table = calloc(2 * elements, sizeof(struct element)),
		.nr_elements = elements,
		.nr_slots = 2 * elements,
		.found = calloc(baskets, sizeof(u32)),
	};
	for (i = 0; i < baskets; i++)
		make_basket(&race, i);
	bitmaps = finish_peer(&race);
	sets[0] = load(&race, false);
	sets[1] = load(&race, true);

	printf("%u baskets of %u items\n", baskets, elements);
	sprintf(figures, "exact %llu, filters %llu, bitmaps %llu KiB", bytes_of(sets[1]) >> 10,
		bytes_of(sets[0]) >> 10, bitmaps >> 10);
	print_row("  memory", figures, (double)bytes_of(sets[0]) / bytes_of(sets[1]), 2);
	run_queries(&race, sets, BLOOMSET_SEARCH_SUPERSETS, 2);
	run_queries(&race, sets, BLOOMSET_SEARCH_SUPERSETS, 3);
	run_queries(&race, sets, 0, 0);
	bloomset_close(sets[0]);
	bloomset_close(sets[1]);
	free_peer(&race);
}

int main(void)
{
	measure(22000, 16000);
	measure(300000, 50000);
	return 0;
}
