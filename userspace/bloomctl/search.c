// SPDX-License-Identifier: GPL-2.0
/* Queries of arrays: search, and query with --subsets-of or --supersets-of. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"

/* What a visitor returns when it has all that it wants. */
#define ENOUGH 1

struct search {
	struct bl_job job;
	const struct args *args;
	struct bloomset *set;
	u64 matched, printed;
	bool unreadable;

	/* The present query. */
	const char *text;
	size_t len;
	u64 found;
	json_t *labels;
};

/* A document that cannot be read is not confirmed, and makes the search fail in the end. */
static int is_confirmed(struct search *search, const char *label, size_t len)
{
	char *path = need(strndup(label, len));
	struct bl_text document;
	int result = bl_read_text(&document, path, NULL);

	free(path);
	if (result) {
		search->unreadable = check(result);
		return 0;
	}
	result = bloomset_has_words(document.at, document.len, search->text, search->len);
	free(document.at);
	return result;
}

static int take_label(void *context, const char *label, size_t len, uint32_t mark)
{
	struct search *search = context;
	const struct args *args = search->args;
	int confirmed = args->verify ? is_confirmed(search, label, len) : 1;

	if (confirmed <= 0)
		return confirmed;
	if (search->labels) {
		json_array_append_new(search->labels, json_text(label, len));
	} else if (!args->quiet && !args->count) {
		fputs(search->found ? "\t" : "", stdout);
		print_label(label, len);
	}
	search->found++;
	return args->first ? ENOUGH : 0;
}

static int ask(struct bl_job *job, const char *text, size_t len, enum bl_role role)
{
	struct search *search = container_of(job, struct search, job);
	const struct args *args = search->args;
	bool silent = args->quiet || args->count;
	u32 flags = args->subsets ? 0 : BLOOMSET_SEARCH_SUPERSETS;
	int err;

	search->text = text;
	search->len = len;
	search->found = 0;
	search->labels = args->json && !silent ? need(json_array()) : NULL;
	if (args->first && !args->verify)
		flags |= BLOOMSET_SEARCH_FIRST;
	err = bloomset_search(search->set, text, len, flags, take_label, search);
	if (err < 0) {
		json_decref(search->labels);
		/* A skipped query would shift all later answers, so it ends the run. */
		return -EIO;
	}

	search->matched += search->found;
	if (search->labels)
		print_in_array(json_pack("{so sb so}", "query", json_text(text, len),
					 "match", !!search->found, "labels", search->labels),
			       search->printed++);
	else if (!silent)
		putchar('\n');
	return 0;
}

static int flush_answers(struct bl_job *job)
{
	fflush(stdout);
	return 0;
}

int search_array(const struct args *args, struct bloomset *set, enum bloomset_key kind)
{
	struct search search = { job_from(args, kind), args, set };
	char *text;
	int status = 0;

	if (!search.job.entries)
		return fail("%s: the set is no array", *args->operands.at);
	if (args->matching || args->invert)
		return fail("an array answers with labels, and takes no -m or -v");
	if (kind != BLOOMSET_KEY_WORD && args->subsets == args->supersets)
		return fail("an array needs one of --subsets-of and --supersets-of");
	search.job.queries = true;
	search.job.take = ask;
	search.job.idle = flush_answers;

	text = joined(after_first(args->operands));
	if (args->operands.count > 1 || !args->files.count)
		status = check(ask(&search.job, text, strlen(text), BL_KEY));
	free(text);
	status = status ?: check(bl_read(&search.job, args->files.at, args->files.count));
	if (!status || search.printed)
		finish_answers(args, search.matched, search.printed);
	return status || search.unreadable ? EXIT_ERROR : search.matched ? 0 : EXIT_NO_MATCH;
}

static int run_search(const struct args *args, struct bloomset *set)
{
	enum bloomset_type type;
	enum bloomset_key kind;

	if (check_key_sources(args) || check(bloomset_kind(set, &type, &kind)))
		return EXIT_ERROR;
	if (kind != BLOOMSET_KEY_WORD)
		return fail("%s: the set has no documents; 'bloomctl index' makes one that has",
			    *args->operands.at);
	return search_array(args, set, kind);
}

const struct command cmd_search = {
	"search", "SET WORD...", 1, ANY_NUMBER, FOR_KEYS | FOR_SEARCH, run_search,
	"print the documents that may have all the words",
	"  bloomctl search ./docs.bloom bloom filter --verify",
};
