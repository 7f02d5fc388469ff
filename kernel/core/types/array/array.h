/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Array sets: lists of labelled entries, searched for the subsets or supersets of a query.
 * base/entry.h has the form of an entry in a batch, and forms.h the three ways to store them.
 *
 *   array.c      keeps a set's list of layers
 *   search.c     answers queries
 *   classify.h   answers packets
 *   hiding.c     finds the rules that no packet reaches
 */
#ifndef BS_TYPES_ARRAY_H
#define BS_TYPES_ARRAY_H

#include "kernel/core/layouts/array.h"
#include "kernel/core/layouts/rules.h"
#include "kernel/core/set/contents.h"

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
 * @labels_differ: out: it is known that no label comes twice; starts as false
 * @why: out: the reason for a refusal
 */
struct bs_search {
	struct bs_batch elements;
	u32 flags;
	u8 *labels;
	u64 room, size;
	bool labels_differ;
	const char *why;
};

/**
 * struct bs_packet_scratch - working memory, for rules that are kept as filters
 * @elements: the packet's fields, as a batch
 * @hashes: the hashes of the packet's elements
 * @filter: the packet's filter
 */
struct bs_packet_scratch {
	u8 elements[BS_HEADER_BATCH_SIZE];
	u64 hashes[BS_SHAPES];
	__le64 filter[BS_RULE_WIDTH / 64];
};

/**
 * struct bs_hidden - a rule that no packet reaches, since an earlier one takes them all
 * @head: its mark and label
 * @place: its place among the set's entries, from 1
 * @by_head: the mark and label of the earlier rule
 * @by_place: the place of the earlier rule
 */
struct bs_hidden {
	const u8 *head;
	u64 place;
	const u8 *by_head;
	u64 by_place;
};

/* search.c */
int bs_array_search(const struct bs_contents *contents, struct bs_search *search);

/* classify.c */
s64 bs_array_classify_flows(const struct bs_contents *contents, const struct bloomset_flow *flows,
			    size_t count, u32 *marks, const char **why);

/* hiding.c */
int bs_each_hidden_rule(struct bs_layer *const *earlier, u32 nr_earlier,
			const struct bs_layer *layer,
			int (*visit)(void *context, const struct bs_hidden *hidden), void *context);

#endif /* BS_TYPES_ARRAY_H */
