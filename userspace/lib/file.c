// SPDX-License-Identifier: GPL-2.0
/* Sets in files. A change reads the file, works on the contents and replaces it. */
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "kernel/core/set/generations.h"
#include "kernel/core/set/lookup.h"
#include "replace.h"
#include "set.h"

/* Gives new contents for @old, which is NULL if there is no file, or NULL to leave it. */
typedef int (*edit_fn)(struct bloomset *set, struct bs_contents *old, struct bs_contents **fresh,
		       void *context);

static bool is_standard(const struct bloomset *set)
{
	return !strcmp(set->name, "-");
}

static int no_file(const struct bloomset *set)
{
	return bs_fail(-ENOENT, "%s: no such file; 'bloomctl load' or 'create' makes one",
		       set->name);
}

static void remember(struct bloomset *set, struct bs_contents *data)
{
	bs_contents_put(set->data);
	set->data = data;
}

/* Keys expire also while a handle stays open. */
static int keep_current(struct bloomset *set)
{
	struct bs_contents *aged;
	const char *why;

	if (bs_contents_due(set->data) > ktime_get_real_seconds())
		return 0;
	if (bs_contents_rotate(&aged, set->data, false, &why))
		return bs_no_memory();
	remember(set, aged);
	return 0;
}

static int read_once(struct bloomset *set)
{
	int err, fd;

	if (set->data)
		return keep_current(set);
	if (set->stream.read)
		return bs_read_stream(set->name, set->stream, &set->data);
	if (is_standard(set))
		return bs_read_image("standard input", STDIN_FILENO, &set->data);

	fd = open(set->name, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return errno == ENOENT ? no_file(set) : bs_fail_errno(set->name, "open");
	err = bs_read_image(set->name, fd, &set->data);
	close(fd);
	return err;
}

/* A pipe or a device is written to, and has no old contents. */
bool bs_is_sink(const struct bloomset *set)
{
	struct stat file;

	return is_standard(set) || (!stat(set->name, &file) && !S_ISREG(file.st_mode));
}

static int write_to_sink(struct bloomset *set, const struct bs_contents *data)
{
	int fd = is_standard(set) ? dup(STDOUT_FILENO) : open(set->name, O_WRONLY | O_CLOEXEC);
	int err = 0;

	if (fd >= 0 && isatty(fd))
		err = bs_fail_plain(-EINVAL, "an image is not for a terminal; redirect it");
	else if (fd < 0 || bs_write_image(fd, data))
		err = bs_fail_errno(set->name, "write");
	if (fd >= 0)
		close(fd);
	return err;
}

/* Arguments in the wrong order must not cost a list. */
static int check_ours(const struct bloomset *set, int fd)
{
	const char *dot = strrchr(set->name, '.');
	char magic[sizeof(BLOOMSET_IMAGE_MAGIC) - 1] = {};

	if ((dot && !strcmp(dot, ".bloom")) || !pread(fd, magic, sizeof(magic), 0) ||
	    !memcmp(magic, BLOOMSET_IMAGE_MAGIC, sizeof(magic)))
		return 0;
	return bs_fail(-EINVAL, "%s: is not a bloomset image, and is left alone", set->name);
}

static int edit_once(struct bloomset *set, edit_fn edit, void *context, bool *raced)
{
	struct bs_contents *old = NULL, *fresh = NULL;
	bool sink = bs_is_sink(set);
	int err, fd = -1;

	remember(set, NULL);
	err = sink ? 0 : bs_lock_file(set->name, &fd);
	if (!err && fd >= 0)
		err = bs_read_image(set->name, fd, &old);
	err = err ?: edit(set, old, &fresh, context);
	bs_contents_put(old);
	if (!err && fresh) {
		err = sink ? write_to_sink(set, fresh) : bs_replace_file(set->name, fd, fresh);
		*raced = err == -EEXIST;
	}
	if (fd >= 0)
		close(fd);
	if (err)
		bs_contents_put(fresh);
	else
		remember(set, fresh);
	return err;
}

/* Starts again if another writer has made the file meanwhile. */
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

static int file_store(struct bloomset *set, struct bs_contents *data)
{
	int err, fd;

	if (bs_is_sink(set)) {
		err = write_to_sink(set, data);
	} else {
		do {
			err = bs_lock_file(set->name, &fd) ?: fd >= 0 ? check_ours(set, fd) : 0;
			err = err ?: bs_replace_file(set->name, fd, data);
			if (fd >= 0)
				close(fd);
		} while (err == -EEXIST);
	}
	if (!err)
		remember(set, bs_contents_get(data));
	return err;
}

struct reload_job {
	const struct bs_contents *data;
	bool keep_allowed;
};

static int edit_reload(struct bloomset *set, struct bs_contents *old, struct bs_contents **fresh,
		       void *context)
{
	const struct reload_job *job = context;

	return bs_carry_into(set, fresh, job->data, old, job->keep_allowed);
}

static int file_reload(struct bloomset *set, struct bs_contents *data, bool keep_allowed)
{
	struct reload_job job = { .data = data, .keep_allowed = keep_allowed };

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
	return old ? edit_create(set, NULL, fresh, &old->params) : no_file(set);
}

static int file_flush(struct bloomset *set)
{
	return edit_file(set, edit_flush, NULL);
}

static int edit_rotate(struct bloomset *set, struct bs_contents *old, struct bs_contents **fresh,
		       void *unused)
{
	const char *why = NULL;
	struct bs_contents *aged;
	int err = old ? bs_report(set, bs_contents_rotate(&aged, old, true, &why), &why) : no_file(set);

	*fresh = err ? NULL : aged;
	return err;
}

static int file_rotate(struct bloomset *set)
{
	return edit_file(set, edit_rotate, NULL);
}

static int check_kind(const struct bloomset *set, const struct bs_contents *data, u8 kind)
{
	if (data->params.key == kind)
		return 0;
	return bs_fail(-EINVAL, "%s: the set holds another kind of keys", set->name);
}

static int edit_keys(struct bloomset *set, struct bs_contents *old, struct bs_contents **fresh,
		     void *context)
{
	struct bs_list_change *list = context;

	if (!old)
		return no_file(set);
	return check_kind(set, old, list->keys->kind) ?:
	       bs_report(set, bs_contents_change(fresh, old, &list->change), &list->change.why);
}

static int file_change(struct bloomset *set, struct bs_list_change *change)
{
	return edit_file(set, edit_keys, change);
}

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
	err = bs_merge_sources(set, job->sources, job->count, job->merge);
	*fresh = job->merge->result;
	return err;
}

static int file_merge(struct bloomset *set, struct bloomset *const *sources, size_t count,
		      struct bs_merge *merge)
{
	return edit_file(set, edit_merge, &(struct merge_job){ sources, count, merge });
}

static int file_fetch(struct bloomset *set, struct bs_contents **data)
{
	int err = read_once(set);

	if (!err)
		*data = bs_contents_get(set->data);
	return err;
}

static int file_kind(struct bloomset *set)
{
	int err = read_once(set);

	if (err)
		return err;
	set->description.params = set->data->params;
	set->description.delta = set->data->delta;
	return 0;
}

static int file_describe(struct bloomset *set)
{
	return file_kind(set) ?: bs_contents_stats(set->data, &set->description.stats);
}

static int file_query(struct bloomset *set, struct bs_batch batch, u64 count, u64 *results)
{
	u64 verdicts[BS_VERDICTS] = {};
	const char *why = NULL;

	return read_once(set) ?: check_kind(set, set->data, batch.kind) ?:
	       bs_report(set, bs_query(set->data, batch, results, verdicts, &why), &why);
}

static int file_search(struct bloomset *set, struct bs_search *search)
{
	return read_once(set) ?: bs_report(set, bs_array_search(set->data, search), &search->why);
}

/* Locks a file that has to be there, and be an image. */
static int hold(struct bloomset *set, int *fd)
{
	*fd = -1;
	remember(set, NULL);
	if (bs_is_sink(set))
		return bs_fail(-EINVAL, "%s: is not a regular file", set->name);
	return bs_lock_file(set->name, fd) ?: *fd < 0 ? no_file(set) : check_ours(set, *fd);
}

static int file_destroy(struct bloomset *set)
{
	int fd, err = hold(set, &fd);

	if (!err && unlink(set->name))
		err = bs_fail_errno(set->name, "remove");
	if (fd >= 0)
		close(fd);
	return err;
}

static int file_repair(struct bloomset *set)
{
	struct bs_contents *data = NULL;
	int fd, result = hold(set, &fd) ?: bs_repair_image(set->name, fd, &data);

	if (result > 0)
		result = bs_replace_file(set->name, fd, data) ?: result;
	bs_contents_put(data);
	if (fd >= 0)
		close(fd);
	return result;
}

static bool file_same(const struct bloomset *set, const struct bloomset *other)
{
	struct stat a, b;

	if (other->in_memory)
		return false;
	return !stat(set->name, &a) && !stat(other->name, &b) && a.st_dev == b.st_dev &&
	       a.st_ino == b.st_ino;
}

static int file_move(struct bloomset *set, struct bloomset *other, bool swap)
{
	/* Two swaps of one pair have to lock it in one order. */
	bool turn = swap && strcmp(set->name, other->name) > 0;
	int first, second = -1, err;

	remember(other, NULL);
	err = hold(turn ? other : set, &first);
	if (!err && swap && !file_same(set, other))
		err = hold(turn ? set : other, &second);
	if (!err && bs_rename_file(set->name, other->name,
				   swap ? RENAME_EXCHANGE : RENAME_NOREPLACE))
		err = bs_fail_errno(other->name, swap ? "swap" : "take that name");
	if (first >= 0)
		close(first);
	if (second >= 0)
		close(second);
	return err;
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
	.search		= file_search,
	.merge		= file_merge,
	.flush		= file_flush,
	.rotate		= file_rotate,
	.repair		= file_repair,
	.destroy	= file_destroy,
	.move		= file_move,
	.same		= file_same,
};
