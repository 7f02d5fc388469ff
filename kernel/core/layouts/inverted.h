/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An inverted index: a layer of an array that keeps its entries' elements. Its answers are
 * exact, and its entries can be listed. array.h says what subsets and supersets are.
 *
 * Each distinct element is stored once, and has a number. Common elements get low numbers, so
 * an entry's last element is about its rarest:
 *
 *   elements   0 milk   1 egg   2 flour         milk -> 0 1 2      filed under egg:   1
 *   entry 0    {milk, egg, flour}               egg  -> 0 1        filed under flour: 0
 *   entry 1    {milk, egg}                      flour -> 0         filed under milk:  2
 *   entry 2    {milk}
 *
 * Supersets are the entries that are in the lists of all of the query's elements. The list of
 * a common element is a bitmap, and that of any other has the entries' numbers.
 *
 * Subsets have only elements of the query. So each entry is also filed under its last element,
 * and a query looks only under its own. A signature beside each spares most visits.
 *
 * The layer's bits are exactly what an image holds:
 *
 *   [struct bloomset_image_inverted] [the elements, as a batch] [records] [zeros up to a word]
 *   record:  [the entry's head, as base/entry.h has it] [number of elements] [gap] [gap] ...
 *
 * A gap is how many numbers are left out before the next element. It and the number of elements
 * have seven bits to a byte, the lowest first. Sealing checks all that, and builds the lists.
 * A sealed layer never changes, so readers need no lock.
 */
#ifndef BS_INVERTED_H
#define BS_INVERTED_H

#include "kernel/core/base/entry.h"
#include "layer.h"
#include "lexicon.h"

/* The top bit of a number's byte says that more bytes follow. */
#define BS_MORE_BYTES 0x80

/**
 * struct bs_signature - a summary of some elements
 * @commonest: bit n is set if they include the element numbered n
 * @others: bit n % 32 is set for each higher number n
 */
struct bs_signature {
	u32 commonest, others;
};

/**
 * struct bs_filed - an entry, as it is filed under its last element
 * @signature: of its other elements
 * @entry: its number
 */
struct bs_filed {
	struct bs_signature signature;
	u32 entry;
};

/**
 * struct bs_inverted - a layer of entries with their elements
 * @layer: the part that all layouts share
 * @kind: BLOOMSET_KEY_ELEMENT or BLOOMSET_KEY_WORD. Documents are not filed.
 * @labels_differ: no two entries have the same label
 * @lexicon: the elements, which lie in the layer's bits
 * @records: the entries, which lie there too
 * @count: the number of entries
 * @places: where each entry starts in @records
 * @nr_common: the elements with lower numbers have bitmaps
 * @bitmaps: for each of those, a bit for each entry
 * @starts: where the list of each other element starts in @lists, and where the last one ends
 * @lists: the numbers of the entries that have an element, in rising order
 * @drawers: where the empty entries start in @filed, then those under each element, then the end
 * @filed: one for each entry
 * @index: the two allocations that hold those arrays; the first sizes the second
 * @index_size: their sizes in bytes
 */
struct bs_inverted {
	struct bs_layer layer;
	u8 kind;
	bool labels_differ;
	struct bs_lexicon lexicon;
	const u8 *records;
	u32 count;
	u32 *places;
	u32 nr_common;
	u64 *bitmaps;
	u32 *starts, *lists;
	u32 *drawers;
	struct bs_filed *filed;
	void *index[2];
	u64 index_size[2];
};

/**
 * struct bs_walk - a place among the elements of one record
 * @at: the next gap
 * @left: how many elements are to come
 * @least: the lowest number that the next can have
 */
struct bs_walk {
	const u8 *at;
	u32 left, least;
};

/* Returns the index that @layer, which must have this layout, is part of. */
static inline struct bs_inverted *bs_inverted_of(const struct bs_layer *layer)
{
	return container_of(layer, struct bs_inverted, layer);
}

/* Returns the head of the entry with @number. */
static inline const u8 *bs_inverted_head(const struct bs_inverted *inverted, u32 number)
{
	return inverted->records + inverted->places[number];
}

/* Returns the length of one bitmap in words. */
static inline u32 bs_bitmap_words(const struct bs_inverted *inverted)
{
	return (inverted->count + 63) / 64;
}

/* Returns the bitmap of a common @element. */
static inline u64 *bs_bitmap_of(const struct bs_inverted *inverted, u32 element)
{
	return inverted->bitmaps + (u64)element * bs_bitmap_words(inverted);
}

/* Adds the element with @number to @signature. */
static inline void bs_sign(struct bs_signature *signature, u32 number)
{
	if (number < 32)
		signature->commonest |= 1U << number;
	else
		signature->others |= 1U << number % 32;
}

/* Takes a number off a record that sealing has checked. */
static inline u32 bs_take_number(const u8 **at)
{
	u32 shift, number = 0;

	for (shift = 0; **at & BS_MORE_BYTES; shift += 7)
		number |= (u32)(*(*at)++ & ~BS_MORE_BYTES) << shift;
	return number | (u32)*(*at)++ << shift;
}

/* Returns the place before the first element of the record at @head. */
static inline struct bs_walk bs_walk_from(const u8 *head)
{
	struct bs_walk walk = { .at = head + bs_head_size(head) };

	walk.left = bs_take_number(&walk.at);
	return walk;
}

/* Gives the number of the next @element. Returns false after the last. */
static inline bool bs_walk_next(struct bs_walk *walk, u32 *element)
{
	if (!walk->left)
		return false;
	walk->left--;
	*element = walk->least + bs_take_number(&walk->at);
	walk->least = *element + 1;
	return true;
}

extern const struct bs_layer_ops bs_inverted_ops;

#endif /* BS_INVERTED_H */
