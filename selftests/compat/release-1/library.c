// SPDX-License-Identifier: GPL-2.0
/*
 * library files|kernel IMAGES: calls each function of release 1's library, and checks the results.
 * IMAGES is the release's folder of images. Sets are files in the current directory, or kernel
 * sets; hooks and events need the latter.
 */
#include <errno.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "../check.h"
#include "userspace/lib/libbloomset.h"

#define WITH_LENGTH(text)	text, strlen(text)
#define OPTS(...) \
	(&(struct bloomset_opts){ .size = sizeof(struct bloomset_opts), __VA_ARGS__ })
#define FOUND_SIZE		256

static const uint8_t seed[BLOOMSET_SEED_SIZE] = { 1 };
static const char *images;
static bool in_kernel;

static struct bloomset *open_set(const char *name)
{
	struct bloomset *set;

	EQUAL(0, bloomset_open(&set, name, in_kernel ? BLOOMSET_OPEN_KERNEL : BLOOMSET_OPEN_FILE));
	return set;
}

/* Returns a list of the keys in @text, which has a semicolon between each two. */
static struct bloomset_keys *keys_of(enum bloomset_key kind, const char *text)
{
	struct bloomset_keys *keys;

	EQUAL(0, bloomset_keys_new(&keys, kind));
	while (*text) {
		size_t len = strcspn(text, ";");

		EQUAL(0, bloomset_keys_add_text(keys, text, len));
		text += text[len] ? len + 1 : len;
	}
	return keys;
}

static uint64_t answer(struct bloomset *set, const char *address)
{
	struct bloomset_keys *keys = keys_of(BLOOMSET_KEY_IP, address);
	uint64_t result;

	EQUAL(0, bloomset_query(set, keys, &result));
	bloomset_keys_free(keys);
	return result;
}

/* Adds, deletes or revokes the addresses. Returns how many that changed. */
static uint64_t change(int (*apply)(struct bloomset *set, struct bloomset_keys *keys,
				    struct bloomset_changes *changes),
		       struct bloomset *set, const char *addresses)
{
	struct bloomset_keys *keys = keys_of(BLOOMSET_KEY_IP, addresses);
	struct bloomset_changes changes = {};

	EQUAL(0, apply(set, keys, &changes));
	EQUAL(0, changes.overruled);
	bloomset_keys_free(keys);
	return changes.changed;
}

static const struct bloomset_info *info_of(struct bloomset *set)
{
	const struct bloomset_info *info;

	EQUAL(0, bloomset_info(set, &info));
	return info;
}

static void keys_and_words(void)
{
	static uint8_t key[BLOOMSET_KEY_MAX];
	struct bloomset_keys *keys = keys_of(BLOOMSET_KEY_IP, "::1");
	const char *text = "Two, words", *end = text + strlen(text);
	char name[BLOOMSET_SOURCE_SIZE];

	EQUAL(8, bloomset_key_parse(BLOOMSET_KEY_IP, WITH_LENGTH("192.0.2.0/24"), key));
	CHECK(!memcmp(key, "\xc0\0\2\0\xc0\0\2\xff", 8));
	EQUAL(0, bloomset_keys_add(keys, key, 8));
	EQUAL(2, bloomset_keys_count(keys));
	bloomset_keys_clear(keys);
	EQUAL(0, bloomset_keys_count(keys));
	EQUAL(-EINVAL, bloomset_keys_add_text(keys, WITH_LENGTH("nonsense")));
	CHECK(strstr(bloomset_errmsg(), "IP address"));
	bloomset_keys_free(keys);

	EQUAL(10, bloomset_key_parse(BLOOMSET_KEY_DOMAIN, WITH_LENGTH("*.A.example."), key));
	CHECK(!memcmp(key, ".a.example", 10));
	EQUAL(3, bloomset_next_word(&text, end, key));
	CHECK(!memcmp(key, "two", 3));
	EQUAL(5, bloomset_next_word(&text, end, key));
	EQUAL(0, bloomset_next_word(&text, end, key));
	EQUAL(1, bloomset_has_words(WITH_LENGTH("A zebra, a yak."), WITH_LENGTH("YAK zebra")));
	EQUAL(0, bloomset_has_words(WITH_LENGTH("A zebra"), WITH_LENGTH("yak zebra")));
	CHECK(!strcmp("drop.txt", bloomset_source_name(name, "lists/drop.txt")));
}

static int append_member(void *found, const char *text, size_t len, bool revoked)
{
	size_t used = strlen(found);

	snprintf((char *)found + used, FOUND_SIZE - used, "%s%.*s;", revoked ? "!" : "", (int)len,
		 text);
	return 0;
}

static void exact_sets(void)
{
	struct bloomset *set = open_set("exact"), *other = open_set("other");
	char found[FOUND_SIZE] = "";
	enum bloomset_type type;
	enum bloomset_key key;

	EQUAL(-ENOENT, bloomset_kind(set, &type, &key));
	EQUAL(0, bloomset_create(set, OPTS(.type = BLOOMSET_TYPE_EXACT, .capacity = 10)));
	EQUAL(-EEXIST, bloomset_create(set, OPTS()));
	EQUAL(0, bloomset_kind(set, &type, &key));
	CHECK(type == BLOOMSET_TYPE_EXACT && key == BLOOMSET_KEY_IP);
	EQUAL(3, change(bloomset_add, set, "::1;::2;::3;::1"));
	EQUAL(1, change(bloomset_del, set, "::2;::9"));
	EQUAL(1, change(bloomset_revoke, set, "::3"));
	CHECK(answer(set, "::1") && !answer(set, "::2") && !answer(set, "::3"));
	EQUAL(0, bloomset_members(set, append_member, found));
	CHECK(!strcmp(found, "::1;"));

	EQUAL(0, bloomset_copy(other, set));
	EQUAL(0, bloomset_flush(set));
	EQUAL(0, bloomset_swap(set, other));
	CHECK(answer(set, "::1") && !answer(other, "::1"));
	EQUAL(-EEXIST, bloomset_rename(set, other));
	EQUAL(0, bloomset_destroy(other));
	EQUAL(0, bloomset_rename(set, other));
	EQUAL(1, answer(other, "::1"));
	EQUAL(-ENOENT, bloomset_destroy(set));
	bloomset_close(set);
	bloomset_close(other);
}

static void loads_merges_and_deltas(void)
{
	struct bloomset *set = open_set("bloom"), *like = open_set("like"), *old, *delta;
	struct bloomset_keys *keys = keys_of(BLOOMSET_KEY_IP, "::1;192.0.2.0/24");
	struct bloomset_keys *revoked = keys_of(BLOOMSET_KEY_IP, "192.0.2.7");
	const struct bloomset_info *info;

	EQUAL(0, bloomset_load(set, OPTS(.error = 1e-4, .capacity = 100, .seed = seed), keys,
			       revoked));
	CHECK(answer(set, "192.0.2.6") && !answer(set, "192.0.2.7"));
	info = info_of(set);
	CHECK(!strcmp(info->name, "bloom") && info->entries == 2 && info->revoked == 1);
	CHECK(info->error > 0.99e-4 && info->error < 1.01e-4 && !info->delta);
	EQUAL(in_kernel, !!info->counters);
	EQUAL(2, info->nr_layers);
	EQUAL(BLOOMSET_LAYOUT_BLOCKED, info->layers[0]->layout);
	EQUAL(100, info->layers[0]->capacity);
	EQUAL(BLOOMSET_CLASS_RANGE4, info->layers[1]->key_class);

	EQUAL(0, bloomset_open(&old, "old.bloom", 0));
	EQUAL(0, bloomset_open(&delta, "./delta", 0));
	EQUAL(0, bloomset_copy(old, set));
	EQUAL(0, bloomset_create(like, OPTS(.like = set)));
	EQUAL(1, change(bloomset_add, like, "::2"));
	EQUAL(1, bloomset_merge(set, &like, 1, BLOOMSET_MERGE_FLAT));
	EQUAL(0, bloomset_diff(delta, set, old));
	CHECK(info_of(delta)->delta && !answer(old, "::2"));
	CHECK(bloomset_merge(old, &delta, 1, 0) >= 0);
	EQUAL(1, answer(old, "::2"));
	EQUAL(0, bloomset_repair(old));
	bloomset_keys_free(keys);
	bloomset_keys_free(revoked);
	bloomset_close(set);
	bloomset_close(like);
	bloomset_close(old);
	bloomset_close(delta);
}

static void counting_sets(void)
{
	struct bloomset *set = open_set("counting");
	const struct bloomset_info *info;
	int turn;

	EQUAL(0, bloomset_create(set, OPTS(.type = BLOOMSET_TYPE_COUNTING, .bits = 1000,
					   .hashes = 3, .cell_bits = 12, .base_bits = 4, .slots = 9,
					   .update = BLOOMSET_UPDATE_ALL, .expire = 1000000000)));
	change(bloomset_add, set, "::1;::1;::1");
	info = info_of(set);
	CHECK(info->cell_bits == 12 && info->base_bits == 4 && info->slots == 9);
	CHECK(info->update == BLOOMSET_UPDATE_ALL && info->expire == 1000000000);
	CHECK(info->layers[0]->bits == 1000 && info->layers[0]->hashes == 3);
	for (turn = 0; turn < 5; turn++) {
		EQUAL(3, answer(set, "::1"));
		EQUAL(0, bloomset_rotate(set));
	}
	EQUAL(0, answer(set, "::1"));
	bloomset_close(set);
}

static void offset_sets(void)
{
	struct bloomset_keys *keys[] = {
		keys_of(BLOOMSET_KEY_IP, "::1;::2"), keys_of(BLOOMSET_KEY_IP, "::2"),
	};
	static const char *const names[] = { "one", "two" };
	struct bloomset *set = open_set("offset");

	EQUAL(0, bloomset_load_sources(set, OPTS(.type = BLOOMSET_TYPE_OFFSET, .seed = seed), keys,
				       names, 2, NULL));
	EQUAL(0, bloomset_add_to(set, "three", keys[1], NULL));
	EQUAL(1, answer(set, "::1"));
	EQUAL(7, answer(set, "::2"));
	EQUAL(3, info_of(set)->nr_sources);
	CHECK(!strcmp(info_of(set)->sources[2], "three"));
	bloomset_keys_free(keys[0]);
	bloomset_keys_free(keys[1]);
	bloomset_close(set);
}

static int append_label(void *found, const char *label, size_t len, uint32_t mark)
{
	size_t used = strlen(found);

	snprintf((char *)found + used, FOUND_SIZE - used, "%.*s:%u;", (int)len, label, mark);
	return 0;
}

/* Returns "LABEL:MARK;" for each match, in a buffer that the next call overwrites. */
static const char *search(struct bloomset *set, const char *text, unsigned int flags)
{
	static char found[FOUND_SIZE];

	*found = 0;
	if (bloomset_search(set, WITH_LENGTH(text), flags, append_label, found)) {
		fprintf(stderr, "search for \"%s\": %s\n", text, bloomset_errmsg());
		exit(1);
	}
	return found;
}

static void arrays_and_documents(void)
{
	struct bloomset_keys *documents = keys_of(BLOOMSET_KEY_WORD, "a\tA zebra;b\ta yak");
	struct bloomset_keys *rules = keys_of(BLOOMSET_KEY_PACKET, "");
	struct bloomset *set = open_set("array");

	bloomset_keys_number_from(rules, 7);
	EQUAL(0, bloomset_keys_add_entry(rules, WITH_LENGTH("web"), WITH_LENGTH("dport=80")));
	EQUAL(0, bloomset_keys_add_text(rules, WITH_LENGTH("tcp=3\tproto=tcp")));
	EQUAL(0, bloomset_load(set, OPTS(.type = BLOOMSET_TYPE_ARRAY, .query_size = 8,
					 .seed = seed), rules, NULL));
	EQUAL(8, info_of(set)->query_size);
	CHECK(!strcmp("web:7;tcp=3:3;", search(set, "proto=tcp dport=80", 0)));
	CHECK(!strcmp("web:7;", search(set, "proto=tcp dport=80", BLOOMSET_SEARCH_FIRST)));
	bloomset_close(set);

	set = open_set("documents");
	EQUAL(0, bloomset_index(set, OPTS(.seed = seed), documents, 64, BLOOMSET_COCA_TUNED));
	CHECK(!strcmp("b:2;", search(set, "yak", BLOOMSET_SEARCH_SUPERSETS)));
	CHECK(info_of(set)->term_bytes);
	bloomset_keys_free(documents);
	bloomset_keys_free(rules);
	bloomset_close(set);
}

static ssize_t read_stream(void *file, void *to, size_t size)
{
	return fread(to, 1, size, file);
}

static void streams(void)
{
	/* Version, capacity, rate, hashes, bits and keys; then one word with all its bits set. */
	uint64_t dcso[] = { 1, 10, 0x3fb999999999999a, 3, 64, 1, UINT64_MAX };
	struct bloomset *set = open_set("streamed"), *stream;
	char path[PATH_MAX];
	FILE *file;

	snprintf(path, sizeof(path), "%s/rules/rules.bloom", images);
	file = fopen(path, "rb");
	CHECK(file);
	EQUAL(0, bloomset_open_stream(&stream, "rules", read_stream, file));
	EQUAL(0, bloomset_copy(set, stream));
	CHECK(!strcmp("0x10:16;lan=2:2;",
		      search(set, "proto=tcp dport=80 src=192.0.2.1 iif=eth1", 0)));
	CHECK(!strcmp("dns:5;", search(set, "proto=udp sport=53", 0)));
	bloomset_close(stream);
	fclose(file);

	CHECK(!memcmp(dcso, BLOOMSET_DCSO_MAGIC, 8));
	file = fmemopen(dcso, sizeof(dcso), "rb");
	EQUAL(0, bloomset_open_dcso(&stream, "dcso", BLOOMSET_KEY_IP, read_stream, file));
	EQUAL(BLOOMSET_LAYOUT_DCSO, info_of(stream)->layers[0]->layout);
	EQUAL(1, answer(stream, "::1"));
	bloomset_close(stream);
	fclose(file);
	bloomset_close(set);
}

static void distinct_keys_and_plans(void)
{
	const struct bloomset_distinct_info *info;
	struct bloomset_distinct *exact, *filter;
	uint32_t hashes;
	uint64_t bytes;

	EQUAL(0, bloomset_distinct_new(&exact, OPTS(.type = BLOOMSET_TYPE_EXACT)));
	EQUAL(0, bloomset_distinct_new(&filter, OPTS(.bits = 8000, .hashes = 4, .seed = seed)));
	EQUAL(1, bloomset_distinct_add(exact, WITH_LENGTH("one")));
	EQUAL(0, bloomset_distinct_add(exact, WITH_LENGTH("one")));
	EQUAL(1, bloomset_distinct_add(exact, WITH_LENGTH("two")));
	EQUAL(0, bloomset_distinct_add_all(filter, exact));
	CHECK(bloomset_distinct_has(filter, WITH_LENGTH("two")));
	CHECK(!bloomset_distinct_has(filter, WITH_LENGTH("three")));
	info = bloomset_distinct_info(filter);
	CHECK(info->seen == 2 && info->bits == 8000 && info->hashes == 4);
	CHECK(info->estimate >= 2 && info->estimate < 2.01);
	bloomset_distinct_free(exact);
	bloomset_distinct_free(filter);

	EQUAL(0, bloomset_plan(OPTS(.bits = 8000, .hashes = 4), &bytes, &hashes));
	CHECK(bytes >= 1000 && bytes < 2000 && hashes == 4);
}

/* Stops the walk with 5 at the set "watched". */
static int find_watched(void *context, const struct bloomset_info *info)
{
	if (strcmp(info->name, "watched"))
		return 0;
	EQUAL(1, info->references);
	return 5;
}

static int count_hook(void *count, const struct bloomset_hook_info *info)
{
	const struct bloomset_hook_opts *opts = info->opts;

	CHECK(!strcmp(info->set, "watched") && !strcmp(opts->dev, "lo"));
	CHECK(opts->hook == BLOOMSET_HOOK_INPUT && opts->field == BLOOMSET_FIELD_DST);
	CHECK(opts->action == BLOOMSET_ACTION_MARK && opts->mark == 1 && opts->mask == 3);
	CHECK(opts->priority == -5 && opts->add);
	CHECK(info->nr_cpus && !info->cpus[0].matches);
	++*(int *)count;
	return 0;
}

/* Creates @set once the monitor listens, and stops that with 5 at the event. */
static int create_and_see(void *set, const struct bloomset_event_info *info)
{
	if (!info)
		return bloomset_create(set, OPTS(.capacity = 10));
	CHECK(info->event == BLOOMSET_EVENT_CREATE && !strcmp(info->set, "watched"));
	return 5;
}

static void hooks_and_events(void)
{
	/* What lies behind the released structure must not be taken for later members. */
	struct {
		struct bloomset_hook_opts opts;
		char behind[64];
	} hook = {
		.opts = {
			.size = sizeof(hook.opts), .hook = BLOOMSET_HOOK_INPUT,
			.field = BLOOMSET_FIELD_DST, .action = BLOOMSET_ACTION_MARK, .mark = 1,
			.mask = 3, .priority = -5, .has_priority = true, .dev = "lo", .add = true,
		},
	};
	struct bloomset *set = open_set("watched");
	int count = 0;

	memset(hook.behind, 1, sizeof(hook.behind));
	alarm(60);
	EQUAL(5, bloomset_monitor(create_and_see, set));
	EQUAL(0, bloomset_attach(set, &hook.opts));
	EQUAL(5, bloomset_each(find_watched, NULL));
	EQUAL(0, bloomset_each_hook(count_hook, &count));
	EQUAL(1, count);
	EQUAL(-EBUSY, bloomset_destroy(set));
	EQUAL(0, bloomset_detach(set, &hook.opts));
	hook.opts.dev = "absent";
	EQUAL(-ENODEV, bloomset_attach(set, &hook.opts));
	EQUAL(0, bloomset_destroy(set));
	bloomset_close(set);
}

int main(int argc, char **argv)
{
	EQUAL(3, argc);
	in_kernel = !strcmp(argv[1], "kernel");
	images = argv[2];

	keys_and_words();
	exact_sets();
	loads_merges_and_deltas();
	counting_sets();
	offset_sets();
	arrays_and_documents();
	streams();
	distinct_keys_and_plans();
	if (in_kernel)
		hooks_and_events();
	return 0;
}
