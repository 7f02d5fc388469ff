// SPDX-License-Identifier: GPL-2.0
/* Queries of an array: checking one, and putting it to one layer after the other. */
#include "forms.h"

/*
 * Finds the entries of @contents that match @search, in the order in which they were added.
 * Takes no lock, and may sleep. Returns 0 or an error; a refusal leaves its reason in @search.
 */
int bs_array_search(const struct bs_contents *contents, struct bs_search *search)
{
	const struct bs_store *store = &contents->present;
	struct bs_batch elements = search->elements;
	struct bs_key element;
	u64 count = 0;
	int err = 0;
	u32 i;

	if (search->flags & ~(BLOOMSET_SEARCH_SUPERSETS | BLOOMSET_SEARCH_FIRST))
		return bs_refuse(&search->why, -EINVAL, "unknown flags");
	if (!bs_type_of(contents)->has_entries)
		return bs_refuse(&search->why, -EINVAL, "the set is no array");
	if (store->params.key == BLOOMSET_KEY_WORD && !(search->flags & BLOOMSET_SEARCH_SUPERSETS))
		return bs_refuse(&search->why, -EOPNOTSUPP,
				 "documents are found by their words, not as subsets");
	while (bs_batch_next(&elements, &element))
		count++;
	if (store->params.key == BLOOMSET_KEY_PACKET && count > BS_SHAPES)
		return bs_refuse(&search->why, -E2BIG, "a packet has at most 361 fields");

	for (i = 0; !err && !bs_search_is_done(search) && i < store->nr_layers; i++)
		err = bs_form_of(store->layers[i])->search(store->layers[i], search, count);
	if (store->nr_layers > 1)
		search->labels_differ = false;
	return err;
}
