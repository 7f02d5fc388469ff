/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What bloomctl's commands share.
 *
 * A function here that returns an int returns an exit status, unless its comment says otherwise:
 * 0, or one of the enum below. If that is EXIT_ERROR, it has printed the reason already, so its
 * caller only passes the status on. Variables for exit statuses are called "status". Those called
 * "err" hold a result of the library, which is a negative errno and has not been printed yet.
 */
#ifndef BLOOMCTL_H
#define BLOOMCTL_H

#include <jansson.h>

#include "args.h"

enum {
	EXIT_NO_MATCH = 1,
	EXIT_ERROR,
	/* The program exits with 1 for this too, but a batch has to tell it from a query's. */
	STATUS_OVERRULED,
};

/**
 * struct command - a command
 * @name: the word that selects it
 * @operands: its operands as the help shows them. If they include SET, DEST or OUT, the first
 *	operand is opened as a set.
 * @min_operands: the fewest operands that it takes
 * @max_operands: the most operands that it takes, or ANY_NUMBER
 * @groups: the groups of options that it takes besides FOR_ALL; see enum option_group
 * @run: does the work. @set is a handle on the first operand, or NULL if that is no set.
 * @purpose: one line for the help
 * @examples: command lines for the help
 */
struct command {
	const char *name, *operands;
	size_t min_operands, max_operands;
	u32 groups;
	int (*run)(const struct args *args, struct bloomset *set);
	const char *purpose, *examples;
};

#define ANY_NUMBER SIZE_MAX

extern const struct command cmd_load, cmd_create, cmd_add, cmd_del, cmd_revoke, cmd_query,
	cmd_merge, cmd_save, cmd_list, cmd_flush, cmd_destroy, cmd_rename, cmd_swap, cmd_attach,
	cmd_detach, cmd_monitor, cmd_plan, cmd_batch, cmd_index, cmd_search, cmd_diff, cmd_rotate,
	cmd_repair, cmd_count, cmd_metrics, cmd_backup, cmd_restore, cmd_reload;

/* main.c */
int run_command(int argc, char **argv, bool json);

/* output.c */
extern char error_prefix[];

__printf(1, 2) void note(const char *format, ...);
__printf(1, 2) int fail(const char *format, ...);
void warn_line(const char *line);
int fail_on_error(int err);
void *or_exit(void *memory);
const char *name_in(const char *const *names, u32 value);
const char *type_name(u32 type);
const char *plural(u64 count);
const char *human_size(char text[16], u64 bytes);
json_t *json_text(const char *text, size_t len);
json_t *json_count(u64 count);
void print_json(json_t *value);
void print_in_array(json_t *item, u64 before);
void finish_answers(const struct args *args, u64 matched, u64 printed);
void print_label(const char *label, size_t len);
int report_done(const struct args *args);
int report_result(const struct args *args, int err);

/* progress.c */
void progress_start(void);
__printf(1, 2) void progress(const char *format, ...);
void progress_clear(void);

/* batch.c */
bool measure_after_batch(const char *name);

/* describe.c */
void warn_if_overfull(const struct bloomset_info *info);
int report_set(const struct args *args, struct bloomset *set, const char *what, json_t *more);

/* gather.c */

/**
 * struct gathering - the keys of one command, from its operands and its lists
 * @job: how the lists are read; its callbacks fill the other members
 * @args: the command line
 * @keys: the keys so far, or NULL if there are none yet
 * @lists: the exceptions, allowed keys, yielding exceptions and overrides so far. Its members
 *	"keys", "names" and "count" are not used here.
 * @rows: with --join, the rows that wait for the others with their labels; or NULL
 * @image: the latest file that was an image and not a list, or NULL if there was none
 * @image_kind: the kind of keys in @image
 * @images: the number of files that were images
 * @entries_read: the number of entries in all lists, whether they became keys or not
 * @summaries: a JSON array with an object for each list that was read
 */
struct gathering {
	struct bl_job job;
	const struct args *args;
	struct bloomset_keys *keys;
	struct bloomset_lists lists;
	struct rows *rows;
	struct bloomset *image;
	enum bloomset_key image_kind;
	size_t images;
	u64 entries_read;
	json_t *summaries;
};

struct bl_job job_from(const struct args *args, enum bloomset_key kind);
int check_keys_are_given(const struct args *args);
void gather_start(struct gathering *gathering, const struct args *args, enum bloomset_key kind);
int gather_files(struct gathering *gathering, struct words files);
int gather_exceptions(struct gathering *gathering, struct words files);
int fail_key(const struct bl_job *job, const char *key, int err);
int gather_words(struct gathering *gathering, struct words words);
char *join_words(struct words words);
void gather_end(struct gathering *gathering);

/* Returns @words without the first, which must be there. */
static inline struct words after_first(struct words words)
{
	return (struct words){ .at = words.at + 1, .count = words.count - 1 };
}

/* documents.c */
int gather_documents(struct bloomset_keys *keys, struct words paths, const char *encoding);

/* entries.c */
int gather_entries(struct gathering *gathering, const struct bloomset_info *info);
void warn_of_hidden_rules(struct bloomset *set, u64 after);
int list_entries(struct bloomset *set, json_t *description);

/* join.c */
int gather_joined(struct gathering *gathering, struct words files);

/* loading.c */
int refuse_shared(const struct args *args);

/* overruled.c */
int warn_of_overruled(const struct gathering *gathering, struct bloomset *set, bool deleted,
		      u64 overruled);

/* query.c */
int check_threshold(const struct args *args, struct bloomset *set);

/* search.c */
int search_array(const struct args *args, struct bloomset *set, enum bloomset_key kind);

/* create.c */
struct bloomset_opts opts_from(const struct args *args);
int open_like(const struct args *args, struct bloomset_opts *opts);

#endif /* BLOOMCTL_H */
