/* SPDX-License-Identifier: GPL-2.0 */
/* Text that a format keeps from one line to the next, until its statement is complete. */
#ifndef BL_HELD_H
#define BL_HELD_H

#include "format.h"

/* It starts as all zeros, and free() takes @at. Setting @len to 0 empties it. */
struct bl_held {
	char *at;
	size_t len, room;
};

void bl_hold(struct bl_reader *reader, struct bl_held *held, struct span text);

static inline struct span bl_held_text(const struct bl_held *held)
{
	return (struct span){ held->at ?: "", held->len };
}

#endif /* BL_HELD_H */
