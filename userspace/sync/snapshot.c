// SPDX-License-Identifier: GPL-2.0
/* The common set as a message for newcomers, and as a file that spares a restart that message. */
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common.h"

static json_t *head_of(const struct common *common)
{
	return json_pack("{sI sI sI sO}", "stream", (json_int_t)common->stream,
			 "applied", (json_int_t)common->applied,
			 "position", (json_int_t)common->position, "nodes", common->nodes);
}

/* Takes the reference to @data, and replaces @common unless it fails. */
static int assemble(struct common *common, const json_t *head, struct bs_contents *data)
{
	const struct common read = {
		data, json_object_get(head, "nodes"), number_in(head, "stream"),
		number_in(head, "applied"), number_in(head, "position"),
	};
	int err;

	if (!json_is_object(read.nodes) || !read.stream || data->delta ||
	    le64_to_cpu(data->stamp.stream) != read.stream)
		err = bs_fail_plain(-EBADMSG, "it is no snapshot of a shared set");
	else
		err = common_copy(common, &read);
	bs_contents_put(data);
	return err;
}

/* Starts the stream with an empty set, unless another node has. */
int snapshot_found(struct link *link, const struct bs_params *params)
{
	struct common empty = { .nodes = json_object(), .stream = random_number() };
	struct bs_params agreed = *params;
	struct receipt receipt;
	json_t *head;
	int err;

	/* Or each node would size its first layer for the keys at hand. */
	if (!agreed.capacity && !agreed.bits)
		agreed.capacity = BS_DEFAULT_CAPACITY;
	err = bs_contents_new(&empty.data, &agreed) ? bs_no_memory() : 0;
	if (!err) {
		empty.data->stamp.stream = cpu_to_le64(empty.stream);
		head = head_of(&empty);
		json_object_set_new(head, "founder", json_string(link->options->node));
		err = parcel_send(link, "snapshot", head, empty.data, true, &receipt);
	}
	common_free(&empty);
	return err;
}

int snapshot_open(struct link *link, const struct parcel *parcel, struct common *common)
{
	struct bs_contents *data;
	int err = parcel_open(link, parcel, &data);

	if (err)
		return err;
	err = wait_for_generation(data, parcel);
	if (err)
		bs_contents_put(data);
	return err ?: assemble(common, parcel->head, data);
}

/* The delta that it ends with always stays, so that a node that is behind notices the gap. */
int snapshot_send(struct link *link, const struct common *common)
{
	u64 history = link->options->history;
	struct receipt receipt;
	int err = parcel_send(link, "snapshot", head_of(common), common->data, false, &receipt);

	if (err || receipt.sequence <= history)
		return err;
	return stream_trim(link, min(receipt.sequence - history, common->applied));
}

static ssize_t read_file(void *file, void *to, size_t size)
{
	return fread(to, 1, size, file);
}

/* A line of JSON, and the image. A cache that is missing or damaged leaves @common alone. */
void cache_read(const char *path, struct common *common)
{
	FILE *file = fopen(path, "re");
	struct bs_contents *data;
	json_t *head;

	if (!file)
		return;
	head = json_loadf(file, JSON_DISABLE_EOF_CHECK, NULL);
	if (!head || getc(file) != '\n' ||
	    bs_read_stream(path, (struct bs_stream){ read_file, file }, &data) ||
	    assemble(common, head, data))
		say("%s: is damaged, and will be made anew", path);
	json_decref(head);
	fclose(file);
}

/* A file that is something else must not be lost to a mistyped --state. */
static bool is_replaceable(const char *path)
{
	FILE *file = fopen(path, "re");
	char start[16] = "";

	if (!file)
		return true;
	if (!fgets(start, sizeof(start), file))
		*start = 0;
	fclose(file);
	return !*start || !strncmp(start, "{\"stream\"", 9) || strstr(basename((char *)path), ".sync");
}

int cache_write(const char *path, const struct common *common)
{
	char fresh[PATH_MAX + 8];
	json_t *head;
	int fd, err;

	if (!is_replaceable(path))
		return bs_fail(-EEXIST, "%s: is not a cache of bloomsync, and is left alone", path);
	snprintf(fresh, sizeof(fresh), "%s", path);
	mkdir(dirname(fresh), 0700);
	snprintf(fresh, sizeof(fresh), "%s.XXXXXX", path);
	fd = mkostemp(fresh, O_CLOEXEC);
	if (fd < 0)
		return bs_fail_errno(path, "write");
	head = head_of(common);
	err = json_dumpfd(head, fd, JSON_COMPACT) || bs_write_all(fd, "\n", 1) ||
	      bs_write_image(fd, common->data) || rename(fresh, path);
	if (err) {
		err = bs_fail_errno(path, "write");
		unlink(fresh);
	}
	json_decref(head);
	close(fd);
	return err;
}
