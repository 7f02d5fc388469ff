// SPDX-License-Identifier: GPL-2.0
/* Commands from a file, one a line. Words are quoted as in a shell; nothing is expanded. */
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"

#define BLANKS		" \t\r\n"
#define BYTE_ORDER_MARK	"\xef\xbb\xbf"

/* While a batch runs, a JSON object with a member for each set that it has added to; else NULL. */
static json_t *added_to;

/*
 * Leaves it to the end of the running batch to see whether the set @name is overfull. That reads
 * all its filters, which is too slow for each of many adds. Returns false outside a batch.
 */
bool measure_after_batch(const char *name)
{
	return added_to && !json_object_set_new_nocheck(added_to, name, json_null());
}

/* Warns of the overfull sets among those that the batch has added to, and that still exist. */
static void measure_sets(void)
{
	const struct bloomset_info *info;
	const char *name;
	json_t *unused;

	json_object_foreach(added_to, name, unused) {
		struct bloomset *set = NULL;

		if (!bloomset_open(&set, name, 0) && !bloomset_info(set, &info))
			warn_if_overfull(info);
		bloomset_close(set);
	}
}

/* Returns whether @at is a backslash that stands for the next character, inside @quote or 0. */
static bool is_escape(const char *at, char quote)
{
	if (at[0] != '\\' || !at[1])
		return false;
	return !quote || (quote == '"' && strchr("\"\\", at[1]));
}

/*
 * Removes the quotes of the word at *@from in place, ends it with a NUL, and moves *@from past it.
 * Returns false if a quote is not closed.
 */
static bool take_word(char **from)
{
	char *in = *from, *out = in, quote = 0;

	for (; *in && (quote || !strchr(BLANKS, *in)); in++) {
		if (is_escape(in, quote))
			*out++ = *++in;
		else if (*in == quote)
			quote = 0;
		else if (!quote && (*in == '"' || *in == '\''))
			quote = *in;
		else
			*out++ = *in;
	}
	*from = *in ? in + 1 : in;
	*out = 0;
	return !quote;
}

/* Splits @line into words, in place, and runs them as a command if there are any. */
static int run_line(const struct args *args, char *line)
{
	char **words = or_exit(calloc(strlen(line) / 2 + 2, sizeof(*words)));
	int count = 0, status = 0;

	while (!status) {
		line += strspn(line, BLANKS);
		if (!*line || *line == '#')
			break;
		words[count++] = line;
		if (!take_word(&line))
			status = fail("a quote is not closed");
	}
	if (!status && count)
		status = run_command(count, words, args->json);
	free(words);
	return status;
}

/*
 * Runs each line of @file, which messages call @name. A query without a match is no error, and
 * does not stop the batch. Nor does an add or a del that is overruled, but the result tells of it.
 */
static int run_lines(const struct args *args, const char *name, FILE *file)
{
	size_t size = 0, number = 0;
	char *line = NULL;
	int status = 0;

	added_to = or_exit(json_object());
	while ((status != EXIT_ERROR || args->keep_going) && getline(&line, &size, file) >= 0) {
		char *command = line;
		int result;

		number++;
		if (number == 1 && !strncmp(line, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)))
			command += strlen(BYTE_ORDER_MARK);

		snprintf(error_prefix, PATH_MAX, "%s:%zu: ", name, number);
		result = run_line(args, command);
		if (result == EXIT_ERROR || (result == STATUS_OVERRULED && !status))
			status = result;
		fflush(stdout);
	}
	*error_prefix = 0;
	free(line);
	if (ferror(file))
		status = fail("%s: cannot read: %s", name, strerror(errno));
	measure_sets();
	json_decref(added_to);
	added_to = NULL;
	return status;
}

static int batch(const struct args *args, struct bloomset *unused)
{
	const char *name = args->operands.count ? *args->operands.at : "-";
	FILE *file;
	int status;

	/* Errors have a prefix only while a batch is running. */
	if (*error_prefix)
		return fail("a batch cannot start another");
	if (!strcmp(name, "-"))
		return run_lines(args, "standard input", stdin);
	file = fopen(name, "re");
	if (!file)
		return fail("%s: cannot open: %s", name, strerror(errno));
	status = run_lines(args, name, file);
	fclose(file);
	return status;
}

const struct command cmd_batch = {
	.name = "batch",
	.operands = "[FILE]",
	.min_operands = 0,
	.max_operands = 1,
	.groups = FOR_BATCH,
	.run = batch,
	.purpose = "run commands from a file or standard input, up to the first error",
	.examples =
		"  printf 'create seen\\nadd seen 192.0.2.1\\n' | bloomctl batch",
};
