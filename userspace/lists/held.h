/* SPDX-License-Identifier: GPL-2.0 */
/* Text that a format keeps from one line to the next, until its statement is complete. */
#ifndef BL_HELD_H
#define BL_HELD_H

#include "format.h"

/**
 * struct bl_held - text that grows; it starts as all zeros
 * @at: the text, or NULL before there is any; the format frees it when it finishes
 * @len: its length; setting this to 0 empties it
 * @room: the bytes allocated for it
 */
struct bl_held {
	char *at;
	size_t len, room;
};

void bl_hold(struct bl_reader *reader, struct bl_held *held, struct span text);

/* All of the text so far. It lasts until the next bl_hold(). */
static inline struct span bl_held_text(const struct bl_held *held)
{
	return span_at(held->at ?: "", held->len);
}

#endif /* BL_HELD_H */
