// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "error.h"
#include "io.h"
#include "kernel/core/image/image.h"

int bs_write_all(int fd, const void *bytes, size_t size)
{
	const u8 *at = bytes;

	while (size) {
		ssize_t done = TEMP_FAILURE_RETRY(write(fd, at, size));

		if (done < 0)
			return -1;
		at += done;
		size -= done;
	}
	return 0;
}

int bs_write_image(int fd, const struct bs_contents *data)
{
	struct bs_writer writer = { .root = data };
	void *piece = malloc(BS_PIECE_MAX);
	int err = piece ? 0 : -1;
	size_t size;

	while (!err && (size = bs_writer_next(&writer, piece)))
		err = bs_write_all(fd, piece, size);
	free(piece);
	return err;
}

static int refused(const char *name, const struct bs_reader *reader, int err)
{
	if (err == -EPROTONOSUPPORT)
		return bs_fail(err, "%s: the image has format version %u, and this program reads up to %u; upgrade bloomset",
			       name, reader->version, BLOOMSET_IMAGE_VERSION);
	if (err != -EBADMSG)
		return bs_fail(err, "%s: %s", name, bs_explain(err, reader->why));
	if (!reader->version)
		return bs_fail(err, "%s: %s; 'bloomctl load' makes one from a list", name,
			       reader->why);
	if (reader->repair)
		return bs_fail(err, "%s: damaged at chunk %llu: %s; only the bits of a filter that holds no revocations can be repaired without losing keys",
			       name, reader->chunks, reader->why);
	return bs_fail(err, "%s: damaged at chunk %llu: %s; restore it, load it again from its lists, or try 'bloomctl repair'",
		       name, reader->chunks, reader->why);
}

/* Returns the number of chunks that were repaired. */
static int read_stream(const char *name, struct bs_stream stream, bool repair,
		       struct bs_contents **data)
{
	struct bs_reader *reader = calloc(1, sizeof(*reader));
	ssize_t got;
	int err;

	if (!reader)
		return bs_no_memory();
	reader->repair = repair;
	do {
		size_t size;
		void *room = bs_reader_room(reader, &size);

		got = stream.read(stream.context, room, size);
		err = got > 0 ? bs_reader_took(reader, got) :
		      got ? got : bs_reader_finish(reader, data);
	} while (got > 0 && !err);

	if (got < 0)
		bs_fail(err, "%s: cannot read: %s", name, strerror(-err));
	else if (err)
		refused(name, reader, err);
	else
		err = reader->repaired;
	bs_reader_reset(reader);
	free(reader);
	return err;
}

int bs_read_stream(const char *name, struct bs_stream stream, struct bs_contents **data)
{
	return read_stream(name, stream, false, data);
}

static ssize_t read_descriptor(void *context, void *to, size_t size)
{
	ssize_t got = TEMP_FAILURE_RETRY(read(*(int *)context, to, size));

	return got < 0 ? -errno : got;
}

int bs_read_image(const char *name, int fd, struct bs_contents **data)
{
	return bs_read_stream(name, (struct bs_stream){ read_descriptor, &fd }, data);
}

/* Returns the number of chunks that were repaired. */
int bs_repair_image(const char *name, int fd, struct bs_contents **data)
{
	return read_stream(name, (struct bs_stream){ read_descriptor, &fd }, true, data);
}
