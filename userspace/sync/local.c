// SPDX-License-Identifier: GPL-2.0
/* Reading, watching and changing the set on this machine, in the kernel or in a file. */
#include "local.h"

/* After a look, rest so many times as long: a large set then takes a fifth of the time. */
#define REST_FACTOR 4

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

/* Whether @name is a file that has not changed since the state @before, which this updates. */
static bool file_is_as_before(const char *name, struct stat *before)
{
	struct bloomset *set = NULL;
	struct stat now = {};
	bool same;

	same = !bloomset_open(&set, name, 0) && bloomset_is_file(set) && !stat(name, &now) &&
	       now.st_ino == before->st_ino && now.st_ctim.tv_sec == before->st_ctim.tv_sec &&
	       now.st_ctim.tv_nsec == before->st_ctim.tv_nsec;
	bloomset_close(set);
	*before = now;
	return same;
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
	uint64_t took;
	int err;

	*changed = NULL;
	if (start < watch->due || file_is_as_before(options->set, &watch->file))
		return 0;
	err = local_fetch(options->set, &contents);
	if (err)
		return err;
	err = bloomset_contents_digest(contents, &digest);
	if (err) {
		bloomset_contents_put(contents);
		return err;
	}

	took = milliseconds() - start;
	watch->due = start + MAX(options->interval, (1 + REST_FACTOR) * took);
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
