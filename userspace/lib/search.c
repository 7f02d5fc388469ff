// SPDX-License-Identifier: GPL-2.0
/* Searching an array for the labels that match a query, and checking a document against one. */
#include <linux/xxhash.h>

#include "entries.h"
#include "set.h"
#include "words.h"

#define FIRST_ROOM 4096

/**
 * struct answer - the labels that a query has found
 * @bytes: their batch, in memory that comes from the handle and goes back there
 * @size: the length of the batch
 * @room: the bytes allocated for it
 * @differ: it is known that no label comes twice
 */
struct answer {
	u8 *bytes;
	size_t size, room;
	bool differ;
};

/* Adds the labels that match @query to @answer. It asks again, with more room, until all fit. */
static int fetch_labels(struct bloomset *set, struct bs_batch query, u32 flags,
			struct answer *answer)
{
	size_t wanted = FIRST_ROOM;

	for (;;) {
		struct bs_search search = { .elements = query, .flags = flags };
		int err;

		if (answer->size + wanted > answer->room) {
			u8 *larger = realloc(answer->bytes, answer->size + wanted);

			if (!larger)
				return bs_no_memory();
			answer->bytes = larger;
			answer->room = answer->size + wanted;
		}
		search.labels = answer->bytes + answer->size;
		/* The module allocates all the room that it is offered. */
		search.room = bloomset_is_file(set) ? answer->room - answer->size : wanted;
		err = set->place->search(set, &search);
		if (err)
			return err;
		if (search.size <= search.room) {
			answer->differ = search.labels_differ && !answer->size;
			answer->size += search.size;
			return 0;
		}
		wanted = search.size;
	}
}

/* Refuses a range or a list in a query, unless it is one for supersets among kept rules. */
static int check_choices(struct bloomset *set, u32 flags)
{
	int err = set->place->describe(set);

	if (err)
		return err;
	if (flags & BLOOMSET_SEARCH_SUPERSETS && set->description.params.keeps_entries)
		return 0;
	return bs_fail_plain(-EINVAL, "a query has one value or prefix for a field");
}

/*
 * Whether the set may have entries that release 1 has made, which an exact array cannot. To ask the
 * module whether an array is exact would cost more than the search that this saves.
 */
static bool may_be_of_release_1(const struct bloomset *set)
{
	return !bloomset_is_file(set) || !set->description.params.keeps_entries;
}

/*
 * Fills @answer for the query in @text. Entries of release 1 may have its elements in another
 * spelling. A subset can have either, and supersets are sought for one after the other.
 */
static int ask(struct bloomset *set, const char *text, size_t len, u32 flags,
	       struct bs_draft drafts[2], struct answer *answer)
{
	bool supersets = flags & BLOOMSET_SEARCH_SUPERSETS;
	u8 kind = set->description.params.key;
	int err;

	err = bs_draft_query(&drafts[0], kind, text, len);
	if (!err && may_be_of_release_1(set))
		err = bs_draft_query_of_release_1(&drafts[supersets], kind, text, len);
	if (!err && drafts[0].has_choices)
		err = check_choices(set, flags);
	if (!err)
		err = fetch_labels(set, bs_draft_batch(&drafts[0], kind), flags, answer);
	if (err || !drafts[1].size || (answer->size && flags & BLOOMSET_SEARCH_FIRST))
		return err;
	if (drafts[1].size == drafts[0].size &&
	    !memcmp(drafts[0].bytes, drafts[1].bytes, drafts[0].size))
		return 0;
	return fetch_labels(set, bs_draft_batch(&drafts[1], kind), flags, answer);
}

/*
 * Whether @label is in @seen already; if not, it is put there. @seen is a hash table of so many
 * @places, of which at least one stays free.
 */
static bool is_repeat(struct bs_key *seen, size_t places, struct bs_key label)
{
	size_t at = bs_scale(xxh64(label.bytes, label.len, (uintptr_t)seen), places);

	for (; seen[at].bytes; at = (at + 1) % places)
		if (seen[at].len == label.len && !memcmp(seen[at].bytes, label.bytes, label.len))
			return true;
	seen[at] = label;
	return false;
}

/* Visits each label of @answer once, although several entries may have had it. */
static int visit_labels(const struct answer *answer,
			int (*visit)(void *context, const char *label, size_t len, uint32_t mark),
			void *context)
{
	const u8 *head, *end = answer->bytes + answer->size;
	struct bs_key *seen = NULL;
	size_t places = 1;
	int err = 0;

	if (!answer->differ) {
		for (head = answer->bytes; head < end; head += bs_head_size(head))
			places += 2;
		seen = calloc(places, sizeof(*seen));
		if (!seen)
			return bs_no_memory();
	}
	for (head = answer->bytes; !err && head < end; head += bs_head_size(head)) {
		struct bs_key label = bs_head_label(head);

		if (!seen || !is_repeat(seen, places, label))
			err = visit(context, (const char *)label.bytes, label.len,
				    bs_head_mark(head));
	}
	free(seen);
	return err;
}

int bloomset_search(struct bloomset *set, const char *text, size_t len, unsigned int flags,
		    int (*visit)(void *context, const char *label, size_t len, uint32_t mark),
		    void *context)
{
	struct answer answer = { .bytes = set->labels, .room = set->labels_room };
	struct bs_draft drafts[2] = {};
	int err;

	/* A handle that is bound to a kernel set knows its kind already. */
	if (set->device < 0) {
		err = set->place->kind(set);
		if (err)
			return err;
	}
	if (!bs_kind_is_array(set->description.params.key))
		return bs_fail(-EINVAL, "%s: the set is no array", set->name);

	/* The visitor may search too, and must not find this memory in the handle. */
	set->labels = NULL;
	set->labels_room = 0;
	err = ask(set, text, len, flags, drafts, &answer);
	free(drafts[0].bytes);
	free(drafts[1].bytes);
	if (!err)
		err = visit_labels(&answer, visit, context);
	free(set->labels);
	set->labels = answer.bytes;
	set->labels_room = answer.room;
	return err;
}

static bool has_all(const struct bs_words *present, const struct bs_words *wanted)
{
	size_t i;

	for (i = 0; i < wanted->count; i++)
		if (!bs_words_have(present, wanted->keys + i))
			return false;
	return true;
}

int bloomset_has_words(const char *document, size_t size, const char *text, size_t len)
{
	struct bs_words present = {}, wanted = {};
	int result;

	result = bs_words_of(&present, document, size, BS_CUT_PHRASE);
	if (result)
		goto out;
	result = bs_words_of(&wanted, text, len, BS_CUT_PHRASE);
	if (result)
		goto out;
	result = has_all(&present, &wanted);
out:
	bs_words_free(&present);
	bs_words_free(&wanted);
	return result;
}
