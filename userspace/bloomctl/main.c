// SPDX-License-Identifier: GPL-2.0
/* The table of commands, their help, and the way from a command line to a command. */
#include <errno.h>
#include <locale.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "bloomctl.h"

static const struct command *const commands[] = {
	&cmd_load, &cmd_reload, &cmd_create, &cmd_add, &cmd_del, &cmd_revoke, &cmd_query,
	&cmd_merge, &cmd_diff, &cmd_save, &cmd_list, &cmd_flush, &cmd_destroy, &cmd_rename,
	&cmd_swap, &cmd_rotate, &cmd_repair, &cmd_index, &cmd_search, &cmd_attach, &cmd_detach,
	&cmd_monitor, &cmd_plan, &cmd_count, &cmd_metrics, &cmd_backup, &cmd_restore, &cmd_batch,
};

static int print_overview(void)
{
	size_t i;

	puts("Usage: bloomctl COMMAND [OPTION...] ...\n\nCommands:");
	for (i = 0; i < ARRAY_SIZE(commands); i++)
		printf("  %-8s%-16s%s\n", commands[i]->name, commands[i]->operands,
		       commands[i]->purpose);
	puts("\nSET is a kernel set's name, or a file if it has a slash or ends in .bloom.\n"
	     "Files need neither root nor the module. - is standard input, -j gives JSON.\n"
	     "Exit status: 0 success or some key matched, 1 no key matched or a key of\n"
	     "add or del was overruled, 2 error.\n"
	     "\nExamples:\n"
	     "  bloomctl load bad blocklist.txt\n"
	     "  bloomctl query bad 192.0.2.1\n"
	     "  iptables -A INPUT -m bloomset --match-set bad src -j DROP\n"
	     "\n'bloomctl COMMAND --help' has each command's options and examples.");
	return 0;
}

static int print_help(const struct command *command)
{
	printf("Usage: bloomctl %s [OPTION...] %s\n  %s\n\nOptions:\n", command->name,
	       command->operands, command->purpose);
	print_options(command->groups | FOR_ALL);
	if (command == &cmd_load) {
		puts("\nFormats:");
		bl_print_formats();
	}
	printf("\nExamples:\n%s\n", command->examples);
	return 0;
}

static const struct command *find_command(const char *name)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(commands); i++)
		if (!strcmp(commands[i]->name, name))
			return commands[i];
	return NULL;
}

/* Checks the number of operands, opens the set that the first one names, and runs the command. */
static int run_parsed(const struct command *command, const struct args *args)
{
	bool takes_set = strstr(command->operands, "SET") || strstr(command->operands, "DEST") ||
			 strstr(command->operands, "OUT");
	struct bloomset *set = NULL;
	int status;

	if (args->help)
		return print_help(command);
	if (args->operands.count < command->min_operands ||
	    args->operands.count > command->max_operands)
		return fail("usage: bloomctl %s [OPTION...] %s", command->name, command->operands);
	if (takes_set && args->operands.count) {
		status = fail_on_error(bloomset_open(&set, *args->operands.at, 0));
		if (status)
			return status;
	}
	if (!args->quiet)
		progress_start();
	status = command->run(args, set);
	progress_clear();
	bloomset_close(set);
	return status;
}

/*
 * Runs one command line, of the program or of a batch. @argv starts with the command's name, or
 * with -j before that. @json says that -j has been given already.
 */
int run_command(int argc, char **argv, bool json)
{
	const struct command *command;
	struct args args = { .json = json };
	int status;

	if (argc && (!strcmp(*argv, "-j") || !strcmp(*argv, "--json")))
		return run_command(argc - 1, argv + 1, true);
	if (!argc)
		return fail("no command; 'bloomctl --help' lists them");
	if (!strcmp(*argv, "--help") || !strcmp(*argv, "-h") || !strcmp(*argv, "help")) {
		command = argc > 1 ? find_command(argv[1]) : NULL;
		return command ? print_help(command) : print_overview();
	}
	if (!strcmp(*argv, "--version")) {
		printf("bloomctl %s, image format %d\n", VERSION, BLOOMSET_IMAGE_VERSION);
		return 0;
	}

	command = find_command(*argv);
	if (!command)
		return fail("%s: unknown command; 'bloomctl --help' lists them", *argv);
	status = parse_args(&args, command->groups | FOR_ALL, argc, argv);
	if (!status)
		status = run_parsed(command, &args);
	free_args(&args);
	return status;
}

int main(int argc, char **argv)
{
	int status;

	/* The names of files in archives need UTF-8. Numbers keep the C locale's form. */
	setlocale(LC_CTYPE, "C.UTF-8");
	/* Without this, a write beyond the file size limit would kill the program, and not fail. */
	signal(SIGXFSZ, SIG_IGN);

	status = run_command(argc - 1, argv + 1, false);
	if ((fflush(stdout) || ferror(stdout)) && status != EXIT_ERROR)
		return fail("standard output: cannot write: %s", strerror(errno));
	return status == STATUS_OVERRULED ? EXIT_NO_MATCH : status;
}
