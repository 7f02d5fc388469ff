/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The three forms in which an array stores entries. Each has a layout, and a table of what the
 * type does with layers of that layout:
 *
 *   files         layout               answers    holds
 *   filter_*.c    layouts/array.h      may err    tags, documents, and the rules of release 1
 *   inverted_*.c  layouts/inverted.h   exact      tags and documents
 *   rules_*.c     layouts/rules.h      exact      rules
 *
 * The last two keep their entries, so kept.c can change their layers by building them anew.
 * After a merge, one array may have layers of two forms.
 *
 * Operations may sleep. They return 0 or a negative errno, and give only sealed layers.
 */
#ifndef BS_FORMS_H
#define BS_FORMS_H

#include "array.h"
#include "kernel/core/set/change.h"

/**
 * struct bs_form - what is done with the layers of one form
 * @build: makes a layer of the entries in @change, or gives NULL if that has none. A refusal
 *	leaves its reason in @change.
 * @can_join: whether the entries of two layers of this form fit in one
 * @stays_apart: whether @layer is too small to be worth joining to the one before it
 * @join: makes a layer that has the entries of @a, and then those of @b
 * @without: gives a reference to a layer without the entries whose labels are in the table
 *	@labels. That is @layer itself if it has none of them, and NULL if it has no others.
 * @search: adds the entries that match @search, which has so many @elements, to its labels
 * @head: returns the mark and label of the entry with @number; NULL if entries are not kept
 * @copy_entry: writes that entry as a batch has it, unless @to is NULL, and returns its size;
 *	NULL if entries are not kept
 */
struct bs_form {
	int (*build)(struct bs_layer **layer, const struct bs_params *params,
		     struct bs_change *change);
	bool (*can_join)(const struct bs_layer *a, const struct bs_layer *b);
	bool (*stays_apart)(const struct bs_layer *before, const struct bs_layer *layer);
	int (*join)(struct bs_layer **both, const struct bs_params *params,
		    const struct bs_layer *a, const struct bs_layer *b);
	int (*without)(struct bs_layer **rest, const struct bs_params *params,
		       struct bs_layer *layer, const struct bs_layer *labels);
	int (*search)(const struct bs_layer *layer, struct bs_search *search, u64 elements);
	const u8 *(*head)(const struct bs_layer *layer, u32 number);
	u64 (*copy_entry)(const struct bs_layer *layer, u32 number, u8 *to);
};

extern const struct bs_form bs_filter_form, bs_inverted_form, bs_rules_form;

static inline const struct bs_form *bs_form_of(const struct bs_layer *layer)
{
	if (layer->layout == BLOOMSET_LAYOUT_RULES)
		return &bs_rules_form;
	return layer->layout == BLOOMSET_LAYOUT_INVERTED ? &bs_inverted_form : &bs_filter_form;
}

/* The @stays_apart of most forms: a layer is joined when it reaches half the size of the last. */
static inline bool bs_is_under_half(const struct bs_layer *before, const struct bs_layer *layer)
{
	return 2 * layer->bits.count < before->bits.count;
}

/* Whether @search wants only the first match, and has it. */
static inline bool bs_search_is_done(const struct bs_search *search)
{
	return search->size && search->flags & BLOOMSET_SEARCH_FIRST;
}

/* Counts the size of an entry's @head, and appends it to the labels of @search if it fits. */
static inline void bs_search_report(struct bs_search *search, const u8 *head)
{
	u32 size = bs_head_size(head);

	if (search->size + size <= search->room)
		memcpy(search->labels + search->size, head, size);
	search->size += size;
}

/* building.c */
int bs_each_entry(struct bs_change *change, int (*visit)(void *context, struct bs_entry *entry),
		  void *context);
int bs_kept_layer_new(struct bs_layer **layer, u8 layout, const struct bs_params *params, u64 size,
		      const char **why);
int bs_seal_or_put(struct bs_layer **layer, int err);
u32 bs_sort_distinct(u32 *numbers, u32 count);

/* kept.c */
bool bs_kept_can_join(const struct bs_layer *a, const struct bs_layer *b);
int bs_kept_rebuild(struct bs_layer **result, const struct bs_form *form,
		    const struct bs_params *params, const struct bs_layer *const sources[2],
		    const struct bs_layer *labels);
int bs_kept_without(struct bs_layer **rest, const struct bs_form *form,
		    const struct bs_params *params, struct bs_layer *layer,
		    const struct bs_layer *labels);
bool bs_kept_is_listed(const u8 *head, const struct bs_layer *labels);

/* filter_build.c, filter_search.c */
int bs_filter_build(struct bs_layer **layer, const struct bs_params *params,
		    struct bs_change *change);
int bs_filter_search(const struct bs_layer *layer, struct bs_search *search, u64 elements);
bool bs_filter_classify(const struct bs_array *array, struct bs_batch fields,
			struct bs_packet_scratch *scratch, u32 *mark);

/* inverted_build.c, inverted_search.c */
int bs_inverted_build(struct bs_layer **layer, const struct bs_params *params,
		      struct bs_change *change);
int bs_inverted_search(const struct bs_layer *layer, struct bs_search *search, u64 elements);

/* rules_form.c, rules_search.c */
int bs_rules_copy(struct bs_layer **copy, const struct bs_params *params,
		  const struct bs_layer *layer);
int bs_rules_search(const struct bs_layer *layer, struct bs_search *search, u64 elements);

#endif /* BS_FORMS_H */
