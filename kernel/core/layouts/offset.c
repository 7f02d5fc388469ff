// SPDX-License-Identifier: GPL-2.0
/* The offset filter that offset.h describes. */
#include "blocked.h"
#include "offset.h"

/* No filter is held to a lower rate than this, about 4e-15, where rounding starts to matter. */
#define FAINTEST_RATE BIT_ULL(16)

/* Returns a bit for each source of @layer that has the key with @hash. Takes no lock. */
u64 bs_offset_sources(const struct bs_layer *layer, u64 hash)
{
	u64 sources = READ_ONCE(layer->sources);
	u32 n;

	for (n = 0; sources && n < bs_blocked_probes(&layer->bits); n++) {
		u64 probe = bs_rehash(hash, n);
		const __le64 *line = bs_blocked_line(&layer->bits, probe);

#define BS_TURN(i) (sources &= ror64(bs_word(line + (i)), bs_blocked_field(probe, i)))
		BS_EACH_WORD(BS_TURN);
#undef BS_TURN
	}
	return sources;
}

/* Whether the source that @key names has it. */
static bool offset_test(const struct bs_layer *layer, const struct bs_key *key, u64 hash)
{
	return bs_offset_sources(layer, hash) >> key->source & 1;
}

/* Packets never add to an offset set, so there is one writer at a time. */
static int offset_insert(struct bs_layer *layer, const struct bs_key *key, u64 hash,
			 bool concurrent)
{
	int err = bs_layer_count_in(layer, false);
	u32 n, w;

	if (err)
		return err;
	WRITE_ONCE(layer->sources, layer->sources | BIT_ULL(key->source));
	for (n = 0; n < bs_blocked_probes(&layer->bits); n++) {
		u64 probe = bs_rehash(hash, n);
		__le64 *line = bs_blocked_line(&layer->bits, probe);

		for (w = 0; w < BS_LINE_WORDS; w++)
			bs_word_set(line + w, (bs_blocked_field(probe, w) + key->source) % 64,
				    false);
	}
	return 0;
}

static int offset_init(struct bs_layer *layer, const struct bs_shape *shape)
{
	return bs_blocked_ops.init(layer, shape);
}

/* Each source has its own chance to be named wrongly, and the rate is their sum. */
static int offset_measure(const struct bs_layer *layer, u64 *ones, u64 *error)
{
	int err = bs_blocked_measure(&layer->bits, ones, error);

	*error = bs_rate_times(*error, hweight64(READ_ONCE(layer->sources)));
	return err;
}

const struct bs_layer_ops bs_offset_ops = {
	.size		= sizeof(struct bs_layer),
	.blocked	= true,
	.can_hold	= bs_holds_singles_or_wildcards,
	.init		= offset_init,
	.release	= bs_nothing_to_release,
	.room		= bs_filter_room,
	.test		= offset_test,
	.insert		= offset_insert,
	.seal		= bs_nothing_to_seal,
	.measure	= offset_measure,
	.read		= bs_read_plainly,
	.next		= bs_no_keys_to_list,
	.remove		= bs_refuse_remove,
};

/* Returns 1 if the measured rate of @layer is within its own, 0 if not, or -EINTR. May sleep. */
int bs_offset_keeps_rate(const struct bs_layer *layer)
{
	u64 ones, error;
	int err;

	err = bs_layer_measure(layer, &ones, &error);
	if (err)
		return err;
	return error <= max_t(u64, layer->error, FAINTEST_RATE);
}

/* The highest chance for one probe to pass, at which so many @probes keep the rate @error. */
static u64 rate_of_one_probe(u64 error, u32 probes)
{
	u64 rate = 0, step;

	for (step = BIT_ULL(63); step; step >>= 1)
		if (bs_rate_pow(rate + step, probes) <= error)
			rate += step;
	return rate;
}

/*
 * Returns 1 if @layer would keep its rate with so many further @keys of @source, even if each
 * filled all of its lines; otherwise 0, or -EINTR. May sleep.
 */
int bs_offset_surely_bears(const struct bs_layer *layer, u64 keys, u32 source)
{
	u32 answers = hweight64(layer->sources | BIT_ULL(source));
	u32 probes = bs_blocked_probes(&layer->bits);
	u64 ones, error, probe;
	int err;

	err = bs_blocked_measure(&layer->bits, &ones, &error);
	if (err)
		return err;
	if (layer->class == BLOOMSET_CLASS_WILDCARD)
		answers *= BLOOMSET_WILDCARD_LABELS;
	probe = bs_rate_add(rate_of_one_probe(error, probes),
			    bs_rate_of(keys * probes, layer->bits.count / BS_LINE_BITS));
	return bs_rate_times(bs_rate_pow(probe, probes), answers) < layer->error;
}

/*
 * Makes an offset filter with the keys of @from, which are of @kind, in which each source's
 * number is higher by @by. A blocked filter counts as having the one source 0. May sleep.
 */
int bs_offset_turn(struct bs_layer **turned, u8 kind, const struct bs_layer *from, u32 by)
{
	u64 sources = from->layout == BLOOMSET_LAYOUT_BLOCKED ? BIT_ULL(0) : from->sources;
	struct bs_shape shape = { .kind = kind };
	struct bs_layer *layer;
	int err;
	u64 i;

	bs_layer_shape(from, &shape);
	shape.layout = BLOOMSET_LAYOUT_OFFSET;
	err = bs_layer_make(&layer, &bs_offset_ops, &shape);
	if (err)
		return err;
	layer->depths = from->depths;
	layer->sources = sources << by;
	atomic64_set(&layer->entries, bs_layer_entries(from));
	for (i = 0; i < layer->bits.count / 64; i++) {
		layer->bits.words[i] = cpu_to_le64(rol64(bs_word(from->bits.words + i), by));
		bs_pause(i);
	}
	*turned = layer;
	return 0;
}
