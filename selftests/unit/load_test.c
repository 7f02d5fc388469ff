// SPDX-License-Identifier: GPL-2.0
/* What the library's loads do with the set that they would replace. */
#include <unistd.h>

#include "unit.h"

TEST(only_a_copy_replaces_a_shared_set_with_one_that_is_not)
{
	struct bs_contents *contents = created((struct bs_params){ .capacity = 10 }, 1);
	struct bloomset_keys *keys = keys_of(&sequential_v4, 0, 3), *documents;
	struct bloomset_lists lists = { .size = sizeof(lists), .keys = &keys, .count = 1 };
	char shared_path[] = "/tmp/shared.XXXXXX", plain_path[] = "/tmp/plain.XXXXXX";
	struct bloomset *shared, *plain;

	close(mkstemp(shared_path));
	close(mkstemp(plain_path));
	must(bloomset_open(&shared, shared_path, 0));
	must(bloomset_open(&plain, plain_path, 0));
	must(bloomset_keys_new(&documents, BLOOMSET_KEY_WORD));
	must(bloomset_load(plain, NULL, keys, NULL));
	contents->exchange.stamp.stream = cpu_to_le64(7);
	must(shared->place->store(shared, contents));

	EXPECT_EQ(-EBUSY, bloomset_load(shared, NULL, keys, NULL));
	EXPECT_EQ(-EBUSY, bloomset_reload(shared, NULL, &lists, BLOOMSET_RELOAD_FORCE));
	EXPECT_EQ(-EBUSY, bloomset_reload_from(shared, plain, BLOOMSET_RELOAD_FORCE));
	EXPECT_EQ(-EBUSY, bloomset_index(shared, NULL, documents, 0, 0));
	EXPECT_EQ(0, bloomset_copy(shared, plain));
	EXPECT_EQ(0, bloomset_load(shared, NULL, keys, NULL));

	must(bloomset_destroy(shared));
	must(bloomset_destroy(plain));
	bloomset_close(shared);
	bloomset_close(plain);
	bloomset_keys_free(documents);
	bloomset_keys_free(keys);
	bs_contents_put(contents);
}

TEST_HARNESS_MAIN
