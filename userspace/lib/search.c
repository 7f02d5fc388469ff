// SPDX-License-Identifier: GPL-2.0
/* Searching an array for the labels that match a query, and checking a document against one. */
#include <linux/xxhash.h>

#include "entries.h"
#include "set.h"
#include "words.h"

#define FIRST_ROOM 4096

/* Runs @search, and again with more room until all labels fit. The caller frees the labels. */
static int fetch_labels(struct bloomset *set, struct bs_search *search)
{
	int err;

	search->size = FIRST_ROOM;
	do {
		free(search->labels);
		search->room = search->size;
		search->size = 0;
		search->labels = malloc(search->room);
		if (!search->labels)
			return bs_no_memory();
		err = set->place->search(set, search);
		if (err)
			return err;
	} while (search->size > search->room);
	return 0;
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

/* Visits each of @labels once, although several entries may have had it. */
static int visit_labels(struct bs_batch labels,
			int (*visit)(void *context, const char *label, size_t len, uint32_t mark),
			void *context)
{
	struct bs_batch rest = labels;
	struct bs_key *seen, key;
	size_t places = 1;
	int err = 0;

	while (bs_batch_next(&rest, &key))
		places += 2;
	seen = calloc(places, sizeof(*seen));
	if (!seen)
		return bs_no_memory();
	while (!err && bs_batch_next(&labels, &key)) {
		struct bs_key label = {
			.bytes = key.bytes + BS_MARK_SIZE,
			.len = key.len - BS_MARK_SIZE,
		};

		if (!is_repeat(seen, places, label))
			err = visit(context, (const char *)label.bytes, label.len,
				    get_unaligned_le32(key.bytes));
	}
	free(seen);
	return err;
}

int bloomset_search(struct bloomset *set, const char *text, size_t len, unsigned int flags,
		    int (*visit)(void *context, const char *label, size_t len, uint32_t mark),
		    void *context)
{
	struct bs_search search = { .flags = flags };
	struct bs_draft draft = {};
	u8 kind;
	int err;

	/* A handle that is bound to a kernel set knows its kind already. */
	if (set->device < 0) {
		err = set->place->kind(set);
		if (err)
			return err;
	}
	kind = set->description.params.key;
	if (!bs_kind_is_array(kind))
		return bs_fail(-EINVAL, "%s: the set is no array", set->name);

	err = bs_draft_query(&draft, kind, text, len);
	if (err)
		goto out;
	search.elements = bs_batch_of(kind, draft.bytes ?: (u8 *)"", draft.size);
	err = fetch_labels(set, &search);
	if (err)
		goto out;
	err = visit_labels(bs_batch_of(kind, search.labels, search.size), visit, context);
out:
	free(search.labels);
	free(draft.bytes);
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

	result = bs_words_of(&present, document, size);
	if (result)
		goto out;
	result = bs_words_of(&wanted, text, len);
	if (result)
		goto out;
	result = has_all(&present, &wanted);
out:
	bs_words_free(&present);
	bs_words_free(&wanted);
	return result;
}
