// SPDX-License-Identifier: GPL-2.0
/*
 * backup and restore. A directory has an image for each set, and a manifest of
 * the sets and their hooks, as "list -j" prints them. No image is ever removed.
 */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "describe.h"

#define MANIFEST "sets.json"

/* Copies the kernel set to its image. Returns 0 or a negative errno. */
static int save_image(struct bloomset *set, struct bloomset *image)
{
	enum bloomset_type type;
	enum bloomset_key key;
	int err;

	err = bloomset_kind(set, &type, &key);
	if (err)
		return err;
	return bloomset_copy(image, set);
}

/* Makes the kernel set from its image, unless it exists. Returns 0 or a negative errno. */
static int load_image_if_missing(struct bloomset *set, struct bloomset *image)
{
	enum bloomset_type type;
	enum bloomset_key key;
	int err;

	err = bloomset_kind(set, &type, &key);
	if (err != -ENOENT)
		return err;
	return bloomset_copy(set, image);
}

/* Opens the kernel set @name and its image in @directory, and calls @copy with the two. */
static int copy_set(const char *directory, const char *name,
		    int (*copy)(struct bloomset *set, struct bloomset *image))
{
	struct bloomset *set = NULL, *image = NULL;
	char path[PATH_MAX];
	int err;

	snprintf(path, sizeof(path), "%s/%s.bloom", directory, name);
	err = bloomset_open(&set, name, BLOOMSET_OPEN_KERNEL);
	if (!err)
		err = bloomset_open(&image, path, 0);
	if (!err)
		err = copy(set, image);
	bloomset_close(set);
	bloomset_close(image);
	return fail_on_error(err);
}

/* Replaces the manifest in one step. Returns false, with errno set, if that fails. */
static bool write_manifest(int directory, const json_t *sets)
{
	int fd = openat(directory, MANIFEST ".new", O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
	bool written;

	if (fd < 0)
		return false;
	written = !json_dumpfd(sets, fd, JSON_INDENT(1)) && !fsync(fd);
	close(fd);
	if (!written)
		return false;
	if (renameat(directory, MANIFEST ".new", directory, MANIFEST))
		return false;
	return !fsync(directory);
}

/*
 * Returns the manifest, or NULL. If the file cannot be opened, errno says why. If it is no valid
 * JSON, errno is 0 and @error, which may be NULL, says what is wrong.
 */
static json_t *read_manifest(int directory, json_error_t *error)
{
	int fd = openat(directory, MANIFEST, O_RDONLY | O_CLOEXEC);
	json_t *sets;

	if (fd < 0)
		return NULL;
	sets = json_loadfd(fd, 0, error);
	close(fd);
	errno = 0;
	return sets;
}

/*
 * Returns whether the module of release 1 has described @set. That module may be running
 * although the programs are later ones, from an upgrade until the next boot.
 */
static bool is_of_release_1(const json_t *set)
{
	return !json_object_get(set, "spare_bytes");
}

/*
 * Gives @set those hooks from the earlier backup whose devices do not exist. The module of
 * release 1 removes a hook when its device goes, and at shutdown bridges go before the last
 * backup is made. Their hooks would otherwise be lost at each reboot.
 */
static void keep_hooks_without_device(json_t *set, const json_t *earlier_sets)
{
	json_t *earlier, *hook;
	size_t i, j;

	json_array_foreach(earlier_sets, i, earlier) {
		if (strcmp(text(earlier, "name") ?: "", text(set, "name")))
			continue;
		json_array_foreach(json_object_get(earlier, "hooks"), j, hook)
			if (text(hook, "dev") && !if_nametoindex(text(hook, "dev")))
				json_array_append(json_object_get(set, "hooks"), hook);
	}
}

/*
 * Writes each kernel set's image and the manifest, which it leaves in @sets for the caller to
 * free. A set that cannot be written keeps its last image, and does not stop the others.
 */
static int write_backup(const char *path, int directory, json_t **sets)
{
	json_t *set, *earlier;
	int status = 0;
	size_t i;

	*sets = or_exit(json_array());
	if (fail_on_error(collect_sets(NULL, *sets)))
		return EXIT_ERROR;
	earlier = read_manifest(directory, NULL);
	json_array_foreach(*sets, i, set) {
		if (is_of_release_1(set))
			keep_hooks_without_device(set, earlier);
		status |= copy_set(path, text(set, "name"), save_image);
	}
	json_decref(earlier);
	if (!write_manifest(directory, *sets))
		return fail("%s/" MANIFEST ": cannot write: %s", path, strerror(errno));
	return status;
}

/* Attaches the set @name as the manifest's @hook says. It is no error if the hook is there. */
static int attach_again(const char *name, const json_t *hook)
{
	struct bloomset_hook_opts opts = {
		.size = sizeof(opts),
		.mark = count(hook, "mark"),
		.mask = count(hook, "mask"),
		.priority = count(hook, "priority"),
		.has_priority = true,
		.match_unknown = flag(hook, "match_unknown"),
		.dev = text(hook, "dev"),
		.min_count = count(hook, "min_count"),
		.add = flag(hook, "add"),
		.since = count(hook, "since"),
		.wait = true,
	};
	struct bloomset *set = NULL;
	int err;

	if (!parse_name(hook_names, text(hook, "hook") ?: "", &opts.hook) ||
	    !parse_name(field_names, text(hook, "field") ?: "", &opts.field) ||
	    !parse_name(action_names, text(hook, "action") ?: "", &opts.action))
		return fail("%s: " MANIFEST " has a hook that this program does not know", name);
	err = bloomset_open(&set, name, BLOOMSET_OPEN_KERNEL);
	if (!err)
		err = bloomset_attach(set, &opts);
	/* The module of release 1 refuses "since" and "wait", so try once more without them. */
	if (err == -EINVAL && set) {
		opts.since = 0;
		opts.wait = false;
		err = bloomset_attach(set, &opts);
	}
	bloomset_close(set);
	if (err == -ENODEV)
		note("warning: %s is not attached to %s, which does not exist; restore again later",
		     name, opts.dev);
	if (err == -ENODEV || err == -EEXIST)
		return 0;
	return fail_on_error(err);
}

static int restore_set(const char *path, const json_t *set)
{
	const char *name = text(set, "name");
	int status = 0;
	json_t *hook;
	size_t i;

	if (!name)
		return fail("%s/" MANIFEST ": a set has no name", path);
	if (copy_set(path, name, load_image_if_missing))
		return EXIT_ERROR;
	json_array_foreach(json_object_get(set, "hooks"), i, hook)
		status |= attach_again(name, hook);
	return status;
}

/*
 * Restores each set of the manifest, which it leaves in @sets for the caller to free. A set that
 * fails does not stop the others.
 */
static int restore_backup(const char *path, int directory, json_t **sets)
{
	json_error_t error;
	int status = 0;
	json_t *set;
	size_t i;

	*sets = read_manifest(directory, &error);
	if (!*sets && errno == ENOENT) {
		note("%s: has no backup yet", path);
		return 0;
	}
	if (!*sets && errno)
		return fail("%s/" MANIFEST ": cannot open: %s", path, strerror(errno));
	if (!json_is_array(*sets))
		return fail("%s/" MANIFEST ": is damaged: %s; 'bloomctl load' takes each image",
			    path, *sets ? "it is no array" : error.text);
	json_array_foreach(*sets, i, set)
		status |= restore_set(path, set);
	return status;
}

/* Calls @work on the command's directory, under a lock that keeps out other such commands. */
static int with_locked_directory(const struct args *args,
				 int (*work)(const char *path, int directory, json_t **sets))
{
	const char *path = *args->operands.at;
	int status, directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	json_t *sets = NULL;

	if (directory < 0)
		return fail("%s: cannot open: %s", path, strerror(errno));
	flock(directory, LOCK_EX);
	status = work(path, directory, &sets);
	close(directory);
	json_decref(sets);
	if (status)
		return status;
	return report_done(args);
}

static int backup(const struct args *args, struct bloomset *unused)
{
	if (mkdir(*args->operands.at, 0700) && errno != EEXIST)
		return fail("%s: cannot create: %s", *args->operands.at, strerror(errno));
	return with_locked_directory(args, write_backup);
}

static int restore(const struct args *args, struct bloomset *unused)
{
	return with_locked_directory(args, restore_backup);
}

const struct command cmd_backup = {
	.name = "backup",
	.operands = "DIR",
	.min_operands = 1,
	.max_operands = 1,
	.run = backup,
	.purpose = "save all kernel sets and their hooks in a directory",
	.examples =
		"  bloomctl backup /var/lib/bloomset",
};

const struct command cmd_restore = {
	.name = "restore",
	.operands = "DIR",
	.min_operands = 1,
	.max_operands = 1,
	.run = restore,
	.purpose = "bring back the sets and hooks of a backup that the kernel lacks",
	.examples =
		"  bloomctl restore /var/lib/bloomset",
};
