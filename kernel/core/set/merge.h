/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Merging: making the union of sets.
 *
 * Tables and ranges have their keys, and simply become one. Two filters can become one
 * only if they have the same seed and shape; bits are ORed, and cells added. But the result
 * is fuller than either, so it is measured, and used only if it keeps the rate that was
 * promised. Any other filter is kept as a further layer, and its rate adds to the set's.
 *
 * For example, a set has one filter A, for 10,000 keys at 8.75e-4, that holds 3,000:
 *
 *   merged in                      result          rate of the layers
 *   B, like A, with 3,000 keys     [A|B]           8.75e-4
 *   C, like A, with 9,000 keys     [A|B] [C]       1.75e-3, as 15,000 keys are too many
 *   D, with another seed           [A|B] [C] [D]   2.63e-3
 *
 * No existing layer is written to, so a merge that fails has changed nothing. The result
 * shares no layer with a source, apart from ranges and arrays, which never change.
 *
 * Deltas and replicas need a merge to go a little differently. They say how through a
 * struct bs_merge_rules, so nothing on this floor has to know of them. A host starts a
 * merge with bs_merge_add(), in image/source.h, which picks the rules.
 */
#ifndef BS_MERGE_H
#define BS_MERGE_H

#include "contents.h"

struct bs_merge;

/**
 * struct bs_merged_rates - the figures from which a merged store's promised rate is chosen
 * @layers: the sum of the rates of its layers after the merge
 * @before: the rate that it promised before
 * @source: the rate that the source promised
 * @reserve: the larger of the two stores' reserves for growth
 * @target: the rate that the set was made for
 */
struct bs_merged_rates {
	u64 layers;
	u64 before;
	u64 source;
	u64 reserve;
	u64 target;
};

/**
 * struct bs_merge_rules - the choices that differ from one sort of merge to another
 * @keeps_places: a filter's place follows from its shape alone. Like filters always become
 *	one, whatever that does to the rate, and no blank filter is dropped or brought in.
 * @keeps_origins: the result knows where its revocations came from; see origins.h
 * @patches_follow: whole layers of the source are likely to get patches later
 * @remove: takes out of a draft's @store what @source says is gone
 * @patch: applies layer number @index of @source, which has only the changes to a filter, to a
 *	draft's @store
 * @promise: chooses the rate that a merged store promises
 */
struct bs_merge_rules {
	bool keeps_places;
	bool keeps_origins;
	bool patches_follow;
	int (*remove)(struct bs_merge *merge, struct bs_store *store,
		      const struct bs_store *source);
	int (*patch)(struct bs_merge *merge, struct bs_store *store, const struct bs_store *source,
		     u32 index);
	u64 (*promise)(const struct bs_merged_rates *rates);
};

/* For the union of two ordinary sets. */
extern const struct bs_merge_rules bs_union_rules;

/**
 * struct bs_merge - a merge under way; the host fills in the first four members
 * @result: at first a reference to the destination's contents, or NULL if there are none.
 *	Each source that is added replaces it.
 * @flat: filters are ORed whatever that does to the rate, and those that differ are refused
 * @offset: for the host: each source is to become one source of an offset set
 * @gathers: further sources are to follow, so tables may get room for those; see tables.h. A
 *	host that has ever set this ends with bs_merge_finish(), or drops @result after a failure.
 * @rules: for the source that is being added
 * @source: the one that is being added
 * @ored: out: how many filters were made one with another
 * @repeats: for the host: how many deltas it has passed over after -EALREADY
 * @first_repeat: for the host: the name of the first of those
 * @why: out: the reason for a refusal
 * @measured: out: after -EOVERFLOW, the rate that a filter would have had
 * @promised: out: after -EOVERFLOW, the rate that it was made for
 */
struct bs_merge {
	struct bs_contents *result;
	bool flat;
	bool offset;
	bool gathers;
	const struct bs_merge_rules *rules;
	const struct bs_contents *source;
	u32 ored;
	u32 repeats;
	const char *first_repeat;
	const char *why;
	u64 measured;
	u64 promised;
};

/* Whether @merge has to keep each filter within its rate. */
static inline bool bs_merge_is_guarded(const struct bs_merge *merge)
{
	return !merge->flat && !merge->rules->keeps_places;
}

/* merge.c: one store into another. */
int bs_merge_layers(struct bs_merge *merge, struct bs_store *store, const struct bs_store *source,
		    int (*take_filter)(struct bs_merge *merge, struct bs_store *store, u32 own,
				       const struct bs_layer *filter));
int bs_merge_store(struct bs_merge *merge, struct bs_store *store, const struct bs_store *source);

/* merge_contents.c: all stores of a set into those of another. */
int bs_merge_contents(struct bs_merge *merge, struct bs_contents *draft,
		      const struct bs_contents *source);
int bs_merge_finish(struct bs_merge *merge);

#endif /* BS_MERGE_H */
