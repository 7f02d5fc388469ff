// SPDX-License-Identifier: GPL-2.0
#include "counters.h"
#include "filters.h"
#include "kernel/core/base/simd.h"

#define WORDS_PER_ROUND 4096

/* Why they cannot become one, or NULL. */
const char *bs_filters_differ(const struct bs_layer *a, const struct bs_layer *b)
{
	if (!bs_hasher_same(&a->hasher, &b->hasher))
		return "the filters cannot be ORed: their seeds differ; make one --like the other";
	if (a->layout != b->layout)
		return "the filters cannot be ORed: their layouts differ";
	if (a->cells.bits != b->cells.bits)
		return "the filters cannot be ORed: their cell bits differ";
	if (a->bits.count != b->bits.count || a->nr_cells != b->nr_cells)
		return "the filters cannot be ORed: their numbers of bits differ";
	if (a->bits.hashes != b->bits.hashes)
		return "the filters cannot be ORed: their numbers of hashes differ";
	return NULL;
}

/* Whether @a is a filter that has each key in the same places as the filter @b. */
bool bs_filters_alike(const struct bs_layer *a, const struct bs_layer *b)
{
	if (a->class != b->class || !bs_layer_is_filter(a))
		return false;
	return a->nr_cells ? bs_counters_alike(a, b) : !bs_filters_differ(a, b);
}

/* Whether @filter has every bit of @part, which is alike. */
bool bs_filter_covers(const struct bs_layer *filter, const struct bs_layer *part)
{
	u64 i;

	for (i = 0; i < bs_bits_bytes(&part->bits) / 8; i++) {
		if (part->bits.words[i] & ~filter->bits.words[i])
			return false;
		bs_pause(i);
	}
	return true;
}

/* Whether @later can have come of the filter @earlier. Bits stay set, but counts may fall. */
bool bs_filter_continues(const struct bs_layer *later, const struct bs_layer *earlier)
{
	return bs_filters_alike(earlier, later) &&
	       (earlier->nr_cells || bs_filter_covers(later, earlier));
}

/* Says which of the two lack some bit of the other: 1 for @a, 2 for @b. */
static u32 or_words(__le64 *to, const __le64 *a, const __le64 *b, u32 count)
{
	__le64 a_lacks = 0, b_lacks = 0;

	while (count--) {
		a_lacks |= *b & ~*a;
		b_lacks |= *a & ~*b;
		*to++ = *a++ | *b++;
	}
	return (a_lacks ? 1 : 0) | (b_lacks ? 2 : 0);
}

#ifdef BS_AVX2
static noinline BS_AVX2 u32 or_words_avx2(__le64 *to, const __le64 *a, const __le64 *b, u32 count)
{
	const bs_vector *x = (const void *)a, *y = (const void *)b;
	bs_vector *both = (void *)to, a_lacks = {}, b_lacks = {};
	u32 i, done = count / 4 * 4;

	for (i = 0; i < count / 4; i++) {
		a_lacks |= y[i] & ~x[i];
		b_lacks |= x[i] & ~y[i];
		both[i] = x[i] | y[i];
	}
	return or_words(to + done, a + done, b + done, count - done) |
	       (bs_vector_any(a_lacks) ? 1 : 0) | (bs_vector_any(b_lacks) ? 2 : 0);
}
#endif

/* A new filter with the bits of both. Returns 1 if it has more than either. */
int bs_filters_or(struct bs_layer **result, u8 kind, const struct bs_layer *a,
		  const struct bs_layer *b)
{
	u64 i, words = bs_bits_bytes(&a->bits) / 8;
	struct bs_shape shape = { .kind = kind };
	struct bs_layer *layer;
	u32 lacking = 0;
	int err;

	bs_layer_shape(a, &shape);
	/* Each source of an offset set has its own chance to be named wrongly. */
	if (a->sources && !(a->sources & b->sources))
		shape.error = bs_rate_add(a->error, b->error);
	else
		shape.error = max(a->error, b->error);
	err = bs_layer_make(&layer, a->ops, &shape);
	if (err)
		return err;
	layer->depths = a->depths | b->depths;
	layer->sources = a->sources | b->sources;
	atomic64_set(&layer->entries, max(bs_layer_entries(a), bs_layer_entries(b)));

	for (i = 0; i < words; i += WORDS_PER_ROUND) {
		lacking |= bs_simd(or_words, layer->bits.words + i, a->bits.words + i,
				   b->bits.words + i, min_t(u64, words - i, WORDS_PER_ROUND));
		if (bs_yield()) {
			bs_layer_put(layer);
			return -EINTR;
		}
	}
	*result = layer;
	return lacking == 3;
}

/* Tells a patch's filter from others of its seed and shape. Never 0. */
u64 bs_filter_fingerprint(const struct bs_layer *layer)
{
	u64 i, print = 0;

	for (i = 0; i < bs_bits_bytes(&layer->bits) / 8; i++) {
		print = rol64(print + bs_word(layer->bits.words + i), 27) * BS_GOLDEN;
		bs_pause(i);
	}
	return print | 1;
}

static void catch_up_bits(const struct bs_layer *layer)
{
	const struct bs_bits *to = &layer->heir->bits;
	u64 i, lacking;

	for (i = 0; i < bs_bits_bytes(to) / 8; i++) {
		lacking = bs_word(layer->bits.words + i) & ~bs_word(to->words + i);
		for (; lacking; lacking &= lacking - 1)
			bs_word_set(to->words + i, __ffs64(lacking), true);
		bs_pause(i);
	}
}

void bs_filter_catch_up(struct bs_layer *layer, const struct bs_layer *copy)
{
	if (bs_layer_counts(layer))
		bs_counters_catch_up(layer, copy);
	else
		catch_up_bits(layer);
}
