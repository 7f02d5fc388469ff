/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Merging into live contents.
 *
 * A merge builds new layers from the old ones, and takes its time, while packets go on
 * writing to the old ones. None of their keys may be lost or counted twice, and none may
 * be out of sight for a moment. So the merge works on a still copy of each such layer.
 * The layer that it makes then becomes the live one's heir, and catches up with it:
 *
 *   live    L ======================================> packets write here throughout
 *           | copy          | L has an heir: every    |
 *   still   C               | write goes to both      |
 *           | merge         v                         v
 *   result  R ------------- R += L - C -------------- R is published
 *
 * For example, a key has the count 5 when C is made, and 10 in the source, so R has 15.
 * Two packets bring it during the merge. L then has 7, and R gets 7 - 5 more: 17.
 *
 * The host calls the functions below in their order. bs_handover_end() follows
 * bs_handover_begin() in any case. After bs_handover_start() nothing can fail, and the
 * result has to be published.
 */
#ifndef BS_HANDOVER_H
#define BS_HANDOVER_H

#include "contents.h"

/**
 * struct bs_handover - a merge into live contents; starts as zeros
 * @live: the contents that packets add to
 * @still: a draft of them with a copy of each layer that they write; the merge starts from it
 * @table_room: the room that the table of @live had left just before it was copied
 * @heirs: for each layer of @live, its successor in the result; NULL if it needs none
 * @summable: a reference to each conservative layer of @live. Packets raise all of a key's cells
 *	there meanwhile, so that L - C is right on top of any R.
 */
struct bs_handover {
	const struct bs_contents *live;
	struct bs_contents *still;
	struct bs_room table_room;
	struct bs_layer *heirs[BLOOMSET_MAX_LAYERS];
	struct bs_layer *summable[BLOOMSET_MAX_LAYERS];
};

int bs_handover_begin(struct bs_handover *handover, const struct bs_contents *live,
		      const char **why);
int bs_handover_plan(struct bs_handover *handover, struct bs_contents **result, const char **why);
void bs_handover_start(const struct bs_handover *handover);
void bs_handover_catch_up(const struct bs_handover *handover);
void bs_handover_end(struct bs_handover *handover);

#endif /* BS_HANDOVER_H */
