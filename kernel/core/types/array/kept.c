// SPDX-License-Identifier: GPL-2.0
/*
 * Joining and thinning the layers of forms that keep their entries. The entries that are to
 * stay are written out as a batch, and the form builds a layer of that.
 */
#include "forms.h"

/* Whether the label in an entry's @head is in the table @labels, which may be NULL. */
bool bs_kept_is_listed(const u8 *head, const struct bs_layer *labels)
{
	struct bs_key label = bs_head_label(head);

	return labels && bs_layer_has(labels, &label);
}

/* A layer may come out larger than both, since its elements get other numbers. */
bool bs_kept_can_join(const struct bs_layer *a, const struct bs_layer *b)
{
	return bs_bits_bytes(&a->bits) + bs_bits_bytes(&b->bits) <= BS_MAX_RECORDS / 4;
}

/* Returns the size of the entries of @sources that stay. Unless @to is NULL, also writes them. */
static u64 copy_entries(const struct bs_form *form, const struct bs_layer *const sources[2],
			const struct bs_layer *labels, u8 *to)
{
	u32 i, number;
	u64 size = 0;

	for (i = 0; i < 2 && sources[i]; i++)
		for (number = 0; number < bs_layer_entries(sources[i]); number++) {
			if (!bs_kept_is_listed(form->head(sources[i], number), labels))
				size += form->copy_entry(sources[i], number, to ? to + size : NULL);
			bs_pause(number);
		}
	return size;
}

/*
 * Makes a layer with the entries of @sources, but for those whose labels are in @labels. The
 * second source and @labels may be NULL. Gives NULL if no entry is left.
 */
int bs_kept_rebuild(struct bs_layer **result, const struct bs_form *form,
		    const struct bs_params *params, const struct bs_layer *const sources[2],
		    const struct bs_layer *labels)
{
	u64 size = copy_entries(form, sources, labels, NULL);
	struct bs_change change = {};
	void *entries;
	int err;

	*result = NULL;
	if (!size)
		return 0;
	err = bs_mem_alloc(&entries, size);
	if (err)
		return err;
	copy_entries(form, sources, labels, entries);
	change.batch = bs_batch_of(params->key, entries, size);
	err = form->build(result, params, &change);
	bs_mem_free(entries, size);
	return err;
}

/* Does what the operation @without of a @form is to do. */
int bs_kept_without(struct bs_layer **rest, const struct bs_form *form,
		    const struct bs_params *params, struct bs_layer *layer,
		    const struct bs_layer *labels)
{
	const struct bs_layer *sources[2] = { layer };
	u32 number;

	for (number = 0; number < bs_layer_entries(layer); number++) {
		if (bs_kept_is_listed(form->head(layer, number), labels))
			return bs_kept_rebuild(rest, form, params, sources, labels);
		bs_pause(number);
	}
	*rest = bs_layer_get(layer);
	return 0;
}
