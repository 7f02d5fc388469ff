/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The fields of packets, as elements of an array; see uapi/bloomset.h.
 *
 * A rule may name a prefix, so a packet has an element for each prefix of its
 * address; but only at the lengths that some rule has. A shape is one length of
 * one field.
 */
#ifndef BS_FIELDS_H
#define BS_FIELDS_H

#include "hash.h"

#define BS_SHAPES	(2 * 33 + 2 * 129 + 2 * 17 + 3)
#define BS_FIELD_HEAD	2
#define BS_FIELD_MAX	(BS_FIELD_HEAD + 16)
/* The most that one field of a query becomes. */
#define BS_FIELD_SHAPES	129
/* The widest filter of a rule. */
#define BS_RULE_WIDTH	32768

u32 bs_field_put(u8 *to, u8 field, const void *value, u32 length);
u32 bs_field_bits(u8 field);
int bs_field_shape(const struct bs_key *element);
u32 bs_fields_among(const u64 *shapes);
u32 bs_field_hashes(const struct bs_hasher *hasher, const u64 *shapes,
		    const struct bs_key *element, u64 *hashes);

#endif /* BS_FIELDS_H */
