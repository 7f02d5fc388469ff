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

#include "kernel/core/set/live.h"
#include "kernel/core/set/lookup.h"
#include "set.h"

#define DEFAULT_CAPACITY	10000000
#define DEFAULT_ERROR		0.01
/* The rate is measured so many times while the filter fills. */
#define MEASUREMENTS		512

struct bloomset_distinct {
	struct bs_contents *data;
	struct bloomset_distinct_info info;
	u64 unmeasured;
};

int bloomset_distinct_new(struct bloomset_distinct **distinctp, const struct bloomset_opts *given)
{
	static const u8 same_every_time[BLOOMSET_SEED_SIZE];
	struct bloomset_distinct *distinct;
	struct bloomset_opts opts;
	struct bs_params params;
	const char *why = NULL;
	int err;

	err = bs_copy_opts(&opts, sizeof(opts), given);
	if (!err && opts.type != BLOOMSET_TYPE_EXACT && !opts.bits && !opts.hashes) {
		double hashes = -log2(opts.error ?: DEFAULT_ERROR);

		opts.bits =
			fmin(ceil((opts.capacity ?: DEFAULT_CAPACITY) * hashes / M_LN2), 0x1p62);
		opts.hashes = fmax(round(hashes), 1);
		opts.capacity = 0;
		opts.error = 0;
	}
	opts.size = sizeof(opts);
	opts.key = BLOOMSET_KEY_STRING;
	opts.seed = opts.seed ?: opts.type == BLOOMSET_TYPE_EXACT ? NULL : same_every_time;
	err = err ?: bs_params_from(&params, &opts);
	if (err || params.type > BLOOMSET_TYPE_EXACT || params.expire)
		return err ?: bs_fail_plain(-EINVAL, "distinct keys are counted in a bloom or exact set");

	distinct = calloc(1, sizeof(*distinct));
	err = distinct ? bs_contents_create(&distinct->data, &params, &why) : -ENOMEM;
	if (err) {
		free(distinct);
		return bs_fail_plain(err, bs_explain(err, why));
	}
	*distinctp = distinct;
	return 0;
}

/* A key that is too long has a digest for a stand-in. */
static struct bs_key key_for(const void *bytes, size_t len, u64 digest[2])
{
	if (len <= BLOOMSET_KEY_MAX)
		return (struct bs_key){ bytes, len };
	digest[0] = xxh64(bytes, len, 0);
	digest[1] = xxh64(bytes, len, 1);
	return (struct bs_key){ (u8 *)digest, 2 * sizeof(*digest) };
}

bool bloomset_distinct_has(const struct bloomset_distinct *distinct, const void *bytes, size_t len)
{
	u64 digest[2];
	struct bs_key key = key_for(bytes, len, digest);

	return bs_lookup(distinct->data, &key) == BS_MATCHED;
}

static void measure(struct bloomset_distinct *distinct)
{
	u64 ones, error;

	bs_layer_measure(distinct->data->layers[0], &ones, &error);
	distinct->info.current_error = error * 0x1p-64;
	distinct->unmeasured = 0;
}

int bloomset_distinct_add(struct bloomset_distinct *distinct, const void *bytes, size_t len)
{
	const struct bs_params *params = &distinct->data->params;
	struct bs_need need = {};
	const char *why = NULL;
	struct bs_key key;
	u64 digest[2];
	int err = 0;

	if (bloomset_distinct_has(distinct, bytes, len))
		return 0;
	key = key_for(bytes, len, digest);
	bs_census_count(&need.census, &key);
	if (!bs_contents_fits(distinct->data, &need.census))
		err = bs_contents_grow(distinct->data, &need, &why);
	err = err ?: bs_live_add(distinct->data, &key);
	if (err)
		return bs_fail_plain(err, bs_explain(err, why));

	distinct->info.seen++;
	distinct->info.estimate += 1 / (1 - distinct->info.current_error);
	if (params->bits && ++distinct->unmeasured > params->bits / params->hashes / MEASUREMENTS *
						     (1 - distinct->info.current_error))
		measure(distinct);
	return 1;
}

int bloomset_distinct_add_all(struct bloomset_distinct *distinct,
			      const struct bloomset_distinct *source)
{
	const struct bs_layer *table = source->data->layers[0];
	struct bs_cursor cursor = {};
	struct bs_key key;
	int err = 0;

	if (bs_layer_is_filter(table))
		return bs_fail_plain(-EINVAL, "only an exact set holds its keys");
	while (err >= 0 && table->ops->next(table, &cursor, &key))
		err = bloomset_distinct_add(distinct, key.bytes, key.len);
	return min(err, 0);
}

const struct bloomset_distinct_info *bloomset_distinct_info(struct bloomset_distinct *distinct)
{
	measure(distinct);
	distinct->info.bits = distinct->data->params.bits;
	distinct->info.hashes = distinct->data->params.hashes;
	distinct->info.bytes = distinct->data->layers[0]->bytes;
	return &distinct->info;
}

void bloomset_distinct_free(struct bloomset_distinct *distinct)
{
	if (distinct)
		bs_contents_put(distinct->data);
	free(distinct);
}
