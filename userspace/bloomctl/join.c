// SPDX-License-Identifier: GPL-2.0
/*
 * --join: the rows of an array's lists that have one label become one entry, at the place of the
 * first of them. A database exports entries in that way, as one pair on each row.
 */
#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"

/**
 * struct joined - the rows with one label
 * @next: the entry whose first row comes next; NULL for the last
 * @text: the label, a tab and the elements of all rows so far
 * @label_len: the length of the label
 * @len: the length of @text
 * @room: the bytes allocated for @text
 */
struct joined {
	struct joined *next;
	char *text;
	size_t label_len, len, room;
};

/**
 * struct rows - the rows of all lists so far
 * @tree: the entries by label, for tsearch()
 * @first: the entries in their order
 * @last: where the next entry is linked in
 * @trial: a list to which each row is added alone, so that a bad one is found with its line
 */
struct rows {
	void *tree;
	struct joined *first, **last;
	struct bloomset_keys *trial;
};

static int compare_labels(const void *a, const void *b)
{
	const struct joined *x = a, *y = b;

	if (x->label_len != y->label_len)
		return x->label_len < y->label_len ? -1 : 1;
	return memcmp(x->text, y->text, x->label_len);
}

static void append_text(struct joined *entry, const char *text, size_t len)
{
	if (entry->len + len > entry->room) {
		entry->room = 2 * (entry->len + len);
		entry->text = or_exit(realloc(entry->text, entry->room));
	}
	memcpy(entry->text + entry->len, text, len);
	entry->len += len;
}

/* Returns the entry for the label that @text starts with, which is made if there is none. */
static struct joined *entry_for(struct rows *rows, const char *text, size_t label_len)
{
	const struct joined sought = { .text = (char *)text, .label_len = label_len };
	struct joined *const *found = tfind(&sought, &rows->tree, compare_labels), *entry;

	if (found)
		return *found;
	entry = or_exit(calloc(1, sizeof(*entry)));
	entry->label_len = label_len;
	append_text(entry, text, label_len + 1);
	or_exit(tsearch(entry, &rows->tree, compare_labels));
	*rows->last = entry;
	rows->last = &entry->next;
	return entry;
}

/* Takes a row, which is a label, a tab and elements. Returns 0 or a negative errno. */
static int take_row(struct bl_job *job, const char *text, size_t len, enum bl_role role)
{
	struct rows *rows = container_of(job, struct gathering, job)->rows;
	size_t label_len = (const char *)memchr(text, '\t', len) - text;
	int err = rows->trial ? 0 : bloomset_keys_new(&rows->trial, job->kind);

	if (err)
		return err;
	bloomset_keys_clear(rows->trial);
	err = bloomset_keys_add_text(rows->trial, text, len);
	if (err)
		return err;
	/* The row's own tab parts its elements from those before. */
	append_text(entry_for(rows, text, label_len), text + label_len, len - label_len);
	return 0;
}

static void free_entry(void *entry)
{
	free(((struct joined *)entry)->text);
	free(entry);
}

/* Reads @files, and gives the job of @gathering one entry for each label in them. */
int gather_joined(struct gathering *gathering, struct words files)
{
	struct bl_job *job = &gathering->job;
	typeof(job->take) take_entry = job->take;
	struct rows rows = { .last = &rows.first };
	const struct joined *entry;
	int status;

	if (!job->entries)
		return fail("--join is for the list of an array");
	gathering->rows = &rows;
	job->take = take_row;
	status = fail_on_error(bl_read(job, files.at, files.count));
	job->take = take_entry;
	gathering->rows = NULL;

	for (entry = rows.first; !status && entry; entry = entry->next)
		if (job->take(job, entry->text, entry->len, BL_KEY))
			status = fail("%.*s: %s", (int)entry->label_len, entry->text,
				      bloomset_errmsg());
	tdestroy(rows.tree, free_entry);
	bloomset_keys_free(rows.trial);
	return status;
}
