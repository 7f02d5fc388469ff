// SPDX-License-Identifier: GPL-2.0
/* Comparing and uniting filters; see filters.h. Whatever reads a filter's bits may sleep. */
#include "counters.h"
#include "filters.h"
#include "kernel/core/base/simd.h"

/* Words that are ORed between two pauses. */
#define WORDS_PER_ROUND 4096

/* Which of two filters lacks some bit of the other. */
enum lack {
	A_LACKS = 1,
	B_LACKS = 2,
	BOTH_LACK = A_LACKS | B_LACKS,
};

/* Returns a sentence that says why @a and @b cannot be ORed, or NULL if they can. */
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
	if (bs_layer_counts(a))
		return bs_counters_alike(a, b);
	return !bs_filters_differ(a, b);
}

/* Whether @filter has every bit of @part. The two must be alike. */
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

/* Whether the like filters @a and @b have the same bits or counts. */
bool bs_filters_equal(const struct bs_layer *a, const struct bs_layer *b)
{
	u64 round, cell = 0;

	if (!bs_layer_counts(a))
		return a->depths == b->depths && bs_filter_covers(a, b) && bs_filter_covers(b, a);

	/* Split or sparse cells that are equal may still be in different slots. */
	for (round = 0;; round++, cell++) {
		cell = bs_cells_skip_equal(bs_counters_of(a), bs_counters_of(b), cell, a->nr_cells);
		if (cell == a->nr_cells)
			return true;
		if (bs_cell(bs_counters_of(a), cell) != bs_cell(bs_counters_of(b), cell))
			return false;
		bs_pause(round);
	}
}

/* Whether @later can be a later state of the filter @earlier. */
bool bs_filter_continues(const struct bs_layer *later, const struct bs_layer *earlier)
{
	if (!bs_filters_alike(earlier, later))
		return false;
	/* Bits stay set, but counts may fall. */
	return bs_layer_counts(earlier) || bs_filter_covers(later, earlier);
}

/* Writes the OR of @count words of @a and @b to @to. Returns A_LACKS, B_LACKS, both or 0. */
static u32 or_words(__le64 *to, const __le64 *a, const __le64 *b, u32 count)
{
	__le64 a_lacks = 0, b_lacks = 0;

	while (count--) {
		a_lacks |= *b & ~*a;
		b_lacks |= *a & ~*b;
		*to++ = *a++ | *b++;
	}
	return (a_lacks ? A_LACKS : 0) | (b_lacks ? B_LACKS : 0);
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
	       (bs_vector_any(a_lacks) ? A_LACKS : 0) | (bs_vector_any(b_lacks) ? B_LACKS : 0);
}
#endif

/*
 * Makes a filter with the bits of both @a and @b, which are alike and have keys of @kind.
 * Returns 1 if it has more bits than either, 0 if it equals one of them, or an error. Its
 * number of entries is the larger of theirs, which the caller may want to estimate anew.
 */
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
	return lacking == BOTH_LACK;
}

/* Gives each cell of @filter so many @times in a row to the blank filter @wide. */
static void repeat_cells(struct bs_layer *wide, const struct bs_layer *filter, u32 times)
{
	u64 cell;
	u32 i;

	bs_for_each_cell(cell, filter)
		for (i = 0; i < times; i++)
			bs_cell_change(bs_counters_of(wide), cell * times + i,
				       bs_cell(bs_counters_of(filter), cell), 0, false);
}

/* Gives each piece of @size bytes of @filter so many @times in a row to the filter @wide. */
static void repeat_pieces(struct bs_layer *wide, const struct bs_layer *filter, u32 times, u32 size)
{
	u64 i, pieces = div_u64(bs_bits_bytes(&wide->bits), size);

	for (i = 0; i < pieces; i++) {
		filter->ops->read(filter, (u8 *)wide->bits.words + i * size,
				  div_u64(i, times) * size, size);
		bs_pause(i);
	}
}

/*
 * Makes a filter that is so many @times as large as @filter, and gives the very same answers.
 * That works because a hash picks its line, cell or group by scaling: among three times as many,
 * it picks one of the three that stand for its old one. The result is in no outbox. Returns
 * -EINVAL if @times is above 1 and the filter is neither blocked nor one of counters.
 */
int bs_filter_widen(struct bs_layer **wide, u8 kind, const struct bs_layer *filter, u32 times)
{
	struct bs_shape shape = { .kind = kind };
	int err;

	if (times == 1) {
		err = bs_layer_copy(wide, kind, filter);
		if (!err)
			(*wide)->unsent = false;
		return err;
	}
	if (!bs_layer_counts(filter) && filter->layout != BLOOMSET_LAYOUT_BLOCKED)
		return -EINVAL;
	bs_layer_shape(filter, &shape);
	shape.bits *= times;
	err = bs_layer_make(wide, filter->ops, &shape);
	if (err)
		return err;
	(*wide)->depths = filter->depths;
	atomic64_set(&(*wide)->entries, bs_layer_entries(filter));
	if (bs_layer_is_sparse(filter))
		repeat_pieces(*wide, filter, times, BS_SPARSE_BYTES);
	else if (bs_layer_counts(filter))
		repeat_cells(*wide, filter, times);
	else
		repeat_pieces(*wide, filter, times, BS_LINE_BITS / 8);
	err = bs_layer_seal(*wide);
	if (err)
		bs_layer_put(*wide);
	return err;
}

/* Equal sparse cells may be in different slots, so their digest is of the cells themselves. */
static u64 sparse_fingerprint(const struct bs_layer *layer)
{
	u64 cell, print = 0;

	bs_for_each_cell(cell, layer)
		print += bs_mix_both(cell, bs_cell(bs_counters_of(layer), cell));
	return print | 1;
}

/* Returns a digest of the bits, which tells @layer from filters that are alike. It is never 0. */
u64 bs_filter_fingerprint(const struct bs_layer *layer)
{
	u64 i, print = 0;

	if (bs_layer_is_sparse(layer))
		return sparse_fingerprint(layer);
	for (i = 0; i < bs_bits_bytes(&layer->bits) / 8; i++) {
		print = rol64(print + bs_word(layer->bits.words + i), 27) * BS_GOLDEN;
		bs_pause(i);
	}
	return print | 1;
}

/* Sets in the heir of @layer every bit of @layer that it lacks. */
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

/*
 * Gives the heir of @layer the bits or counts that @layer has gained since @copy was made of
 * it. Concurrent writers may run meanwhile, if they all see the heir. Leaves the heir's number
 * of entries to the caller.
 */
void bs_filter_catch_up(struct bs_layer *layer, const struct bs_layer *copy)
{
	if (bs_layer_counts(layer))
		bs_counters_catch_up(layer, copy);
	else
		catch_up_bits(layer);
}
