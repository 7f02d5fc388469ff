// SPDX-License-Identifier: GPL-2.0
/* Misses of IPv4 addresses at 1e-3: bloomset_query_addresses() beside Boost.Bloom. */
#include "bench.h"
#include "boost.h"

#define PROBES		(1 << 20)
/* Both get so many addresses in a call, and write a number for each. */
#define AT_ONCE		4096
#define ERROR		1e-3

static u32 probes[PROBES];
static uint64_t results[AT_ONCE];

static u32 make_address(u8 *to, u64 n)
{
	put_unaligned_le32(bs_mix(n + 1), to);
	return 4;
}

static u64 ask_bloomset(const void *set)
{
	u32 i;

	for (i = 0; i < PROBES; i += AT_ONCE)
		must(bloomset_query_addresses((void *)set, probes + i, 4, AT_ONCE, results));
	return results[0];
}

static u64 ask_boost(const void *filter)
{
	u32 i;

	for (i = 0; i < PROBES; i += AT_ONCE)
		boost_query(filter, probes + i, AT_ONCE, results);
	return results[0];
}

/* Returns memory with huge pages, which bloomset's filters have. */
static void *allocate_huge(size_t size)
{
	void *memory;

	must(bs_mem_alloc(&memory, size));
	return memory;
}

static u32 count_found(void)
{
	u32 i, found = 0;

	for (i = 0; i < AT_ONCE; i++)
		found += results[i];
	return found;
}

/* Checks that both find the first @members, and few of the probes. */
static void check(struct bloomset *set, const struct boost_filter *filter, const u32 *members)
{
	must(bloomset_query_addresses(set, members, 4, AT_ONCE, results));
	must(count_found() == AT_ONCE ? 0 : -EDOM);
	boost_query(filter, members, AT_ONCE, results);
	must(count_found() == AT_ONCE ? 0 : -EDOM);
	ask_bloomset(set);
	must(count_found() < AT_ONCE / 100 ? 0 : -EDOM);
	ask_boost(filter);
	must(count_found() < AT_ONCE / 100 ? 0 : -EDOM);
}

static void compare_at(u64 count)
{
	const struct bloomset_opts opts = { .size = sizeof(opts), .error = ERROR };
	const struct family addresses = { "IPv4", BLOOMSET_KEY_IP, make_address };
	struct bloomset_keys *keys = keys_of(&addresses, 0, count);
	u32 *members = calloc(count, sizeof(*members));
	struct bloomset *set;
	char what[64];
	int huge;
	u64 n;

	must(members ? 0 : -ENOMEM);
	for (n = 0; n < count; n++)
		make_address((u8 *)(members + n), n);
	must(bloomset_open(&set, "./boost.bloom", 0));
	must(bloomset_load(set, &opts, keys, NULL));
	for (huge = 0; huge < 2; huge++) {
		struct boost_filter *filter =
			boost_new(members, count, ERROR, huge ? allocate_huge : malloc);

		check(set, filter, members);
		snprintf(what, sizeof(what), "miss, %llu M keys, Boost in %.1f MB%s",
			 count / 1000000, boost_bytes(filter) / 1e6, huge ? ", huge" : "");
		compare(what, PROBES, (struct contender){ "bloomset", ask_bloomset, set },
			(struct contender){ "Boost", ask_boost, filter }, !huge);
	}
	bloomset_keys_free(keys);
	bloomset_close(set);
	free(members);
}

int main(void)
{
	u32 n;

	for (n = 0; n < PROBES; n++)
		make_address((u8 *)(probes + n), BIT_ULL(40) + n);
	compare_at(1000000);
	compare_at(10000000);
	return 0;
}
