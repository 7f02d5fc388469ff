/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reads lists as people publish them; Documentation/lists.rst has the formats.
 * Failures are negative errnos, with a line in bloomset_errmsg().
 */
#ifndef BL_LISTS_H
#define BL_LISTS_H

#include <linux/types.h>

#include "userspace/lib/libbloomset.h"

#define BL_REASONS 24

/* What became of one list. */
struct bl_summary {
	const char *name;
	char format[64];
	enum bloomset_key kind;
	u64 taken, exceptions, skipped;
	struct {
		const char *reason;
		u64 count;
	} skips[BL_REASONS];
};

/**
 * enum bl_role - what a list says of a key
 * @BL_KEY: it matches, unless an exception of either sort covers it
 * @BL_EXCEPTION: it never matches
 * @BL_YIELDING: a name or wildcard that does not match, but for overrides beneath it
 * @BL_OVERRIDE: a key, which also matches beneath a yielding exception
 *
 * Of the yielding exceptions and overrides that cover a name, the longest
 * decides. Only lists of names have those two, and only where they need them.
 */
enum bl_role {
	BL_KEY,
	BL_EXCEPTION,
	BL_YIELDING,
	BL_OVERRIDE,
};

/**
 * struct bl_job - how to read, and who gets the keys; may serve several files
 * @format: a name, or NULL to detect it
 * @column: the keys' column, by number or name, or NULL
 * @encoding: a name that iconv knows, or NULL
 * @where: conditions of the form NAME=VALUE, which choose records or rows
 * @nr_where: their number
 * @max_size: the bytes that a file may have when unpacked, or 0 for any number
 * @min_count: rows with a lower count are skipped
 * @strict: no line may be bad
 * @queries: do not wait for more of a pipe than has come, and take names without a dot
 * @entries: each line is an array's entry or query, and is given whole
 * @labels: of those entries, only the labels matter
 * @allowing: the lists name what is allowed, so their "allow" lines have the keys
 * @picked: the user chose @kind, so keys of another kind are skipped and counted
 * @joins: the keys join others that @taken does not know, as in "add"
 * @wary: a web page or binary data is refused even as a list of strings
 * @kind: of the keys; if 0, it is set when it has been detected
 * @fallback: the kind if nothing can be detected; string if 0
 * @take: gets a key; -EINVAL or -E2BIG make its line a bad one
 * @taken: returns the keys that @take has got with the role BL_KEY, or NULL for none;
 *	may be NULL. A rule of one list then never hides the key of another by accident.
 * @image: gets a file that is an image, to read at once and to close; if NULL, those are refused
 * @idle: is called before waiting for input, or is NULL
 * @warn: gets a line about a bad line, or another warning
 * @done: gets the summary of each list
 */
struct bl_job {
	const char *format, *column, *encoding;
	char *const *where;
	size_t nr_where;
	u64 max_size, min_count;
	bool strict, queries, entries, labels, allowing, picked, joins, wary;
	enum bloomset_key kind, fallback;
	int (*take)(struct bl_job *job, const char *text, size_t len, enum bl_role role);
	struct bloomset_keys *(*taken)(struct bl_job *job);
	int (*image)(struct bl_job *job, struct bloomset *image);
	int (*idle)(struct bl_job *job);
	void (*warn)(const char *line);
	void (*done)(struct bl_job *job, const struct bl_summary *summary);
};

/*
 * A path may be "-", and compressed. Each file in an archive is a list of its
 * own. The rules of one list may overrule those of another in the same call.
 */
int bl_read(struct bl_job *job, char *const *paths, size_t count);

/* Prints the table of formats, as the help and the manual have it. */
void bl_print_formats(void);

struct bl_text {
	char *at;
	size_t len;
};

/* Gives a file's text unpacked and decoded, in pieces that split no word, or no line. */
int bl_each_piece(const char *path, const char *encoding, bool whole_lines,
		  int (*take)(void *context, const char *text, size_t len), void *context);
/* All of it at once. The caller frees @text->at unless this fails. */
int bl_read_text(struct bl_text *text, const char *path, const char *encoding);

extern const char *const bl_kind_names[];

#endif /* BL_LISTS_H */
