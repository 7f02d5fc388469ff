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

/* Copies the kernel set @name to its image, or back. */
static int copy_set(const char *directory, const char *name, bool back)
{
	struct bloomset *set = NULL, *file = NULL;
	enum bloomset_type type;
	enum bloomset_key key;
	char path[PATH_MAX];
	int err;

	snprintf(path, sizeof(path), "%s/%s.bloom", directory, name);
	err = bloomset_open(&set, name, BLOOMSET_OPEN_KERNEL) ?: bloomset_open(&file, path, 0) ?:
	      bloomset_kind(set, &type, &key);
	if (back)
		err = err == -ENOENT ? bloomset_copy(set, file) : err;
	else
		err = err ?: bloomset_copy(file, set);
	bloomset_close(set);
	bloomset_close(file);
	return check(err);
}

static int write_manifest(int directory, const json_t *sets)
{
	int fd = openat(directory, MANIFEST ".new", O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
	int err = fd < 0 || json_dumpfd(sets, fd, JSON_INDENT(1)) || fsync(fd);

	if (fd >= 0)
		close(fd);
	return err || renameat(directory, MANIFEST ".new", directory, MANIFEST) || fsync(directory);
}

/* NULL, with errno, if it cannot be opened; and with @error if it is damaged. */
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

/* An upgrade leaves the module of release 1 running until the next boot. */
static bool is_of_release_1(const json_t *set)
{
	return !json_object_get(set, "spare_bytes");
}

/* There a hook goes with its device, and at shutdown bridges go before the last backup. */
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

/* A set that cannot be written keeps its last image, and does not stop the others. */
static int back_up(const char *path, int directory, json_t **sets)
{
	json_t *set, *earlier;
	int status = 0;
	size_t i;

	*sets = need(json_array());
	if (check(collect_sets(NULL, *sets)))
		return EXIT_ERROR;
	earlier = read_manifest(directory, NULL);
	json_array_foreach(*sets, i, set) {
		if (is_of_release_1(set))
			keep_hooks_without_device(set, earlier);
		status |= copy_set(path, text(set, "name"), false);
	}
	json_decref(earlier);
	if (write_manifest(directory, *sets))
		return fail("%s/" MANIFEST ": cannot write: %s", path, strerror(errno));
	return status;
}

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
	err = bloomset_open(&set, name, BLOOMSET_OPEN_KERNEL) ?: bloomset_attach(set, &opts);
	/* The module of release 1 takes neither of these. */
	if (err == -EINVAL && set) {
		opts.since = 0;
		opts.wait = false;
		err = bloomset_attach(set, &opts);
	}
	bloomset_close(set);
	if (err == -ENODEV)
		note("warning: %s is not attached to %s, which does not exist; restore again later",
		     name, opts.dev);
	return err == -ENODEV || err == -EEXIST ? 0 : check(err);
}

static int restore_set(const char *path, const json_t *set)
{
	const char *name = text(set, "name");
	int status = 0;
	json_t *hook;
	size_t i;

	if (!name)
		return fail("%s/" MANIFEST ": a set has no name", path);
	if (copy_set(path, name, true))
		return EXIT_ERROR;
	json_array_foreach(json_object_get(set, "hooks"), i, hook)
		status |= attach_again(name, hook);
	return status;
}

static int bring_back(const char *path, int directory, json_t **sets)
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

static int in_directory(const struct args *args,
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
	return status ?: report_done(args);
}

static int backup(const struct args *args, struct bloomset *unused)
{
	if (mkdir(*args->operands.at, 0700) && errno != EEXIST)
		return fail("%s: cannot create: %s", *args->operands.at, strerror(errno));
	return in_directory(args, back_up);
}

static int restore(const struct args *args, struct bloomset *unused)
{
	return in_directory(args, bring_back);
}

const struct command cmd_backup = {
	"backup", "DIR", 1, 1, 0, backup,
	"save all kernel sets and their hooks in a directory",
	"  bloomctl backup /var/lib/bloomset",
};

const struct command cmd_restore = {
	"restore", "DIR", 1, 1, 0, restore,
	"bring back the sets and hooks of a backup that the kernel lacks",
	"  bloomctl restore /var/lib/bloomset",
};
