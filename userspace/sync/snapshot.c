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
	return json_pack("{sI sI sI sO sI sO sI sI}",
			 "stream", (json_int_t)common->stream,
			 "applied", (json_int_t)common->applied,
			 "position", (json_int_t)common->position,
			 "nodes", common->nodes,
			 "time", (json_int_t)common->mark.time,
			 "latest", common->mark.latest,
			 "anchor", (json_int_t)common->anchor.sequence,
			 "anchor_time", (json_int_t)common->anchor.time);
}

/* Replaces @common with what @head and @contents say. A failure leaves it alone. */
static int assemble(struct common *common, const json_t *head, struct bloomset_contents *contents)
{
	const struct bloomset_contents_info *info = bloomset_contents_info(contents);
	struct common given = {
		.contents = contents,
		.nodes = json_object_get(head, "nodes"),
		.stream = number_in(head, "stream"),
		.applied = number_in(head, "applied"),
		.position = number_in(head, "position"),
		.mark = mark_in(head),
		.anchor.sequence = number_in(head, "anchor"),
		.anchor.time = number_in(head, "anchor_time"),
	};

	if (!json_is_object(given.nodes) || !given.stream || info->delta || info->time ||
	    le64toh(info->stamp.stream) != given.stream)
		return bloomset_fail(-EBADMSG, "it is no snapshot of a shared set");
	if (!given.mark.time)
		given.mark.time = time_for_number(given.applied);
	return common_copy(common, &given);
}

/* Gives the time of the message @sequence, and leaves @time alone if the stream lacks it. */
static int fetch_time(struct link *link, uint64_t sequence, uint64_t *time)
{
	struct parcel parcel;
	int err;

	err = parcel_get(link, sequence, &parcel);
	if (parcel.sequence)
		*time = parcel.time;
	parcel_free(&parcel);
	return err;
}

/* Release 1 writes snapshots and caches without times. This takes them from the stream. */
int common_learn_times(struct link *link, struct common *common)
{
	struct mark unnamed = { .stream = common->stream };
	int err;

	if (common->anchor.time)
		return 0;
	common->anchor.sequence = common->position;
	err = fetch_time(link, common->position, &common->anchor.time);
	if (err || time_is_real(common->mark.time))
		return err;
	err = fetch_time(link, common->applied, &common->mark.time);
	if (err)
		return err;
	unnamed.time = common->mark.time;
	return mark_note_restored(&common->mark, unnamed);
}

/* Gives the number of a message after which no delta has come yet. */
static int find_end(struct link *link, uint64_t *position)
{
	uint64_t first, last;
	int err;

	err = stream_first(link, &first);
	if (err)
		return err;
	err = stream_last(link, "delta", &last);
	*position = MAX(last, first ? first - 1 : 0);
	return err;
}

/* The identity of a stream that is started for the set @like. It is kin to the set's old one. */
static uint64_t new_identity(const struct bloomset_contents *like)
{
	uint64_t old = le64toh(bloomset_contents_info(like)->stamp.stream), identity;

	if (!old)
		return random_number();
	do
		identity = (old & ~STREAM_OWN_BITS) | (random_number() & STREAM_OWN_BITS);
	while (identity == old);
	return identity;
}

/*
 * Starts the stream, or starts it anew, with a first snapshot: an empty set with the parameters
 * and seed of @like. @newest is the number of the stream's newest snapshot, or 0 if it has none.
 * If another node has sent a later one meanwhile, this one is dropped.
 */
int snapshot_start_stream(struct link *link, const struct bloomset_contents *like, uint64_t newest)
{
	struct common empty = { .stream = new_identity(like), .mark.time = BLOOMSET_TIME_START };
	struct receipt receipt;
	json_t *head;
	int err;

	err = find_end(link, &empty.position);
	if (err)
		return err;
	err = bloomset_contents_new(&empty.contents, like, empty.stream);
	if (err)
		return err;
	empty.nodes = json_object();
	empty.mark.latest = json_object();
	head = head_of(&empty);
	json_object_set_new(head, "founder", json_string(link->options->node));
	err = parcel_send(link, "snapshot", head, empty.contents, &newest, &receipt);
	common_free(&empty);
	if (!err && receipt.sequence && bloomset_contents_info(like)->stamp.stream)
		say("%s: has lost its past, and is started anew", link->stream);
	return err;
}

/* Replaces @common with the snapshot in @parcel. */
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
	if (err)
		return err;

	/* Before the first delta, the first snapshot is all that the stream can lose. */
	if (string_in(parcel->head, "founder")) {
		common->anchor.sequence = parcel->sequence;
		common->anchor.time = parcel->time;
	}
	return common_learn_times(link, common);
}

/*
 * Sends @common as a snapshot, and trims the stream to the length of its history. @after is as
 * for parcel_send().
 */
int snapshot_send(struct link *link, const struct common *common, const uint64_t *after)
{
	uint64_t history = link->options->history;
	struct receipt receipt;
	int err;

	err = parcel_send(link, "snapshot", head_of(common), common->contents, after, &receipt);
	if (err)
		return err;
	if (receipt.sequence <= history)
		return 0;

	/* The snapshot's last delta always stays, so that a node that is behind notices the gap. */
	return stream_trim(link, MIN(receipt.sequence - history, common->applied));
}

/* For a stream that is full: replaces all that came before the end of @common with a snapshot. */
int snapshot_make_room(struct link *link, const struct common *common)
{
	int err = stream_trim(link, common->applied);

	if (err)
		return err;
	return snapshot_send(link, common, NULL);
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
