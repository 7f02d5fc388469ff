// SPDX-License-Identifier: GPL-2.0
#include "kernel/core/image/delta.h"
#include "origins.h"
#include "revoke.h"

/* The origins of the revocations of @data; 0 if they are unknown, or if there are none. */
u8 bs_origins_of(const struct bs_contents *data)
{
	return bs_side_is_empty(data->revoked) ? 0 : data->revoked->origins;
}

/* Declares that all revocations of a clone have @origins, which is 0 for unknown. */
void bs_origins_set(struct bs_contents *data, u8 origins)
{
	bs_contents_put(data->by_hand);
	data->by_hand = NULL;
	if (data->revoked)
		data->revoked->origins = origins;
}

/*
 * Readies a clone for further revocations of @origin. If it has the note afterwards,
 * those that are made by hand have to go there too.
 */
int bs_origins_admit(struct bs_contents *data, u8 origin)
{
	struct bs_merge merge = {};
	u8 before;
	int err;

	err = bs_side_make(data, BS_SIDE_REVOKED);
	if (err)
		return err;
	if (bs_side_is_empty(data->revoked))
		bs_origins_set(data, origin);
	before = data->revoked->origins;
	if (!before)
		return 0;

	data->revoked->origins |= origin;
	if (!(data->revoked->origins & BS_LOADED))
		return 0;
	if (!(before & BS_LOADED))
		return bs_side_unite(&merge, data, BS_SIDE_BY_HAND, data->revoked);
	return origin & BLOOMSET_SET_BY_HAND ? bs_side_make(data, BS_SIDE_BY_HAND) : 0;
}

static bool has_patches(const struct bs_contents *side)
{
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, side)
		if ((*slot)->base)
			return true;
	return false;
}

/*
 * Comes before the revocations of @source join those of a clone. They keep their
 * origins, and if those are unknown, they count as made by hand.
 */
int bs_origins_merge(struct bs_merge *merge, struct bs_contents *data, const struct bs_contents *source)
{
	const struct bs_contents *more = source->revoked;
	struct bs_merge inner = {};
	u8 origins;
	int err;

	if (!more)
		return 0;
	/* The copies of a shared set have to stay alike, and of version 1. */
	if (merge->shared) {
		bs_origins_set(data, 0);
		return 0;
	}
	if (more->removed && data->by_hand) {
		err = bs_delta_remove(merge, data->by_hand, more->removed);
		if (err)
			return err;
	}
	if (bs_side_is_empty(more))
		return 0;

	origins = more->origins;
	if (!origins && !bs_side_is_empty(data->revoked))
		origins = BLOOMSET_SET_BY_HAND;
	err = bs_origins_admit(data, origins);
	if (err || !(data->revoked->origins & BS_LOADED))
		return err;

	if (origins & BS_LOADED)
		more = source->by_hand;
	/* A patch has too few bits to stand for its keys in another filter. */
	if (more && has_patches(more)) {
		bs_origins_set(data, 0);
		return 0;
	}
	err = bs_side_unite(&inner, data, BS_SIDE_BY_HAND, more);
	merge->why = inner.why;
	return err;
}

/* Replaces the reference at @data with one to contents that need no version 2 for a note. */
int bs_origins_drop_note(struct bs_contents **data)
{
	struct bs_contents *clone;
	int err;

	if (!(*data)->by_hand)
		return 0;
	err = bs_contents_clone(&clone, *data);
	if (err)
		return err;
	bs_origins_set(clone, 0);
	bs_contents_put(*data);
	*data = clone;
	return 0;
}

/* Gives the empty contents @kept those revocations of @old that outlast a reload. */
static int choose_kept(struct bs_merge *merge, struct bs_contents *kept, const struct bs_contents *fresh,
		       const struct bs_contents *old, bool allowed)
{
	u8 origins = old->revoked->origins;
	u8 replaced = allowed ? BLOOMSET_SET_FROM_LISTS : BS_LOADED;
	const struct bs_contents *by_hand = origins ? old->by_hand : old->revoked;
	int err;

	if (origins && !(origins & replaced)) {
		kept->revoked = bs_contents_get(old->revoked);
		kept->by_hand = old->by_hand ? bs_contents_get(old->by_hand) : NULL;
		return 0;
	}
	if (!by_hand)
		return 0;
	err = bs_contents_clone(&kept->revoked, by_hand);
	if (err)
		return err;
	kept->revoked->origins = BLOOMSET_SET_BY_HAND;

	/* Of unknown ones, those that the new lists have too have most likely come from lists. */
	if (!origins && fresh->revoked)
		return bs_delta_remove(merge, kept->revoked, fresh->revoked);
	return 0;
}

/*
 * Gives the clone @fresh the revocations that were made by hand in @old. With @allowed,
 * it also gets those from allow lists, unless they are mixed with lists' exceptions.
 * Nothing is carried to another kind of keys.
 */
int bs_origins_carry(struct bs_contents *fresh, const struct bs_contents *old, bool allowed,
		     const char **why)
{
	struct bs_merge merge = {};
	struct bs_contents *kept;
	int err;

	if (fresh->params.key != old->params.key || bs_side_is_empty(old->revoked))
		return 0;
	err = bs_contents_new(&kept, &old->params);
	if (err)
		return err;
	err = choose_kept(&merge, kept, fresh, old, allowed);
	if (!err && !bs_side_is_empty(kept->revoked))
		err = bs_sides_merge(&merge, fresh, kept);
	bs_contents_put(kept);
	*why = merge.why;
	return err;
}
