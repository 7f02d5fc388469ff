// SPDX-License-Identifier: GPL-2.0
/* Collecting all keys of a command before any set is touched. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"

/* The room in a summary for one reason for skipping lines: 80 bytes, its count and punctuation. */
#define REASON_SIZE (80 + 32)

/* Returns a job for reading keys of @kind as the options say. The caller adds the callbacks. */
struct bl_job job_from(const struct args *args, enum bloomset_key kind)
{
	return (struct bl_job){
		.format = args->format,
		.column = args->column,
		.encoding = args->encoding,
		.where = args->where.at,
		.nr_where = args->where.count,
		.max_size = args->max_size,
		.strict = args->strict,
		.pairs = args->join,
		.picked = args->key,
		.entries = kind > BLOOMSET_KEY_STRING,
		.kind = kind,
		.warn = warn_line,
	};
}

/* Fails unless the command has operands after its set, or a list. */
int check_keys_are_given(const struct args *args)
{
	if (args->operands.count == 1 && !args->files.count)
		return fail("no keys; give them after the set, or a list with -f FILE");
	return 0;
}

/*
 * Makes the list *@keys, with @text as its first key. If that is no key of @kind, *@keys stays
 * NULL, so that a later file may still choose another kind. Returns 0 or a negative errno.
 */
static noinline int start_list(struct bloomset_keys **keys, enum bloomset_key kind,
			       const char *text, size_t len)
{
	int err = bloomset_keys_new(keys, kind);

	if (!err)
		err = bloomset_keys_add_text(*keys, text, len);
	if (err) {
		bloomset_keys_free(*keys);
		*keys = NULL;
	}
	return err;
}

/* Adds the key @text to *@keys, which is made if it is NULL. Returns 0 or a negative errno. */
static int append_key(struct bloomset_keys **keys, enum bloomset_key kind, const char *text,
		      size_t len)
{
	if (!*keys)
		return start_list(keys, kind, text, len);
	return bloomset_keys_add_text(*keys, text, len);
}

static struct bloomset_keys *keys_so_far(struct bl_job *job)
{
	return container_of(job, struct gathering, job)->keys;
}

/* Puts a key from a reader into the list for its @role. Returns 0 or a negative errno. */
static int take_key(struct bl_job *job, const char *text, size_t len, enum bl_role role)
{
	struct gathering *gathering = container_of(job, struct gathering, job);
	struct bloomset_lists *lists = &gathering->lists;
	int err;

	if (likely(role == BL_KEY))
		return append_key(&gathering->keys, job->kind, text, len);
	if (role == BL_EXCEPTION)
		return append_key(&lists->exceptions, job->kind, text, len);
	if (role == BL_YIELDING)
		return append_key(&lists->yielding, job->kind, text, len);
	/* An override is a key too. */
	err = append_key(&gathering->keys, job->kind, text, len);
	if (!err)
		err = append_key(&lists->overrides, job->kind, text, len);
	return err;
}

/*
 * Takes a key of a list that --except names. Each of them is allowed, so it makes no difference if
 * the list marks it as an exception, as with "@@". Returns 0 or a negative errno.
 */
static int take_allowed(struct bl_job *job, const char *text, size_t len, enum bl_role role)
{
	struct gathering *gathering = container_of(job, struct gathering, job);

	return append_key(&gathering->lists.allowed, job->kind, text, len);
}

static int show_progress(struct bl_job *job)
{
	const struct bloomset_keys *keys = container_of(job, struct gathering, job)->keys;

	progress("read %llu keys", keys ? (u64)bloomset_keys_count(keys) : 0);
	return 0;
}

/* Prints a line about a list that has been read, and keeps its figures as JSON for the report. */
static void summarize(struct bl_job *job, const struct bl_summary *summary)
{
	struct gathering *gathering = container_of(job, struct gathering, job);
	char reasons[BL_REASONS * REASON_SIZE] = "", exceptions[64] = "";
	json_t *skips = json_object();
	size_t i, len = 0;

	for (i = 0; i < BL_REASONS && summary->skips[i].reason; i++) {
		json_object_set_new(skips, summary->skips[i].reason,
				    json_count(summary->skips[i].count));
		len += sprintf(reasons + len, "%s%.80s: %llu", i ? "; " : " (",
			       summary->skips[i].reason, summary->skips[i].count);
	}
	gathering->entries_read += summary->skipped + summary->exceptions + summary->taken;
	if (summary->exceptions)
		sprintf(exceptions, ", %llu exception%s", summary->exceptions,
			plural(summary->exceptions));
	if (!gathering->args->json && !gathering->args->quiet)
		note("%s: format %s, %s keys: %llu taken%s, %llu skipped%s%s", summary->name,
		     summary->format, bl_kind_names[summary->kind], summary->taken, exceptions,
		     summary->skipped, reasons, len ? ")" : "");

	json_array_append_new(gathering->summaries,
			      json_pack("{so ss ss so so so so}",
					"file", json_text(summary->name, strlen(summary->name)),
					"format", summary->format,
					"key", bl_kind_names[summary->kind],
					"taken", json_count(summary->taken),
					"exceptions", json_count(summary->exceptions),
					"skipped", json_count(summary->skipped), "reasons", skips));
}

/*
 * Prepares to gather keys of @kind, or of the kind that the lists have if @kind is 0. The caller
 * calls gather_end() afterwards.
 */
void gather_start(struct gathering *gathering, const struct args *args, enum bloomset_key kind)
{
	*gathering = (struct gathering){
		.job = job_from(args, kind),
		.args = args,
		.lists.size = sizeof(struct bloomset_lists),
		.summaries = or_exit(json_array()),
	};
	gathering->job.min_count = args->min_count;
	gathering->job.take = take_key;
	gathering->job.taken = keys_so_far;
	gathering->job.idle = show_progress;
	gathering->job.done = summarize;
}

int gather_files(struct gathering *gathering, struct words files)
{
	if (gathering->job.pairs)
		return gather_joined(gathering, files);
	return fail_on_error(bl_read(&gathering->job, files.at, files.count));
}

/*
 * Reads the lists of --except. They are the user's own, so options such as --format and --column,
 * which describe the other lists, do not apply to them.
 */
int gather_exceptions(struct gathering *gathering, struct words files)
{
	gathering->job = (struct bl_job){
		.kind = gathering->job.kind,
		.max_size = gathering->job.max_size,
		.strict = gathering->job.strict,
		.allowing = true,
		.picked = gathering->job.picked,
		.take = take_allowed,
		.warn = warn_line,
		.done = summarize,
	};
	return gather_files(gathering, files);
}

/*
 * Fails because of @key, an operand that was refused with @err. The message names the set's kind
 * of keys: a set that was made without --key has ip keys, which its owner may not know.
 */
int fail_key(const struct bl_job *job, const char *key, int err)
{
	if (err != -EINVAL || job->entries)
		return fail("%.80s: %s", key, bloomset_errmsg());
	return fail("%.80s: %s; the set has %s keys", key, bloomset_errmsg(),
		    bl_kind_names[job->kind]);
}

/* Takes each of @words as one key. */
int gather_words(struct gathering *gathering, struct words words)
{
	struct bl_job *job = &gathering->job;
	size_t i;

	for (i = 0; i < words.count; i++) {
		int err = job->take(job, words.at[i], strlen(words.at[i]), BL_KEY);

		if (err)
			return fail_key(job, words.at[i], err);
	}
	return 0;
}

/* Returns @words as one string, with spaces between them. The caller frees it. */
char *join_words(struct words words)
{
	size_t i, size = 1;
	char *text, *end;

	for (i = 0; i < words.count; i++)
		size += strlen(words.at[i]) + 1;
	text = or_exit(calloc(1, size));
	for (i = 0, end = text; i < words.count; i++) {
		if (i)
			*end++ = ' ';
		end = stpcpy(end, words.at[i]);
	}
	return text;
}

void gather_end(struct gathering *gathering)
{
	bloomset_keys_free(gathering->keys);
	bloomset_keys_free(gathering->lists.exceptions);
	bloomset_keys_free(gathering->lists.allowed);
	bloomset_keys_free(gathering->lists.yielding);
	bloomset_keys_free(gathering->lists.overrides);
	bloomset_close(gathering->image);
	json_decref(gathering->summaries);
}
