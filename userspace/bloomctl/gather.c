// SPDX-License-Identifier: GPL-2.0
/* Collecting all keys of a command before any set is touched. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"

/* A reason for skipping lines, with its count and what stands between them. */
#define REASON_SIZE (80 + 32)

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
		.picked = args->key,
		.entries = kind > BLOOMSET_KEY_STRING,
		.kind = kind,
		.warn = warn_line,
	};
}

int check_key_sources(const struct args *args)
{
	if (args->operands.count == 1 && !args->files.count)
		return fail("no keys; give them after the set, or a list with -f FILE");
	return 0;
}

/* Until there is a key, a later list may still choose another kind. */
static noinline int put_first(struct bloomset_keys **keys, enum bloomset_key kind,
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

static int put(struct bloomset_keys **keys, enum bloomset_key kind, const char *text, size_t len)
{
	return *keys ? bloomset_keys_add_text(*keys, text, len) : put_first(keys, kind, text, len);
}

static struct bloomset_keys *keys_so_far(struct bl_job *job)
{
	return container_of(job, struct gathering, job)->keys;
}

static int take_key(struct bl_job *job, const char *text, size_t len, enum bl_role role)
{
	struct gathering *gathering = container_of(job, struct gathering, job);
	struct bloomset_lists *lists = &gathering->lists;
	int err;

	if (likely(role == BL_KEY))
		return put(&gathering->keys, job->kind, text, len);
	if (role == BL_EXCEPTION)
		return put(&lists->exceptions, job->kind, text, len);
	if (role == BL_YIELDING)
		return put(&lists->yielding, job->kind, text, len);
	/* An override is a key too. */
	err = put(&gathering->keys, job->kind, text, len);
	if (!err)
		err = put(&lists->overrides, job->kind, text, len);
	return err;
}

/* In an allow list, "@@" says nothing new. */
static int take_allowed(struct bl_job *job, const char *text, size_t len, enum bl_role role)
{
	return put(&container_of(job, struct gathering, job)->lists.allowed, job->kind, text, len);
}

static int show_progress(struct bl_job *job)
{
	const struct bloomset_keys *keys = container_of(job, struct gathering, job)->keys;

	progress("read %llu keys", keys ? (u64)bloomset_keys_count(keys) : 0);
	return 0;
}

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

/* @kind is 0 if the lists are to tell. gather_end() follows. */
void gather_start(struct gathering *gathering, const struct args *args, enum bloomset_key kind)
{
	*gathering = (struct gathering){
		.job = job_from(args, kind),
		.args = args,
		.lists.size = sizeof(struct bloomset_lists),
		.summaries = need(json_array()),
	};
	gathering->job.min_count = args->min_count;
	gathering->job.take = take_key;
	gathering->job.taken = keys_so_far;
	gathering->job.idle = show_progress;
	gathering->job.done = summarize;
}

int gather_files(struct gathering *gathering, struct words files)
{
	return check(bl_read(&gathering->job, files.at, files.count));
}

/* These lists are the user's own, and have nothing to do with the others' options. */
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

/* A set that was made without --key has ip keys, which its owner may not know. */
int fail_key(const struct bl_job *job, const char *key, int err)
{
	if (err != -EINVAL || job->entries)
		return fail("%.80s: %s", key, bloomset_errmsg());
	return fail("%.80s: %s; the set has %s keys", key, bloomset_errmsg(),
		    bl_kind_names[job->kind]);
}

/* Each of @words is a key. */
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

/* With spaces between them. The caller frees it. */
char *joined(struct words words)
{
	size_t i, size = 1;
	char *text, *end;

	for (i = 0; i < words.count; i++)
		size += strlen(words.at[i]) + 1;
	text = need(calloc(1, size));
	for (i = 0, end = text; i < words.count; i++)
		end = stpcpy(stpcpy(end, i ? " " : ""), words.at[i]);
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
