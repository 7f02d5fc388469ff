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
 */
struct bs_draft {
	u8 *bytes;
	size_t size, room;
	u32 count;
};

int bs_draft_query(struct bs_draft *draft, u8 kind, const char *text, size_t len);
int bs_keys_add_line(struct bloomset_keys *keys, const char *text, size_t len);

#endif /* BS_ENTRIES_H */
