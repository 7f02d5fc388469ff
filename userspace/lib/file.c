// SPDX-License-Identifier: GPL-2.0
/*
 * Sets in files: the operations of struct bs_place.
 *
 * A handle reads its file once, and answers from that copy. A change is an edit: it locks the
 * file, reads it afresh, works out new contents and replaces the file in one step. So writers
 * never lose one another's keys, and readers need no lock.
 */
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "kernel/core/image/replica.h"
#include "kernel/core/set/age.h"
#include "kernel/core/set/query.h"
#include "replace.h"
#include "set.h"

/*
 * An edit gets the file's contents as @old, which is NULL if there is no file. It sets @fresh
 * to a reference to the new contents, or leaves that NULL if the file is to stay as it is.
 */
typedef int (*edit_fn)(struct bloomset *set, struct bs_contents *old, struct bs_contents **fresh,
		       void *context);

/* Whether the set is standard input or output. */
static bool is_standard(const struct bloomset *set)
{
	return !strcmp(set->name, "-");
}

static int fail_no_file(const struct bloomset *set)
{
	return bs_fail(-ENOENT, "%s: no such file; 'bloomctl load' or 'create' makes one",
		       set->name);
}

/* Makes @contents the handle's copy of the file, and takes over the reference to them. */
static void remember(struct bloomset *set, struct bs_contents *contents)
{
	bs_forget(set);
	set->contents = contents;
}

/* Ages the handle's copy by the clock, since keys expire also while a handle stays open. */
static int drop_expired(struct bloomset *set)
{
	struct bs_contents *aged;
	const char *why;

	if (bs_contents_due(set->contents) > ktime_get_real_seconds())
		return 0;
	if (bs_contents_rotate(&aged, set->contents, false, &why))
		return bs_no_memory();
	remember(set, aged);
	return 0;
}

/* Makes sure that the handle has a copy of the contents, without keys that have expired. */
static int read_once(struct bloomset *set)
{
	int err, fd;

	if (set->contents)
		return drop_expired(set);
	if (set->stream.read)
		return bs_read_stream(set->name, set->stream, &set->contents);
	if (is_standard(set))
		return bs_read_image("standard input", STDIN_FILENO, &set->contents);

	fd = open(set->name, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return errno == ENOENT ? fail_no_file(set) : bs_fail_errno(set->name, "open");
	err = bs_read_image(set->name, fd, &set->contents);
	close(fd);
	return err;
}

/*
 * Returns whether the set's file is a sink: standard output, a pipe or a device. A sink is
 * written to rather than replaced, and has no old contents.
 */
bool bs_is_sink(const struct bloomset *set)
{
	struct stat file;

	return is_standard(set) || (!stat(set->name, &file) && !S_ISREG(file.st_mode));
}

static int write_to_sink(struct bloomset *set, const struct bs_contents *contents)
{
	int fd = is_standard(set) ? dup(STDOUT_FILENO) : open(set->name, O_WRONLY | O_CLOEXEC);
	int err = 0;

	if (fd < 0)
		return bs_fail_errno(set->name, "write");
	if (isatty(fd))
		err = bs_fail_plain(-EINVAL, "an image is not for a terminal; redirect it");
	else if (bs_write_image(fd, contents))
		err = bs_fail_errno(set->name, "write");
	close(fd);
	return err;
}

/*
 * Refuses the file @fd unless it is empty, starts like an image or is named like one. Otherwise
 * a command with its arguments in the wrong order would overwrite a list.
 */
static int check_is_image(const struct bloomset *set, int fd)
{
	const char *dot = strrchr(set->name, '.');
	char magic[sizeof(BLOOMSET_IMAGE_MAGIC) - 1] = {};

	if ((dot && !strcmp(dot, ".bloom")) || !pread(fd, magic, sizeof(magic), 0) ||
	    !memcmp(magic, BLOOMSET_IMAGE_MAGIC, sizeof(magic)))
		return 0;
	return bs_fail(-EINVAL, "%s: is not a bloomset image, and is left alone", set->name);
}

/* Runs @edit on the contents of the locked file @fd, which is -1 if there is none. */
static int run_edit(struct bloomset *set, int fd, edit_fn edit, void *context,
		    struct bs_contents **fresh)
{
	struct bs_contents *old = NULL;
	int err;

	if (fd >= 0) {
		err = bs_read_image(set->name, fd, &old);
		if (err)
			return err;
	}
	err = edit(set, old, fresh, context);
	bs_contents_put(old);
	return err;
}

/* Tries an edit. Sets @raced if there was no file, and another writer has made one meanwhile. */
static int edit_once(struct bloomset *set, edit_fn edit, void *context, bool *raced)
{
	struct bs_contents *fresh = NULL;
	bool sink = bs_is_sink(set);
	int err, fd = -1;

	bs_forget(set);
	if (!sink) {
		err = bs_lock_file(set->name, &fd);
		if (err)
			return err;
	}
	err = run_edit(set, fd, edit, context, &fresh);
	if (!err && fresh) {
		err = sink ? write_to_sink(set, fresh) : bs_replace_file(set->name, fd, fresh);
		*raced = err == -EEXIST;
	}
	if (fd >= 0)
		close(fd);
	if (err) {
		bs_contents_put(fresh);
		return err;
	}
	remember(set, fresh);
	return 0;
}

/* Replaces the file with what @edit makes of it. @edit may run more than once. */
static int edit_file(struct bloomset *set, edit_fn edit, void *context)
{
	bool raced;
	int err;

	do {
		raced = false;
		err = edit_once(set, edit, context, &raced);
	} while (raced);
	return err;
}

/* Replaces the file unread. Returns -EEXIST if another writer has made it meanwhile. */
static int store_once(struct bloomset *set, const struct bs_contents *contents)
{
	int err, fd;

	err = bs_lock_file(set->name, &fd);
	if (err)
		return err;
	if (fd < 0)
		return bs_replace_file(set->name, -1, contents);

	err = check_is_image(set, fd);
	if (!err)
		err = bs_replace_file(set->name, fd, contents);
	close(fd);
	return err;
}

static int file_store(struct bloomset *set, struct bs_contents *contents)
{
	int err;

	if (bs_is_sink(set)) {
		err = write_to_sink(set, contents);
	} else {
		do
			err = store_once(set, contents);
		while (err == -EEXIST);
	}
	if (err)
		return err;
	remember(set, bs_contents_get(contents));
	return 0;
}

/**
 * struct reload_job - the context of edit_reload()
 * @contents: the new keys
 * @keep_allowed: the old revocations from allow lists stay
 */
struct reload_job {
	const struct bs_contents *contents;
	bool keep_allowed;
};

static int edit_reload(struct bloomset *set, struct bs_contents *old, struct bs_contents **fresh,
		       void *context)
{
	const struct reload_job *job = context;

	return bs_carry_into(set, fresh, job->contents, old, job->keep_allowed);
}

static int file_reload(struct bloomset *set, struct bs_contents *contents, bool keep_allowed)
{
	struct reload_job job = { .contents = contents, .keep_allowed = keep_allowed };

	return edit_file(set, edit_reload, &job);
}

static int edit_create(struct bloomset *set, struct bs_contents *old, struct bs_contents **fresh,
		       void *params)
{
	const char *why = NULL;

	if (old)
		return bs_fail(-EEXIST, "%s: the file exists; 'bloomctl load' replaces a set",
			       set->name);
	return bs_report(set, bs_contents_create(fresh, params, &why), &why);
}

static int file_create(struct bloomset *set, const struct bs_params *params)
{
	return edit_file(set, edit_create, (void *)params);
}

static int edit_flush(struct bloomset *set, struct bs_contents *old, struct bs_contents **fresh,
		      void *unused)
{
	const char *why = NULL;

	if (!old)
		return fail_no_file(set);
	return bs_report(set, bs_contents_flush(fresh, old, &why), &why);
}

static int file_flush(struct bloomset *set)
{
	return edit_file(set, edit_flush, NULL);
}

static int edit_rotate(struct bloomset *set, struct bs_contents *old, struct bs_contents **fresh,
		       void *unused)
{
	struct bs_contents *aged;
	const char *why = NULL;
	int err;

	if (!old)
		return fail_no_file(set);
	err = bs_contents_rotate(&aged, old, true, &why);
	if (err)
		return bs_report(set, err, &why);
	*fresh = aged;
	return 0;
}

static int file_rotate(struct bloomset *set)
{
	return edit_file(set, edit_rotate, NULL);
}

static int check_kind(const struct bloomset *set, const struct bs_contents *contents, u8 kind)
{
	if (bs_contents_take(contents, kind))
		return 0;
	return bs_fail(-EINVAL, "%s: the set holds another kind of keys", set->name);
}

static int edit_keys(struct bloomset *set, struct bs_contents *old, struct bs_contents **fresh,
		     void *context)
{
	struct bs_list_change *list = context;
	int err;

	if (!old)
		return fail_no_file(set);
	err = check_kind(set, old, list->keys->kind);
	if (err)
		return err;
	err = bs_contents_change(fresh, old, &list->change);
	return bs_report(set, err, &list->change.why);
}

static int file_change(struct bloomset *set, struct bs_list_change *change)
{
	return edit_file(set, edit_keys, change);
}

/**
 * struct merge_job - the context of edit_merge()
 * @sources: the sets that are merged into the file
 * @count: the number of @sources
 * @merge: has the caller's flags, and gets the results
 */
struct merge_job {
	struct bloomset *const *sources;
	size_t count;
	struct bs_merge *merge;
};

static int edit_merge(struct bloomset *set, struct bs_contents *old, struct bs_contents **fresh,
		      void *context)
{
	const struct merge_job *job = context;
	int err;

	job->merge->result = old ? bs_contents_get(old) : NULL;
	job->merge->ored = 0;
	job->merge->repeats = 0;
	err = bs_merge_sources(set, job->sources, job->count, job->merge);
	*fresh = job->merge->result;
	return err;
}

static int file_merge(struct bloomset *set, struct bloomset *const *sources, size_t count,
		      struct bs_merge *merge)
{
	struct merge_job job = { .sources = sources, .count = count, .merge = merge };

	return edit_file(set, edit_merge, &job);
}

static int file_fetch(struct bloomset *set, struct bs_contents **contents)
{
	int err;

	err = read_once(set);
	if (err)
		return err;
	*contents = bs_contents_get(set->contents);
	return 0;
}

static int file_kind(struct bloomset *set)
{
	int err;

	err = read_once(set);
	if (err)
		return err;
	set->description.params = *bs_params_of(set->contents);
	set->description.delta = set->contents->exchange.is_delta;
	return 0;
}

static int file_describe(struct bloomset *set)
{
	int err;

	err = file_kind(set);
	if (err)
		return err;
	return bs_contents_stats(set->contents, &set->description.stats);
}

static int file_query(struct bloomset *set, struct bs_batch batch, u64 count, u64 *results)
{
	u64 verdicts[BS_VERDICTS] = {};
	const char *why = NULL;
	int err;

	err = read_once(set);
	if (err)
		return err;
	err = check_kind(set, set->contents, batch.kind);
	if (err)
		return err;
	err = bs_query(set->contents, batch, results, verdicts, &why);
	return bs_report(set, err, &why);
}

static int file_query_addresses(struct bloomset *set, const u8 *addresses, u32 width, size_t count,
				u64 *results)
{
	const char *why = NULL;
	int err;

	err = read_once(set);
	if (err)
		return err;
	err = check_kind(set, set->contents, BLOOMSET_KEY_IP);
	if (err)
		return err;
	err = bs_query_addresses(set->contents, addresses, width, count, results, &why);
	return bs_report(set, err, &why);
}

static int file_search(struct bloomset *set, struct bs_search *search)
{
	int err;

	err = read_once(set);
	if (err)
		return err;
	err = bs_array_search(set->contents, search);
	return bs_report(set, err, &search->why);
}

static int file_classify(struct bloomset *set, const struct bloomset_flow *flows, size_t count,
			 u32 *marks)
{
	const char *why = NULL;
	s64 matched;

	/* Rules never expire, so a copy that has been read need not be held against the clock. */
	if (!set->contents) {
		int err = read_once(set);

		if (err)
			return err;
	}
	matched = bs_array_classify_flows(set->contents, flows, count, marks, &why);
	return bs_report(set, min(matched, 0LL), &why);
}

/* Locks the set's file, which has to exist and be an image. Returns its descriptor, or -errno. */
static int lock_image(struct bloomset *set)
{
	int err, fd;

	bs_forget(set);
	if (bs_is_sink(set))
		return bs_fail(-EINVAL, "%s: is not a regular file", set->name);
	err = bs_lock_file(set->name, &fd);
	if (err)
		return err;
	if (fd < 0)
		return fail_no_file(set);
	err = check_is_image(set, fd);
	if (err) {
		close(fd);
		return err;
	}
	return fd;
}

static int file_destroy(struct bloomset *set)
{
	int fd = lock_image(set);
	int err = 0;

	if (fd < 0)
		return fd;
	if (unlink(set->name))
		err = bs_fail_errno(set->name, "remove");
	close(fd);
	return err;
}

static int file_repair(struct bloomset *set)
{
	struct bs_contents *contents = NULL;
	int fd = lock_image(set);
	int repaired, err = 0;

	if (fd < 0)
		return fd;
	repaired = bs_repair_image(set->name, fd, &contents);
	if (repaired > 0)
		err = bs_replace_file(set->name, fd, contents);
	bs_contents_put(contents);
	close(fd);
	if (err)
		return err;
	return repaired;
}

static bool file_same(const struct bloomset *set, const struct bloomset *other)
{
	struct stat a, b;

	if (other->in_memory)
		return false;
	return !stat(set->name, &a) && !stat(other->name, &b) && a.st_dev == b.st_dev &&
	       a.st_ino == b.st_ino;
}

static int rename_file(struct bloomset *set, const struct bloomset *to)
{
	int fd = lock_image(set);
	int err = 0;

	if (fd < 0)
		return fd;
	if (bs_rename_file(set->name, to->name, RENAME_NOREPLACE))
		err = bs_fail_errno(to->name, "take that name");
	close(fd);
	return err;
}

static int swap_files(struct bloomset *set, struct bloomset *other)
{
	/* Two swaps of one pair have to lock it in one order, or each might wait for the other. */
	bool other_first = strcmp(set->name, other->name) > 0;
	int first, second = -1, err = 0;

	first = lock_image(other_first ? other : set);
	if (first < 0)
		return first;
	if (!file_same(set, other)) {
		second = lock_image(other_first ? set : other);
		if (second < 0) {
			close(first);
			return second;
		}
	}
	if (bs_rename_file(set->name, other->name, RENAME_EXCHANGE))
		err = bs_fail_errno(other->name, "swap");
	close(first);
	if (second >= 0)
		close(second);
	return err;
}

static int file_move(struct bloomset *set, struct bloomset *other, bool swap)
{
	bs_forget(other);
	return swap ? swap_files(set, other) : rename_file(set, other);
}

const struct bs_place bs_in_file = {
	.create		= file_create,
	.fetch		= file_fetch,
	.store		= file_store,
	.reload		= file_reload,
	.kind		= file_kind,
	.describe	= file_describe,
	.change		= file_change,
	.query		= file_query,
	.query_addresses = file_query_addresses,
	.search		= file_search,
	.classify	= file_classify,
	.merge		= file_merge,
	.flush		= file_flush,
	.rotate		= file_rotate,
	.repair		= file_repair,
	.destroy	= file_destroy,
	.move		= file_move,
	.same		= file_same,
};
