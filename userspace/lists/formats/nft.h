/* SPDX-License-Identifier: GPL-2.0 */
/* What the readers of nft's text and of its JSON share. */
#ifndef BL_NFT_H
#define BL_NFT_H

#include "filter.h"

/* The bits of a set's bl_group_notes(). */
enum {
	BL_NFT_FOREIGN	= 1 << 0,	/* its elements are not just addresses */
	BL_NFT_DEFINED	= 1 << 1,	/* it is a variable, and has been given a value */
};

#define BL_NFT_SKIPPED "elements that are not addresses"

void bl_nft_element(struct bl_reader *reader, struct span key, struct bl_rule rule,
		    struct span verdict, struct span target);
struct bl_group *bl_nft_variable(struct bl_reader *reader, struct span name);
void bl_nft_parse_rule(struct bl_reader *reader, struct bl_filter_rule *rule, struct span text);
enum bl_side bl_nft_side(struct span text);

#endif /* BL_NFT_H */
