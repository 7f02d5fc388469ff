/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BS_TYPES_ARRAY_H
#define BS_TYPES_ARRAY_H

#include "kernel/core/layouts/array.h"
#include "kernel/core/set/contents.h"

/* An entry of a batch. Its elements end with the batch or at an empty key. */
struct bs_entry {
	u32 mark;
	struct bs_key label;
	struct bs_batch elements;
	u32 count;
};

/* A term table, as it follows a layer's head. */
struct bs_terms {
	u32 nr_terms, nr_patterns, hashes;
	const void *bytes;
	u64 error;
};

/**
 * struct bs_search - a query of an array
 * @elements: checked by bs_batch_check()
 * @flags: BLOOMSET_SEARCH_*
 * @labels: gets the mark and label of each entry that matches, as far as they fit
 * @room: its size
 * @size: out: the size that all take; starts as 0
 * @why: out: the reason for a refusal
 */
struct bs_search {
	struct bs_batch elements;
	u32 flags;
	u8 *labels;
	u64 room, size;
	const char *why;
};

/* Enough for any packet and any array of rules. */
struct bs_packet_scratch {
	u64 hashes[BS_SHAPES];
	__le64 filter[BS_RULE_WIDTH / 64];
};

/* build.c */
struct bs_change;

bool bs_entry_next(struct bs_batch *batch, struct bs_entry *entry);
int bs_entries_check(struct bs_batch batch, const char **why);
void bs_array_shape(const struct bs_params *params, u32 *width, u32 *hashes);
int bs_array_build(struct bs_layer **layer, const struct bs_params *params,
		   struct bs_change *change);

/* search.c */
int bs_array_search(const struct bs_contents *data, struct bs_search *search);
bool bs_array_classify(const struct bs_contents *data, struct bs_batch fields,
		       struct bs_packet_scratch *scratch, u32 *mark);
u32 bs_array_fields(const struct bs_contents *data);

#endif /* BS_TYPES_ARRAY_H */
