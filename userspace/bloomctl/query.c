// SPDX-License-Identifier: GPL-2.0
/* query. Keys are looked up in batches, so a list of any length takes little memory. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"

#define BATCH_KEYS	8192
#define BATCH_TEXT	(256 << 10)
#define KEY_TEXT_MAX	(2 * BLOOMSET_KEY_MAX)
#define ANSWER_MAX	(BLOOMSET_OFFSET_SOURCES * BLOOMSET_SOURCE_SIZE)

/**
 * struct query - a running query
 * @job: reads the lists, and hands each key to take_key()
 * @args: the command line
 * @set: the set that is asked
 * @counts: its answers are counts
 * @exact: its matches are never wrong
 * @info: its description if it is an offset set, for the sources' names; else NULL
 * @selected: the number of keys so far that matched, or with -v that did not
 * @printed: the number of items in the JSON array so far
 * @keys: the keys of the present batch
 * @count: their number
 * @ends: key i was written as the bytes of @texts from @ends[i] to @ends[i + 1]
 * @results: the set's answer for each key
 * @texts: the keys as the user wrote them, which is how they are printed
 * @out: lines of answers that wait to be written
 */
struct query {
	struct bl_job job;
	const struct args *args;
	struct bloomset *set;
	bool counts, exact;
	const struct bloomset_info *info;
	u64 selected, printed;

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

/*
 * Returns whether an offset set's answer @result is to name @source. A merge may have given two
 * sources one name, and then only the first of them that has the key is named.
 */
static bool names_source(const struct bloomset_info *info, u64 result, u32 source)
{
	u32 i;

	if (!(result >> source & 1))
		return false;
	for (i = 0; i < source; i++)
		if (result >> i & 1 && !strcmp(info->sources[i], info->sources[source]))
			return false;
	return true;
}

/* Writes the answer for @result to @out, in at most ANSWER_MAX bytes. Returns where it ends. */
static char *put_answer(const struct query *query, char *out, u64 result)
{
	const char *start = out;
	u32 i;

	if (query->counts)
		return out + sprintf(out, "%llu", result);
	if (!result)
		return stpcpy(out, "no");
	if (!query->info)
		return stpcpy(out, query->exact ? "yes" : "maybe");
	for (i = 0; i < query->info->nr_sources; i++) {
		if (!names_source(query->info, result, i))
			continue;
		if (out > start)
			*out++ = ',';
		out = stpcpy(out, query->info->sources[i]);
	}
	return out;
}

static json_t *describe_answer(const struct query *query, json_t *key, u64 result)
{
	char answer[ANSWER_MAX];
	size_t len = put_answer(query, answer, result) - answer;
	json_t *sources = query->info ? json_array() : NULL;
	u32 i;

	for (i = 0; sources && i < query->info->nr_sources; i++)
		if (names_source(query->info, result, i))
			json_array_append_new(sources, json_text(query->info->sources[i],
								 strlen(query->info->sources[i])));
	return json_pack("{so so sb so* so*}", "key", key, "answer", json_text(answer, len),
			 "match", matches(query, result), "sources", sources, "count",
			 query->counts ? json_count(result) : NULL);
}

static void print_as_json(struct query *query, const char *key, size_t len, u64 result)
{
	json_t *item = json_text(key, len);

	print_in_array(query->args->matching ? item : describe_answer(query, item, result),
		       query->printed++);
}

/*
 * Appends a key's line to what waits in @query->out, which ends at @out, and returns the new end.
 * If the buffer is nearly full, it is written first.
 */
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

/* Looks up the batch's keys, prints their answers and empties it. Returns 0 or a negative errno. */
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

/* Adds a key to the batch, and answers the batch if it is full. Returns 0 or a negative errno. */
static int take_key(struct bl_job *job, const char *text, size_t len, enum bl_role role)
{
	struct query *query = container_of(job, struct query, job);
	size_t start = query->ends[query->count];
	int err = bloomset_keys_add_text(query->keys, text, len);

	if (err)
		return err;
	/* A valid key's text is longer only if it is a range with very many spaces in it. */
	len = len < KEY_TEXT_MAX ? len : KEY_TEXT_MAX;
	memcpy(query->texts + start, text, len);
	query->ends[++query->count] = start + len;
	if (query->count < BATCH_KEYS && start + len < BATCH_TEXT)
		return 0;
	/* The reader would take -EINVAL for a bad line and go on; -EIO makes it stop. */
	return answer_batch(job) ? -EIO : 0;
}

/* Answers the keys of the operands, and then those of the lists, as far as these can be read. */
static int answer_all_keys(struct query *query)
{
	const struct args *args = query->args;
	size_t i;

	for (i = 1; i < args->operands.count; i++) {
		const char *key = args->operands.at[i];
		int err = take_key(&query->job, key, strlen(key), BL_KEY);

		if (err)
			return fail_key(&query->job, key, err);
	}
	if (fail_on_error(bl_read(&query->job, args->files.at, args->files.count))) {
		answer_batch(&query->job);
		return EXIT_ERROR;
	}
	return fail_on_error(answer_batch(&query->job));
}

/* Fails if --min-count is given for a set that does not count. */
int check_threshold(const struct args *args, struct bloomset *set)
{
	enum bloomset_type type;
	enum bloomset_key kind;

	if (!args->threshold)
		return 0;
	if (fail_on_error(bloomset_kind(set, &type, &kind)))
		return EXIT_ERROR;
	if (!bloomset_type_has(type, BLOOMSET_COUNTS))
		return fail("%s: --min-count needs a counting set", *args->operands.at);
	return 0;
}

static int run_query(const struct args *args, struct bloomset *set)
{
	enum bloomset_type type;
	enum bloomset_key kind;
	struct query *query;
	int status = 0;

	if (check_threshold(args, set) || fail_on_error(bloomset_kind(set, &type, &kind)))
		return EXIT_ERROR;
	if (bloomset_type_has(type, BLOOMSET_ENTRIES) || args->subsets || args->supersets ||
	    args->first)
		return search_array(args, set, kind);
	if (check_keys_are_given(args))
		return EXIT_ERROR;
	query = or_exit(calloc(1, sizeof(*query)));
	query->job = job_from(args, kind);
	query->job.queries = true;
	query->job.take = take_key;
	query->job.idle = answer_batch;
	query->args = args;
	query->set = set;
	query->counts = bloomset_type_has(type, BLOOMSET_COUNTS);
	query->exact = bloomset_type_has(type, BLOOMSET_EXACT_ANSWERS);

	if (bloomset_type_has(type, BLOOMSET_SOURCES))
		status = fail_on_error(bloomset_info(set, &query->info));
	if (!status)
		status = fail_on_error(bloomset_keys_new(&query->keys, kind));
	if (!status)
		status = answer_all_keys(query);
	/* A JSON array that has been started is closed after an error too. */
	if (!status || query->printed)
		finish_answers(args, query->selected, query->printed);
	if (!status && !query->selected)
		status = EXIT_NO_MATCH;
	bloomset_keys_free(query->keys);
	free(query);
	return status;
}

const struct command cmd_query = {
	.name = "query",
	.operands = "SET KEY...",
	.min_operands = 1,
	.max_operands = ANY_NUMBER,
	.groups = FOR_KEYS | FOR_LISTS | FOR_QUERY,
	.run = run_query,
	.purpose = "print each key with its answer, or an array's matching labels",
	.examples =
		"  bloomctl query bad 192.0.2.1 2001:db8::1\n"
		"  bloomctl query ./bad.bloom -m -f access.log\n"
		"  bloomctl query ./reports.bloom --min-count 20 -m -f digests\n"
		"  bloomctl query rules --subsets-of proto=tcp dport=443 --first\n"
		"  bloomctl query ./photos.bloom --supersets-of beach dog",
};
