// SPDX-License-Identifier: GPL-2.0
/*
 * Arrays of addresses, through the library to a kernel set. On a CPU with AVX2, this runs the
 * module's vector code.
 */
#include <arpa/inet.h>
#include <sched.h>

#include "kselftest_harness.h"
#include "userspace/lib/libbloomset.h"

/* That is more than the library sends at once. Every third one is in the set. */
#define ADDRESSES 9000

static uint32_t ipv4[ADDRESSES];
static struct in6_addr ipv6[ADDRESSES], mapped[ADDRESSES];
static uint64_t results[ADDRESSES];

FIXTURE(addresses) {
	struct bloomset *set;
};

FIXTURE_VARIANT(addresses) {
	uint32_t type;
	uint64_t answer;
};

FIXTURE_VARIANT_ADD(addresses, bloom) { BLOOMSET_TYPE_BLOOM, 1 };
FIXTURE_VARIANT_ADD(addresses, exact) { BLOOMSET_TYPE_EXACT, 1 };
FIXTURE_VARIANT_ADD(addresses, counting) { BLOOMSET_TYPE_COUNTING, 2 };

/* The set grows between the families, and is given each address twice. */
FIXTURE_SETUP(addresses)
{
	static const uint8_t seed[BLOOMSET_SEED_SIZE] = { 1 };
	const struct bloomset_opts opts = {
		.size = sizeof(opts), .type = variant->type, .capacity = 1000, .seed = seed,
	};
	struct bloomset_keys *keys;
	uint32_t i, round;

	for (i = 0; i < ADDRESSES; i++) {
		ipv4[i] = htonl(0x0a000000 + i);
		ipv6[i] = (struct in6_addr){ .s6_addr32 = { htonl(0x20010db8), 0, 0, htonl(i) } };
		mapped[i] = (struct in6_addr){ .s6_addr32 = { 0, 0, htonl(0xffff), ipv4[i] } };
	}
	ASSERT_EQ(0, unshare(CLONE_NEWNET));
	ASSERT_EQ(0, bloomset_open(&self->set, "set", 0));
	ASSERT_EQ(0, bloomset_create(self->set, &opts));
	ASSERT_EQ(0, bloomset_keys_new(&keys, BLOOMSET_KEY_IP));
	for (round = 0; round < 4; round++) {
		bloomset_keys_clear(keys);
		for (i = 0; i < ADDRESSES; i += 3)
			ASSERT_EQ(0, round % 2 ? bloomset_keys_add(keys, ipv6 + i, sizeof(*ipv6)) :
						 bloomset_keys_add(keys, ipv4 + i, sizeof(*ipv4)));
		ASSERT_EQ(0, bloomset_add(self->set, keys, NULL));
	}
	bloomset_keys_free(keys);
}

FIXTURE_TEARDOWN(addresses)
{
	bloomset_close(self->set);
}

TEST_F(addresses, each_gets_its_answer_and_is_counted)
{
	const void *const arrays[] = { ipv4, ipv6, mapped };
	const struct bloomset_info *info;
	uint32_t i, n;

	for (n = 0; n < ARRAY_SIZE(arrays); n++) {
		ASSERT_EQ(0, bloomset_query_addresses(self->set, arrays[n], n ? 16 : 4, ADDRESSES,
						      results));
		for (i = 0; i < ADDRESSES; i++)
			ASSERT_EQ(i % 3 ? 0 : variant->answer, results[i]);
	}
	ASSERT_EQ(0, bloomset_info(self->set, &info));
	EXPECT_EQ(ADDRESSES, info->counters->matched);
	EXPECT_EQ(2 * ADDRESSES, info->counters->rejected + info->counters->caught);
}

TEST_HARNESS_MAIN
