// SPDX-License-Identifier: GPL-2.0
/* index, and the reading of documents from files and directories, which add does too. */
#include <errno.h>
#include <fts.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "bloomctl.h"

/* Adds the text of the file @path to @keys, as an entry whose label is the path. */
static int add_document(struct bloomset_keys *keys, const char *path, const char *encoding)
{
	struct bl_text text;
	int err = bl_read_text(&text, path, encoding);

	if (err)
		return fail_on_error(err);
	err = bloomset_keys_add_entry(keys, path, strlen(path), text.at, text.len);
	free(text.at);
	progress("read %llu documents", (u64)bloomset_keys_count(keys));
	return err ? fail("%s: %s", path, bloomset_errmsg()) : 0;
}

static int compare_names(const FTSENT **a, const FTSENT **b)
{
	return strcmp((*a)->fts_name, (*b)->fts_name);
}

static bool is_directory(const FTSENT *found)
{
	return found->fts_info == FTS_D || found->fts_info == FTS_DP || found->fts_info == FTS_DNR;
}

/*
 * Returns whether a file that the walk has met is to be read, and warns if it is passed over. Below
 * a directory, only regular files and links to them are read. The path that the user named may be
 * anything but a directory, such as a pipe.
 */
static bool is_document(const FTSENT *found)
{
	const char *reason = "is no regular file";
	struct stat target;

	if (is_directory(found))
		return false;
	if (found->fts_info == FTS_F || found->fts_level == FTS_ROOTLEVEL)
		return true;
	if (found->fts_errno)
		return false;
	if (stat(found->fts_path, &target))
		reason = "is a symbolic link that leads nowhere";
	else if (S_ISREG(target.st_mode))
		return true;
	else if (S_ISDIR(target.st_mode))
		reason = "is a symbolic link to a directory, which has to be named by itself";
	note("warning: %s: skipped, since it %s", found->fts_path, reason);
	return false;
}

/*
 * Adds the document at @path, or all below it in the order of their names. A symbolic link to a
 * directory is followed only if it is @path itself, since it may lead in a circle.
 */
static int add_tree(struct bloomset_keys *keys, char *path, const char *encoding)
{
	FTS *walk = fts_open((char *[]){ path, NULL }, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR,
			     compare_names);
	const FTSENT *found;
	int status = 0;

	if (!walk)
		return fail("%s: cannot open: %s", path, strerror(errno));
	while (!status && (found = fts_read(walk)))
		if (is_document(found))
			status = add_document(keys, found->fts_path, encoding);
		else if (found->fts_errno)
			status = fail("%s: cannot read: %s", found->fts_path,
				      strerror(found->fts_errno));
	fts_close(walk);
	return status;
}

/* Adds the files at @paths, and those below the directories among them, to @keys. */
int gather_documents(struct bloomset_keys *keys, struct words paths, const char *encoding)
{
	int status = 0;
	size_t i;

	for (i = 0; !status && i < paths.count; i++)
		status = add_tree(keys, paths.at[i], encoding);
	return status;
}

/* Reads the command's documents into @keys, and builds the set from them. */
static int index_documents(const struct args *args, struct bloomset *set,
			   struct bloomset_keys *keys)
{
	const struct bloomset_opts opts = opts_from(args);
	const struct bloomset_info *info;
	int status, err;

	status = gather_documents(keys, after_first(args->operands), args->encoding);
	if (status)
		return status;
	if (!bloomset_keys_count(keys))
		return fail("there are no documents, so the set stays as it is");
	progress("building the index");
	err = bloomset_index(set, &opts, keys, args->bits_per_word, args->coca);
	if (err == -EBUSY && !bloomset_info(set, &info) && info->shared)
		return refuse_shared(args);
	return fail_on_error(err);
}

static int run_index(const struct args *args, struct bloomset *set)
{
	struct bloomset_keys *keys = NULL;
	int status;

	status = fail_on_error(bloomset_keys_new(&keys, BLOOMSET_KEY_WORD));
	if (!status)
		status = index_documents(args, set, keys);
	bloomset_keys_free(keys);
	if (status)
		return status;
	return report_set(args, set, "", NULL);
}

const struct command cmd_index = {
	.name = "index",
	.operands = "SET PATH...",
	.min_operands = 2,
	.max_operands = ANY_NUMBER,
	.groups = FOR_INDEX,
	.run = run_index,
	.purpose = "create or replace an array of documents, for search",
	.examples =
		"  bloomctl index ./docs.bloom articles/\n"
		"  bloomctl index docs articles/ --coca --bits-per-word 4",
};
