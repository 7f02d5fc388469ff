// SPDX-License-Identifier: GPL-2.0
/*
 * Lookups in userspace: batches against libbloom, and misses among prefixes
 * against misses among single addresses. Arguments are files of sets with
 * prefixes, to measure beside a generated one.
 */
#include <bloom.h>
#include <fcntl.h>
#include <unistd.h>

#include "bench.h"

#define KEYS		1000000
#define PREFIXES	2760

struct lookups {
	const struct bs_contents *data;
	struct bloom *peer;
	struct bs_batch batch;
};

static u32 make_random_v4(u8 *to, u64 n)
{
	put_unaligned_be32(bs_mix(n + 1), to);
	return 4;
}

/* Makes an address in the blocks that registries hand out, where a miss is not plain at once. */
static u32 make_random_v6(u8 *to, u64 n)
{
	static const u16 blocks[] = {
		0x2001, 0x2400, 0x2600, 0x2602, 0x2604, 0x2620, 0x2a00, 0x2a02
	};
	u64 random = bs_mix(n + 1);

	bs_addr_put(to, 16, (struct bs_addr){ (u64)blocks[random % 8] << 48 | random >> 16, n });
	return 16;
}

static const struct family random_v4 = { "IPv4", BLOOMSET_KEY_IP, make_random_v4 };
static const struct family random_v6 = { "IPv6", BLOOMSET_KEY_IP, make_random_v6 };

/*
 * Returns KEYS keys of @family from number @first on, and skips those that @without has. The
 * next call overwrites the batch.
 */
static struct bs_batch batch_of(const struct family *family, u64 first,
				const struct bs_contents *without)
{
	static u8 keys[KEYS * (BS_KEY_HEAD + 16)];
	size_t count = 0, size = 0;
	u8 bytes[16];

	while (count < KEYS) {
		struct bs_key key = { bytes, family->make(bytes, first++), 0 };

		if (without && bs_lookup(without, &key) == BS_MATCHED)
			continue;
		size += bs_key_put(keys + size, &key);
		count++;
	}
	return bs_batch_of(family->kind, keys, size);
}

static u64 in_a_batch(const void *context)
{
	const struct lookups *lookups = context;
	u64 verdicts[BS_VERDICTS] = {};
	static u64 results[KEYS];
	const char *why;

	must(bs_query(lookups->data, lookups->batch, results, verdicts, &why));
	return verdicts[BS_MATCHED];
}

static u64 one_by_one(const void *context)
{
	struct lookups lookups = *(const struct lookups *)context;
	struct bs_key key;
	u64 found = 0;

	while (bs_batch_next(&lookups.batch, &key))
		found += bs_lookup(lookups.data, &key) == BS_MATCHED;
	return found;
}

static u64 in_libbloom(const void *context)
{
	struct lookups lookups = *(const struct lookups *)context;
	struct bs_key key;
	u64 found = 0;

	while (bs_batch_next(&lookups.batch, &key))
		found += bloom_check(lookups.peer, key.bytes, key.len);
	return found;
}

static void against_libbloom(double error)
{
	struct bs_params params = { .capacity = KEYS, .error = RATE(error) };
	struct bs_contents *data = filled(params, 1, &random_v4, 0, KEYS);
	struct bs_batch batch = batch_of(&random_v4, 0, NULL);
	struct bloom peer;
	struct bs_key key;
	char what[64];
	int misses;

	must(-bloom_init(&peer, KEYS, error));
	while (bs_batch_next(&batch, &key))
		bloom_add(&peer, key.bytes, key.len);
	for (misses = 0; misses < 2; misses++) {
		struct lookups lookups = { data, &peer, batch_of(&random_v4, misses * KEYS, NULL) };

		sprintf(what, "batched %s, 1 M keys at %g", misses ? "misses" : "hits", error);
		compare(what, KEYS, (struct contender){ "bloomset", in_a_batch, &lookups },
			(struct contender){ "libbloom", in_libbloom, &lookups }, 3);
	}
	bloom_free(&peer);
	bs_contents_put(data);
}

/* Compares misses in @prefixes with misses in a set of as many single addresses. */
static void misses_among_prefixes(const char *name, struct bs_contents *prefixes)
{
	const struct family *family = prefixes->present.ranges[0] ? &random_v4 : &random_v6;
	u64 count = stats_of(prefixes).entries;
	struct bs_contents *singles = filled((struct bs_params){ .capacity = count }, 1, family,
					 1ULL << 40, count);
	struct lookups ours = { prefixes, NULL, batch_of(family, 0, prefixes) };
	struct lookups theirs = { singles, NULL, ours.batch };
	char what[64];

	snprintf(what, sizeof(what), "miss, %llu prefixes, %s", count, name);
	compare(what, KEYS, (struct contender){ "prefixes", one_by_one, &ours },
		(struct contender){ "addresses", one_by_one, &theirs }, 0.5);
	bs_contents_put(singles);
	bs_contents_put(prefixes);
}

static struct bs_contents *generated_prefixes(void)
{
	struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_IP, "");
	struct bs_params params = seeded((struct bs_params){}, 1);
	struct bs_contents *data;
	u8 bytes[8];
	int i;

	for (i = 0; i < PREFIXES; i++) {
		struct bs_addr addr = { 0, random_below(1ULL << 32) };
		struct bs_key key = bs_range_key(bytes, 4, bs_range_block(addr, 2 + i % 20));

		must(bloomset_keys_add(keys, key.bytes, key.len));
	}
	must(bs_contents_new(&data, &params));
	must(apply(&data, BS_ADD, keys));
	return data;
}

int main(int argc, char **argv)
{
	against_libbloom(1e-3);
	against_libbloom(1e-6);
	misses_among_prefixes("generated", generated_prefixes());
	while (*++argv) {
		int fd = open(*argv, O_RDONLY);
		struct bs_contents *data;

		must(bs_read_image(*argv, fd, &data));
		close(fd);
		misses_among_prefixes(basename(*argv), data);
	}
	return 0;
}
