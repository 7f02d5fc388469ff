/* SPDX-License-Identifier: GPL-2.0 */
/* An array's entries and queries, from text to batches. */
#ifndef BS_ENTRIES_H
#define BS_ENTRIES_H

#include "keys.h"

/**
 * struct bs_draft - a batch that is being written; it starts as all zeros
 * @bytes: the batch, or NULL while it is empty; whoever made the draft frees it
 * @size: the bytes of the batch so far
 * @room: the bytes allocated for it
 * @count: the keys in it
 * @has_choices: in a query of rules, some field has become several elements
 */
struct bs_draft {
	u8 *bytes;
	size_t size, room;
	u32 count;
	bool has_choices;
};

/* Returns the keys of @draft, which are of @kind. */
static inline struct bs_batch bs_draft_batch(const struct bs_draft *draft, u8 kind)
{
	return bs_batch_of(kind, draft->bytes ?: (const u8 *)"", draft->size);
}

/* entries.c */
int bs_draft_key(struct bs_draft *draft, const void *bytes, size_t len);
size_t bs_next_element(const char **at, const char *end, const char **element);
int bs_draft_query(struct bs_draft *draft, u8 kind, const char *text, size_t len);
int bs_draft_query_of_release_1(struct bs_draft *draft, u8 kind, const char *text, size_t len);
int bs_keys_add_draft(struct bloomset_keys *keys, struct bs_draft *draft);
int bs_keys_add_line(struct bloomset_keys *keys, const char *text, size_t len);

/* rule_expand.c */
int bs_expand_rules(struct bloomset_keys **expanded, struct bloomset_keys *rules);

#endif /* BS_ENTRIES_H */
