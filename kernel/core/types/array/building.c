// SPDX-License-Identifier: GPL-2.0
/* The steps that all forms of an array take to build a layer; see forms.h. */
#include <linux/sort.h>

#include "forms.h"

/* So few numbers are sorted sooner by insertion than by sort(), which calls for each pair. */
#define FEW_NUMBERS 32

/**
 * struct reading - one pass over the entries of a change
 * @visit: what is done with each
 * @context: the first argument of @visit
 * @why: gets the reason if the entries are malformed
 */
struct reading {
	int (*visit)(void *context, struct bs_entry *entry);
	void *context;
	const char **why;
};

static int visit_batch(void *context, struct bs_batch batch)
{
	const struct reading *reading = context;
	struct bs_entry entry;
	int err;

	err = bs_entries_check(batch, reading->why);
	if (err)
		return err;
	while (bs_entry_next(&batch, &entry)) {
		err = reading->visit(reading->context, &entry);
		if (err)
			return err;
		if (bs_yield())
			return -EINTR;
	}
	return 0;
}

/* Checks the entries of @change, and calls @visit for each, up to the first result but 0. */
int bs_each_entry(struct bs_change *change, int (*visit)(void *context, struct bs_entry *entry),
		  void *context)
{
	struct reading reading = { .visit = visit, .context = context, .why = &change->why };

	return bs_change_each(change, visit_batch, &reading);
}

/* Makes an unsealed @layer of a @layout that keeps its entries, with @size bytes for those. */
int bs_kept_layer_new(struct bs_layer **layer, u8 layout, const struct bs_params *params, u64 size,
		      const char **why)
{
	struct bs_shape shape = {
		.layout = layout,
		.kind = params->key,
		.hashes = 1,
		.bits = bs_bits_for_bytes(size),
	};

	if (size > BS_MAX_RECORDS)
		return bs_refuse(why, -E2BIG, "a layer of an exact array has at most 2 GiB");
	memcpy(shape.seed, params->seed, sizeof(shape.seed));
	return bs_layer_new(layer, &shape);
}

/*
 * Ends the writing of @layer, which has come to the outcome @err, by sealing it. After a failure
 * of either, the layer is put and left as NULL, and the error is returned.
 */
int bs_seal_or_put(struct bs_layer **layer, int err)
{
	if (!err)
		err = bs_layer_seal(*layer);
	if (err) {
		bs_layer_put(*layer);
		*layer = NULL;
	}
	return err;
}

static int compare_numbers(const void *a, const void *b)
{
	return (*(const u32 *)a > *(const u32 *)b) - (*(const u32 *)a < *(const u32 *)b);
}

/* Sorts so many @numbers, drops the repeats, and returns how many are left. */
u32 bs_sort_distinct(u32 *numbers, u32 count)
{
	u32 i, at, distinct = 0;

	if (count > FEW_NUMBERS)
		sort(numbers, count, sizeof(*numbers), compare_numbers, NULL);
	for (i = 1; i < count; i++)
		for (at = i; at && numbers[at - 1] > numbers[at]; at--)
			swap(numbers[at - 1], numbers[at]);
	for (i = 0; i < count; i++)
		if (!distinct || numbers[i] != numbers[distinct - 1])
			numbers[distinct++] = numbers[i];
	return distinct;
}
