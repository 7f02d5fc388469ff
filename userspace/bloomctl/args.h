/* SPDX-License-Identifier: GPL-2.0 */
/* The command line. An option means the same for every command that takes it. */
#ifndef BC_ARGS_H
#define BC_ARGS_H

#include "userspace/lists/lists.h"

/* Options come in groups, and a command names the groups that it takes. */
enum option_group {
	FOR_ALL		= 1 << 0,
	FOR_SIZE	= 1 << 1,
	FOR_MAKING	= 1 << 2,
	FOR_LISTS	= 1 << 3,
	FOR_FILTERING	= 1 << 4,
	FOR_LOAD	= 1 << 5,
	FOR_KEYS	= 1 << 6,
	FOR_QUERY	= 1 << 7,
	FOR_MERGE	= 1 << 8,
	FOR_LIST	= 1 << 9,
	FOR_PLACE	= 1 << 10,
	FOR_ATTACH	= 1 << 11,
	FOR_BATCH	= 1 << 12,
	FOR_ADD		= 1 << 13,
	FOR_INDEX	= 1 << 14,
	FOR_SEARCH	= 1 << 15,
	FOR_COUNT	= 1 << 16,
	FOR_KIND	= 1 << 17,
	FOR_RELOAD	= 1 << 18,
};

/* Strings from the command line: the operands, or the values of an option that may repeat. */
struct words {
	char **at;
	size_t count;
};

struct seed {
	bool given;
	u8 bytes[BLOOMSET_SEED_SIZE];
};

/* The value of --mark. With @result, the mark is the set's answer and @value is not used. */
struct mark {
	bool given, result;
	u32 value, mask;
};

struct priority {
	bool given;
	s32 value;
};

/* A parsed command line. The member for an option that was not given is 0. */
struct args {
	struct words operands;
	u32 groups_given;	/* the groups of all options that were given */
	bool help, json, quiet;

	u32 type, key, revocation;
	double error;
	u64 capacity, bits, hashes, query_size;
	u32 cell_bits, base_bits, slots, update, layout, expire;
	struct seed seed;
	const char *like;
	bool counters;

	const char *format, *column, *encoding;
	u64 min_count, max_size;
	bool strict, allow_empty, force, join;
	struct words files, except, where;

	bool count, matching, invert, flat, members, verbose, keep_going;

	const char *source, *document_encoding;
	bool subsets, supersets, first, verify, offset;
	u32 coca;
	double bits_per_word;

	bool lines, exact, sweep;
	struct words stop_words;

	u64 threshold;		/* --min-count of query and attach; @min_count is that of lists */
	u32 hook, field;
	const char *dev;
	bool drop, count_only, match_unknown, add, wait;
	struct mark mark;
	struct priority priority;
};

/* What the user calls the values of each enum, from index 1. NULL follows the last. */
extern const char *const update_names[], *const hook_names[], *const field_names[];

bool parse_name(const char *const *names, const char *text, u32 *to);
int parse_args(struct args *args, u32 groups, int argc, char **argv);
void free_args(struct args *args);
void print_options(u32 groups);

/*
 * The parsers of options' values, in values.c. Each writes the value of @text to @to, which is a
 * member of struct args, and returns whether @text was valid.
 */
bool parse_type(const char *text, void *to);
bool parse_number(const char *text, void *to);
bool parse_byte(const char *text, void *to);
bool parse_duration(const char *text, void *to);
bool parse_rate(const char *text, void *to);
bool parse_ratio(const char *text, void *to);
bool parse_seed(const char *text, void *to);
bool parse_mark(const char *text, void *to);
bool parse_priority(const char *text, void *to);

#endif /* BC_ARGS_H */
