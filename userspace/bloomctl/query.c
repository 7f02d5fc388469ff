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
#define ANSWER_MAX	(BLOOMSET_OFFSET_SOURCES * BLOOMSET_SOURCE_SIZE)

struct query {
	struct bl_job job;
	const struct args *args;
	struct bloomset *set;
	enum bloomset_type type;
	const struct bloomset_info *info;	/* of an offset set */
	u64 selected, printed;

	/* The batch, with each key as it was written. */
	struct bloomset_keys *keys;
	size_t count, ends[BATCH_KEYS + 1];
	uint64_t results[BATCH_KEYS];
	char texts[BATCH_TEXT + KEY_TEXT_MAX];
	char out[BATCH_TEXT + KEY_TEXT_MAX + ANSWER_MAX + 2];
};

static bool matches(const struct query *query, u64 result)
{
	return result >= (query->args->threshold ?: 1);
}

/* A merge may have given two sources one name. */
static bool is_named(const struct bloomset_info *info, u64 result, u32 source)
{
	u32 i;

	for (i = 0; result >> source & 1 && i < source; i++)
		if (result >> i & 1 && !strcmp(info->sources[i], info->sources[source]))
			return false;
	return result >> source & 1;
}

static char *put_answer(const struct query *query, char *out, u64 result)
{
	const char *start = out;
	u32 i;

	if (query->type == BLOOMSET_TYPE_COUNTING)
		return out + sprintf(out, "%llu", result);
	if (!result)
		return stpcpy(out, "no");
	if (!query->info)
		return stpcpy(out, query->type == BLOOMSET_TYPE_EXACT ? "yes" : "maybe");
	for (i = 0; i < query->info->nr_sources; i++)
		if (is_named(query->info, result, i))
			out = stpcpy(stpcpy(out, out > start ? "," : ""), query->info->sources[i]);
	return out;
}

static json_t *describe_answer(const struct query *query, json_t *key, u64 result)
{
	char answer[ANSWER_MAX];
	size_t len = put_answer(query, answer, result) - answer;
	json_t *sources = query->info ? json_array() : NULL;
	u32 i;

	for (i = 0; sources && i < query->info->nr_sources; i++)
		if (is_named(query->info, result, i))
			json_array_append_new(sources, json_text(query->info->sources[i],
								 strlen(query->info->sources[i])));
	return json_pack("{so so sb so* so*}", "key", key, "answer", json_text(answer, len),
			 "match", matches(query, result), "sources", sources, "count",
			 query->type == BLOOMSET_TYPE_COUNTING ? json_count(result) : NULL);
}

static void print_as_json(struct query *query, const char *key, size_t len, u64 result)
{
	json_t *item = json_text(key, len);

	print_in_array(query->args->matching ? item : describe_answer(query, item, result),
		       query->printed++);
}

/* Returns the new end of what waits in @query->out. */
static char *put_line(struct query *query, char *out, const char *key, size_t len, u64 result)
{
	if (out > query->out + BATCH_TEXT) {
		fwrite(query->out, 1, out - query->out, stdout);
		out = query->out;
	}
	out = mempcpy(out, key, len);
	if (!query->args->matching) {
		*out++ = '\t';
		out = put_answer(query, out, result);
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
		bool selected = matches(query, query->results[i]) != args->invert;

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

static int take_key(struct bl_job *job, const char *text, size_t len, enum bl_role role)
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
		int err = take_key(&query->job, key, strlen(key), BL_KEY);

		if (err)
			return fail_key(&query->job, key, err);
	}
	if (check(bl_read(&query->job, args->files.at, args->files.count))) {
		answer_batch(&query->job);
		return EXIT_ERROR;
	}
	return check(answer_batch(&query->job));
}

int check_threshold(const struct args *args, struct bloomset *set)
{
	enum bloomset_type type;
	enum bloomset_key kind;

	if (!args->threshold)
		return 0;
	return check(bloomset_kind(set, &type, &kind)) ?: type == BLOOMSET_TYPE_COUNTING ? 0 :
	       fail("%s: --min-count needs a counting set", *args->operands.at);
}

static int run_query(const struct args *args, struct bloomset *set)
{
	enum bloomset_type type;
	enum bloomset_key kind;
	struct query *query;
	int status;

	if (check_threshold(args, set) || check(bloomset_kind(set, &type, &kind)))
		return EXIT_ERROR;
	if (type == BLOOMSET_TYPE_ARRAY || args->subsets || args->supersets || args->first)
		return search_array(args, set, kind);
	if (check_key_sources(args))
		return EXIT_ERROR;
	query = need(calloc(1, sizeof(*query)));
	query->job = job_from(args, kind);
	query->job.queries = true;
	query->job.take = take_key;
	query->job.idle = answer_batch;
	query->args = args;
	query->set = set;
	query->type = type;

	status = type == BLOOMSET_TYPE_OFFSET ? check(bloomset_info(set, &query->info)) : 0;
	status = status ?: check(bloomset_keys_new(&query->keys, kind)) ?: ask_all(query);
	if (!status || query->printed)
		finish_answers(args, query->selected, query->printed);
	status = status ?: query->selected ? 0 : EXIT_NO_MATCH;
	bloomset_keys_free(query->keys);
	free(query);
	return status;
}

const struct command cmd_query = {
	"query", "SET KEY...", 1, ANY_NUMBER, FOR_KEYS | FOR_LISTS | FOR_QUERY, run_query,
	"print each key with its answer, or an array's matching labels",
	"  bloomctl query bad 192.0.2.1 2001:db8::1\n"
	"  bloomctl query ./bad.bloom -m -f access.log\n"
	"  bloomctl query ./reports.bloom --min-count 20 -m -f digests\n"
	"  bloomctl query rules --subsets-of proto=tcp dport=443 --first\n"
	"  bloomctl query ./photos.bloom --supersets-of beach dog",
};
