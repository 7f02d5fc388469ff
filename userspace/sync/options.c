// SPDX-License-Identifier: GPL-2.0
/* The command line. A bad one ends the program. */
#include <getopt.h>
#include <limits.h>
#include <stdio.h>

#include "sync.h"

#define NAME_CHARS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"
#define STATE_DIRECTORY "/var/lib/bloomset"

#define AT(member) offsetof(struct options, member)

/* An option with @most is a number; one without @value is a flag. */
static const struct spec {
	const char *name, *value;
	size_t member;
	uint64_t most;
	const char *help;
} specs[] = {
	{ "url", "URL[,URL...]", AT(url), 0, "the servers, as nats://HOST:PORT or tls://HOST:PORT" },
	{ "node", "NAME", AT(node), 0, "this machine's name among those that share" },
	{ "once", NULL, AT(once), 0, "do what is due, and exit" },
	{ "stream", "NAME", AT(stream), 0, "the set's name in NATS, if it is not the local one" },
	{ "replicas", "N", AT(replicas), 5, "of a new stream; 3 by default, 1 on a lone server" },
	{ "history", "N", AT(history), 1000000000, "messages that share keeps; 50000 by default" },
	{ "interval", "MS", AT(interval), 86400000, "between looks at the set; 100 by default" },
	{ "timeout", "S", AT(timeout), 86400, "how long --once tries; 30 by default" },
	{ "state", "FILE", AT(state), 0, "share's cache; SET.sync, or that in " STATE_DIRECTORY },
	{ "ca", "FILE", AT(ca), 0, "use TLS, and trust these authorities" },
	{ "cert", "FILE", AT(cert), 0, "a client certificate" },
	{ "key", "FILE", AT(key), 0, "its key, unless that is in the same file" },
	{ "creds", "FILE", AT(creds), 0, "NATS credentials: a user's JWT and seed" },
	{ "user", "NAME", AT(user), 0, "with --password-file" },
	{ "password-file", "FILE", AT(password_file), 0, "has the user's password" },
	{ "token-file", "FILE", AT(token_file), 0, "has a token" },
	{ "verbose", NULL, AT(verbose), 0, "log each delta" },
};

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

bool name_is_valid(const char *name)
{
	return name && *name && strlen(name) < NAME_SIZE && !name[strspn(name, NAME_CHARS ".")];
}

static void take_option(struct options *options, const struct spec *spec)
{
	void *to = (char *)options + spec->member;
	char *end;

	if (!spec->value) {
		*(bool *)to = true;
	} else if (!spec->most) {
		*(const char **)to = optarg;
	} else {
		*(uint64_t *)to = strtoull(optarg, &end, 10);
		if (*end || *(uint64_t *)to - 1 >= spec->most)
			refuse("--%s %s: expected a number from 1 to %" PRIu64, spec->name, optarg,
			       spec->most);
	}
}

/* A file's base name without ".bloom". NATS allows few characters. */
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

static void complete(struct options *options, const struct mode *mode)
{
	static char state[PATH_MAX];
	struct bloomset *set;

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
	if (bloomset_open(&set, options->set, 0))
		refuse("%s", bloomset_errmsg());
	snprintf(state, sizeof(state), "%s%s.sync",
		 bloomset_is_file(set) ? "" : STATE_DIRECTORY "/", options->set);
	bloomset_close(set);
	options->state = options->state ?: state;
	options->stream = stream_name(options->stream ?: options->set);
}

const struct mode *parse_command_line(struct options *options, int argc, char **argv)
{
	static const struct mode *const modes[] = { &publish_mode, &follow_mode, &share_mode };
	struct option longs[ARRAY_SIZE(specs) + 3] = {
		[ARRAY_SIZE(specs)] = { "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
	};
	int option, index;
	size_t i;

	*options = (struct options){ .history = 50000, .interval = 100, .timeout = 30 };
	for (i = 0; i < ARRAY_SIZE(specs); i++)
		longs[i] = (struct option){ specs[i].name, !!specs[i].value };
	while ((option = getopt_long(argc, argv, ":h", longs, &index)) != -1)
		if (option == 'h')
			print_help();
		else if (option == 'V')
			exit(puts("bloomsync " VERSION) < 0);
		else if (option)
			refuse("%s: %s; see 'bloomsync --help'", argv[optind - 1],
			       option == ':' ? "needs a value" : "no such option");
		else
			take_option(options, specs + index);

	for (i = 0; argc - optind == 2 && i < ARRAY_SIZE(modes); i++)
		if (!strcmp(modes[i]->name, argv[optind])) {
			options->set = argv[optind + 1];
			complete(options, modes[i]);
			return modes[i];
		}
	say("usage: bloomsync publish|follow|share SET --url URL [OPTION...]");
	exit(2);
}
