// SPDX-License-Identifier: GPL-2.0
/* Merging whole contents: which store of the source goes into which of the destination. */
#include "age.h"
#include "merge.h"
#include "origins.h"
#include "promises.h"
#include "tables.h"

/* Keys keep their ages. Those of a source that does not expire count as new. */
static int merge_generations(struct bs_merge *merge, struct bs_contents *draft,
			     const struct bs_contents *source)
{
	const struct bs_store *from;
	struct bs_store *into;
	u32 age;
	int err;

	bs_for_each_generation(from, age, &source->generations) {
		s64 closes = S64_MAX;

		if (bs_params_of(source)->expire)
			closes = bs_generation_closes(&source->generations, age);
		err = bs_generations_find(&draft->generations, closes, &into);
		if (!err && into)
			err = bs_type_of(draft)->merge(merge, into, from);
		if (err)
			return err;
	}
	return 0;
}

/*
 * Adds the keys and revocations of @source to @draft, by the rules of @merge. The two are
 * of one type and one kind of keys. Returns 0, or a negative errno with the reason in @merge.
 */
int bs_merge_contents(struct bs_merge *merge, struct bs_contents *draft,
		      const struct bs_contents *source)
{
	int err;

	err = bs_draft_age(draft);
	if (err)
		return err;
	err = merge_generations(merge, draft, source);
	if (err)
		return err;
	return bs_merge_revocations(merge, draft, &source->revocations);
}

static int trim_tables(struct bs_contents *draft, const char **why)
{
	struct bs_store *store;
	u32 place;
	int err;

	bs_for_each_store(store, place, draft) {
		err = bs_store_trim_tables(store, why);
		if (err)
			return err;
	}
	return 0;
}

/*
 * Ends a merge that has gathered keys: its result, if any, loses the room for further sources.
 * Returns 0, or a negative errno with the reason in @merge.
 */
int bs_merge_finish(struct bs_merge *merge)
{
	struct bs_contents *gathered = merge->result, *draft;
	int err;

	merge->gathers = false;
	if (!gathered)
		return 0;
	err = bs_contents_draft(&draft, gathered);
	if (err)
		return err;
	err = trim_tables(draft, &merge->why);
	err = bs_draft_finish(&merge->result, draft, err, &merge->why);
	if (!err)
		bs_contents_put(gathered);
	return err;
}
