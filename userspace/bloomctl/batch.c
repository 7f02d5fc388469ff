// SPDX-License-Identifier: GPL-2.0
/* Commands from a file, one a line. Words are quoted as in a shell; nothing is expanded. */
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"

#define BLANKS " \t\r\n"

/* Unquotes the word at @from in place, and moves past it. False if a quote stays open. */
static bool take_word(char **from)
{
	char *in = *from, *out = in, quote = 0;

	for (; *in && (quote || !strchr(BLANKS, *in)); in++) {
		if (*in == '\\' && in[1] && (!quote || (quote == '"' && strchr("\"\\", in[1]))))
			*out++ = *++in;
		else if (*in == quote)
			quote = 0;
		else if (!quote && (*in == '"' || *in == '\''))
			quote = *in;
		else
			*out++ = *in;
	}
	*from = in + !!*in;
	*out = 0;
	return !quote;
}

static int run_line(const struct args *args, char *line)
{
	char **words = need(calloc(strlen(line) / 2 + 2, sizeof(*words)));
	int count = 0, status = 0;

	while (!status && *(line += strspn(line, BLANKS)) && *line != '#') {
		words[count++] = line;
		if (!take_word(&line))
			status = fail("a quote is not closed");
	}
	if (!status && count)
		status = run_command(count, words, args->json);
	free(words);
	return status;
}

/* A query without a match is no error, and does not stop the batch. */
static int run_lines(const struct args *args, const char *name, FILE *file)
{
	size_t size = 0, number = 0;
	char *line = NULL;
	int status = 0;

	while ((!status || args->keep_going) && getline(&line, &size, file) >= 0) {
		bool marked = !number++ && !strncmp(line, "\xef\xbb\xbf", 3);

		snprintf(error_prefix, PATH_MAX, "%s:%zu: ", name, number);
		if (run_line(args, line + 3 * marked) == EXIT_ERROR)
			status = EXIT_ERROR;
		fflush(stdout);
	}
	*error_prefix = 0;
	free(line);
	return ferror(file) ? fail("%s: cannot read: %s", name, strerror(errno)) : status;
}

static int batch(const struct args *args, struct bloomset *unused)
{
	const char *name = args->operands.count ? *args->operands.at : "-";
	FILE *file;
	int status;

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
	"batch", "[FILE]", 0, 1, FOR_BATCH, batch,
	"run commands from a file or standard input, up to the first error",
	"  printf 'create seen\\nadd seen 192.0.2.1\\n' | bloomctl batch",
};
