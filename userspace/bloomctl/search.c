// SPDX-License-Identifier: GPL-2.0
/* Queries of arrays: search, and query with --subsets-of or --supersets-of. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"

/* What take_label() returns to stop the library's search after the first label. */
#define ENOUGH 1

/**
 * struct search - a command's queries of an array
 * @job: reads the lists, and hands each line to answer_query()
 * @args: the command line
 * @set: the array
 * @matched: the number of labels that all queries so far have found
 * @printed: the number of items in the JSON array so far
 * @unreadable: --verify could not read some document
 * @warned_of_encoding: --verify has rejected a document that is not UTF-8
 * @text: the present query
 * @len: its length
 * @found: the number of labels that it has found so far
 * @labels: those labels if they are to be printed as JSON; else NULL
 */
struct search {
	struct bl_job job;
	const struct args *args;
	struct bloomset *set;
	u64 matched, printed;
	bool unreadable, warned_of_encoding;

	const char *text;
	size_t len;
	u64 found;
	json_t *labels;
};

/* Warns once if a rejected @document is not UTF-8, since it may have been indexed otherwise. */
static void warn_of_encoding(struct search *search, const struct bl_text *document,
			     const char *label, size_t len)
{
	char *converted = NULL;

	if (search->warned_of_encoding)
		return;
	bloomset_to_utf8(document->at, document->len, &converted);
	search->warned_of_encoding = converted;
	if (converted)
		note("warning: %.*s is not UTF-8; if it was indexed with --encoding, give that here too",
		     (int)len, label);
	free(converted);
}

/*
 * Reads the document whose path is @label. Returns 1 if it has all words of the query, 0 if not, or
 * a negative errno. One that cannot be read gives 0, and makes the command fail at its end.
 */
static int verify_document(struct search *search, const char *label, size_t len)
{
	char *path = or_exit(strndup(label, len));
	struct bl_text document;
	int result = bl_read_text(&document, path, search->args->document_encoding);

	free(path);
	if (result) {
		search->unreadable = fail_on_error(result);
		return 0;
	}
	result = bloomset_has_words(document.at, document.len, search->text, search->len);
	if (!result)
		warn_of_encoding(search, &document, label, len);
	free(document.at);
	return result;
}

/* Prints or keeps a label that matches. Returns 0 to go on, ENOUGH, or a negative errno. */
static int take_label(void *context, const char *label, size_t len, uint32_t mark)
{
	struct search *search = context;
	const struct args *args = search->args;
	int confirmed = args->verify ? verify_document(search, label, len) : 1;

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

static bool has_word(const char *text, size_t len)
{
	char word[256];

	return bloomset_next_word(&text, text + len, word);
}

/* Searches for the elements in @text, and prints the line of labels. Returns 0 or -EIO. */
static int answer_query(struct bl_job *job, const char *text, size_t len, enum bl_role role)
{
	struct search *search = container_of(job, struct search, job);
	const struct args *args = search->args;
	bool silent = args->quiet || args->count;
	u32 flags = args->subsets ? 0 : BLOOMSET_SEARCH_SUPERSETS;
	int err = 0;

	search->text = text;
	search->len = len;
	search->found = 0;
	search->labels = args->json && !silent ? or_exit(json_array()) : NULL;
	if (args->first && !args->verify)
		flags |= BLOOMSET_SEARCH_FIRST;
	/* Every document has all of no words, but nobody means that. */
	if (job->kind != BLOOMSET_KEY_WORD || has_word(text, len))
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

/* Answers the query in the operands, and then each line of the lists. @kind is the set's. */
int search_array(const struct args *args, struct bloomset *set, enum bloomset_key kind)
{
	struct search search = { .job = job_from(args, kind), .args = args, .set = set };
	bool asks_operands = args->operands.count > 1 || !args->files.count;
	char *text;
	int status = 0;

	if (!search.job.entries)
		return fail("%s: the set is no array", *args->operands.at);
	if (args->matching || args->invert)
		return fail("an array answers with labels, and takes no -m or -v");
	if (kind != BLOOMSET_KEY_WORD && args->subsets == args->supersets)
		return fail("an array needs one of --subsets-of and --supersets-of");
	search.job.queries = true;
	search.job.take = answer_query;
	search.job.idle = flush_answers;

	text = join_words(after_first(args->operands));
	if (kind == BLOOMSET_KEY_WORD && asks_operands && !has_word(text, strlen(text)))
		status = fail("the query has no word; a word is a run of letters and digits");
	else if (asks_operands)
		status = fail_on_error(answer_query(&search.job, text, strlen(text), BL_KEY));
	free(text);
	if (!status)
		status = fail_on_error(bl_read(&search.job, args->files.at, args->files.count));
	if (!status || search.printed)
		finish_answers(args, search.matched, search.printed);
	if (status || search.unreadable)
		return EXIT_ERROR;
	return search.matched ? 0 : EXIT_NO_MATCH;
}

static int run_search(const struct args *args, struct bloomset *set)
{
	enum bloomset_type type;
	enum bloomset_key kind;

	if (check_keys_are_given(args) || fail_on_error(bloomset_kind(set, &type, &kind)))
		return EXIT_ERROR;
	if (kind != BLOOMSET_KEY_WORD)
		return fail("%s: the set has no documents; 'bloomctl index' makes one that has",
			    *args->operands.at);
	return search_array(args, set, kind);
}

const struct command cmd_search = {
	.name = "search",
	.operands = "SET WORD...",
	.min_operands = 1,
	.max_operands = ANY_NUMBER,
	.groups = FOR_KEYS | FOR_SEARCH,
	.run = run_search,
	.purpose = "print the documents that may have all the words",
	.examples =
		"  bloomctl search ./docs.bloom bloom filter --verify",
};
