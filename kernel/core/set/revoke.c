// SPDX-License-Identifier: GPL-2.0
#include "lookup.h"
#include "origins.h"
#include "revoke.h"

#define SIDE_CAPACITY 1024

/* How specific the longest entry is that covers @name; 0 for none. @side may be NULL. */
static u32 longest_cover(const struct bs_contents *side, const struct bs_key *name)
{
	struct bs_suffixes suffixes;
	u32 longest = 0;

	if (!side)
		return 0;
	if (name->class == BLOOMSET_CLASS_SINGLE && bs_lookup_stored(side, name) == BS_MATCHED)
		return name->len + 1;
	suffixes = bs_suffixes_of(side, name);
	while (bs_suffixes_next(&suffixes))
		if (bs_lookup_stored(side, &suffixes.key) == BS_MATCHED)
			longest = suffixes.key.len;
	return longest;
}

/* Whether the side sets make @key answer no. It is no range. Safe in any context. */
bool bs_is_revoked(const struct bs_contents *data, const struct bs_key *key)
{
	u32 exception;

	if (data->revoked && bs_lookup(data->revoked, key) == BS_MATCHED)
		return true;
	exception = longest_cover(data->yielding, key);
	return exception && exception >= longest_cover(data->overrides, key);
}

/* The type of a side set, in a set with @params. A false override would block a name. */
u8 bs_side_type(const struct bs_params *params, enum bs_side side)
{
	if (side == BS_SIDE_YIELDING || side == BS_SIDE_OVERRIDES)
		return BLOOMSET_TYPE_EXACT;
	return params->revocation;
}

/* Gives a clone that side set, if it lacks it. Sets of one seed get filters that can be ORed. */
int bs_side_make(struct bs_contents *data, enum bs_side side)
{
	struct bs_params params = {
		.type = bs_side_type(&data->params, side),
		.key = data->params.key,
		.capacity = SIDE_CAPACITY,
	};
	const char *why;
	int err;

	if (data->sides[side])
		return 0;
	if (params.type == BLOOMSET_TYPE_BLOOM && data->params.type != BLOOMSET_TYPE_EXACT)
		params.error = data->params.error;
	memcpy(params.seed, data->params.seed, sizeof(params.seed));
	err = bs_params_settle(&params, &why);
	if (err)
		return err;
	return bs_contents_new(&data->sides[side], &params);
}

/* Whether @side, which may be NULL, has no entries. What a delta takes away does not count. */
bool bs_side_is_empty(const struct bs_contents *side)
{
	const struct bs_layer *layer;
	u32 i;

	for (i = 0; side && (layer = bs_contents_layer(side, i)); i++)
		if (bs_layer_is_filter(layer) ? !bs_layer_is_blank(layer) : bs_layer_entries(layer))
			return false;
	return true;
}

/* Merges @more, which may be NULL, into one side set of a clone. */
int bs_side_unite(struct bs_merge *merge, struct bs_contents *data, enum bs_side side,
		  const struct bs_contents *more)
{
	struct bs_merge inner = { .shared = merge->shared };
	int err;

	if (!more)
		return 0;
	err = bs_side_make(data, side);
	if (err)
		return err;
	err = bs_merge_layers(&inner, data->sides[side], more);
	merge->why = inner.why;
	return err;
}

/* Gives new contents clones of the side sets of @from. */
int bs_sides_clone(struct bs_contents *to, const struct bs_contents *from)
{
	int side, err = 0;

	for (side = 0; !err && side < BS_SIDES; side++)
		if (from->sides[side])
			err = bs_contents_clone(&to->sides[side], from->sides[side]);
	return err;
}

/* Merges all side sets of @source into those of a clone. */
int bs_sides_merge(struct bs_merge *merge, struct bs_contents *data, const struct bs_contents *source)
{
	int side, err;

	err = bs_origins_merge(merge, data, source);
	for (side = 0; !err && side < BS_SIDE_BY_HAND; side++)
		err = bs_side_unite(merge, data, side, source->sides[side]);
	return err;
}
