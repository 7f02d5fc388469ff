// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "error.h"
#include "replace.h"

/*
 * Opens and locks the file that now has @name; @fd is -1 if there is none.
 * Whoever held the lock before has probably put another file in its place.
 */
int bs_lock_file(const char *name, int *fd)
{
	for (;;) {
		struct stat held, named;

		*fd = open(name, O_RDONLY | O_CLOEXEC);
		if (*fd < 0)
			return errno == ENOENT ? 0 : bs_fail_errno(name, "open");
		if (TEMP_FAILURE_RETRY(flock(*fd, LOCK_EX)) || fstat(*fd, &held)) {
			int err = bs_fail_errno(name, "lock");

			close(*fd);
			*fd = -1;
			return err;
		}
		if (!stat(name, &named) && held.st_dev == named.st_dev &&
		    held.st_ino == named.st_ino)
			return 0;
		close(*fd);
	}
}

static const char *directory_of(const char *path, char copy[PATH_MAX])
{
	snprintf(copy, PATH_MAX, "%s", path);
	return dirname(copy);
}

static void sync_directory(const char *path)
{
	char copy[PATH_MAX];
	int fd = open(directory_of(path, copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (fd >= 0) {
		fsync(fd);
		close(fd);
	}
}

/* Like renameat2(), and durable. Returns -1 and sets errno. */
int bs_rename_file(const char *from, const char *to, unsigned int flags)
{
	int err = renameat2(AT_FDCWD, from, AT_FDCWD, to, flags);

	/* For file systems that have no flags, such as NFS. */
	if (err && errno == EINVAL && flags == RENAME_NOREPLACE)
		err = link(from, to) ?: unlink(from);
	if (!err)
		sync_directory(to);
	return err;
}

/* A new file is private, since it has the seed. A replaced one stays as it was given out. */
static int fill(int fd, int old, const struct bs_contents *data)
{
	struct stat before;

	if (old >= 0 && !fstat(old, &before)) {
		if (fchown(fd, before.st_uid, before.st_gid) && fchown(fd, -1, before.st_gid))
			before.st_mode &= ~0070;
		fchmod(fd, before.st_mode & ACCESSPERMS);
	}
	return bs_write_image(fd, data) ?: fsync(fd);
}

/* Where it can, the file gets its name only when it is whole, so a kill leaves nothing. */
static int write_new(const char *directory, const char *path, int old, const struct bs_contents *data)
{
	int err, fd = -1;
	char self[32];

	if (!access("/proc/self/fd", X_OK))
		fd = open(directory, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600);
	if (fd >= 0) {
		snprintf(self, sizeof(self), "/proc/self/fd/%d", fd);
		err = fill(fd, old, data) ?: linkat(AT_FDCWD, self, AT_FDCWD, path,
						    AT_SYMLINK_FOLLOW);
	} else {
		fd = open(path, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0600);
		if (fd < 0)
			return -1;
		err = fill(fd, old, data);
	}
	return close(fd) ?: err;
}

/*
 * @old is from bs_lock_file(). If that found no file and there is one now,
 * this fails with -EEXIST. A symbolic link stays, and its target is replaced.
 */
int bs_replace_file(const char *name, int old, const struct bs_contents *data)
{
	char target[PATH_MAX], copy[PATH_MAX], fresh[PATH_MAX + 32];
	const char *path = realpath(name, target) ?: name;
	const char *directory = directory_of(path, copy);
	struct stat link;
	int err = 0;

	if (path == name && !lstat(name, &link) && S_ISLNK(link.st_mode))
		return bs_fail(-ELOOP, "%s: is a link to a file that does not exist", name);
	snprintf(fresh, sizeof(fresh), "%s/.bloomset.%08x%08x", directory, arc4random(),
		 arc4random());
	if (write_new(directory, fresh, old, data) ||
	    bs_rename_file(fresh, path, old < 0 ? RENAME_NOREPLACE : 0)) {
		err = bs_fail_errno(name, "write");
		unlink(fresh);
	}
	return err;
}
