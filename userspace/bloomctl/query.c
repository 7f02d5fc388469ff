// SPDX-License-Identifier: GPL-2.0
/* Keys stream through in batches, so a list of any length takes little memory. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"

#define BATCH_KEYS	8192
#define BATCH_TEXT	(256 << 10)
#define KEY_TEXT_MAX	(2 * BLOOMSET_KEY_MAX)
#define ANSWER_MAX	32

struct query {
	struct bl_job job;
	const struct args *args;
	struct bloomset *set;
	enum bloomset_type type;
	u64 selected, printed;

	/* The batch, with each key as it was written. */
	struct bloomset_keys *keys;
	size_t count, ends[BATCH_KEYS + 1];
	uint64_t results[BATCH_KEYS];
	char texts[BATCH_TEXT + KEY_TEXT_MAX];
	char out[BATCH_TEXT + KEY_TEXT_MAX + BATCH_KEYS * ANSWER_MAX];
};

static const char *answer_of(const struct query *query, u64 result)
{
	return !result ? "no" : query->type == BLOOMSET_TYPE_EXACT ? "yes" : "maybe";
}

static void print_as_json(struct query *query, const char *key, size_t len, u64 result)
{
	json_t *item = json_text(key, len);

	if (!query->args->matching)
		item = json_pack("{so ss sb}", "key", item, "answer", answer_of(query, result),
				 "match", !!result);
	fputs(query->printed++ ? ",\n" : "[", stdout);
	json_dumpf(need(item), stdout, JSON_ENCODE_ANY);
	json_decref(item);
}

static char *put_line(const struct query *query, char *out, const char *key, size_t len,
		      u64 result)
{
	out = mempcpy(out, key, len);
	if (!query->args->matching) {
		*out++ = '\t';
		out = stpcpy(out, answer_of(query, result));
	}
	*out++ = '\n';
	return out;
}

static int answer_batch(struct bl_job *job)
{
	struct query *query = container_of(job, struct query, job);
	const struct args *args = query->args;
	bool all = !args->matching && !args->invert, silent = args->count || args->quiet;
	int err = bloomset_query(query->set, query->keys, query->results);
	char *out = query->out;
	size_t i;

	for (i = 0; !err && i < query->count; i++) {
		const char *key = query->texts + query->ends[i];
		size_t len = query->ends[i + 1] - query->ends[i];
		bool selected = !query->results[i] == args->invert;

		query->selected += selected;
		if (silent || !(selected || all))
			continue;
		if (args->json)
			print_as_json(query, key, len, query->results[i]);
		else
			out = put_line(query, out, key, len, query->results[i]);
	}
	fwrite(query->out, 1, out - query->out, stdout);
	fflush(stdout);
	bloomset_keys_clear(query->keys);
	query->count = 0;
	return err;
}

static int take_key(struct bl_job *job, const char *text, size_t len, bool exception)
{
	struct query *query = container_of(job, struct query, job);
	size_t start = query->ends[query->count];
	int err = bloomset_keys_add_text(query->keys, text, len);

	if (err)
		return err;
	/* Only a range with endless spaces could be longer. */
	len = len < KEY_TEXT_MAX ? len : KEY_TEXT_MAX;
	memcpy(query->texts + start, text, len);
	query->ends[++query->count] = start + len;
	if (query->count < BATCH_KEYS && start + len < BATCH_TEXT)
		return 0;
	/* Whatever goes wrong there, it is not this line's fault. */
	return answer_batch(job) ? -EIO : 0;
}

static int ask_all(struct query *query)
{
	const struct args *args = query->args;
	size_t i;

	for (i = 1; i < args->operands.count; i++) {
		const char *key = args->operands.at[i];

		if (take_key(&query->job, key, strlen(key), false))
			return fail("%.80s: %s", key, bloomset_errmsg());
	}
	for (i = 0; i < args->files.count; i++)
		if (check(bl_read(&query->job, args->files.at[i]))) {
			answer_batch(&query->job);
			return EXIT_ERROR;
		}
	return check(answer_batch(&query->job));
}

static void finish(const struct query *query)
{
	const struct args *args = query->args;

	if (args->quiet)
		return;
	if (args->count && args->json)
		print_json(json_pack("{so}", "count", json_count(query->selected)));
	else if (args->count)
		printf("%llu\n", query->selected);
	else if (args->json)
		puts(query->printed ? "]" : "[]");
}

static int run_query(const struct args *args, struct bloomset *set)
{
	enum bloomset_type type;
	enum bloomset_key kind;
	struct query *query;
	int status;

	if (check_key_sources(args) || check(bloomset_kind(set, &type, &kind)))
		return EXIT_ERROR;
	query = need(calloc(1, sizeof(*query)));
	query->job = job_from(args, kind);
	query->job.queries = true;
	query->job.take = take_key;
	query->job.idle = answer_batch;
	query->args = args;
	query->set = set;
	query->type = type;

	status = check(bloomset_keys_new(&query->keys, kind)) ?: ask_all(query);
	if (!status || query->printed)
		finish(query);
	status = status ?: query->selected ? 0 : EXIT_NO_MATCH;
	bloomset_keys_free(query->keys);
	free(query);
	return status;
}

const struct command cmd_query = {
	"query", "SET KEY...", 1, ANY_NUMBER, FOR_KEYS | FOR_LISTS | FOR_QUERY, run_query,
	"print each key with no, maybe or yes",
	"  bloomctl query bad 192.0.2.1 2001:db8::1\n"
	"  bloomctl query ./bad.bloom -m -f access.log",
};
