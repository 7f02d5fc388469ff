/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reading lists as people publish them; Documentation/lists.rst has the formats.
 *
 * This is the header for users of the readers. They fill in a struct bl_job and call bl_read(),
 * which hands them each key. A file passes through these steps:
 *
 *   input.c   unpacks it, and goes through the files of an archive
 *   lines.c   decodes it, and cuts it into lines
 *   detect.c  chooses its format and the kind of its keys from a sample
 *   formats/  understand the lines
 *   take.c    hands on a plain key at once
 *   rules.c   keeps lines that may overrule each other, until all files are read
 *
 * Failures are negative errnos, with a line in bloomset_errmsg().
 */
#ifndef BL_LISTS_H
#define BL_LISTS_H

#include <linux/types.h>

#include "userspace/lib/libbloomset.h"

/* The most reasons for skipping that a summary tells apart. */
#define BL_REASONS 24

/**
 * struct bl_summary - what became of one list
 * @name: the file's name, for messages
 * @format: the name of its format, and for a table the columns that were read
 * @kind: the kind of its keys
 * @taken: the number of keys that it gave
 * @exceptions: the number of exceptions that it gave
 * @skipped: the number of lines or entries that gave neither, bad ones among them
 * @skips: @skipped by reason, in the order in which the reasons first came
 * @skips.reason: a constant phrase; NULL in the places that are not used
 * @skips.count: how many were skipped for that reason
 */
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
 * struct bl_job - how to read, and who gets the keys; one job may serve several files
 * @format: the name of the lists' format, or NULL to detect it
 * @column: the number or name of the keys' column, or NULL to detect it
 * @encoding: a name that iconv knows, or NULL to detect the encoding
 * @where: conditions of the form NAME=VALUE, which choose records or rows
 * @nr_where: the number of conditions in @where
 * @max_size: the bytes that a file may have when unpacked, or 0 for any number
 * @min_count: rows with a lower count than this are skipped
 * @strict: a single bad line makes the reading fail
 * @queries: the keys are to be looked up. The reader then does not wait for more of a pipe
 *	than has come, and takes names without a dot.
 * @entries: each line is an array's entry or query, and is given whole
 * @labels: only the labels of the entries matter, so one without elements gets no warning
 * @pairs: rows with one label are to be joined, so each is likely a label and one element
 * @allowing: the lists name what is allowed, so their "allow" lines have the keys
 * @picked: the user chose @kind, so keys of another kind are skipped and counted
 * @joins: the keys join others that @taken does not know, as in "bloomctl add"
 * @wary: a web page or binary data is refused even as a list of strings
 * @kind: the kind of the keys. If it is 0, the reader sets it once it has been detected.
 * @fallback: the kind to assume if none can be detected; 0 stands for string
 * @take: gets the text of each key. If it returns -EINVAL or -E2BIG the line is a bad one;
 *	any other failure stops the reading.
 * @taken: returns the keys that @take has got with the role BL_KEY, or NULL if there are
 *	none. With these, a rule of one list never hides the key of another by accident. A job
 *	may leave this member NULL.
 * @image: gets a file that is a set's image, and has to read it at once and close it. If
 *	this member is NULL, images are refused.
 * @idle: is called before each wait for more input; may be NULL
 * @warn: gets a line about a bad line, or another warning
 * @done: gets the summary of each list; may be NULL
 */
struct bl_job {
	const char *format, *column, *encoding;
	char *const *where;
	size_t nr_where;
	u64 max_size, min_count;
	bool strict, queries, entries, labels, pairs, allowing, picked, joins, wary;
	enum bloomset_key kind, fallback;
	int (*take)(struct bl_job *job, const char *text, size_t len, enum bl_role role);
	struct bloomset_keys *(*taken)(struct bl_job *job);
	int (*image)(struct bl_job *job, struct bloomset *image);
	int (*idle)(struct bl_job *job);
	void (*warn)(const char *line);
	void (*done)(struct bl_job *job, const struct bl_summary *summary);
};

/*
 * Reads the @count files at @paths, and hands their keys to @job. A path may be "-", and a file
 * may be compressed. Each file in an archive is a list of its own. The rules of one list may
 * overrule those of another in the same call. Returns 0 or a negative errno.
 */
int bl_read(struct bl_job *job, char *const *paths, size_t count);

/* The warning for rules that go into an array of strings, unless the user has asked for that. */
#define BL_RULES_AS_STRINGS \
	"the array has strings, so no prefix or range of these fields will match; make it with --key packet, or give --key string"

/* Whether an entry with @label and @elements is more like a rule than like tags. */
bool bl_looks_like_rule(const char *label, size_t label_len, const char *elements, size_t len);
/*
 * Refuses a rule that is likely something else. Returns 0, -EINVAL if its label is a field or a
 * comment, or -ENODATA if it has no @fields and its label does not say that this is meant.
 */
int bl_check_rule(const char *label, size_t label_len, const char *fields, size_t len);

/* Prints the table of formats, as the help and the manual have it. */
void bl_print_formats(void);

/**
 * struct bl_text - the whole text of a file
 * @at: its bytes, which the caller of bl_read_text() frees
 * @len: the number of those bytes
 */
struct bl_text {
	char *at;
	size_t len;
};

/*
 * Hands the text of the file @path to @take, unpacked and decoded, in pieces that split no
 * word; or, with @whole_lines, no line. @encoding may be NULL. Returns 0, a negative errno, or
 * the first result of @take that is not 0.
 */
int bl_each_piece(const char *path, const char *encoding, bool whole_lines,
		  int (*take)(void *context, const char *text, size_t len), void *context);
/*
 * Reads all of the file @path, unpacked and decoded. Unless it fails, the caller frees
 * @text->at.
 */
int bl_read_text(struct bl_text *text, const char *path, const char *encoding);

/* What the user calls each enum bloomset_key, from index 1. NULL follows the last. */
extern const char *const bl_kind_names[];

#endif /* BL_LISTS_H */
