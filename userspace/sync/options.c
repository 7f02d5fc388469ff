// SPDX-License-Identifier: GPL-2.0
/* Reading the command line into struct options, and --help. A bad one ends the program. */
#include <ctype.h>
#include <getopt.h>
#include <limits.h>
#include <stdio.h>

#include "sync.h"

#define NAME_CHARS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"
#define STATE_DIRECTORY "/var/lib/bloomset"

/**
 * struct spec - one option
 * @name: the option without its dashes
 * @value: what the help calls its value; NULL for a flag, whose member is a bool
 * @member: the offset of its member in struct options
 * @most: the highest value of a number, whose member is a uint64_t; 0 for a string or a flag
 * @has_unit: the number may end in a unit
 * @help: its line in the help
 */
struct spec {
	const char *name, *value;
	size_t member;
	uint64_t most;
	bool has_unit;
	const char *help;
};

static const struct spec specs[] = {
	{
		.name = "url",
		.value = "URL[,URL...]",
		.member = offsetof(struct options, url),
		.help = "the servers, as nats://HOST:PORT or tls://HOST:PORT",
	}, {
		.name = "node",
		.value = "NAME",
		.member = offsetof(struct options, node),
		.help = "this machine's name among those that share",
	}, {
		.name = "once",
		.member = offsetof(struct options, once),
		.help = "do what is due, and exit",
	}, {
		.name = "stream",
		.value = "NAME",
		.member = offsetof(struct options, stream),
		.help = "the set's name in NATS, if it is not the local one",
	}, {
		.name = "replicas",
		.value = "N",
		.member = offsetof(struct options, replicas),
		.most = 5,
		.help = "of a new stream; 3 by default, 1 on a lone server",
	}, {
		.name = "max-bytes",
		.value = "SIZE",
		.member = offsetof(struct options, max_bytes),
		.most = 1ULL << 50,
		.has_unit = true,
		.help = "of a new stream, such as 100M or 1Gi; none by default",
	}, {
		.name = "history",
		.value = "N",
		.member = offsetof(struct options, history),
		.most = 1000000000,
		.help = "messages that share keeps; 50000 by default",
	}, {
		.name = "interval",
		.value = "MS",
		.member = offsetof(struct options, interval),
		.most = 86400000,
		.help = "between looks at the set; 100 by default",
	}, {
		.name = "timeout",
		.value = "S",
		.member = offsetof(struct options, timeout),
		.most = 86400,
		.help = "how long --once tries; 30 by default",
	}, {
		.name = "state",
		.value = "FILE",
		.member = offsetof(struct options, state),
		.help = "share's cache; SET.sync, or that in " STATE_DIRECTORY,
	}, {
		.name = "ca",
		.value = "FILE",
		.member = offsetof(struct options, ca),
		.help = "use TLS, and trust these authorities",
	}, {
		.name = "cert",
		.value = "FILE",
		.member = offsetof(struct options, cert),
		.help = "a client certificate",
	}, {
		.name = "key",
		.value = "FILE",
		.member = offsetof(struct options, key),
		.help = "its key, unless that is in the same file",
	}, {
		.name = "creds",
		.value = "FILE",
		.member = offsetof(struct options, creds),
		.help = "NATS credentials: a user's JWT and seed",
	}, {
		.name = "user",
		.value = "NAME",
		.member = offsetof(struct options, user),
		.help = "with --password-file",
	}, {
		.name = "password-file",
		.value = "FILE",
		.member = offsetof(struct options, password_file),
		.help = "has the user's password",
	}, {
		.name = "token-file",
		.value = "FILE",
		.member = offsetof(struct options, token_file),
		.help = "has a token",
	}, {
		.name = "verbose",
		.member = offsetof(struct options, verbose),
		.help = "log each delta",
	},
};

/* Logs what is wrong with the command line, and ends the program. */
#define refuse(...) (say(__VA_ARGS__), exit(2))

static void print_help(void)
{
	const struct spec *spec;

	puts("Usage: bloomsync COMMAND SET --url URL [OPTION...]\n\nCommands:\n"
	     "  publish  send the set's image whenever it changes\n"
	     "  follow   install each image that is published\n"
	     "  share    exchange changes with all that share the set; needs --node\n\nOptions:");
	for (spec = specs; spec < specs + ARRAY_SIZE(specs); spec++) {
		int width = printf("      --%s %s", spec->name, spec->value ?: "");

		printf("%*s%s\n", 28 - width, "", spec->help);
	}
	exit(0);
}

/* Returns whether @name, which may be NULL, can be the name of a node. */
bool name_is_valid(const char *name)
{
	return name && *name && strlen(name) < NAME_SIZE && !name[strspn(name, NAME_CHARS ".")];
}

/* Returns the factor for a @unit: k, M, G or T, and Ki, Mi, Gi or Ti; or 0 for any other text. */
static uint64_t factor_of(const char *unit)
{
	const char *letter;
	uint64_t factor = 1;

	if (!*unit)
		return 1;
	if (unit[1] && strcmp(unit + 1, "i"))
		return 0;
	for (letter = "KMGT"; *letter; letter++) {
		factor *= unit[1] ? 1024 : 1000;
		if (*letter == toupper((unsigned char)*unit))
			return factor;
	}
	return 0;
}

static uint64_t parse_size(const struct spec *spec, const char *text)
{
	char *unit;
	uint64_t number = strtoull(text, &unit, 10);
	uint64_t factor = factor_of(unit);

	if (!number || !factor || number > spec->most / factor)
		refuse("--%s %s: expected a whole number of bytes, such as 500k, 100M or 1Gi",
		       spec->name, text);
	return number * factor;
}

static uint64_t parse_number(const struct spec *spec, const char *text)
{
	char *end;
	uint64_t number = strtoull(text, &end, 10);

	if (*end || !number || number > spec->most)
		refuse("--%s %s: expected a number from 1 to %" PRIu64, spec->name, text,
		       spec->most);
	return number;
}

/* Sets the member of @options that @spec is for, from the option's value @text. */
static void take_option(struct options *options, const struct spec *spec, const char *text)
{
	void *member = (char *)options + spec->member;

	if (!spec->value)
		*(bool *)member = true;
	else if (!spec->most)
		*(const char **)member = text;
	else if (spec->has_unit)
		*(uint64_t *)member = parse_size(spec, text);
	else
		*(uint64_t *)member = parse_number(spec, text);
}

/*
 * Returns the stream's name for the set or the --stream that is @given: its base name without
 * ".bloom", and with _ for each character that NATS does not allow.
 */
static const char *stream_name(const char *given)
{
	static char name[NAME_SIZE];
	const char *base = basename(given), *dot = strrchr(base, '.');
	size_t i, len = dot && !strcmp(dot, ".bloom") ? (size_t)(dot - base) : strlen(base);

	if (!len || len >= sizeof(name))
		refuse("%s: a stream's name has 1 to 64 characters; give one with --stream", given);
	for (i = 0; i < len; i++)
		name[i] = strchr(NAME_CHARS, base[i]) ? base[i] : '_';
	return name;
}

/* Refuses options that are missing, or do not go together. */
static void check_options(const struct options *options, const struct mode *mode)
{
	if (!options->url || !options->url[strspn(options->url, ", ")])
		refuse("--url must name a server; there is no default");
	if (strchr(options->url, '@'))
		refuse("other users can read a URL's password; use --password-file or --token-file");
	if (!options->user != !options->password_file || (options->key && !options->cert))
		refuse("--user and --password-file go together, and --key needs --cert");
	if (mode == &share_mode && !name_is_valid(options->node))
		refuse("share needs --node, with up to 64 letters, digits or _.-");
	if (!strcmp(options->set, "-"))
		refuse("SET is a kernel set or a file, and no pipe");
}

/* Fills in the options whose defaults depend on the set's name. */
static void complete_options(struct options *options)
{
	static char state[PATH_MAX];
	struct bloomset *set;

	if (bloomset_open(&set, options->set, 0))
		refuse("%s", bloomset_errmsg());
	snprintf(state, sizeof(state), "%s%s.sync",
		 bloomset_is_file(set) ? "" : STATE_DIRECTORY "/", options->set);
	bloomset_close(set);
	options->state = options->state ?: state;
	options->stream = stream_name(options->stream ?: options->set);
}

/* Takes all options of the command line, and leaves its other words from optind on. */
static void take_options(struct options *options, int argc, char **argv)
{
	/* One for each spec, two more, and the zeros that end the table. */
	struct option longs[ARRAY_SIZE(specs) + 3] = {
		[ARRAY_SIZE(specs)] = { .name = "help", .val = 'h' },
		[ARRAY_SIZE(specs) + 1] = { .name = "version", .val = 'V' },
	};
	int option, index;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(specs); i++) {
		longs[i].name = specs[i].name;
		longs[i].has_arg = specs[i].value ? required_argument : no_argument;
	}
	while ((option = getopt_long(argc, argv, ":h", longs, &index)) != -1) {
		if (option == 'h')
			print_help();
		else if (option == 'V')
			exit(puts("bloomsync " VERSION) < 0);
		else if (option)
			refuse("%s: %s; see 'bloomsync --help'", argv[optind - 1],
			       option == ':' ? "needs a value" : "no such option");
		else
			take_option(options, &specs[index], optarg);
	}
}

/* Returns the command that is called @name, or NULL if there is none. */
static const struct mode *find_mode(const char *name)
{
	static const struct mode *const modes[] = { &publish_mode, &follow_mode, &share_mode };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(modes); i++)
		if (!strcmp(modes[i]->name, name))
			return modes[i];
	return NULL;
}

/* Fills in @options, and returns the command. --help, --version and any mistake end the program. */
const struct mode *parse_command_line(struct options *options, int argc, char **argv)
{
	const struct mode *mode = NULL;

	*options = (struct options){ .history = 50000, .interval = 100, .timeout = 30 };
	take_options(options, argc, argv);
	if (argc - optind == 2)
		mode = find_mode(argv[optind]);
	if (!mode)
		refuse("usage: bloomsync publish|follow|share SET --url URL [OPTION...]");
	options->set = argv[optind + 1];
	check_options(options, mode);
	complete_options(options);
	return mode;
}
