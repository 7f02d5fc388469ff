// SPDX-License-Identifier: GPL-2.0
/* Reading and writing whole images, and telling the user what is wrong with a bad one. */
#include <unistd.h>

#include "error.h"
#include "io.h"
#include "kernel/core/image/image.h"

/* Writes all @size bytes, however many calls that takes. Returns 0, or -1 and sets errno. */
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

/*
 * Gives the image of @contents to @write_piece, piece by piece. Returns 0, -ENOMEM, or the
 * first nonzero result of @write_piece. Unless @digest is NULL, it gets the image's checksum.
 */
int bs_write_pieces(const struct bs_contents *contents,
		    int (*write_piece)(void *context, const void *bytes, size_t size),
		    void *context, u64 *digest)
{
	struct bs_writer writer = { .root = contents };
	void *piece = malloc(BS_PIECE_MAX);
	size_t size;
	int err = 0;

	if (!piece)
		return bs_no_memory();
	while (!err && (size = bs_writer_next(&writer, piece)))
		err = write_piece(context, piece, size);
	free(piece);
	if (!err && digest)
		*digest = writer.digest;
	return err;
}

static int write_to_descriptor(void *context, const void *bytes, size_t size)
{
	const int *fd = context;

	return bs_write_all(*fd, bytes, size);
}

/* Writes the image of @contents to @fd. Returns 0, or -1 and sets errno. */
int bs_write_image(int fd, const struct bs_contents *contents)
{
	return bs_write_pieces(contents, write_to_descriptor, &fd, NULL) ? -1 : 0;
}

/* Sets the error line for an image that @reader has refused with @err, and returns @err. */
static int report_refusal(const char *name, const struct bs_reader *reader, int err)
{
	if (!name)
		return bs_fail_plain(err, bs_explain(err, reader->why));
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

/* Returns the failure @err of a stream, and sets the error line if the stream has a @name. */
static int report_read_error(const char *name, int err)
{
	if (!name)
		return err;
	return bs_fail(err, "%s: cannot read: %s", name, strerror(-err));
}

/* Feeds all of @stream to @reader, and takes the contents from it. */
static int run_reader(const char *name, struct bs_reader *reader, struct bs_stream stream,
		      struct bs_contents **contents)
{
	int err;

	for (;;) {
		size_t size;
		void *room = bs_reader_room(reader, &size);
		ssize_t got = stream.read(stream.context, room, size);

		if (got < 0)
			return report_read_error(name, got);
		if (!got)
			break;
		err = bs_reader_took(reader, got);
		if (err)
			return report_refusal(name, reader, err);
	}
	err = bs_reader_finish(reader, contents);
	if (err)
		return report_refusal(name, reader, err);
	return 0;
}

/* Returns the number of chunks that were repaired, which is 0 without @repair, or -errno. */
static int read_stream(const char *name, struct bs_stream stream, bool repair,
		       struct bs_contents **contents)
{
	struct bs_reader *reader = calloc(1, sizeof(*reader));
	int result;

	if (!reader)
		return bs_no_memory();
	reader->repair = repair;
	result = run_reader(name, reader, stream, contents);
	if (!result)
		result = reader->repaired;
	bs_reader_reset(reader);
	free(reader);
	return result;
}

/*
 * Reads an image from @stream, and gives a reference to its contents. The error line starts
 * with @name and suggests a remedy; if @name is NULL, the line is only the reason, and a stream
 * that fails has to set it.
 */
int bs_read_stream(const char *name, struct bs_stream stream, struct bs_contents **contents)
{
	return read_stream(name, stream, false, contents);
}

static ssize_t read_descriptor(void *context, void *to, size_t size)
{
	const int *fd = context;
	ssize_t got = TEMP_FAILURE_RETRY(read(*fd, to, size));

	return got < 0 ? -errno : got;
}

/* Reads an image from @fd, and gives a reference to its contents. @name is for the error line. */
int bs_read_image(const char *name, int fd, struct bs_contents **contents)
{
	const struct bs_stream stream = { .read = read_descriptor, .context = &fd };

	return read_stream(name, stream, false, contents);
}

/*
 * Reads an image from @fd, and fills the damaged chunks of its filters with ones, so that no
 * key is lost. Gives a reference to the contents. Returns the number of those chunks, or -errno.
 */
int bs_repair_image(const char *name, int fd, struct bs_contents **contents)
{
	const struct bs_stream stream = { .read = read_descriptor, .context = &fd };

	return read_stream(name, stream, true, contents);
}
