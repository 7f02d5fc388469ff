// SPDX-License-Identifier: GPL-2.0
/*
 * Reading a file or pipe that may be packed. The first bytes of each layer tell the next:
 *
 *   file or pipe  ->  gzip.c, if it is gzip  ->  libarchive, if it is another archive  ->  bytes
 */
#include <archive.h>
#include <archive_entry.h>
#include <fcntl.h>
#include <linux/minmax.h>
#include <stdio.h>
#include <unistd.h>

#include "failure.h"
#include "gzip.h"
#include "input.h"

/* Beyond so many bytes, text may be at most so many times as large as its archive. */
#define FREE_BYTES	(256 << 20)
#define MAX_RATIO	500

#define MAGIC(at, text) { .offset = (at), .len = sizeof(text) - 1, .bytes = (text) }

/* libarchive sees only these, so that it never takes a text for an archive. */
static const struct {
	size_t offset, len;
	const char *bytes;
} magics[] = {
	MAGIC(0, "\x1f\x8b"),		/* gzip within gzip */
	MAGIC(4, "1AY&SY"),		/* bzip2 */
	MAGIC(4, "\x17\x72\x45\x38"),	/* bzip2 of nothing */
	MAGIC(0, "\xfd\x37zXZ"),
	MAGIC(0, "\x28\xb5\x2f\xfd"),	/* zstd */
	MAGIC(0, "\x04\x22\x4d\x18"),	/* lz4 */
	MAGIC(0, "PK\3\4"),
	MAGIC(0, "7z\xbc\xaf"),
	MAGIC(257, "ustar\0"),
	MAGIC(257, "ustar  \0"),
};

static bool is_archive(struct span head)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(magics); i++)
		if (head.len >= magics[i].offset + magics[i].len &&
		    !memcmp(head.at + magics[i].offset, magics[i].bytes, magics[i].len))
			return true;
	return false;
}

/* Reports why libarchive has failed, unless that was a read of ours, which has said why. */
static int broken_archive(const struct bl_input *input)
{
	if (input->failure)
		return input->failure;
	return bloomset_fail(-EBADMSG, BL_DAMAGED, input->path,
			     archive_error_string(input->archive) ?: "it ends too soon");
}

/* Passes on what a read of an archive @got, unless that makes it too much. */
static ssize_t within_ratio(struct bl_input *input, ssize_t got)
{
	u64 packed = input->gzip ? bl_gzip_packed(input->gzip) :
				   (u64)archive_filter_bytes(input->archive, -1);

	input->unpacked += input->image || got < 0 ? 0 : got;
	if (got > 0 && input->unpacked > FREE_BYTES && input->unpacked > MAX_RATIO * packed)
		return bloomset_fail(-EFBIG, "%s: unpacks to more than 256 MiB and 500 times its size; unpack it yourself if that is right",
				     input->path);
	return got;
}

/* Reads from the layer below libarchive: from gzip if there is that, or else from the file. */
static ssize_t read_raw(struct bl_input *input, void *to, size_t size)
{
	ssize_t got;

	if (input->gzip)
		return bl_gzip_read(input->gzip, to, size);
	got = TEMP_FAILURE_RETRY(read(input->fd, to, size));
	return got < 0 ? bl_fail_errno(input->path, "read") : got;
}

/* Reads the bytes of the present file that follow its head, through all layers. */
static ssize_t read_more(struct bl_input *input, void *to, size_t size)
{
	ssize_t got;

	if (input->archive) {
		got = archive_read_data(input->archive, to, size);
		return got < 0 ? broken_archive(input) : within_ratio(input, got);
	}
	got = read_raw(input, to, size);
	return input->gzip ? within_ratio(input, got) : got;
}

/* Reads enough for any magic, but not past a line of text: a pipe may wait for our answer. */
static int read_head(struct bl_input *input)
{
	struct span *head = &input->head;
	ssize_t got;

	*head = span_at(input->head_bytes, 0);
	do {
		got = read_more(input, input->head_bytes + head->len,
				sizeof(input->head_bytes) - head->len);
		head->len += max_t(ssize_t, got, 0);
	} while (got > 0 && head->len < sizeof(input->head_bytes) &&
		 head->at[head->len - 1] != '\n');
	return min_t(ssize_t, got, 0);
}

static la_ssize_t feed_archive(struct archive *archive, void *context, const void **bytes)
{
	struct bl_input *input = context;
	ssize_t got = input->raw_len;

	*bytes = input->raw_bytes;
	input->raw_len = 0;
	if (!got)
		got = read_raw(input, input->raw_bytes, sizeof(input->raw_bytes));
	if (got >= 0)
		return got;
	input->failure = got;
	return ARCHIVE_FATAL;
}

static int open_archive(struct bl_input *input)
{
	struct archive *archive = archive_read_new();
	int result;

	if (!archive)
		return bl_no_memory();
	input->archive = archive;
	archive_read_support_filter_gzip(archive);
	archive_read_support_filter_bzip2(archive);
	archive_read_support_filter_xz(archive);
	archive_read_support_filter_zstd(archive);
	archive_read_support_filter_lz4(archive);
	archive_read_support_format_tar(archive);
	archive_read_support_format_zip(archive);
	archive_read_support_format_7zip(archive);
	archive_read_support_format_raw(archive);
	archive_read_support_format_empty(archive);

	/* 7-Zip needs to seek. */
	if (!input->gzip && lseek(input->fd, 0, SEEK_CUR) == (off_t)input->head.len) {
		lseek(input->fd, 0, SEEK_SET);
		result = archive_read_open_fd(archive, input->fd, sizeof(input->raw_bytes));
	} else {
		input->raw_len = input->head.len;
		memcpy(input->raw_bytes, input->head.at, input->head.len);
		result = archive_read_open(archive, input, NULL, feed_archive, NULL);
	}
	return result == ARCHIVE_OK ? 0 : broken_archive(input);
}

/*
 * Opens the file @path, or standard input for "-". Returns 0 or a negative errno; the caller
 * calls bl_input_close() in both cases.
 */
int bl_input_open(struct bl_input *input, const char *path)
{
	bool standard = !strcmp(path, "-");
	int err;

	input->path = standard ? "standard input" : path;
	input->fd = standard ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
	if (input->fd < 0)
		return bl_fail_errno(input->path, "open");
	snprintf(input->name, sizeof(input->name), "%s", input->path);
	err = read_head(input);
	if (err)
		return err;
	if (bl_is_gzip(input->head)) {
		err = bl_gzip_open(&input->gzip, input->fd, input->path, input->head);
		if (err)
			return err;
		err = read_head(input);
		if (err)
			return err;
	}
	return is_archive(input->head) ? open_archive(input) : 0;
}

/*
 * Whether @entry is a file to read. macOS packs a file of attributes, "._NAME", beside each
 * real one.
 */
static bool is_list(struct archive_entry *entry)
{
	const char *name = archive_entry_pathname(entry) ?: "";

	return archive_entry_filetype(entry) == AE_IFREG && strncmp(basename(name), "._", 2);
}

/*
 * Reads what is left of a gzip file, so that its CRC is checked. A reader of tar or of an image
 * stops before that. Returns 0 or a negative errno.
 */
static int check_to_end(struct bl_input *input)
{
	ssize_t got;

	if (input->failure || !input->gzip)
		return input->failure;
	do {
		got = read_raw(input, input->raw_bytes, sizeof(input->raw_bytes));
		got = within_ratio(input, got);
	} while (got > 0);
	return got;
}

/*
 * Goes to the first or the next file, and reads its head. Returns 1, 0 if there is no further
 * file, or a negative errno.
 */
int bl_input_next(struct bl_input *input)
{
	struct archive_entry *entry;
	bool first = !input->started;
	int result;

	input->started = true;
	input->image = false;
	if (!input->archive)
		return first ? 1 : check_to_end(input);
	do {
		result = archive_read_next_header(input->archive, &entry);
		if (result == ARCHIVE_EOF)
			return check_to_end(input);
		if (result < ARCHIVE_WARN)
			return broken_archive(input);
	} while (!is_list(entry));

	if (archive_format(input->archive) != ARCHIVE_FORMAT_RAW)
		snprintf(input->name, sizeof(input->name), "%s(%s)", input->path,
			 archive_entry_pathname(entry) ?: "?");
	else if (archive_filter_code(input->archive, 0) == ARCHIVE_FILTER_NONE)
		return broken_archive(input);
	result = read_head(input);
	return result < 0 ? result : 1;
}

/*
 * Reads up to @size bytes of the present file. @context is the struct bl_input, so that the
 * library can read an image through this. Returns their number, 0 at the end, or a negative
 * errno.
 */
ssize_t bl_input_read(void *context, void *to, size_t size)
{
	struct bl_input *input = context;
	ssize_t got;

	if (input->head.len) {
		got = min(size, input->head.len);
		memcpy(to, input->head.at, got);
		input->head = span_from(input->head, got);
	} else {
		got = read_more(input, to, size);
	}
	input->size += max_t(ssize_t, got, 0);
	if (input->max_size && input->size > input->max_size)
		return bloomset_fail(-EFBIG,
				     "%s: is larger than the %llu bytes that --max-size allows",
				     input->path, input->max_size);
	return got;
}

/* Closes the file, and frees what unpacked it. */
void bl_input_close(struct bl_input *input)
{
	if (input->archive)
		archive_read_free(input->archive);
	bl_gzip_close(input->gzip);
	if (input->fd >= 0)
		close(input->fd);
}
