/* SPDX-License-Identifier: GPL-2.0 */
/* A set of each type, through the library, for the tests that strain the module. */
#ifndef SETS_H
#define SETS_H

#include <errno.h>
#include <fcntl.h>
#include <sched.h>

#include "kselftest_harness.h"
#include "userspace/lib/libbloomset.h"

static inline int must(int result)
{
	if (result >= 0)
		return result;
	fprintf(stderr, "# unexpected: %s (%s)\n", bloomset_errmsg(), strerror(errno));
	abort();
}

static inline struct bloomset *opened(const char *name)
{
	struct bloomset *set;

	must(bloomset_open(&set, name, 0));
	return set;
}

/* Returns @count keys from number @first on. Key 0 is 127.0.0.1, or a rule for that source. */
static inline struct bloomset_keys *keys_for(int type, unsigned int first, unsigned int count)
{
	bool rules = type == BLOOMSET_TYPE_ARRAY;
	struct bloomset_keys *keys;
	char text[64];

	must(bloomset_keys_new(&keys, rules ? BLOOMSET_KEY_PACKET : BLOOMSET_KEY_IP));
	for (; count--; first++)
		must(bloomset_keys_add_text(keys, text,
					    sprintf(text, "%.*s127.%u.%u.%u", rules ? 9 : 0,
						    first ? "more\tsrc=" : "kept\tsrc=",
						    (first + 1) >> 16, (first + 1) >> 8 & 255,
						    (first + 1) & 255)));
	return keys;
}

static inline struct bloomset_opts opts_for(int type)
{
	static const uint8_t seed[BLOOMSET_SEED_SIZE] = { 1 };
	bool expires = type != BLOOMSET_TYPE_ARRAY && type != BLOOMSET_TYPE_OFFSET;

	return (struct bloomset_opts){
		.size = sizeof(struct bloomset_opts),
		.type = type,
		.key = type == BLOOMSET_TYPE_ARRAY ? BLOOMSET_KEY_PACKET : BLOOMSET_KEY_IP,
		.update = type == BLOOMSET_TYPE_COUNTING ? BLOOMSET_UPDATE_ALL : 0,
		.rule_counters = type == BLOOMSET_TYPE_ARRAY,
		.seed = seed,
		.expire = expires ? 3000000000 : 0,
	};
}

static inline int load_keys(struct bloomset *set, int type, unsigned int count)
{
	struct bloomset_keys *keys = keys_for(type, 0, count);
	const struct bloomset_opts opts = opts_for(type);
	const char *source = "first";
	int err;

	err = type == BLOOMSET_TYPE_OFFSET ?
		      bloomset_load_sources(set, &opts, &keys, &source, 1, NULL) :
		      bloomset_load(set, &opts, keys, NULL);
	bloomset_keys_free(keys);
	return err;
}

static inline int add_keys(struct bloomset *set, int type, unsigned int first, unsigned int count)
{
	struct bloomset_keys *keys = keys_for(type, first, count);
	int err = type == BLOOMSET_TYPE_OFFSET ? bloomset_add_to(set, "second", keys, NULL) :
						 bloomset_add(set, keys, NULL);

	bloomset_keys_free(keys);
	return err;
}

static inline struct bloomset_hook_opts hook_for(int type)
{
	return (struct bloomset_hook_opts){
		.size = sizeof(struct bloomset_hook_opts),
		.hook = BLOOMSET_HOOK_INPUT,
		.field = type == BLOOMSET_TYPE_ARRAY ? BLOOMSET_FIELD_PACKET : BLOOMSET_FIELD_SRC,
		.action = BLOOMSET_ACTION_COUNT,
		.add = type != BLOOMSET_TYPE_ARRAY && type != BLOOMSET_TYPE_OFFSET,
	};
}

#define FOR_EACH_TYPE(fixture)						\
FIXTURE(fixture) { };							\
FIXTURE_VARIANT(fixture) { int type; };					\
FIXTURE_VARIANT_ADD(fixture, bloom) { BLOOMSET_TYPE_BLOOM };		\
FIXTURE_VARIANT_ADD(fixture, exact) { BLOOMSET_TYPE_EXACT };		\
FIXTURE_VARIANT_ADD(fixture, counting) { BLOOMSET_TYPE_COUNTING };	\
FIXTURE_VARIANT_ADD(fixture, offset) { BLOOMSET_TYPE_OFFSET };		\
FIXTURE_VARIANT_ADD(fixture, array) { BLOOMSET_TYPE_ARRAY };		\
FIXTURE_SETUP(fixture) { ASSERT_EQ(0, unshare(CLONE_NEWNET)); }		\
FIXTURE_TEARDOWN(fixture) { }

#endif /* SETS_H */
