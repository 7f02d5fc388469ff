/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Deltas: what has to be merged into an old state of a set to make the new one.
 *
 * A delta is held and saved like contents, but answers no lookup. For each generation, and
 * for each side store but the note of set/origins.h, it has a store with:
 *
 *   patches	the bits that a filter has gained, or what its cells have risen by
 *   layers	whole new filters, and new keys and ranges
 *   removed	the keys and ranges that are gone, and what cells have fallen by
 *
 * For example:
 *
 *   old filter   0 1 0 0 1 0 1 0        old table   a b c
 *   new filter   0 1 1 0 1 0 1 1        new table     b c d
 *   patch        0 0 1 0 0 0 0 1        layer             d
 *                                       removed     a
 *
 * A patch is mostly zeros, and so is small in an image. But it lacks the bits that the old
 * filter had, and is of use only in a filter that has those. So it carries a fingerprint of
 * the old filter, by which a merge tells that one from others of its shape.
 *
 * A patch cannot become a layer of its own if its filter has no room for it. So where it would
 * save nothing, a delta for a file has the whole new filter of bits instead.
 */
#ifndef BS_DELTA_H
#define BS_DELTA_H

#include "kernel/core/set/merge.h"

/* delta_make.c */
int bs_contents_diff(struct bs_contents **delta, const struct bs_contents *fresh,
		     const struct bs_contents *old, const char **why);
int bs_contents_catch_up(struct bs_contents **delta, const struct bs_contents *fresh,
			 const struct bs_contents *old, const char **why);
bool bs_delta_is_empty(const struct bs_contents *delta);

/* Whether a patch has what a filter has gained, or what its cells have fallen by. */
enum bs_direction {
	BS_RISEN = 1,
	BS_FALLEN = -1,
};

/**
 * struct bs_step - what a delta does to one filter
 * @risen: the patch of what the filter has gained; NULL if there is none
 * @fallen: the patch of what its cells have fallen by; NULL if there is none
 * @either: one of those two that is not NULL
 * @base: what the delta's lineage says of the old filter; NULL if it has none
 * @exact: the layer that is to get them is the very filter that they were made from
 */
struct bs_step {
	const struct bs_layer *risen;
	const struct bs_layer *fallen;
	const struct bs_layer *either;
	const struct bloomset_image_base *base;
	bool exact;
};

/* The remedy for counts. To merge a whole set into one that has most of it would count it twice. */
#define BS_MAKE_ANEW "; make the set anew from whole sets"
#define BS_NOT_ITS_BASE \
	"the delta has conservative counts, which are right only on the very state that it was made from" \
	BS_MAKE_ANEW
#define BS_DELETES_TWICE \
	"the set has had a delta that deletes from the same state, and counts could fall twice" \
	BS_MAKE_ANEW
#define BS_NO_SUCH_FILTER \
	"the delta is for a filter that the set does not have; merge the whole set"

/* delta_merge.c: the parts of the rules for replicas, and what all rules for deltas share. */
int bs_delta_remove(struct bs_merge *merge, struct bs_store *store, const struct bs_store *source);
int bs_delta_patch(struct bs_merge *merge, struct bs_store *store, const struct bs_store *source,
		   u32 index);
u32 bs_layers_like(const struct bs_store *store, const struct bs_layer *patch);
u32 bs_layer_with_print(const struct bs_store *store, u32 among, u64 print);
int bs_patch_layer(struct bs_layer **slot, u8 kind, const struct bs_layer *patch,
		   enum bs_direction direction);

/* delta_guard.c: the rules for merging a delta into a set that is no replica. */
extern const struct bs_merge_rules bs_delta_rules;

/* delta_counts.c: what keeps a step from making a count too low. Steps of bits always pass. */
u32 bs_counts_candidates(const struct bs_store *store, u32 among, const struct bs_step *step);
int bs_counts_check(const struct bs_layer *layer, const struct bs_step *step, const char **why);
u32 bs_counts_history(const struct bs_layer *layer, const struct bs_step *step);

#endif /* BS_DELTA_H */
