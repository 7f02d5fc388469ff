// SPDX-License-Identifier: GPL-2.0
/*
 * Counting distinct keys in fixed memory: a key counts if the filter lacks it.
 *
 * False positives hide some. But while the filter's rate is p, each key that
 * counts stands for 1 / (1 - p) that came, and the sum of those is unbiased. It
 * also strays less than an estimate from the final number of ones.
 */
#include <linux/xxhash.h>
#include <math.h>

#include "kernel/core/set/live_add.h"
#include "kernel/core/set/lookup.h"
#include "kernel/core/set/promises.h"
#include "set.h"

#define DEFAULT_CAPACITY	10000000
#define DEFAULT_ERROR		0.01
/* The rate is measured so many times while the filter fills. */
#define MEASUREMENTS		512

/**
 * struct bloomset_distinct - a counter of distinct keys
 * @contents: the keys so far, in one filter or one exact table
 * @info: the figures that bloomset_distinct_info() gives
 * @unmeasured: the keys that have counted since the filter's error rate was last measured
 */
struct bloomset_distinct {
	struct bs_contents *contents;
	struct bloomset_distinct_info info;
	u64 unmeasured;
};

/* Replaces the capacity and error of @opts by the best classic filter for them. */
static void size_filter(struct bloomset_opts *opts)
{
	double hashes = -log2(opts->error ?: DEFAULT_ERROR);
	u64 capacity = opts->capacity ?: DEFAULT_CAPACITY;

	opts->bits = fmin(ceil(capacity * hashes / M_LN2), 0x1p62);
	opts->hashes = fmax(round(hashes), 1);
	opts->capacity = 0;
	opts->error = 0;
}

/* Sets @params to those of the set that counts, as the caller's options ask. */
static int choose_params(struct bs_params *params, const struct bloomset_opts *given)
{
	/* With a fixed seed, a filter gives the same count for the same keys every time. */
	static const u8 fixed_seed[BLOOMSET_SEED_SIZE];
	struct bloomset_opts opts;
	int err;

	err = bs_copy_opts(&opts, sizeof(opts), given);
	if (err)
		return err;
	opts.size = sizeof(opts);
	opts.key = BLOOMSET_KEY_STRING;
	if (opts.type != BLOOMSET_TYPE_EXACT) {
		if (!opts.bits && !opts.hashes)
			size_filter(&opts);
		opts.seed = opts.seed ?: fixed_seed;
	}
	err = bs_params_from(params, &opts);
	if (err)
		return err;
	if (params->ops->has_values || params->ops->has_entries || params->expire)
		return bs_fail_plain(-EINVAL, "distinct keys are counted in a bloom or exact set");
	return 0;
}

int bloomset_distinct_new(struct bloomset_distinct **distinctp, const struct bloomset_opts *opts)
{
	struct bloomset_distinct *distinct;
	struct bs_params params;
	const char *why = NULL;
	int err;

	err = choose_params(&params, opts);
	if (err)
		return err;
	distinct = calloc(1, sizeof(*distinct));
	if (!distinct)
		return bs_no_memory();
	err = bs_contents_create(&distinct->contents, &params, &why);
	if (err) {
		free(distinct);
		return bs_fail_plain(err, bs_explain(err, why));
	}
	*distinctp = distinct;
	return 0;
}

/*
 * The key for @len @bytes. If they are too long for a key, their digest stands in for them, and
 * is kept in @digest.
 */
static struct bs_key key_for(const void *bytes, size_t len, u64 digest[2])
{
	if (len <= BLOOMSET_KEY_MAX)
		return (struct bs_key){ .bytes = bytes, .len = len };
	digest[0] = xxh64(bytes, len, 0);
	digest[1] = xxh64(bytes, len, 1);
	return (struct bs_key){ .bytes = (u8 *)digest, .len = 2 * sizeof(*digest) };
}

bool bloomset_distinct_has(const struct bloomset_distinct *distinct, const void *bytes, size_t len)
{
	u64 digest[2];
	struct bs_key key = key_for(bytes, len, digest);

	return bs_lookup(distinct->contents, &key) == BS_MATCHED;
}

static void measure_error(struct bloomset_distinct *distinct)
{
	u64 ones, error;

	bs_layer_measure(distinct->contents->present.layers[0], &ones, &error);
	distinct->info.current_error = error * 0x1p-64;
	distinct->unmeasured = 0;
}

/* Replaces @contents with ones that have room for @need. */
static int grow(struct bs_contents **contents, const struct bs_need *need, const char **why)
{
	struct bs_contents *before = *contents, *draft;
	int err;

	err = bs_contents_draft(&draft, before);
	if (err)
		return err;
	err = bs_store_grow(&draft->present, need, why);
	err = bs_draft_finish(contents, draft, err, why);
	if (!err)
		bs_contents_put(before);
	return err;
}

/* Adds @key to @contents, which grow first if they have to. */
static int insert(struct bs_contents **contents, const struct bs_key *key, const char **why)
{
	struct bs_need need = {};
	int err;

	bs_census_count(&need.census, key);
	if (!bs_store_fits(&(*contents)->present, &need.census)) {
		err = grow(contents, &need, why);
		if (err)
			return err;
	}
	return bs_live_add(*contents, key);
}

/* How many keys may count between two measurements of a filter. A fuller one allows fewer. */
static double measuring_interval(const struct bloomset_distinct *distinct)
{
	const struct bs_params *params = bs_params_of(distinct->contents);

	return params->bits / params->hashes / MEASUREMENTS * (1 - distinct->info.current_error);
}

int bloomset_distinct_add(struct bloomset_distinct *distinct, const void *bytes, size_t len)
{
	const char *why = NULL;
	struct bs_key key;
	u64 digest[2];
	int err;

	if (bloomset_distinct_has(distinct, bytes, len))
		return 0;
	key = key_for(bytes, len, digest);
	err = insert(&distinct->contents, &key, &why);
	if (err)
		return bs_fail_plain(err, bs_explain(err, why));

	distinct->info.seen++;
	distinct->info.estimate += 1 / (1 - distinct->info.current_error);
	if (bs_params_of(distinct->contents)->bits &&
	    ++distinct->unmeasured > measuring_interval(distinct))
		measure_error(distinct);
	return 1;
}

int bloomset_distinct_add_all(struct bloomset_distinct *distinct,
			      const struct bloomset_distinct *source)
{
	const struct bs_layer *table = source->contents->present.layers[0];
	struct bs_cursor cursor = {};
	struct bs_key key;
	int err = 0;

	if (bs_layer_is_filter(table))
		return bs_fail_plain(-EINVAL, "only an exact set holds its keys");
	while (err >= 0 && bs_layer_next(table, &cursor, &key))
		err = bloomset_distinct_add(distinct, key.bytes, key.len);
	return min(err, 0);
}

const struct bloomset_distinct_info *bloomset_distinct_info(struct bloomset_distinct *distinct)
{
	measure_error(distinct);
	distinct->info.bits = bs_params_of(distinct->contents)->bits;
	distinct->info.hashes = bs_params_of(distinct->contents)->hashes;
	distinct->info.bytes = distinct->contents->present.layers[0]->bytes;
	return &distinct->info;
}

void bloomset_distinct_free(struct bloomset_distinct *distinct)
{
	if (distinct)
		bs_contents_put(distinct->contents);
	free(distinct);
}
