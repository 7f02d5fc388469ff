// SPDX-License-Identifier: GPL-2.0
/*
 * Keeping the common set whole. A snapshot is a parcel with it, from which newcomers start.
 * The cache is a file with it, which spares a restart that parcel: a line of JSON that is
 * like a snapshot's head, and then the image.
 */
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common.h"

/* Every cache starts with this. */
#define CACHE_START "{\"stream\""

/* Returns a JSON object with all of @common but its contents, or NULL if there is no memory. */
static json_t *head_of(const struct common *common)
{
	return json_pack("{sI sI sI sO}",
			 "stream", (json_int_t)common->stream,
			 "applied", (json_int_t)common->applied,
			 "position", (json_int_t)common->position,
			 "nodes", common->nodes);
}

/* Replaces @common with what @head and @contents say. A failure leaves it alone. */
static int assemble(struct common *common, const json_t *head, struct bloomset_contents *contents)
{
	const struct bloomset_contents_info *info = bloomset_contents_info(contents);
	const struct common given = {
		.contents = contents,
		.nodes = json_object_get(head, "nodes"),
		.stream = number_in(head, "stream"),
		.applied = number_in(head, "applied"),
		.position = number_in(head, "position"),
	};

	if (!json_is_object(given.nodes) || !given.stream || info->delta ||
	    le64toh(info->stamp.stream) != given.stream)
		return bloomset_fail(-EBADMSG, "it is no snapshot of a shared set");
	return common_copy(common, &given);
}

/*
 * Sends the stream's first snapshot: an empty set with the parameters and seed of @like.
 * If another node has been faster, that node's snapshot stays the only one.
 */
int snapshot_start_stream(struct link *link, const struct bloomset_contents *like)
{
	struct common empty = { .stream = random_number() };
	struct receipt receipt;
	json_t *head;
	int err;

	err = bloomset_contents_new(&empty.contents, like, empty.stream);
	if (err)
		return err;
	empty.nodes = json_object();
	head = head_of(&empty);
	json_object_set_new(head, "founder", json_string(link->options->node));
	err = parcel_send(link, "snapshot", head, empty.contents, &(uint64_t){ 0 }, &receipt);
	common_free(&empty);
	return err;
}

/* Replaces @common with the snapshot in @parcel. A failure leaves it alone. */
int snapshot_open(struct link *link, const struct parcel *parcel, struct common *common)
{
	struct bloomset_contents *contents;
	int err;

	err = parcel_open(link, parcel, &contents);
	if (err)
		return err;
	err = wait_for_generation(contents, parcel);
	if (!err)
		err = assemble(common, parcel->head, contents);
	bloomset_contents_put(contents);
	return err;
}

/* Sends @common as a snapshot, and trims the stream to the length of its history. */
int snapshot_send(struct link *link, const struct common *common)
{
	uint64_t history = link->options->history;
	struct receipt receipt;
	int err;

	err = parcel_send(link, "snapshot", head_of(common), common->contents, NULL, &receipt);
	if (err)
		return err;
	if (receipt.sequence <= history)
		return 0;

	/* The snapshot's last delta always stays, so that a node that is behind notices the gap. */
	return stream_trim(link, MIN(receipt.sequence - history, common->applied));
}

static ssize_t read_file(void *file, void *to, size_t size)
{
	return fread(to, 1, size, file);
}

/* Replaces @common with the cache in @file, and returns true; or false, if that is damaged. */
static bool parse_cache(FILE *file, struct common *common)
{
	json_t *head = json_loadf(file, JSON_DISABLE_EOF_CHECK, NULL);
	struct bloomset_contents *contents = NULL;
	bool whole = false;

	if (head && getc(file) == '\n' && !bloomset_contents_read(&contents, read_file, file))
		whole = !assemble(common, head, contents);
	bloomset_contents_put(contents);
	json_decref(head);
	return whole;
}

/* Replaces @common with the cache at @path. One that is missing or damaged leaves it alone. */
void cache_read(const char *path, struct common *common)
{
	FILE *file = fopen(path, "re");

	if (!file)
		return;
	if (!parse_cache(file, common))
		say("%s: is damaged, and will be made anew", path);
	fclose(file);
}

/* Whether @path is missing, empty or a cache. Other files must survive a mistyped --state. */
static bool is_replaceable(const char *path)
{
	FILE *file = fopen(path, "re");
	char start[16] = "";

	if (!file)
		return true;
	if (!fgets(start, sizeof(start), file))
		*start = 0;
	fclose(file);
	return !*start || !strncmp(start, CACHE_START, strlen(CACHE_START)) ||
	       strstr(basename((char *)path), ".sync");
}

/* Writes all @size bytes to the descriptor at @context. Returns 0, or -1 and sets errno. */
static int write_bytes(void *context, const void *bytes, size_t size)
{
	const int *fd = context;
	const char *at = bytes;

	while (size) {
		ssize_t done = TEMP_FAILURE_RETRY(write(*fd, at, size));

		if (done < 0)
			return -1;
		at += done;
		size -= done;
	}
	return 0;
}

/* Writes @common to @fd as a cache. Returns 0, or nonzero and sets errno. */
static int fill_cache(int fd, const struct common *common)
{
	json_t *head = head_of(common);
	int err;

	err = json_dumpfd(head, fd, JSON_COMPACT);
	json_decref(head);
	if (err)
		return err;
	err = write_bytes(&fd, "\n", 1);
	if (err)
		return err;
	return bloomset_contents_write(common->contents, write_bytes, &fd);
}

/* Creates or replaces the cache at @path in one step. Creates its directory too. */
int cache_write(const char *path, const struct common *common)
{
	char directory[PATH_MAX + 8], temporary[PATH_MAX + 8];
	int fd, err = 0;

	if (!is_replaceable(path))
		return bloomset_fail(-EEXIST, "%s: is not a cache of bloomsync, and is left alone",
				     path);
	snprintf(directory, sizeof(directory), "%s", path);
	mkdir(dirname(directory), 0700);

	snprintf(temporary, sizeof(temporary), "%s.XXXXXX", path);
	fd = mkostemp(temporary, O_CLOEXEC);
	if (fd < 0)
		return fail_errno(path, "write");
	if (fill_cache(fd, common) || rename(temporary, path)) {
		err = fail_errno(path, "write");
		unlink(temporary);
	}
	close(fd);
	return err;
}
