// SPDX-License-Identifier: GPL-2.0
/*
 * Replacing a file so that neither a crash nor a second writer loses anything. A writer locks
 * the old file, writes a new one beside it, and renames that over the old. A reader so sees
 * one or the other, and never a part.
 */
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
 * Opens the file @name, waits for its lock, and gives the descriptor, whose closing unlocks it.
 * @fd is -1 after a failure, and also if there is no such file, which is no failure.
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
		/* Whoever held the lock before has put another file in this one's place. */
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

/* Gives a file a name that must not be taken, on a file system without flags, such as NFS. */
static int rename_by_link(const char *from, const char *to)
{
	if (link(from, to))
		return -1;
	return unlink(from);
}

/*
 * Renames a file, with the @flags of renameat2(), so that the new name outlasts a crash.
 * Returns 0, or -1 and sets errno.
 */
int bs_rename_file(const char *from, const char *to, unsigned int flags)
{
	int err = renameat2(AT_FDCWD, from, AT_FDCWD, to, flags);

	if (err && errno == EINVAL && flags == RENAME_NOREPLACE)
		err = rename_by_link(from, to);
	if (err)
		return err;
	sync_directory(to);
	return 0;
}

/* Gives @fd the owner and mode of @old. If its group cannot be kept, the group gets no access. */
static void copy_access(int fd, int old)
{
	struct stat before;

	if (fstat(old, &before))
		return;
	if (fchown(fd, before.st_uid, before.st_gid) && fchown(fd, -1, before.st_gid))
		before.st_mode &= ~0070;
	fchmod(fd, before.st_mode & ACCESSPERMS);
}

/* Writes @contents to @fd, and on to the disk. Returns 0, or -1 and sets errno. */
static int fill_file(int fd, int old, const struct bs_contents *contents)
{
	/* A first file stays private, since it has the seed. A successor is open as it was. */
	if (old >= 0)
		copy_access(fd, old);
	if (bs_write_image(fd, contents))
		return -1;
	return fsync(fd);
}

/* Gives the file @fd, which has no name yet, the name @path. Returns 0, or -1 and sets errno. */
static int name_file(int fd, const char *path)
{
	char self[32];

	snprintf(self, sizeof(self), "/proc/self/fd/%d", fd);
	return linkat(AT_FDCWD, self, AT_FDCWD, path, AT_SYMLINK_FOLLOW);
}

/*
 * Makes the file @path in @directory, with @contents. Where the system allows, the file gets its
 * name only when it is whole, so that a kill leaves nothing. Returns 0, or -1 and sets errno.
 */
static int write_new_file(const char *directory, const char *path, int old,
			  const struct bs_contents *contents)
{
	bool nameless;
	int err, fd = -1;

	if (!access("/proc/self/fd", X_OK))
		fd = open(directory, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600);
	nameless = fd >= 0;
	if (!nameless)
		fd = open(path, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0600);
	if (fd < 0)
		return -1;

	err = fill_file(fd, old, contents);
	if (!err && nameless)
		err = name_file(fd, path);
	if (close(fd))
		return -1;
	return err;
}

/*
 * Creates or replaces the file @name, with the image of @contents. @old is the descriptor from
 * bs_lock_file(). If that found no file and there is one by now, this returns -EEXIST. A symbolic
 * link stays, and its target is replaced.
 */
int bs_replace_file(const char *name, int old, const struct bs_contents *contents)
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
	if (write_new_file(directory, fresh, old, contents) ||
	    bs_rename_file(fresh, path, old < 0 ? RENAME_NOREPLACE : 0)) {
		err = bs_fail_errno(name, "write");
		unlink(fresh);
	}
	return err;
}
