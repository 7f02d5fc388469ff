// SPDX-License-Identifier: GPL-2.0
/* Keeping track of revocations' origins through revoke, merge and reload; see origins.h. */
#include "origins.h"
#include "promises.h"
#include "tables.h"

/* The origins of the revocations of @contents; 0 if they are unknown, or if there are none. */
u8 bs_origins_of(const struct bs_contents *contents)
{
	const struct bs_revocations *own = &contents->revocations;

	return bs_store_is_empty(own->sides[BS_SIDE_REVOKED]) ? 0 : own->origins;
}

/* Declares that all revocations of @draft have @origins, which is 0 for unknown. */
void bs_origins_set(struct bs_contents *draft, u8 origins)
{
	struct bs_revocations *own = &draft->revocations;

	bs_store_free(own->sides[BS_SIDE_BY_HAND]);
	own->sides[BS_SIDE_BY_HAND] = NULL;
	if (own->sides[BS_SIDE_REVOKED])
		own->origins = origins;
}

/*
 * Merges @more, which may be NULL, into one side of @draft, as a part of @whole. Side filters are
 * never forced flat, and do not count among those that were ORed.
 */
static int merge_side(struct bs_merge *whole, struct bs_contents *draft, enum bs_side side,
		      const struct bs_store *more)
{
	struct bs_merge merge = *whole;
	int err;

	if (!more)
		return 0;
	err = bs_side_make(&draft->revocations, side, bs_params_of(draft));
	if (err)
		return err;
	merge.flat = false;
	err = bs_merge_store(&merge, draft->revocations.sides[side], more);
	merge.flat = whole->flat;
	merge.ored = whole->ored;
	*whole = merge;
	return err;
}

/*
 * Readies @draft for further revocations of @origin. If it has the note afterwards, those
 * that are made by hand have to go there too.
 */
int bs_origins_admit(struct bs_contents *draft, u8 origin)
{
	struct bs_revocations *own = &draft->revocations;
	struct bs_merge merge = { .rules = &bs_union_rules };
	u8 before;
	int err;

	err = bs_side_make(own, BS_SIDE_REVOKED, bs_params_of(draft));
	if (err)
		return err;
	if (bs_store_is_empty(own->sides[BS_SIDE_REVOKED]))
		bs_origins_set(draft, origin);

	/* Unknown origins stay unknown. */
	before = own->origins;
	if (!before)
		return 0;
	own->origins |= origin;
	if (!(own->origins & BS_LOADED))
		return 0;

	/* The first loaded ones are coming, so all that are there now were made by hand. */
	if (!(before & BS_LOADED))
		return merge_side(&merge, draft, BS_SIDE_BY_HAND, own->sides[BS_SIDE_REVOKED]);
	if (origin & BLOOMSET_SET_BY_HAND)
		return bs_side_make(own, BS_SIDE_BY_HAND, bs_params_of(draft));
	return 0;
}

static bool has_patches(const struct bs_store *side)
{
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, side)
		if ((*slot)->base)
			return true;
	return false;
}

/*
 * Brings the origins and the note of @draft up to date, before the revocations of @source
 * join its own. Those keep their origins; if they are unknown, they count as made by hand.
 */
static int merge_origins(struct bs_merge *merge, struct bs_contents *draft,
			 const struct bs_revocations *source)
{
	const struct bs_store *more = source->sides[BS_SIDE_REVOKED];
	struct bs_revocations *own = &draft->revocations;
	u8 origins = source->origins;
	int err;

	if (own->sides[BS_SIDE_BY_HAND]) {
		err = merge->rules->remove(merge, own->sides[BS_SIDE_BY_HAND], more);
		if (err)
			return err;
	}
	if (bs_store_is_empty(more))
		return 0;

	if (!origins && !bs_store_is_empty(own->sides[BS_SIDE_REVOKED]))
		origins = BLOOMSET_SET_BY_HAND;
	err = bs_origins_admit(draft, origins);
	if (err || !(own->origins & BS_LOADED))
		return err;

	/* There is a note to keep. Of the source, it takes those that were made by hand. */
	if (origins & BS_LOADED)
		more = source->sides[BS_SIDE_BY_HAND];
	/* A patch has too few bits to stand for its keys in another filter. */
	if (more && has_patches(more)) {
		bs_origins_set(draft, 0);
		return 0;
	}
	return merge_side(merge, draft, BS_SIDE_BY_HAND, more);
}

/* Adds all revocations of @source to those of @draft, by the rules of @merge. */
int bs_merge_revocations(struct bs_merge *merge, struct bs_contents *draft,
			 const struct bs_revocations *source)
{
	int side, err = 0;

	if (source->sides[BS_SIDE_REVOKED] && merge->rules->keeps_origins)
		err = merge_origins(merge, draft, source);
	else if (source->sides[BS_SIDE_REVOKED])
		bs_origins_set(draft, 0);

	for (side = 0; !err && side < BS_SIDE_BY_HAND; side++)
		err = merge_side(merge, draft, side, source->sides[side]);
	return err;
}

/*
 * Replaces the reference at @contents with one to contents that have neither a note nor a lineage,
 * if they have one. Both need version 2 of the image format, and no answer depends on them.
 */
int bs_origins_drop_note(struct bs_contents **contents, const char **why)
{
	struct bs_contents *before = *contents, *draft;
	int err;

	if (!before->revocations.sides[BS_SIDE_BY_HAND] && !before->lineage)
		return 0;
	err = bs_contents_draft(&draft, before);
	if (err)
		return err;
	if (draft->revocations.sides[BS_SIDE_BY_HAND])
		bs_origins_set(draft, 0);
	bs_contents_set_lineage(draft, NULL);
	err = bs_draft_finish(contents, draft, 0, why);
	if (!err)
		bs_contents_put(before);
	return err;
}

/* Gives zeroed @kept those revocations of @old that outlast a reload to @fresh. */
static int choose_kept(struct bs_revocations *kept, const struct bs_revocations *fresh,
		       const struct bs_revocations *old, bool allowed, const char **why)
{
	u8 replaced = allowed ? BLOOMSET_SET_FROM_LISTS : BS_LOADED;
	struct bs_store **revoked = &kept->sides[BS_SIDE_REVOKED];
	int err;

	/* None is of an origin that the reload replaces, so all stay as they are. */
	if (old->origins && !(old->origins & replaced)) {
		kept->origins = old->origins;
		err = bs_store_clone(revoked, old->sides[BS_SIDE_REVOKED]);
		if (err)
			return err;
		return bs_store_clone(&kept->sides[BS_SIDE_BY_HAND], old->sides[BS_SIDE_BY_HAND]);
	}

	kept->origins = BLOOMSET_SET_BY_HAND;
	if (old->origins)
		return bs_store_clone(revoked, old->sides[BS_SIDE_BY_HAND]);

	/* Of unknown ones, those that the new lists have too have most likely come from lists. */
	err = bs_store_clone(revoked, old->sides[BS_SIDE_REVOKED]);
	if (err || !fresh->sides[BS_SIDE_REVOKED])
		return err;
	return bs_store_subtract(*revoked, fresh->sides[BS_SIDE_REVOKED], why);
}

static int carry_into(struct bs_contents *draft, const struct bs_contents *old, bool allowed,
		      const char **why)
{
	struct bs_merge merge = { .rules = &bs_union_rules };
	struct bs_revocations kept = {};
	int err;

	if (bs_params_of(draft)->key != bs_params_of(old)->key ||
	    bs_store_is_empty(old->revocations.sides[BS_SIDE_REVOKED]))
		return 0;
	err = choose_kept(&kept, &draft->revocations, &old->revocations, allowed, &merge.why);
	if (!err && !bs_store_is_empty(kept.sides[BS_SIDE_REVOKED]))
		err = bs_merge_revocations(&merge, draft, &kept);
	bs_revocations_release(&kept);
	*why = merge.why;
	return err;
}

/*
 * Gives the @result of a reload: @fresh, with the revocations that were made by hand in
 * @old, which may be NULL. With @allowed, it also gets those from allow lists, unless they
 * are mixed with lists' exceptions. Nothing is carried over to another kind of keys.
 */
int bs_origins_carry(struct bs_contents **result, const struct bs_contents *fresh,
		     const struct bs_contents *old, bool allowed, const char **why)
{
	struct bs_contents *draft;
	int err;

	err = bs_contents_draft(&draft, fresh);
	if (err)
		return err;
	if (old)
		err = carry_into(draft, old, allowed, why);
	return bs_draft_finish(result, draft, err, why);
}
