/* SPDX-License-Identifier: GPL-2.0 */
/* An array's entries and queries, from text to batches. */
#ifndef BS_ENTRIES_H
#define BS_ENTRIES_H

#include "keys.h"

/* A batch that grows. Starts as zeros; its maker frees @bytes. */
struct bs_draft {
	u8 *bytes;
	size_t size, room;
	u32 count;
};

int bs_draft_query(struct bs_draft *draft, u8 kind, const char *text, size_t len);
int bs_keys_add_line(struct bloomset_keys *keys, const char *text, size_t len);

#endif /* BS_ENTRIES_H */
