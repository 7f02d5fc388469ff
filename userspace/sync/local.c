// SPDX-License-Identifier: GPL-2.0
/* Reading, watching and changing the set on this machine, in the kernel or in a file. */
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "local.h"

/* After a look, rest so many times as long: a large set then takes a fifth of the time. */
#define REST_FACTOR 4

#define NSEC_IN_A_SECOND 1000000000ULL

/* Returns the result for a failure @err of the local set. -EBADMSG would blame a message. */
static int blame_local_set(int err)
{
	return err == -EBADMSG ? -EIO : err;
}

/* Gives a reference to the contents of the set @name. Returns -ENOENT if there is no such set. */
int local_fetch(const char *name, struct bloomset_contents **contents)
{
	struct bloomset *set;
	int err;

	err = bloomset_open(&set, name, 0);
	if (err)
		return err;
	err = bloomset_contents_fetch(contents, set);
	bloomset_close(set);
	if (err)
		return blame_local_set(err);
	return 0;
}

/* Returns whether the set @name is a file, and no kernel set. It need not exist. */
bool local_is_file(const char *name)
{
	struct bloomset *set;
	bool is_file;

	if (bloomset_open(&set, name, 0))
		return false;
	is_file = bloomset_is_file(set);
	bloomset_close(set);
	return is_file;
}

/* Returns the last eight bytes of the file at @path, which has @size; or 0 if they are unread. */
static uint64_t read_ending(const char *path, off_t size)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	uint64_t ending;

	if (fd < 0)
		return 0;
	if (pread(fd, &ending, sizeof(ending), size - (off_t)sizeof(ending)) != sizeof(ending))
		ending = 0;
	close(fd);
	return ending;
}

/*
 * Returns whether the file at @path exists and is still as @before, which this updates. Its inode
 * and its time do not suffice: a file that is replaced twice may get its inode back, within one
 * tick of the file system's clock. But an image ends in a checksum of all of it.
 */
bool local_file_is_as_before(const char *path, struct file_state *before)
{
	struct file_state now = {};
	struct stat file;
	bool same;

	if (stat(path, &file)) {
		*before = now;
		return false;
	}
	now.inode = file.st_ino;
	now.changed = file.st_ctim.tv_sec * NSEC_IN_A_SECOND + file.st_ctim.tv_nsec;
	if (S_ISREG(file.st_mode))
		now.ending = read_ending(path, file.st_size);
	same = now.inode == before->inode && now.changed == before->changed &&
	       now.ending == before->ending;
	*before = now;
	return same;
}

/* Returns when the next look may follow one that began at @start, and has just ended. */
uint64_t local_next_look(uint64_t start)
{
	return start + (1 + REST_FACTOR) * (milliseconds() - start);
}

/*
 * Looks at the local set, if that is due. @changed gets a reference to its contents if they
 * differ from those of the last look, and else NULL. Packets change a kernel set without an
 * event, so there is no other way to tell.
 */
int local_look(const struct options *options, struct watch *watch,
	       struct bloomset_contents **changed)
{
	uint64_t digest, start = milliseconds();
	struct bloomset_contents *contents;
	int err;

	*changed = NULL;
	if (start < watch->due)
		return 0;
	if (local_is_file(options->set) && local_file_is_as_before(options->set, &watch->file))
		return 0;
	err = local_fetch(options->set, &contents);
	if (err)
		return err;
	err = bloomset_contents_digest(contents, &digest);
	if (err) {
		bloomset_contents_put(contents);
		return err;
	}

	watch->due = local_next_look(start);
	watch->due = MAX(watch->due, start + options->interval);
	if (digest == watch->digest)
		bloomset_contents_put(contents);
	else
		*changed = contents;
	watch->digest = digest;
	return 0;
}

/* Calls @change with handles for the set @name and for @contents, and passes its result on. */
static int change_set(const char *name, const struct bloomset_contents *contents,
		      int (*change)(struct bloomset *set, struct bloomset *source))
{
	struct bloomset *set, *source;
	int result;

	result = bloomset_open(&set, name, 0);
	if (result)
		return result;
	result = bloomset_open_contents(&source, "the others' changes", contents);
	if (!result) {
		result = change(set, source);
		bloomset_close(source);
	}
	bloomset_close(set);
	return result;
}

static int create_like(struct bloomset *set, struct bloomset *source)
{
	const struct bloomset_opts opts = { .size = sizeof(opts), .like = source };

	return bloomset_create(set, &opts);
}

/* Creates the set @name, empty and with the parameters and seed of @like, unless it exists. */
int local_create(const char *name, const struct bloomset_contents *like)
{
	int err = change_set(name, like, create_like);

	return err == -EEXIST ? 0 : err;
}

/* Creates or replaces the set @name, with @contents. */
int local_store(const char *name, const struct bloomset_contents *contents)
{
	return change_set(name, contents, bloomset_copy);
}

static int merge_one(struct bloomset *set, struct bloomset *source)
{
	return bloomset_merge(set, &source, 1, 0);
}

/* Merges @delta into the set @name. Returns -ESTALE if the set lacks the stamp that it follows. */
int local_merge(const char *name, const struct bloomset_contents *delta)
{
	int result = change_set(name, delta, merge_one);

	if (result < 0)
		return blame_local_set(result);
	return 0;
}
