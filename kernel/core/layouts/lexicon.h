/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A lexicon gives numbers to distinct elements. The elements lie in a batch, in the order of
 * their numbers, and a hash table leads from an element's bytes to its number.
 */
#ifndef BS_LEXICON_H
#define BS_LEXICON_H

#include "kernel/core/base/hash.h"
#include "kernel/core/base/rate.h"

/**
 * struct bs_lexicon - numbered elements; its owner provides all memory
 * @batch: the elements, as keys
 * @places: where each starts in @batch
 * @slots: the hash table. A slot has an element's number plus 1, or 0 if it is free.
 * @nr_slots: the length of @slots, which bs_lexicon_slots() gives
 * @count: the number of elements
 */
struct bs_lexicon {
	u8 *batch;
	u32 *places;
	u32 *slots;
	u32 nr_slots;
	u32 count;
};

/* Returns the number of slots for so many @elements. A third of them stay free. */
static inline u32 bs_lexicon_slots(u32 elements)
{
	return elements + elements / 2 + 1;
}

/* Returns the element with @number. */
static inline struct bs_key bs_lexicon_at(const struct bs_lexicon *lexicon, u32 number)
{
	const u8 *key = lexicon->batch + lexicon->places[number];

	return (struct bs_key){ .bytes = key + BS_KEY_HEAD, .len = get_unaligned_le16(key) };
}

/* Returns the slot that has @element, or else the free one that it would take. */
static inline u32 *bs_lexicon_slot(const struct bs_lexicon *lexicon, const struct bs_hasher *hasher,
				   const struct bs_key *element)
{
	u32 at = bs_scale(bs_hash(hasher, element), lexicon->nr_slots);

	while (lexicon->slots[at]) {
		struct bs_key other = bs_lexicon_at(lexicon, lexicon->slots[at] - 1);

		if (other.len == element->len && !memcmp(other.bytes, element->bytes, other.len))
			break;
		if (++at == lexicon->nr_slots)
			at = 0;
	}
	return &lexicon->slots[at];
}

#endif /* BS_LEXICON_H */
