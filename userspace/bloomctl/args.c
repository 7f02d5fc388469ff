// SPDX-License-Identifier: GPL-2.0
/* The table of all options, the parser that follows it, and the help that is made of it. */
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"

const char *const update_names[] = {
	[BLOOMSET_UPDATE_CONSERVATIVE] = "conservative",
	[BLOOMSET_UPDATE_ALL] = "all",
	NULL
};

const char *const hook_names[] = {
	[BLOOMSET_HOOK_INGRESS] = "ingress",
	[BLOOMSET_HOOK_PREROUTING] = "prerouting",
	[BLOOMSET_HOOK_INPUT] = "input",
	[BLOOMSET_HOOK_FORWARD] = "forward",
	[BLOOMSET_HOOK_OUTPUT] = "output",
	NULL
};

const char *const field_names[] = {
	[BLOOMSET_FIELD_SRC] = "src",
	[BLOOMSET_FIELD_DST] = "dst",
	[BLOOMSET_FIELD_DNS] = "dns",
	[BLOOMSET_FIELD_SNI] = "sni",
	[BLOOMSET_FIELD_PACKET] = "packet",
	NULL
};

static const char *const coca_names[] = {
	[BLOOMSET_COCA_TUNED] = "tuned",
	[BLOOMSET_COCA_PAPER] = "paper",
	NULL
};

static bool parse_text(const char *text, void *to)
{
	*(const char **)to = text;
	return true;
}

/* Reads one of the layouts that a counting set can have. */
static bool parse_layout(const char *text, void *to)
{
	u32 *layout = to;

	if (!strcmp(text, "sparse"))
		*layout = BLOOMSET_LAYOUT_SPARSE;
	else if (!strcmp(text, "dense"))
		*layout = BLOOMSET_LAYOUT_COUNTERS;
	else
		return false;
	return true;
}

/* Appends @text to the struct words at @to, for an option that may be given many times. */
static bool parse_repeated(const char *text, void *to)
{
	struct words *words = to;

	words->at = or_exit(reallocarray(words->at, words->count + 1, sizeof(*words->at)));
	words->at[words->count++] = (char *)text;
	return true;
}

/**
 * struct spec - an option
 * @name: its long name, without the dashes
 * @letter: its short name, or 0 if it has none
 * @group: the groups that it belongs to; see enum option_group
 * @member: the offset in struct args of the member that it sets
 * @value: what the help calls its value, in brackets if that may be left out. NULL makes the
 *	option a flag, whose member is a bool.
 * @parse: reads the value into the member; NULL if the option has @names
 * @names: the words that the value may be, from index 1. The member gets the word's index.
 * @help: its line in the help. The message about a bad value quotes it after "expected".
 */
struct spec {
	const char *name;
	char letter;
	u32 group;
	size_t member;
	const char *value;
	bool (*parse)(const char *text, void *to);
	const char *const *names;
	const char *help;
};

/* The three sorts of options. Each sets the member @to of struct args. */
#define FLAG(to)			.member = offsetof(struct args, to)
#define VALUE(to, shown, parser)	FLAG(to), .value = shown, .parse = parse_##parser
#define ONE_OF(to, shown, choices)	FLAG(to), .value = shown, .names = choices

static const struct spec specs[] = {
	{ .name = "file", .letter = 'f', .group = FOR_KEYS, VALUE(files, "FILE", repeated),
	  .help = "take the keys from a list; - is standard input" },
	{ .name = "type", .group = FOR_SIZE, VALUE(type, "T", type),
	  .help = "bloom (the default), exact, counting, offset or array" },
	{ .name = "error", .group = FOR_SIZE | FOR_COUNT, VALUE(error, "P", rate),
	  .help = "a rate from 1e-12 to 0.5; 1e-6 by default" },
	{ .name = "capacity", .group = FOR_SIZE | FOR_COUNT, VALUE(capacity, "N", number),
	  .help = "a number of keys, such as 50000 or 10M" },
	{ .name = "bits", .group = FOR_SIZE | FOR_COUNT, VALUE(bits, "M", number),
	  .help = "a number of bits, for the classic layout" },
	{ .name = "hashes", .group = FOR_SIZE | FOR_COUNT, VALUE(hashes, "K", number),
	  .help = "a number from 1 to 64, with --bits" },
	{ .name = "cells", .group = FOR_SIZE, VALUE(bits, "M", number),
	  .help = "a number of cells; the same as --bits" },
	{ .name = "layout", .group = FOR_SIZE, VALUE(layout, "L", layout),
	  .help = "sparse (the default), or dense for counters that release 1 reads" },
	{ .name = "cell-bits", .group = FOR_SIZE, VALUE(cell_bits, "B", byte),
	  .help = "a number from 2 to 32, for each counter; 16 by default" },
	{ .name = "base-bits", .group = FOR_SIZE, VALUE(base_bits, "B", byte),
	  .help = "a number of bits that split counters keep in place" },
	{ .name = "slots", .group = FOR_SIZE, VALUE(slots, "N", byte),
	  .help = "a number up to 255: high parts for each 256 counters; 24 by default" },
	{ .name = "expire", .group = FOR_SIZE, VALUE(expire, "DURATION", duration),
	  .help = "a lifetime from 1s to 100y, such as 90s, 15m, 1h30m, 7d, 2w or 1y" },
	{ .name = "update", .group = FOR_MAKING, ONE_OF(update, "U", update_names),
	  .help = "conservative (the default), or all, which allows del" },
	{ .name = "key", .group = FOR_KIND, ONE_OF(key, "KIND", bl_kind_names),
	  .help = "ip, domain, hex or string; in an array string, word or packet" },
	{ .name = "query-size", .group = FOR_MAKING, VALUE(query_size, "N", number),
	  .help = "the number of elements in an array's queries; 16 by default" },
	{ .name = "exact", .group = FOR_MAKING | FOR_INDEX, FLAG(exact),
	  .help = "an array keeps its elements, and is never wrong; rules always are kept" },
	{ .name = "counters", .group = FOR_MAKING, FLAG(counters),
	  .help = "each rule of an array counts its packets" },
	{ .name = "seed", .group = FOR_MAKING | FOR_INDEX | FOR_COUNT, VALUE(seed, "HEX", seed),
	  .help = "up to 32 hexadecimal digits; random by default" },
	{ .name = "like", .group = FOR_MAKING, VALUE(like, "SET", text),
	  .help = "take seed and shape from SET, so that the two can be ORed" },
	{ .name = "revocation", .group = FOR_MAKING, VALUE(revocation, "T", type),
	  .help = "exact (the default), or bloom, which holds no keys" },
	{ .name = "format", .group = FOR_LISTS, VALUE(format, "F", text),
	  .help = "one that the help of load lists; detected by default" },
	{ .name = "column", .group = FOR_LISTS, VALUE(column, "C", text),
	  .help = "the keys' column or JSON member: its number from 1, or its name" },
	{ .name = "where", .group = FOR_LISTS, VALUE(where, "NAME=VALUE", repeated),
	  .help = "only the records or rows that have that value; may repeat" },
	{ .name = "max-size", .group = FOR_LISTS, VALUE(max_size, "BYTES", number),
	  .help = "a number such as 100M that no file may exceed when unpacked" },
	{ .name = "encoding", .group = FOR_LISTS | FOR_COUNT | FOR_INDEX,
	  VALUE(encoding, "E", text), .help = "unless it is UTF-8, UTF-16 or Windows-1252" },
	{ .name = "encoding", .group = FOR_SEARCH, VALUE(document_encoding, "E", text),
	  .help = "that of the documents, for --verify" },
	{ .name = "join", .group = FOR_LOAD | FOR_ADD, FLAG(join),
	  .help = "in an array's list, the rows with one label are one entry" },
	{ .name = "strict", .group = FOR_LISTS, FLAG(strict),
	  .help = "allow no bad line" },
	{ .name = "min-count", .group = FOR_FILTERING, VALUE(min_count, "N", number),
	  .help = "a number from 1 that a row's count must reach" },
	{ .name = "except", .group = FOR_LOAD, VALUE(except, "FILE", repeated),
	  .help = "a list of keys that never match" },
	{ .name = "allow-empty", .group = FOR_LOAD, FLAG(allow_empty),
	  .help = "let an empty list replace a set" },
	{ .name = "force", .group = FOR_RELOAD, FLAG(force),
	  .help = "also if a list is empty, has lost over half, or covers far more" },
	{ .name = "source", .group = FOR_ADD, VALUE(source, "NAME", text),
	  .help = "the offset set's source; by default the list's name" },
	{ .name = "coca", .group = FOR_INDEX, ONE_OF(coca, "[=F]", coca_names),
	  .help = "tuned, or paper: choose words' bits by where they occur" },
	{ .name = "bits-per-word", .group = FOR_INDEX, VALUE(bits_per_word, "R", ratio),
	  .help = "a number up to 128; 16 by default" },
	{ .name = "lines", .group = FOR_COUNT, FLAG(lines),
	  .help = "count lines that are not empty, and not words" },
	{ .name = "stop-words", .group = FOR_COUNT, VALUE(stop_words, "FILE", repeated),
	  .help = "leave these out" },
	{ .name = "exact", .group = FOR_COUNT, FLAG(exact),
	  .help = "give the true figure, in as much memory as it takes" },
	{ .name = "sweep", .group = FOR_COUNT, FLAG(sweep),
	  .help = "print a table of the error against bits and hashes" },
	{ .name = "min-count", .group = FOR_QUERY | FOR_ATTACH, VALUE(threshold, "N", number),
	  .help = "a number from 1 that a key's count must reach to match" },
	{ .name = "add", .group = FOR_ATTACH, FLAG(add),
	  .help = "first add each packet's key, or count it" },
	{ .name = "subsets-of", .group = FOR_QUERY, FLAG(subsets),
	  .help = "the entries that have no other elements" },
	{ .name = "supersets-of", .group = FOR_QUERY, FLAG(supersets),
	  .help = "the entries that have all the elements" },
	{ .name = "first", .group = FOR_QUERY | FOR_SEARCH, FLAG(first),
	  .help = "only the first entry that matches" },
	{ .name = "verify", .group = FOR_SEARCH, FLAG(verify),
	  .help = "read the documents, and print only true matches" },
	{ .name = "count", .letter = 'c', .group = FOR_QUERY | FOR_SEARCH, FLAG(count),
	  .help = "print only the number that matched" },
	{ .name = "matching", .letter = 'm', .group = FOR_QUERY, FLAG(matching),
	  .help = "print only the keys that matched" },
	{ .name = "invert", .letter = 'v', .group = FOR_QUERY, FLAG(invert),
	  .help = "select the keys that do not match" },
	{ .name = "flat", .group = FOR_MERGE, FLAG(flat),
	  .help = "OR the filters, whatever that does to the rate" },
	{ .name = "offset", .group = FOR_MERGE, FLAG(offset),
	  .help = "make each SRC a source of an offset set" },
	{ .name = "members", .group = FOR_LIST, FLAG(members),
	  .help = "print an exact set's keys, or an array's entries" },
	{ .name = "verbose", .letter = 'v', .group = FOR_LIST, FLAG(verbose),
	  .help = "show layers, and counters for each CPU" },
	{ .name = "hook", .group = FOR_PLACE, ONE_OF(hook, "H", hook_names),
	  .help = "ingress, prerouting, input, forward or output" },
	{ .name = "dev", .group = FOR_PLACE, VALUE(dev, "D", text),
	  .help = "only the device of this name, or eth+ for many; ingress needs one" },
	{ .name = "wait", .group = FOR_ATTACH, FLAG(wait),
	  .help = "the device need not exist yet" },
	{ .name = "field", .group = FOR_PLACE, ONE_OF(field, "F", field_names),
	  .help = "src, dst, dns, sni or packet" },
	{ .name = "drop", .group = FOR_ATTACH, FLAG(drop),
	  .help = "drop packets that match" },
	{ .name = "mark", .group = FOR_ATTACH, VALUE(mark, "M[/MASK]", mark),
	  .help = "a 32-bit mark, or result for the set's answer; and its bits" },
	{ .name = "count", .group = FOR_ATTACH, FLAG(count_only),
	  .help = "only count them" },
	{ .name = "match-unknown", .group = FOR_ATTACH, FLAG(match_unknown),
	  .help = "a name or port that cannot be read matches too" },
	{ .name = "priority", .group = FOR_ATTACH, VALUE(priority, "N", priority),
	  .help = "a netfilter priority; -310 by default, before raw" },
	{ .name = "keep-going", .letter = 'k', .group = FOR_BATCH, FLAG(keep_going),
	  .help = "go on after an error" },
	{ .name = "json", .letter = 'j', .group = FOR_ALL, FLAG(json),
	  .help = "print JSON" },
	{ .name = "quiet", .letter = 'q', .group = FOR_ALL, FLAG(quiet),
	  .help = "print no summary, and no answers to a query" },
	{ .name = "help", .letter = 'h', .group = FOR_ALL, FLAG(help),
	  .help = "print this" },
};

/* getopt_long() returns this plus the option's index in specs[] for a long option. */
#define LONG_OPTION 256

/* Sets @to to the index of @text among @names, which start at 1. Returns whether it is there. */
bool parse_name(const char *const *names, const char *text, u32 *to)
{
	for (*to = 1; names[*to]; ++*to)
		if (!strcmp(names[*to], text))
			return true;
	return false;
}

/* Stores an option in @args. @text is its value, or NULL if it has none. */
static int take_option(struct args *args, const struct spec *spec, const char *text)
{
	void *to = (char *)args + spec->member;
	bool valid;

	args->groups_given |= spec->group;
	if (!spec->value) {
		*(bool *)to = true;
		return 0;
	}
	/* A value that may be left out is then the first of the option's names. */
	if (!text) {
		*(u32 *)to = 1;
		return 0;
	}
	valid = spec->names ? parse_name(spec->names, text, to) : spec->parse(text, to);
	if (!valid)
		return fail("--%s %s: expected %s", spec->name, text, spec->help);
	return 0;
}

/* Returns the option of @groups for which getopt_long() gives @option, or NULL if there is none. */
static const struct spec *find_spec(u32 groups, int option)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(specs); i++)
		if (specs[i].group & groups &&
		    (option == LONG_OPTION + (int)i || (option && option == specs[i].letter)))
			return &specs[i];
	return NULL;
}

/*
 * Returns whether the long option that getopt_long() has just read was cut short. It accepts
 * abbreviations, but a script that used one would break once another option starts alike.
 */
static bool is_abbreviated(const struct spec *spec, char **argv)
{
	bool value_is_a_word = spec->value && optarg == argv[optind - 1];
	const char *word = argv[optind - (value_is_a_word ? 2 : 1)];

	return strcspn(word + strlen("--"), "=") != strlen(spec->name);
}

/* Returns getopt_long()'s constant for whether the option takes a value. */
static int argument_of(const struct spec *spec)
{
	if (!spec->value)
		return no_argument;
	return *spec->value == '[' ? optional_argument : required_argument;
}

/*
 * Fills @args from a command line that may have the options of @groups. @argv starts with the
 * command's name. The caller calls free_args() afterwards, also if this fails.
 */
int parse_args(struct args *args, u32 groups, int argc, char **argv)
{
	struct option longs[ARRAY_SIZE(specs) + 1] = {}, *next = longs;
	char letters[2 * ARRAY_SIZE(specs) + 2] = ":", *letter = letters + 1;
	int option;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(specs); i++) {
		if (!(specs[i].group & groups))
			continue;
		*next++ = (struct option){
			.name = specs[i].name,
			.has_arg = argument_of(specs + i),
			.val = LONG_OPTION + i,
		};
		if (specs[i].letter)
			letter += sprintf(letter, "%c%s", specs[i].letter,
					  specs[i].value ? ":" : "");
	}

	optind = 0;
	while ((option = getopt_long(argc, argv, letters, longs, NULL)) != -1) {
		const struct spec *spec = find_spec(groups, option);

		if (option == ':')
			return fail("%s needs a value", argv[optind - 1]);
		if (!spec && optopt > 0 && optopt < LONG_OPTION)
			return fail("%s has no option -%c; see 'bloomctl %s --help'", *argv, optopt,
				    *argv);
		if (!spec)
			return fail("%s has no option %s; see 'bloomctl %s --help'", *argv,
				    argv[optind - 1], *argv);
		if (option >= LONG_OPTION && is_abbreviated(spec, argv))
			return fail("options are not abbreviated; write --%s", spec->name);
		if (take_option(args, spec, optarg))
			return EXIT_ERROR;
	}
	args->operands = (struct words){ .at = argv + optind, .count = argc - optind };
	return 0;
}

void free_args(struct args *args)
{
	free(args->files.at);
	free(args->except.at);
	free(args->where.at);
	free(args->stop_words.at);
}

/* Prints the help's line for each option of @groups. */
void print_options(u32 groups)
{
	const struct spec *spec;

	for (spec = specs; spec < specs + ARRAY_SIZE(specs); spec++) {
		int width;

		if (!(spec->group & groups))
			continue;
		width = spec->letter ? printf("  -%c, ", spec->letter) : printf("      ");
		width += printf("--%s%s%s", spec->name,
				argument_of(spec) == required_argument ? " " : "",
				spec->value ?: "");
		printf("%*s%s\n", 26 - width, "", spec->help);
	}
}
