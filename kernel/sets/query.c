// SPDX-License-Identifier: GPL-2.0
/* Answering a command's keys from a set's contents, and counting the verdicts. */
#include "kernel/core/set/query.h"
#include "query.h"

/*
 * Looks up each key of @batch, which has passed bs_batch_check(), and stores one answer for each
 * in @results. Returns 0 or an error. Needs no lock, and may sleep.
 */
int bs_set_query(struct bs_set *set, struct bs_batch batch, u64 *results, const char **why)
{
	u64 verdicts[BS_VERDICTS] = {};
	struct bs_contents *contents;
	int i, err;

	err = bs_set_pin(set, &contents, why);
	if (err)
		return err;
	if (bs_params_of(contents)->key == batch.kind)
		err = bs_query(contents, batch, results, verdicts, why);
	else
		err = bs_refuse_other_kind(why);
	bs_contents_put(contents);

	for (i = 0; i < BS_VERDICTS; i++)
		bs_set_count(set, i, verdicts[i]);
	return err;
}

/*
 * Checks the elements of @search, and finds the entries of an array that match them. Returns 0,
 * or an error with @search->why. Needs no lock, and may sleep.
 */
int bs_set_search(struct bs_set *set, struct bs_search *search)
{
	struct bs_census census = {};
	struct bs_contents *contents;
	int err;

	err = bs_batch_check(search->elements, &census, &search->why);
	if (err)
		return err;
	err = bs_set_pin(set, &contents, &search->why);
	if (err)
		return err;
	if (bs_params_of(contents)->key == search->elements.kind)
		err = bs_array_search(contents, search);
	else
		err = bs_refuse_other_kind(&search->why);
	bs_contents_put(contents);
	if (err)
		return err;

	bs_set_count(set, search->size ? BS_MATCHED : BS_REJECTED, 1);
	return 0;
}

/*
 * Writes to @marks the mark of the first rule that each of so many @flows satisfies, or 0. Returns
 * 0 or an error. Needs no lock, and may sleep.
 */
int bs_set_classify(struct bs_set *set, const struct bloomset_flow *flows, size_t count, u32 *marks,
		    const char **why)
{
	struct bs_contents *contents;
	s64 matched;
	int err;

	err = bs_set_pin(set, &contents, why);
	if (err)
		return err;
	matched = bs_array_classify_flows(contents, flows, count, marks, why);
	bs_contents_put(contents);
	if (matched < 0)
		return matched;

	bs_set_count(set, BS_MATCHED, matched);
	bs_set_count(set, BS_REJECTED, count - matched);
	return 0;
}
