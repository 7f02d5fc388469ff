// SPDX-License-Identifier: GPL-2.0
/*
 * batches_bench LIBRARY KIND SIZE: bloomset_query() on the sets that shapes.py has left in this
 * directory, beside the fresh one in another build's LIBRARY. Packed keys of the KIND have SIZE.
 */
#include <dlfcn.h>
#include <limits.h>

#include "bench.h"

#define MOST_KEYS 1000000

/* A build of the library, with a set and a list of keys of its own. */
struct asker {
	typeof(bloomset_open) *open;
	typeof(bloomset_keys_new) *keys_new;
	typeof(bloomset_keys_add) *keys_add;
	typeof(bloomset_query) *query;
	struct bloomset *set;
	struct bloomset_keys *keys;
	u64 count;
};

static const char *kind;
static u32 key_size;

static void *symbol(void *library, const char *name)
{
	void *function = library ? dlsym(library, name) : NULL;

	must(function ? 0 : bloomset_fail(-ENOENT, "%s", dlerror()));
	return function;
}

static struct asker from_library(const char *path)
{
	void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);

	return (struct asker){
		.open = symbol(library, "bloomset_open"),
		.keys_new = symbol(library, "bloomset_keys_new"),
		.keys_add = symbol(library, "bloomset_keys_add"),
		.query = symbol(library, "bloomset_query"),
	};
}

static void read_keys(struct asker *asker, const char *outcome)
{
	char path[PATH_MAX], key[UCHAR_MAX];
	FILE *file;

	snprintf(path, sizeof(path), "%s.%s", kind, outcome);
	file = fopen(path, "rb");
	must(file ? 0 : -errno);
	must(asker->keys_new(&asker->keys, key_size > 16 ? BLOOMSET_KEY_DOMAIN : BLOOMSET_KEY_IP));
	for (asker->count = 0; asker->count < MOST_KEYS && fread(key, key_size, 1, file);
	     asker->count++)
		must(asker->keys_add(asker->keys, key, key_size));
	fclose(file);
}

static uint64_t results[MOST_KEYS];

static u64 ask(const void *context)
{
	const struct asker *asker = context;

	must(asker->query(asker->set, asker->keys, results));
	return results[0];
}

/* Opens the set of that @shape, and checks that it finds all keys if they are @hits, or few. */
static void open_set(struct asker *asker, const char *shape, bool hits)
{
	char path[PATH_MAX];
	u64 i, found = 0;

	snprintf(path, sizeof(path), "./%s.%s", kind, shape);
	must(asker->open(&asker->set, path, 0));
	ask(asker);
	for (i = 0; i < asker->count; i++)
		found += !!results[i];
	must((hits ? found == asker->count : found < asker->count / 500) ? 0 : -EDOM);
}

static void compare_shapes(const char *library, bool hits)
{
	/* A miss of an IPv4 address may take so many times as long as the baseline's. */
	static const struct {
		const char *name;
		double slower;
	} shapes[] = {
		{ "fresh" }, { "exact" }, { "prefixes", 1.5 }, { "grown", 1.5 },
		{ "expiring", 1.5 }, { "merged", 3.5 }, { "counting", 2.5 },
	};
	struct asker ours = { bloomset_open, bloomset_keys_new, bloomset_keys_add, bloomset_query };
	struct asker theirs = from_library(library);
	const char *outcome = hits ? "hit" : "miss";
	char what[64];
	size_t i;

	read_keys(&ours, outcome);
	read_keys(&theirs, outcome);
	open_set(&theirs, "fresh", hits);
	for (i = 0; i < ARRAY_SIZE(shapes); i++) {
		bool has_target = shapes[i].slower && !hits && key_size == 4;

		open_set(&ours, shapes[i].name, hits);
		snprintf(what, sizeof(what), "batched %s, %s", outcome, kind);
		compare(what, ours.count, (struct contender){ shapes[i].name, ask, &ours },
			(struct contender){ "baseline's fresh", ask, &theirs },
			has_target ? 1 / shapes[i].slower : 0);
		bloomset_close(ours.set);
	}
	bloomset_keys_free(ours.keys);
}

int main(int argc, char **argv)
{
	must(argc == 4 ? 0 : -EINVAL);
	kind = argv[2];
	key_size = (u8)atoi(argv[3]);
	compare_shapes(argv[1], false);
	compare_shapes(argv[1], true);
	return 0;
}
