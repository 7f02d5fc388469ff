// SPDX-License-Identifier: GPL-2.0
/* An array's indexes against a plain scan of the same filters, packed side by side. */
#include "bench.h"
#include "userspace/lib/entries.h"

#define QUERIES		600
#define FILTER_WORDS	8

struct race {
	const struct bs_contents *data;
	const u64 *filters;
	struct bs_draft queries[QUERIES];
	u32 flags;
	bool scalar;
};

/* Tag n is about as common as 1/n. */
static const char *tags(u32 universe, bool skewed, u32 count)
{
	static char text[1024];
	char *end = text;

	while (count--)
		end += sprintf(end, "t%llu ",
			       skewed ? (u64)pow(universe, random_below(1 << 20) * 0x1p-20) :
					random_below(universe));
	return text;
}

static u64 with_index(const void *context)
{
	const struct race *race = context;
	static u8 labels[16 << 20];
	u64 size = 0;
	int i;

	use_vectors(!race->scalar);
	for (i = 0; i < QUERIES; i++) {
		struct bs_search search = { bs_batch_of(BLOOMSET_KEY_ELEMENT,
							race->queries[i].bytes,
							race->queries[i].size),
					    race->flags, labels, sizeof(labels) };

		must(bs_array_search(race->data, &search));
		size += search.size;
	}
	use_vectors(true);
	return size;
}

/* Tries every entry, and fetches the labels of those that match, as a search has to. */
static __always_inline u64 scan(const struct bs_array *array, const u64 *entry, const u64 *query,
				bool supersets)
{
	u64 found = 0, missing;
	u32 i, w;

	for (i = 0; i < array->nr_blocks; i++, entry += FILTER_WORDS) {
		for (w = 0, missing = 0; w < FILTER_WORDS; w++)
			missing |= supersets ? query[w] & ~entry[w] : entry[w] & ~query[w];
		if (!missing)
			found += !!*bs_record_label(array, bs_record(array, i));
	}
	return found;
}

static u64 with_scan(const void *context)
{
	const struct race *race = context;
	const struct bs_array *array = bs_array_of(race->data->present.layers[0]);
	u64 found = 0;
	int i;

	for (i = 0; i < QUERIES; i++) {
		struct bs_batch batch = bs_batch_of(BLOOMSET_KEY_ELEMENT, race->queries[i].bytes,
						    race->queries[i].size);
		u64 query[FILTER_WORDS] = {};
		struct bs_key key;

		while (bs_batch_next(&batch, &key))
			bs_array_mark(array, 0, bs_hash(&array->layer.hasher, &key), query);
		found += race->flags ? scan(array, race->filters, query, true) :
				       scan(array, race->filters, query, false);
	}
	return found;
}

static void run_race(struct race *race, const char *name, u32 universe, bool skewed)
{
	struct race scalar;
	char what[64];
	int i;

	for (i = 0; i < QUERIES; i++) {
		const char *text = tags(universe, skewed, race->flags ? 3 : 16);

		race->queries[i] = (struct bs_draft){};
		must(bs_draft_query(race->queries + i, BLOOMSET_KEY_ELEMENT, text, strlen(text)));
	}
	sprintf(what, "%s, %s (%.0f found)", race->flags ? "supersets" : "subsets", name,
		(double)with_scan(race) / QUERIES);
	compare(what, QUERIES, (struct contender){ "array", with_index, race },
		(struct contender){ "scan", with_scan, race }, race->flags ? 20 : 10);
	scalar = *race;
	scalar.scalar = true;
	if (race->flags && skewed)
		compare("  with and without AVX2", QUERIES,
			(struct contender){ "vector", with_index, race },
			(struct contender){ "scalar", with_index, &scalar }, 0);
	for (i = 0; i < QUERIES; i++)
		free(race->queries[i].bytes);
}

/* Entries have 2 to 12 tags. */
static void measure(const char *name, u32 entries, u32 universe, bool skewed)
{
	struct bs_contents *data = created((struct bs_params){ .type = BLOOMSET_TYPE_ARRAY }, 1);
	struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_ELEMENT, "");
	const struct bs_array *array;
	struct race race = {};
	u64 *filters;
	u32 i;

	for (i = 0; i < entries; i++) {
		const char *text = tags(universe, skewed, 2 + random_below(11));

		must(bloomset_keys_add_entry(keys, "label", 5, text, strlen(text)));
	}
	must(apply(&data, BS_ADD, keys));
	array = bs_array_of(data->present.layers[0]);
	must(bs_filter_words(array, 0) == FILTER_WORDS ? 0 : -EDOM);
	must(bs_mem_alloc((void **)&filters, 8ULL * FILTER_WORDS * entries));
	for (i = 0; i < entries; i++)
		memcpy(filters + FILTER_WORDS * i, bs_record_filter(bs_record(array, i)),
		       8 * FILTER_WORDS);
	race.data = data;
	race.filters = filters;
	for (race.flags = 0; race.flags <= BLOOMSET_SEARCH_SUPERSETS; race.flags++)
		run_race(&race, name, universe, skewed);
	bs_mem_free(filters, 8ULL * FILTER_WORDS * entries);
	bs_contents_put(data);
}

int main(void)
{
	measure("100 k, even", 100000, 1000, false);
	measure("100 k, skewed", 100000, 100000, true);
	measure("1 M, even", 1000000, 1000, false);
	measure("1 M, skewed", 1000000, 100000, true);
	return 0;
}
