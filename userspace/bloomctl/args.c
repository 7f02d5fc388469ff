// SPDX-License-Identifier: GPL-2.0
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"

const char *const type_names[] = {
	[BLOOMSET_TYPE_BLOOM] = "bloom",
	[BLOOMSET_TYPE_EXACT] = "exact",
	[BLOOMSET_TYPE_OFFSET] = "offset",
	[BLOOMSET_TYPE_ARRAY] = "array",
	[BLOOMSET_TYPE_COUNTING] = "counting",
	NULL
};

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

static bool parse_repeated(const char *text, void *to)
{
	struct words *words = to;

	words->at = need(reallocarray(words->at, words->count + 1, sizeof(*words->at)));
	words->at[words->count++] = (char *)text;
	return true;
}

/**
 * struct spec - an option
 * @name: the long one
 * @letter: the short one, or 0
 * @group: enum option_group
 * @member: its offset in struct args; a bool if there is no @value
 * @value: what the help calls it; in brackets if it may be left out
 * @parse: reads it, unless it is one of @names, which start at 1
 * @names: see @parse
 * @help: also says which values are good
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

#define AT(member)			offsetof(struct args, member)
#define FLAG(member)			AT(member), NULL, NULL, NULL
#define VALUE(member, value, parse)	AT(member), value, parse_##parse, NULL
#define ONE_OF(member, value, names)	AT(member), value, NULL, names

static const struct spec specs[] = {
	{ "file", 'f', FOR_KEYS, VALUE(files, "FILE", repeated),
	  "take the keys from a list; - is standard input" },
	{ "type", 0, FOR_SIZE, ONE_OF(type, "T", type_names),
	  "bloom (the default), exact, counting, offset or array" },
	{ "error", 0, FOR_SIZE | FOR_COUNT, VALUE(error, "P", rate),
	  "a rate from 1e-12 to 0.5; 1e-6 by default" },
	{ "capacity", 0, FOR_SIZE | FOR_COUNT, VALUE(capacity, "N", number),
	  "a number of keys, such as 50000 or 10M" },
	{ "bits", 0, FOR_SIZE | FOR_COUNT, VALUE(bits, "M", number),
	  "a number of bits, for the classic layout" },
	{ "hashes", 0, FOR_SIZE | FOR_COUNT, VALUE(hashes, "K", number),
	  "a number from 1 to 64, with --bits" },
	{ "cells", 0, FOR_SIZE, VALUE(bits, "M", number), "a number of cells; the same as --bits" },
	{ "cell-bits", 0, FOR_SIZE, VALUE(cell_bits, "B", byte),
	  "a number from 2 to 32, for each counter; 16 by default" },
	{ "base-bits", 0, FOR_SIZE, VALUE(base_bits, "B", byte),
	  "a number of bits that split counters keep in place" },
	{ "slots", 0, FOR_SIZE, VALUE(slots, "N", byte),
	  "a number up to 255: high parts for each 256 counters; 24 by default" },
	{ "expire", 0, FOR_SIZE, VALUE(expire, "DURATION", duration),
	  "a lifetime from 1s to 100y, such as 90s, 15m, 1h30m, 7d, 2w or 1y" },
	{ "update", 0, FOR_MAKING, ONE_OF(update, "U", update_names),
	  "conservative (the default), or all, which allows del" },
	{ "key", 0, FOR_KIND, ONE_OF(key, "KIND", bl_kind_names),
	  "ip, domain, hex or string; in an array string, word or packet" },
	{ "query-size", 0, FOR_MAKING, VALUE(query_size, "N", number),
	  "the number of elements in an array's queries; 16 by default" },
	{ "seed", 0, FOR_MAKING | FOR_INDEX | FOR_COUNT, VALUE(seed, "HEX", seed),
	  "up to 32 hexadecimal digits; random by default" },
	{ "like", 0, FOR_MAKING, VALUE(like, "SET", text),
	  "take seed and shape from SET, so that the two can be ORed" },
	{ "revocation", 0, FOR_MAKING, ONE_OF(revocation, "T", type_names),
	  "exact (the default), or bloom, which holds no keys" },
	{ "format", 0, FOR_LISTS, VALUE(format, "F", text),
	  "one that the help of load lists; detected by default" },
	{ "column", 0, FOR_LISTS, VALUE(column, "C", text),
	  "the keys' column or JSON member: its number from 1, or its name" },
	{ "where", 0, FOR_LISTS, VALUE(where, "NAME=VALUE", repeated),
	  "only the records or rows that have that value; may repeat" },
	{ "max-size", 0, FOR_LISTS, VALUE(max_size, "BYTES", number),
	  "a number such as 100M that no file may exceed when unpacked" },
	{ "encoding", 0, FOR_LISTS | FOR_COUNT, VALUE(encoding, "E", text),
	  "unless it is UTF-8, UTF-16 or Windows-1252" },
	{ "strict", 0, FOR_LISTS, FLAG(strict), "allow no bad line" },
	{ "min-count", 0, FOR_FILTERING, VALUE(min_count, "N", number),
	  "a number from 1 that a row's count must reach" },
	{ "except", 0, FOR_LOAD, VALUE(except, "FILE", repeated),
	  "a list of keys that never match" },
	{ "allow-empty", 0, FOR_LOAD, FLAG(allow_empty), "let an empty list replace a set" },
	{ "force", 0, FOR_RELOAD, FLAG(force),
	  "also if a list is empty, has lost over half, or covers far more" },
	{ "source", 0, FOR_ADD, VALUE(source, "NAME", text),
	  "the offset set's source; by default the list's name" },
	{ "coca", 0, FOR_INDEX, ONE_OF(coca, "[=F]", coca_names),
	  "tuned, or paper: choose words' bits by where they occur" },
	{ "bits-per-word", 0, FOR_INDEX, VALUE(bits_per_word, "R", ratio),
	  "a number up to 128; 16 by default" },
	{ "lines", 0, FOR_COUNT, FLAG(lines), "count lines that are not empty, and not words" },
	{ "stop-words", 0, FOR_COUNT, VALUE(stop_words, "FILE", repeated), "leave these out" },
	{ "exact", 0, FOR_COUNT, FLAG(exact),
	  "give the true figure, in as much memory as it takes" },
	{ "sweep", 0, FOR_COUNT, FLAG(sweep),
	  "print a table of the error against bits and hashes" },
	{ "min-count", 0, FOR_QUERY | FOR_ATTACH, VALUE(threshold, "N", number),
	  "a number from 1 that a key's count must reach to match" },
	{ "add", 0, FOR_ATTACH, FLAG(add), "first add each packet's key, or count it" },
	{ "subsets-of", 0, FOR_QUERY, FLAG(subsets), "the entries that have no other elements" },
	{ "supersets-of", 0, FOR_QUERY, FLAG(supersets), "the entries that have all the elements" },
	{ "first", 0, FOR_QUERY | FOR_SEARCH, FLAG(first), "only the first entry that matches" },
	{ "verify", 0, FOR_SEARCH, FLAG(verify),
	  "read the documents, and print only true matches" },
	{ "count", 'c', FOR_QUERY | FOR_SEARCH, FLAG(count), "print only the number that matched" },
	{ "matching", 'm', FOR_QUERY, FLAG(matching), "print only the keys that matched" },
	{ "invert", 'v', FOR_QUERY, FLAG(invert), "select the keys that do not match" },
	{ "flat", 0, FOR_MERGE, FLAG(flat), "OR the filters, whatever that does to the rate" },
	{ "offset", 0, FOR_MERGE, FLAG(offset), "make each SRC a source of an offset set" },
	{ "members", 0, FOR_LIST, FLAG(members),
	  "print an exact set's keys, or an array's labels" },
	{ "verbose", 'v', FOR_LIST, FLAG(verbose), "show layers, and counters for each CPU" },
	{ "hook", 0, FOR_PLACE, ONE_OF(hook, "H", hook_names),
	  "ingress, prerouting, input, forward or output" },
	{ "dev", 0, FOR_PLACE, VALUE(dev, "D", text),
	  "only the device of this name, or eth+ for many; ingress needs one" },
	{ "wait", 0, FOR_ATTACH, FLAG(wait), "the device need not exist yet" },
	{ "field", 0, FOR_PLACE, ONE_OF(field, "F", field_names), "src, dst, dns, sni or packet" },
	{ "drop", 0, FOR_ATTACH, FLAG(drop), "drop packets that match" },
	{ "mark", 0, FOR_ATTACH, VALUE(mark, "M[/MASK]", mark),
	  "a 32-bit mark, or result for the set's answer; and its bits" },
	{ "count", 0, FOR_ATTACH, FLAG(count_only), "only count them" },
	{ "match-unknown", 0, FOR_ATTACH, FLAG(match_unknown),
	  "a name or port that cannot be read matches too" },
	{ "priority", 0, FOR_ATTACH, VALUE(priority, "N", priority),
	  "a netfilter priority; -310 by default, before raw" },
	{ "keep-going", 'k', FOR_BATCH, FLAG(keep_going), "go on after an error" },
	{ "json", 'j', FOR_ALL, FLAG(json), "print JSON" },
	{ "quiet", 'q', FOR_ALL, FLAG(quiet), "print no summary, and no answers to a query" },
	{ "help", 'h', FOR_ALL, FLAG(help), "print this" },
};

/* getopt_long() returns this plus the index for a long option. */
#define LONG_OPTION 256

bool parse_name(const char *const *names, const char *text, u32 *to)
{
	for (*to = 1; names[*to]; ++*to)
		if (!strcmp(names[*to], text))
			return true;
	return false;
}

static int take_option(struct args *args, const struct spec *spec, const char *text)
{
	void *to = (char *)args + spec->member;

	args->groups_given |= spec->group;
	if (!spec->value)
		*(bool *)to = true;
	else if (!text)
		*(u32 *)to = 1;
	else if (spec->names ? !parse_name(spec->names, text, to) : !spec->parse(text, to))
		return fail("--%s %s: expected %s", spec->name, text, spec->help);
	return 0;
}

static const struct spec *find_spec(u32 groups, int option)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(specs); i++)
		if (specs[i].group & groups &&
		    (option == LONG_OPTION + (int)i || (option && option == specs[i].letter)))
			return &specs[i];
	return NULL;
}

/* getopt_long() takes abbreviations, which a later option would break. */
static bool is_abbreviated(const struct spec *spec, char **argv)
{
	const char *word = argv[optind - 1 - (spec->value && optarg == argv[optind - 1])];

	return strcspn(word + 2, "=") != strlen(spec->name);
}

static int argument_of(const struct spec *spec)
{
	if (!spec->value)
		return no_argument;
	return *spec->value == '[' ? optional_argument : required_argument;
}

/* @argv starts with the command. free_args() follows either way. */
int parse_args(struct args *args, u32 groups, int argc, char **argv)
{
	struct option longs[ARRAY_SIZE(specs) + 1] = {}, *next = longs;
	char letters[2 * ARRAY_SIZE(specs) + 2] = ":", *letter = letters + 1;
	int option;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(specs); i++) {
		if (!(specs[i].group & groups))
			continue;
		*next++ = (struct option){ specs[i].name, argument_of(specs + i), NULL,
					   LONG_OPTION + i };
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
	args->operands = (struct words){ argv + optind, argc - optind };
	return 0;
}

void free_args(struct args *args)
{
	free(args->files.at);
	free(args->except.at);
	free(args->where.at);
	free(args->stop_words.at);
}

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
