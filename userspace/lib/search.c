// SPDX-License-Identifier: GPL-2.0
/* Queries of arrays. */
#include <linux/xxhash.h>

#include "entries.h"
#include "set.h"
#include "words.h"

#define FIRST_ROOM 4096

/* Asks again with more room, until all labels fit. */
static int ask(struct bloomset *set, struct bs_search *search)
{
	int err;

	search->size = FIRST_ROOM;
	do {
		free(search->labels);
		search->room = search->size;
		search->size = 0;
		search->labels = malloc(search->room);
		err = search->labels ? set->place->search(set, search) : bs_no_memory();
	} while (!err && search->size > search->room);
	return err;
}

/* @seen is a hash table of the labels so far, with a place to spare. */
static bool is_repeat(struct bs_key *seen, size_t places, struct bs_key label)
{
	size_t at = bs_scale(xxh64(label.bytes, label.len, (uintptr_t)seen), places);

	for (; seen[at].bytes; at = (at + 1) % places)
		if (seen[at].len == label.len && !memcmp(seen[at].bytes, label.bytes, label.len))
			return true;
	seen[at] = label;
	return false;
}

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
		struct bs_key label = { key.bytes + BS_MARK_SIZE, key.len - BS_MARK_SIZE };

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
	int err = set->device < 0 ? set->place->kind(set) : 0;
	u8 kind = set->description.params.key;

	if (err || !bs_kind_is_array(kind))
		return err ?: bs_fail(-EINVAL, "%s: the set is no array", set->name);
	err = bs_draft_query(&draft, kind, text, len);
	search.elements = bs_batch_of(kind, draft.bytes ?: (u8 *)"", draft.size);
	err = err ?: ask(set, &search) ?:
	      visit_labels(bs_batch_of(kind, search.labels, search.size), visit, context);
	free(search.labels);
	free(draft.bytes);
	return err;
}

int bloomset_has_words(const char *document, size_t size, const char *text, size_t len)
{
	struct bs_words has = {}, wanted = {};
	int result = bs_words_of(&has, document, size) ?: bs_words_of(&wanted, text, len) ?: 1;
	size_t i;

	for (i = 0; result > 0 && i < wanted.count; i++)
		result = bs_words_have(&has, wanted.keys + i);
	bs_words_free(&has);
	bs_words_free(&wanted);
	return result;
}
