// SPDX-License-Identifier: GPL-2.0
/* index, and the documents that it and add read. */
#include <errno.h>
#include <fts.h>
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"

static int add_document(struct bloomset_keys *keys, const char *path)
{
	struct bl_text text;
	int err = bl_read_text(&text, path, NULL);

	if (err)
		return check(err);
	err = bloomset_keys_add_entry(keys, path, strlen(path), text.at, text.len);
	free(text.at);
	progress("read %llu documents", (u64)bloomset_keys_count(keys));
	return err ? fail("%s: %s", path, bloomset_errmsg()) : 0;
}

static int by_name(const FTSENT **a, const FTSENT **b)
{
	return strcmp((*a)->fts_name, (*b)->fts_name);
}

/* As grep -r does, this follows a link only if it is named. */
static int add_tree(struct bloomset_keys *keys, char *path)
{
	FTS *walk = fts_open((char *[]){ path, NULL }, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR,
			     by_name);
	const FTSENT *found;
	int status = 0;

	if (!walk)
		return fail("%s: cannot open: %s", path, strerror(errno));
	while (!status && (found = fts_read(walk)))
		if (found->fts_info == FTS_F ||
		    (!found->fts_level && found->fts_info != FTS_D && found->fts_info != FTS_DP &&
		     found->fts_info != FTS_DNR))
			status = add_document(keys, found->fts_path);
		else if (found->fts_errno)
			status = fail("%s: cannot read: %s", found->fts_path,
				      strerror(found->fts_errno));
	fts_close(walk);
	return status;
}

/* Files, and those below directories. Each has its path for a label. */
int gather_documents(struct bloomset_keys *keys, struct words paths)
{
	int status = 0;
	size_t i;

	for (i = 0; !status && i < paths.count; i++)
		status = add_tree(keys, paths.at[i]);
	return status;
}

static int run_index(const struct args *args, struct bloomset *set)
{
	const struct bloomset_opts opts = opts_from(args);
	struct bloomset_keys *keys = NULL;
	int status;

	status = check(bloomset_keys_new(&keys, BLOOMSET_KEY_WORD)) ?:
		 gather_documents(keys, after_first(args->operands));
	if (!status && !bloomset_keys_count(keys))
		status = fail("there are no documents, so the set stays as it is");
	if (!status)
		progress("building the index");
	status = status ?: check(bloomset_index(set, &opts, keys, args->bits_per_word, args->coca));
	bloomset_keys_free(keys);
	return status ?: report_set(args, set, "", NULL);
}

const struct command cmd_index = {
	"index", "SET PATH...", 2, ANY_NUMBER, FOR_INDEX, run_index,
	"create or replace an array of documents, for search",
	"  bloomctl index ./docs.bloom articles/\n"
	"  bloomctl index docs articles/ --coca --bits-per-word 4",
};
