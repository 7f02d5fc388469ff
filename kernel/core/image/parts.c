// SPDX-License-Identifier: GPL-2.0
/* Pairing the stores of two sets, and making contents of some layers of each; see parts.h. */
#include "parts.h"

/*
 * Gives the @store of @draft that belongs with the one at @place of @from, and makes it if need
 * be. It becomes NULL if such keys have expired, and for the note of set/origins.h. Keys of a
 * set that does not expire count as new. Returns 0 or -ENOMEM.
 */
int bs_parts_store_for(struct bs_contents *draft, const struct bs_contents *from, u32 place,
		       struct bs_store **store)
{
	const int side = (int)place - BS_GENERATIONS;
	s64 closes = S64_MAX;
	int err;

	if (side < 0) {
		if (bs_params_of(from)->expire)
			closes = bs_generation_closes(&from->generations, place);
		return bs_generations_find(&draft->generations, closes, store);
	}
	*store = NULL;
	if (side == BS_SIDE_BY_HAND)
		return 0;
	err = bs_side_make(&draft->revocations, side, bs_params_of(draft));
	*store = draft->revocations.sides[side];
	return err;
}

/* The store of @contents that belongs with the one at @place of @from, or NULL if there is none. */
const struct bs_store *bs_parts_find(const struct bs_contents *contents,
				     const struct bs_contents *from, u32 place)
{
	const struct bs_store *store;
	u32 age;

	if (place >= BS_GENERATIONS || !bs_params_of(from)->expire)
		return bs_store_at(contents, place);
	bs_for_each_generation(store, age, &contents->generations)
		if (bs_generation_closes(&contents->generations, age) ==
		    bs_generation_closes(&from->generations, place))
			return store;
	return NULL;
}

/* Shares with @store the common @filters of @from, or else its tables and ranges. */
static int share_layers(struct bs_store *store, const struct bs_store *from, bool filters,
			const char **why)
{
	struct bs_layer *layer;
	int err;
	u32 i;

	if (filters)
		store->error = from->error;
	for (i = 0; (layer = bs_store_layer(from, i)); i++) {
		if (layer->unsent || bs_layer_is_filter(layer) != filters)
			continue;
		if (bs_class_is_range(layer->class))
			err = bs_ranges_take(&store->ranges[bs_family(layer->class)], layer);
		else
			err = bs_store_append(store, bs_layer_get(layer), why);
		if (err)
			return err;
	}
	if (filters || !from->removed || store->removed)
		return 0;
	return bs_store_clone(&store->removed, from->removed);
}

/* Does share_layers() for the stores of @from whose places lie from @first to before @end. */
static int share_stores(struct bs_contents *draft, const struct bs_contents *from, u32 first,
			u32 end, bool filters, const char **why)
{
	struct bs_store *store;
	u32 place;
	int err;

	for (place = first; from && place < end; place++) {
		if (!bs_store_at(from, place))
			continue;
		err = bs_parts_store_for(draft, from, place, &store);
		if (!err && store)
			err = share_layers(store, bs_store_at(from, place), filters, why);
		if (err)
			return err;
	}
	return 0;
}

static void keep_up_with(struct bs_generations *generations, const struct bs_contents *other)
{
	if (other)
		generations->closes = max(generations->closes, other->generations.closes);
}

/*
 * Makes a @draft with the parameters of @like, which shares the layers of @parts and has no stamp.
 * All of these have the same type, key kind and lifetime.
 */
int bs_parts_assemble(struct bs_contents **draftp, const struct bs_contents *like,
		      const struct bs_parts *parts, const char **why)
{
	struct bs_contents *draft;
	int err;

	err = bs_contents_new(&draft, bs_params_of(like));
	if (err)
		return err;
	keep_up_with(&draft->generations, like);
	keep_up_with(&draft->generations, parts->keys);
	keep_up_with(&draft->generations, parts->filters);

	err = share_stores(draft, parts->filters, 0, BS_PLACES, true, why);
	if (!err)
		err = share_stores(draft, parts->keys, 0, BS_GENERATIONS, false, why);
	if (!err)
		err = share_stores(draft, parts->revocations, BS_GENERATIONS, BS_PLACES, false,
				   why);
	if (err) {
		bs_contents_put(draft);
		return err;
	}
	*draftp = draft;
	return 0;
}
