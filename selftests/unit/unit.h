/* SPDX-License-Identifier: GPL-2.0 */
/* Helpers for the core's tests. They abort on what no test expects. Everything is seeded. */
#ifndef UNIT_H
#define UNIT_H

#include <math.h>
#include <stdio.h>

#include "kernel/core/base/simd.h"
#include "kernel/core/image/image.h"
#include "kernel/core/image/source.h"
#include "kernel/core/set/age.h"
#include "kernel/core/set/find.h"
#include "kernel/core/set/live.h"
#include "kernel/core/set/live_add.h"
#include "kernel/core/set/lookup.h"
#include "kernel/core/set/origins.h"
#include "kernel/core/set/promises.h"
#include "kernel/core/set/query.h"
#include "userspace/lib/set.h"

#ifndef UNIT_HELPERS
#include "kselftest_harness.h"
/* Only a hang should meet it, also under emulation. */
#undef TEST_TIMEOUT_DEFAULT
#define TEST_TIMEOUT_DEFAULT 600
#endif

#define RATE(p)		((u64)((p) * 0x1p64))
#define REAL(rate)	((rate) * 0x1p-64)

/* Writes the @n-th key of a family, and returns its length. */
struct family {
	const char *name;
	u8 kind;
	u32 (*make)(u8 *to, u64 n);
};

extern const struct family sequential_v4, strided_v4, sequential_v6, subnets_v6, similar_strings;

struct image {
	u8 *bytes;
	size_t size;
};

#define SAMPLES		20
#define SAMPLE_TIME	1800000000

/* How to make a golden image. If @present is not NULL, it is a key that gives @answer. */
struct sample {
	const char *name;
	struct bs_params params;
	const char *added, *revoked, *present;
	u64 answer;
	void (*finish)(struct bs_contents **data);
};

extern const struct sample samples[SAMPLES];
extern u64 bs_test_largest;

struct image sample_image(int i);
void forge_checksums(struct image image);
void exercise(struct bs_contents *data);

void must(int err);
u64 random_below(u64 limit);
struct bs_params seeded(struct bs_params params, u64 seed);
struct bs_contents *created(struct bs_params params, u64 seed);
struct bloomset_keys *keys_of(const struct family *family, u64 first, u64 count);
struct bloomset_keys *keys_from(u8 kind, const char *words);
int apply(struct bs_contents **data, enum bs_op op, struct bloomset_keys *keys);
struct bs_contents *filled(struct bs_params params, u64 seed, const struct family *family,
			   u64 first, u64 count);
u64 count_matches(const struct bs_contents *data, struct bloomset_keys *keys);
u64 value_for(const struct bs_contents *data, const struct bs_key *key);
u64 value_of(const struct bs_contents *data, u64 n);
bool same_image(const struct bs_contents *a, const struct bs_contents *b);
u64 has(const struct bs_contents *data, const char *text);
struct bs_stats stats_of(const struct bs_contents *data);
struct image image_of(const struct bs_contents *data);
int read_image(struct image image, struct bs_contents **data);
void save_and_load(struct bs_contents **data);

static inline void use_vectors(bool wanted)
{
#ifdef BS_AVX2
	bs_scalar_only = !wanted;
#endif
}

/* Returns the most errors that chance gives in @trials at @rate: the mean and four deviations. */
static inline u64 at_most(double rate, u64 trials)
{
	return rate * trials + 4 * sqrt(rate * trials) + 1;
}

#endif /* UNIT_H */
