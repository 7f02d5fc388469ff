// SPDX-License-Identifier: GPL-2.0
/* count: distinct words or lines. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "bloomctl.h"

#define SWEEP_HASHES	10
/* Beyond this rate, a few keys stand for too many. */
#define TOO_FULL	0.95

struct counting {
	bool lines;
	struct bloomset_distinct *into, *unless;
	u64 total;
};

static int count_key(struct counting *counting, const void *key, size_t len)
{
	if (counting->unless && bloomset_distinct_has(counting->unless, key, len))
		return 0;
	counting->total++;
	return bloomset_distinct_add(counting->into, key, len);
}

static int count_text(void *context, const char *text, size_t len)
{
	struct counting *counting = context;
	const char *end = text + len, *stop;
	char word[256];
	int err = 0;

	progress("read %llu keys", counting->total);
	while (err >= 0 && !counting->lines && (len = bloomset_next_word(&text, end, word)))
		err = count_key(counting, word, len);
	for (; err >= 0 && text < end; text = stop + 1) {
		stop = memchr(text, '\n', end - text) ?: end;
		err = stop > text ? count_key(counting, text, stop - text) : 0;
	}
	return err < 0 ? err : 0;
}

static int count_files(const struct args *args, struct counting *counting, struct words files)
{
	size_t i;

	for (i = 0; i < files.count; i++)
		if (check(bl_each_piece(files.at[i], args->encoding, args->lines, count_text,
					counting)))
			return EXIT_ERROR;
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

static int sweep_once(const struct args *args, const struct bloomset_distinct *all, u64 truth,
		      u64 bits, u32 hashes, json_t *rows)
{
	struct bloomset_opts opts = { sizeof(opts), .bits = bits, .hashes = hashes,
				      .seed = opts_from(args).seed };
	const struct bloomset_distinct_info *info;
	struct bloomset_distinct *filter = NULL;
	int status;

	status = check(bloomset_distinct_new(&filter, &opts) ?:
		       bloomset_distinct_add_all(filter, all));
	info = status ? NULL : bloomset_distinct_info(filter);
	if (info && args->json)
		json_array_append_new(rows, describe_count(info));
	else if (info)
		printf("%10llu  %6u  %10llu  %+6.2f%%  %10.0f  %+6.2f%%  %8.2g\n", bits, hashes,
		       (u64)info->seen, 100.0 * info->seen / truth - 100, info->estimate,
		       100 * info->estimate / truth - 100, info->current_error);
	bloomset_distinct_free(filter);
	return status;
}

/* --bits and --hashes each fix one side of the table. */
static int sweep(const struct args *args, struct bloomset_distinct *all)
{
	static const u8 bits_per_key[] = { 2, 3, 4, 6, 8, 10, 12, 16 };
	u64 truth = bloomset_distinct_info(all)->seen;
	json_t *rows = need(json_array());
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

static int report(const struct args *args, const struct counting *counting)
{
	const struct bloomset_distinct_info *info = bloomset_distinct_info(counting->into);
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
	const struct bloomset_opts exact = { sizeof(exact), BLOOMSET_TYPE_EXACT };
	const struct bloomset_opts opts = args->exact || args->sweep ? exact : opts_from(args);
	struct counting stop = { args->lines }, counting = { args->lines };
	struct words input = { (char *[]){ "-" }, 1 };
	int status;

	if (args->operands.count)
		input = args->operands;
	status = check(bloomset_distinct_new(&stop.into, &exact) ?:
		       bloomset_distinct_new(&counting.into, &opts)) ?:
		 count_files(args, &stop, args->stop_words);
	counting.unless = args->stop_words.count ? stop.into : NULL;
	status = status ?: count_files(args, &counting, input);
	if (!status)
		status = args->sweep ? sweep(args, counting.into) : report(args, &counting);
	bloomset_distinct_free(stop.into);
	bloomset_distinct_free(counting.into);
	return status;
}

const struct command cmd_count = {
	"count", "[FILE...]", 0, ANY_NUMBER, FOR_COUNT, run_count,
	"print the number of distinct words or lines, in fixed memory",
	"  bloomctl count book.txt --stop-words english.txt\n"
	"  bloomctl count book.txt --bits 60000 --hashes 4\n"
	"  cut -d' ' -f1 access.log | bloomctl count --lines",
};
