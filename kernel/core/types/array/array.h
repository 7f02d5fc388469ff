/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Array sets: lists of labelled entries, searched for the subsets or supersets of a query.
 * layouts/array.h explains one layer of them. Here, build.c makes a layer of a change's
 * entries, array.c keeps a set's list of layers, and search.c answers queries.
 *
 * In a batch, an entry is a key with its mark and label, a key for each element, and an
 * empty key. The entry "X" = {a, b} with the mark 7 takes 15 bytes:
 *
 *   05 00  07 00 00 00  'X'    01 00  'a'    01 00  'b'    00 00
 */
#ifndef BS_TYPES_ARRAY_H
#define BS_TYPES_ARRAY_H

#include "kernel/core/layouts/array.h"
#include "kernel/core/set/contents.h"

/**
 * struct bs_entry - an entry of a batch
 * @mark: the number that a search gives with the label, and a rule gives to a packet
 * @label: the entry's name
 * @elements: the batch from the entry's first element on; an empty key follows its last
 * @count: the number of its elements
 */
struct bs_entry {
	u32 mark;
	struct bs_key label;
	struct bs_batch elements;
	u32 count;
};

/**
 * struct bs_terms - a term table, which chooses the bits of each word of some documents
 * @nr_terms: the number of words
 * @nr_patterns: the number of distinct lists of bits that the words have
 * @hashes: the length of each such list
 * @bytes: the terms and then the patterns, as they follow a layer's head
 * @error: the rate that the table's maker has measured
 */
struct bs_terms {
	u32 nr_terms, nr_patterns, hashes;
	const void *bytes;
	u64 error;
};

/**
 * struct bs_search - a query of an array
 * @elements: the query's elements, which bs_batch_check() has passed
 * @flags: BLOOMSET_SEARCH_*
 * @labels: gets a key with the mark and label of each entry that matches, as far as they fit
 * @room: the size of @labels in bytes
 * @size: out: the bytes that all matches take, which may be more than @room; starts as 0
 * @why: out: the reason for a refusal
 */
struct bs_search {
	struct bs_batch elements;
	u32 flags;
	u8 *labels;
	u64 room, size;
	const char *why;
};

/**
 * struct bs_packet_scratch - working memory, enough for any packet and any array of rules
 * @hashes: the hashes of the packet's elements
 * @filter: the packet's filter
 */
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
int bs_array_search(const struct bs_contents *contents, struct bs_search *search);
bool bs_array_classify(const struct bs_contents *contents, struct bs_batch fields,
		       struct bs_packet_scratch *scratch, u32 *mark);
u32 bs_array_fields(const struct bs_contents *contents);

#endif /* BS_TYPES_ARRAY_H */
