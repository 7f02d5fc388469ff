// SPDX-License-Identifier: GPL-2.0
/* Finding the entries of a list whose labels have come before. */
#include <search.h>
#include <stdlib.h>

#include "error.h"
#include "kernel/core/base/entry.h"
#include "labels.h"

/* Orders the heads of two entries by their labels. */
static int compare_labels(const void *a, const void *b)
{
	struct bs_key first = bs_head_label(a), second = bs_head_label(b);

	if (first.len != second.len)
		return first.len < second.len ? -1 : 1;
	return memcmp(first.bytes, second.bytes, first.len);
}

/* Puts the label of @entry into the tree @seen. Returns 1 if it was there, 0, or -ENOMEM. */
static int is_repeat(void **seen, const struct bs_entry *entry)
{
	u8 *head;

	if (tfind(entry->head, seen, compare_labels))
		return 1;
	head = malloc(bs_head_size(entry->head));
	if (!head)
		return bs_no_memory();
	memcpy(head, entry->head, bs_head_size(entry->head));
	if (tsearch(head, seen, compare_labels))
		return 0;
	free(head);
	return bs_no_memory();
}

static int split_batch(struct bs_batch batch, void **seen, struct bloomset_keys *firsts,
		       struct bloomset_keys *repeats)
{
	struct bloomset_keys *to;
	struct bs_entry entry;
	int repeat, err;

	while (bs_entry_next(&batch, &entry)) {
		repeat = is_repeat(seen, &entry);
		if (repeat < 0)
			return repeat;
		to = repeat ? repeats : firsts;
		/* Beside its elements, an entry has its head and the empty key at its end. */
		err = bs_keys_append(to, entry.head, batch.at - entry.head, entry.count + 2);
		if (err)
			return err;
		to->entries++;
	}
	return 0;
}

/*
 * Copies the first of @entries with each label to the new list @firsts, and all others to @repeats.
 * The caller frees both, also after a failure. Returns 0 or a negative errno.
 */
int bs_split_repeated_labels(struct bloomset_keys *entries, struct bloomset_keys **firsts,
			     struct bloomset_keys **repeats)
{
	struct bs_batch batch;
	void *seen = NULL;
	u64 at = 0;
	int err;

	*firsts = NULL;
	*repeats = NULL;
	err = bloomset_keys_new(firsts, entries->kind);
	if (!err)
		err = bloomset_keys_new(repeats, entries->kind);
	while (!err && (err = bs_keys_next(entries, &at, &batch)) > 0)
		err = split_batch(batch, &seen, *firsts, *repeats);
	tdestroy(seen, free);
	return err;
}
