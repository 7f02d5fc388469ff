// SPDX-License-Identifier: GPL-2.0
/* Queries of an inverted index; layouts/inverted.h explains both directions with an example. */
#include "forms.h"
#include "kernel/core/layouts/inverted.h"

/* So many entries, or so many words of a bitmap, are handled between two pauses. */
#define AT_ONCE		512
/* A head of up to so many bytes is copied in one fixed piece, which needs no call. */
#define SHORT_HEAD	16

/**
 * struct question - a query, as one layer sees it
 * @inverted: the layer
 * @search: gets the answer
 * @elements: the numbers of the query's elements that the layer has, in rising order
 * @count: how many those are
 * @entries: entries on their way to the answer
 * @places: those words of a stretch of @bitmap that are not 0
 * @bitmap: for subsets a bit for each entry, and for supersets a stretch of such bits
 */
struct question {
	const struct bs_inverted *inverted;
	struct bs_search *search;
	u32 *elements;
	u32 count;
	u32 entries[AT_ONCE];
	u16 places[AT_ONCE];
	u64 bitmap[];
};

/* Fills in the elements of @question. Returns whether the layer has all that the query has. */
static bool number_elements(struct question *question)
{
	const struct bs_inverted *inverted = question->inverted;
	struct bs_batch rest = question->search->elements;
	struct bs_key element;
	bool has_all = true;
	u32 round = 0;

	while (bs_batch_next(&rest, &element)) {
		u32 slot = *bs_lexicon_slot(&inverted->lexicon, &inverted->layer.hasher, &element);

		if (slot)
			question->elements[question->count++] = slot - 1;
		else
			has_all = false;
		bs_pause(round++);
	}
	question->count = bs_sort_distinct(question->elements, question->count);
	return has_all;
}

/* Reports the first @count of the question's entries. */
static void report_entries(const struct question *question, u32 count)
{
	const struct bs_inverted *inverted = question->inverted;
	const u8 *end = (u8 *)inverted->layer.bits.words + bs_bits_bytes(&inverted->layer.bits);
	/* A copy can stay in registers, since no store to the labels can change it. */
	struct bs_search search = *question->search;
	u32 i;

	if (search.flags & BLOOMSET_SEARCH_FIRST)
		count = search.size ? 0 : min(count, 1U);
	for (i = 0; i < count; i++) {
		const u8 *head = bs_inverted_head(inverted, question->entries[i]);

		if (bs_head_size(head) > SHORT_HEAD || end - head < SHORT_HEAD ||
		    search.size + SHORT_HEAD > search.room) {
			bs_search_report(&search, head);
			continue;
		}
		memcpy(search.labels + search.size, head, SHORT_HEAD);
		search.size += bs_head_size(head);
	}
	question->search->size = search.size;
}

/*
 * Reports the entries that have their bit in so many @words, at most AT_ONCE, and clears those.
 * The @first word of the whole bitmap is where they start. Where the bits are is anybody's guess,
 * so neither loop has a branch on that.
 */
static void report_bits(struct question *question, u64 *words, u32 count, u32 first)
{
	u32 i, in_use = 0, found = 0;

	for (i = 0; i < count; i++) {
		question->places[in_use] = i;
		in_use += !!words[i];
	}
	for (i = 0; i < in_use;) {
		u32 place = question->places[i];
		u64 word = words[place];

		question->entries[found++] = 64 * (first + place) + __ffs64(word);
		word &= word - 1;
		words[place] = word;
		i += !word;
		if (found == AT_ONCE) {
			report_entries(question, found);
			found = 0;
		}
	}
	report_entries(question, found);
}

/* Reports the supersets of a query that has only common elements, or none. */
static int and_bitmaps(struct question *question)
{
	const struct bs_inverted *inverted = question->inverted;
	u32 first, i, n, words = bs_bitmap_words(inverted);

	for (first = 0; first < words && !bs_search_is_done(question->search); first += AT_ONCE) {
		u32 count = min_t(u32, words - first, AT_ONCE);

		memset(question->bitmap, 0xff, sizeof(u64) * count);
		if (first + count == words)
			question->bitmap[count - 1] >>= 64 * words - inverted->count;
		for (i = 0; i < question->count; i++) {
			const u64 *bitmap = bs_bitmap_of(inverted, question->elements[i]) + first;

			for (n = 0; n < count; n++)
				question->bitmap[n] &= bitmap[n];
		}
		report_bits(question, question->bitmap, count, first);
		if (bs_yield())
			return -EINTR;
	}
	return 0;
}

/* Keeps those of so many @entries that have their bit in @bitmap, and returns their number. */
static u32 sift_by_bitmap(u32 *entries, u32 count, const u64 *bitmap)
{
	u32 i, kept = 0;

	for (i = 0; i < count; i++) {
		u32 entry = entries[i];

		entries[kept] = entry;
		kept += bitmap[entry / 64] >> entry % 64 & 1;
	}
	return kept;
}

/*
 * Keeps those of so many @entries that are in a @list of @length numbers, and returns their
 * number. Each is found by halving. That has no branch to guess, and none waits for another.
 */
static u32 sift_by_list(u32 *entries, u32 count, const u32 *list, u32 length)
{
	u32 i, left, kept = 0;

	for (i = 0; length && i < count; i++) {
		u32 entry = entries[i];
		const u32 *at = list;

		for (left = length; left > 1; left -= left / 2)
			at += at[left / 2] <= entry ? left / 2 : 0;
		entries[kept] = entry;
		kept += *at == entry;
	}
	return kept;
}

/* Keeps those of so many @entries that have all elements but the last, and returns their number. */
static u32 sift(const struct question *question, u32 *entries, u32 count)
{
	const struct bs_inverted *inverted = question->inverted;
	u32 i;

	/* The common elements come first, and are the cheapest to test. */
	for (i = 0; count && i + 1 < question->count; i++) {
		u32 element = question->elements[i];
		const u32 *start = &inverted->starts[element];

		if (element < inverted->nr_common)
			count = sift_by_bitmap(entries, count, bs_bitmap_of(inverted, element));
		else
			count = sift_by_list(entries, count, inverted->lists + start[0],
					     start[1] - start[0]);
	}
	return count;
}

/* Reports the supersets, which are among the entries of the query's last and rarest element. */
static int find_supersets(struct question *question)
{
	const struct bs_inverted *inverted = question->inverted;
	u32 at, end, count;

	if (!question->count || question->elements[question->count - 1] < inverted->nr_common)
		return and_bitmaps(question);

	at = inverted->starts[question->elements[question->count - 1]];
	end = inverted->starts[question->elements[question->count - 1] + 1];
	for (; at < end && !bs_search_is_done(question->search); at += AT_ONCE) {
		count = min_t(u32, end - at, AT_ONCE);
		memcpy(question->entries, inverted->lists + at, sizeof(u32) * count);
		report_entries(question, sift(question, question->entries, count));
		if (bs_yield())
			return -EINTR;
	}
	return 0;
}

/* Whether each element of @entry is in the query. The last is, since the entry is filed there. */
static bool is_subset(const struct question *question, u32 entry)
{
	struct bs_walk walk = bs_walk_from(bs_inverted_head(question->inverted, entry));
	const u32 *asked = question->elements;
	u32 element;

	while (bs_walk_next(&walk, &element)) {
		while (*asked < element)
			asked++;
		if (*asked != element)
			return false;
	}
	return true;
}

/* Notes the subsets among the entries in @drawer. Their other elements are among those @asked. */
static void look_into(struct question *question, u32 drawer, struct bs_signature asked)
{
	const struct bs_inverted *inverted = question->inverted;
	const struct bs_filed *filed = inverted->filed + inverted->drawers[drawer];
	const struct bs_filed *end = inverted->filed + inverted->drawers[drawer + 1];

	for (; filed < end; filed++) {
		bool fits = !((filed->signature.commonest & ~asked.commonest) |
			      (filed->signature.others & ~asked.others));
		/* A product, since the processor could not guess a branch on @fits alone. */
		u32 doubtful = fits * filed->signature.others;

		/* The signature tells all of an entry that has only the commonest besides. */
		if (doubtful)
			fits = is_subset(question, filed->entry);
		question->bitmap[filed->entry / 64] |= (u64)fits << filed->entry % 64;
	}
}

/* Reports the empty entries, and the subsets that are filed under the query's elements. */
static int find_subsets(struct question *question)
{
	u32 i, words = bs_bitmap_words(question->inverted);
	struct bs_signature asked = {};

	memset(question->bitmap, 0, sizeof(u64) * words);
	look_into(question, 0, asked);
	for (i = 0; i < question->count; i++) {
		look_into(question, question->elements[i] + 1, asked);
		bs_sign(&asked, question->elements[i]);
		if (bs_yield())
			return -EINTR;
	}
	for (i = 0; i < words && !bs_search_is_done(question->search); i += AT_ONCE) {
		report_bits(question, question->bitmap + i, min_t(u32, words - i, AT_ONCE), i);
		if (bs_yield())
			return -EINTR;
	}
	return 0;
}

/* Answers @search, which has so many @elements, from one inverted index. */
int bs_inverted_search(const struct bs_layer *layer, struct bs_search *search, u64 elements)
{
	const struct bs_inverted *inverted = bs_inverted_of(layer);
	bool supersets = search->flags & BLOOMSET_SEARCH_SUPERSETS, has_all;
	size_t words = supersets ? AT_ONCE : bs_bitmap_words(inverted);
	struct question *question;
	int err = 0;

	question = kvmalloc(sizeof(*question) + sizeof(u64) * words + sizeof(u32) * elements,
			    BS_GFP);
	if (!question)
		return -ENOMEM;
	question->inverted = inverted;
	question->search = search;
	question->elements = (void *)(question->bitmap + words);
	question->count = 0;
	has_all = number_elements(question);
	if (!supersets)
		err = find_subsets(question);
	else if (has_all)
		err = find_supersets(question);
	kvfree(question);
	search->labels_differ = inverted->labels_differ;
	return err;
}
