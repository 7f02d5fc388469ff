/* SPDX-License-Identifier: GPL-2.0 */
/* What the commands share. Functions return an exit status, and have said why. */
#ifndef BLOOMCTL_H
#define BLOOMCTL_H

#include <jansson.h>

#include "args.h"

enum {
	EXIT_NO_MATCH = 1,
	EXIT_ERROR,
};

/**
 * struct command - a command
 * @name: its name
 * @operands: for the help
 * @min: of operands
 * @max: of operands
 * @groups: the options that it takes
 * @run: gets a handle on the first operand if that is a set, else NULL
 * @purpose: one line
 * @example: lines of commands
 */
struct command {
	const char *name, *operands;
	size_t min, max;
	u32 groups;
	int (*run)(const struct args *args, struct bloomset *set);
	const char *purpose, *example;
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
int check(int err);
void *need(void *memory);
const char *name_in(const char *const *names, u32 value);
const char *plural(u64 count);
const char *human_size(char text[16], u64 bytes);
json_t *json_text(const char *text, size_t len);
json_t *json_count(u64 count);
void print_json(json_t *value);
void print_in_array(json_t *item, u64 before);
void finish_answers(const struct args *args, u64 matched, u64 printed);
void print_label(const char *label, size_t len);
int report_done(const struct args *args);

/* progress.c */
void progress_start(void);
__printf(1, 2) void progress(const char *format, ...);
void progress_clear(void);

/* describe.c */
int report_set(const struct args *args, struct bloomset *set, const char *what, json_t *more);

/* gather.c */
struct gathering {
	struct bl_job job;
	const struct args *args;
	struct bloomset_keys *keys;
	struct bloomset_lists lists;	/* only its exceptions of each sort, and overrides */
	struct bloomset *image;
	enum bloomset_key image_kind;
	size_t images;
	u64 entries_read;	/* whether they became keys or not */
	json_t *summaries;
};

struct bl_job job_from(const struct args *args, enum bloomset_key kind);
int check_key_sources(const struct args *args);
void gather_start(struct gathering *gathering, const struct args *args, enum bloomset_key kind);
int gather_files(struct gathering *gathering, struct words files);
int gather_exceptions(struct gathering *gathering, struct words files);
int fail_key(const struct bl_job *job, const char *key, int err);
int gather_words(struct gathering *gathering, struct words words);
char *joined(struct words words);
void gather_end(struct gathering *gathering);

static inline struct words after_first(struct words words)
{
	return (struct words){ words.at + 1, words.count - 1 };
}

/* documents.c */
int gather_documents(struct bloomset_keys *keys, struct words paths);

/* query.c */
int check_threshold(const struct args *args, struct bloomset *set);

/* search.c */
int search_array(const struct args *args, struct bloomset *set, enum bloomset_key kind);

/* create.c */
struct bloomset_opts opts_from(const struct args *args);
int open_like(const struct args *args, struct bloomset_opts *opts);

#endif /* BLOOMCTL_H */
