// SPDX-License-Identifier: GPL-2.0
/* count: the number of distinct words or lines, estimated with a filter or counted exactly. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "bloomctl.h"

/* --sweep tries from one hash up to this many. */
#define SWEEP_HASHES	10
/* Above this error rate, false positives hide so many keys that no estimate can be trusted. */
#define TOO_FULL	0.95

/**
 * struct counting - one pass over some files
 * @lines: the keys are lines, and not words
 * @seen: gets each key
 * @stop_words: the keys to leave out, or NULL if there are none
 * @total: the number of keys that were not left out, with their repeats
 */
struct counting {
	bool lines;
	struct bloomset_distinct *seen, *stop_words;
	u64 total;
};

/* Returns 0 or a negative errno. */
static int count_key(struct counting *counting, const void *key, size_t len)
{
	int result;

	if (counting->stop_words && bloomset_distinct_has(counting->stop_words, key, len))
		return 0;
	counting->total++;
	result = bloomset_distinct_add(counting->seen, key, len);
	return result < 0 ? result : 0;
}

/* Counts each word from @text to @end. Returns 0 or a negative errno. */
static int count_words(struct counting *counting, const char *text, const char *end)
{
	char word[256];
	size_t len;
	int err;

	while ((len = bloomset_next_word(&text, end, word))) {
		err = count_key(counting, word, len);
		if (err)
			return err;
	}
	return 0;
}

/* Counts each line from @text to @end that is not empty. Returns 0 or a negative errno. */
static int count_lines(struct counting *counting, const char *text, const char *end)
{
	const char *line_end;
	int err;

	for (; text < end; text = line_end + 1) {
		line_end = memchr(text, '\n', end - text) ?: end;
		if (line_end == text)
			continue;
		err = count_key(counting, text, line_end - text);
		if (err)
			return err;
	}
	return 0;
}

/* Counts the keys in one piece of a file. Returns 0 or a negative errno. */
static int count_text(void *context, const char *text, size_t len)
{
	struct counting *counting = context;

	progress("read %llu keys", counting->total);
	if (counting->lines)
		return count_lines(counting, text, text + len);
	return count_words(counting, text, text + len);
}

static int count_files(const struct args *args, struct counting *counting, struct words files)
{
	size_t i;
	int err;

	for (i = 0; i < files.count; i++) {
		err = bl_each_piece(files.at[i], args->encoding, args->lines, count_text, counting);
		if (err < 0)
			return fail_on_error(err);
	}
	progress_clear();
	return 0;
}

static json_t *describe_count(const struct bloomset_distinct_info *info)
{
	return json_pack("{so so so si so sf}", "distinct", json_count(llround(info->estimate)),
			 "uncorrected", json_count(info->seen), "bits", json_count(info->bits),
			 "hashes", info->hashes, "bytes", json_count(info->bytes),
			 "current_error", info->current_error);
}

static void print_sweep_row(const struct bloomset_distinct_info *info, u64 truth)
{
	printf("%10llu  %6u  %10llu  %+6.2f%%  %10.0f  %+6.2f%%  %8.2g\n", (u64)info->bits,
	       info->hashes, (u64)info->seen, 100.0 * info->seen / truth - 100, info->estimate,
	       100 * info->estimate / truth - 100, info->current_error);
}

/*
 * Counts the @truth keys of @all again, in a filter of @bits and @hashes. Prints the result as a
 * row of the table, or with -j appends it to @rows.
 */
static int sweep_once(const struct args *args, const struct bloomset_distinct *all, u64 truth,
		      u64 bits, u32 hashes, json_t *rows)
{
	const struct bloomset_opts opts = {
		.size = sizeof(opts),
		.bits = bits,
		.hashes = hashes,
		.seed = opts_from(args).seed,
	};
	struct bloomset_distinct *filter = NULL;
	int err;

	err = bloomset_distinct_new(&filter, &opts);
	if (!err)
		err = bloomset_distinct_add_all(filter, all);
	if (!err && args->json)
		json_array_append_new(rows, describe_count(bloomset_distinct_info(filter)));
	else if (!err)
		print_sweep_row(bloomset_distinct_info(filter), truth);
	bloomset_distinct_free(filter);
	return fail_on_error(err);
}

/*
 * Prints how well filters of many sizes and numbers of hashes count the keys of the exact set
 * @all. With --bits only that size is tried, and with --hashes only that number.
 */
static int sweep(const struct args *args, struct bloomset_distinct *all)
{
	static const u8 bits_per_key[] = { 2, 3, 4, 6, 8, 10, 12, 16 };
	u64 truth = bloomset_distinct_info(all)->seen;
	json_t *rows = or_exit(json_array());
	size_t i, hashes;
	int status = 0;

	if (!args->json)
		printf("%llu distinct\n%10s  %6s  %10s  %7s  %10s  %7s  %8s\n", truth, "BITS",
		       "HASHES", "COUNTED", "ERROR", "CORRECTED", "ERROR", "RATE");
	for (i = 0; truth && i < (args->bits ? 1 : ARRAY_SIZE(bits_per_key)); i++)
		for (hashes = 1; !status && hashes <= (args->hashes ? 1 : SWEEP_HASHES); hashes++)
			status = sweep_once(args, all, truth, args->bits ?: bits_per_key[i] * truth,
					    opts_from(args).hashes ?: hashes, rows);
	if (!status && args->json)
		print_json(json_pack("{so sO}", "distinct", json_count(truth), "sweep", rows));
	json_decref(rows);
	return status;
}

static int report_count(const struct args *args, const struct counting *counting)
{
	const struct bloomset_distinct_info *info = bloomset_distinct_info(counting->seen);
	json_t *result;

	if (info->current_error > TOO_FULL)
		return fail("the filter is full at about %.0f; give more --bits or a higher --capacity",
			    info->estimate);
	if (!args->json) {
		printf("%.0f\n", info->estimate);
		return 0;
	}
	result = describe_count(info);
	json_object_set_new(result, "total", json_count(counting->total));
	print_json(result);
	return 0;
}

static int run_count(const struct args *args, struct bloomset *unused)
{
	const struct bloomset_opts exact = { .size = sizeof(exact), .type = BLOOMSET_TYPE_EXACT };
	const struct bloomset_opts opts = args->exact || args->sweep ? exact : opts_from(args);
	struct counting stop = { .lines = args->lines }, counting = { .lines = args->lines };
	struct words input = { .at = (char *[]){ "-" }, .count = 1 };
	int status;

	if (args->operands.count)
		input = args->operands;
	status = fail_on_error(bloomset_distinct_new(&stop.seen, &exact));
	if (!status)
		status = fail_on_error(bloomset_distinct_new(&counting.seen, &opts));
	if (!status)
		status = count_files(args, &stop, args->stop_words);
	if (args->stop_words.count)
		counting.stop_words = stop.seen;
	if (!status)
		status = count_files(args, &counting, input);
	if (!status)
		status = args->sweep ? sweep(args, counting.seen) : report_count(args, &counting);
	bloomset_distinct_free(stop.seen);
	bloomset_distinct_free(counting.seen);
	return status;
}

const struct command cmd_count = {
	.name = "count",
	.operands = "[FILE...]",
	.min_operands = 0,
	.max_operands = ANY_NUMBER,
	.groups = FOR_COUNT,
	.run = run_count,
	.purpose = "print the number of distinct words or lines, in fixed memory",
	.examples =
		"  bloomctl count book.txt --stop-words english.txt\n"
		"  bloomctl count book.txt --bits 60000 --hashes 4\n"
		"  cut -d' ' -f1 access.log | bloomctl count --lines",
};
