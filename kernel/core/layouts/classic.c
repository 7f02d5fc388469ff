// SPDX-License-Identifier: GPL-2.0
/* The classic Bloom filter that classic.h describes. */
#include "classic.h"

/* Returns the number of the @n-th bit of the key with @hash. */
static u64 position(const struct bs_bits *bits, u64 hash, u32 n)
{
	return bs_scale(bs_rehash(hash, n), bits->count);
}

static bool classic_test(const struct bs_layer *layer, const struct bs_key *key, u64 hash)
{
	const struct bs_bits *bits = &layer->bits;
	u32 n;

	for (n = 0; n < bits->hashes; n++) {
		u64 bit = position(bits, hash, n);

		if (!(bs_word(bits->words + bit / 64) & BIT_ULL(bit % 64)))
			return false;
	}
	return true;
}

static int classic_init(struct bs_layer *layer, const struct bs_shape *shape)
{
	return bs_layer_alloc_bits(layer, shape->bits, shape->hashes);
}

static void set_bits(const struct bs_bits *bits, u64 hash, bool concurrent)
{
	u32 n;

	for (n = 0; n < bits->hashes; n++) {
		u64 bit = position(bits, hash, n);

		bs_word_set(bits->words + bit / 64, bit % 64, concurrent);
	}
}

static int classic_insert(struct bs_layer *layer, const struct bs_key *key, u64 hash,
			  bool concurrent)
{
	return bs_filter_insert(layer, hash, concurrent, set_bits);
}

/*
 * The measure of any filter whose keys have their bits anywhere: the rate is the share of
 * ones, to the power of the hashes. May sleep. Returns 0 or -EINTR.
 */
int bs_classic_measure(const struct bs_layer *layer, u64 *ones, u64 *error)
{
	const struct bs_bits *bits = &layer->bits;
	u64 i, total = 0;

	for (i = 0; i < bits->count / 64; i++) {
		total += hweight64(bs_word(bits->words + i));
		if (bs_time_to_yield(i) && bs_yield())
			return -EINTR;
	}
	/* Bits beyond the count are no part of the filter, even if they are set. */
	if (bits->count % 64)
		total += hweight64(bs_word(bits->words + i) << (64 - bits->count % 64));
	*ones = total;
	*error = bs_rate_pow(bs_rate_of(total, bits->count), bits->hashes);
	return 0;
}

const struct bs_layer_ops bs_classic_ops = {
	.size		= sizeof(struct bs_layer),
	.can_hold	= bs_holds_singles_or_wildcards,
	.init		= classic_init,
	.release	= bs_nothing_to_release,
	.room		= bs_filter_room,
	.test		= classic_test,
	.insert		= classic_insert,
	.seal		= bs_nothing_to_seal,
	.measure	= bs_classic_measure,
	.read		= bs_read_plainly,
	.next		= bs_no_keys_to_list,
	.remove		= bs_refuse_remove,
};
