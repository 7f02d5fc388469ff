// SPDX-License-Identifier: GPL-2.0
/* Unpacking a gzip file or pipe. It is any number of members, each with its own CRC. */
#include <linux/minmax.h>
#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

#include "failure.h"
#include "gzip.h"

/* The argument that makes zlib expect gzip's header, and no other. */
#define GZIP_ONLY (16 + MAX_WBITS)

/**
 * struct bl_gzip - a gzip file that is being read
 * @stream: zlib's state
 * @path: the file's name, for messages
 * @fd: where the packed bytes come from; the caller closes it
 * @between: a member has ended and no other has begun, so the file may end here
 * @packed: the number of bytes that have been read from @fd
 * @bytes: the packed bytes of the last read
 */
struct bl_gzip {
	z_stream stream;
	const char *path;
	int fd;
	bool between;
	u64 packed;
	u8 bytes[64 << 10];
};

/* Whether a file that starts with @head is packed with gzip. */
bool bl_is_gzip(struct span head)
{
	return head.len >= 2 && !memcmp(head.at, "\x1f\x8b", 2);
}

/* Starts to unpack @fd, of which @head has been read already. Returns 0 or -ENOMEM. */
int bl_gzip_open(struct bl_gzip **result, int fd, const char *path, struct span head)
{
	struct bl_gzip *gzip = calloc(1, sizeof(*gzip));

	if (!gzip || inflateInit2(&gzip->stream, GZIP_ONLY) != Z_OK) {
		free(gzip);
		return bl_no_memory();
	}
	gzip->path = path;
	gzip->fd = fd;
	gzip->packed = head.len;
	gzip->stream.next_in = memcpy(gzip->bytes, head.at, head.len);
	gzip->stream.avail_in = head.len;
	*result = gzip;
	return 0;
}

/*
 * Reads more packed bytes. Returns 1, 0 if the file ends after a whole member, or a negative
 * errno.
 */
static int refill(struct bl_gzip *gzip)
{
	ssize_t got = TEMP_FAILURE_RETRY(read(gzip->fd, gzip->bytes, sizeof(gzip->bytes)));

	if (got < 0)
		return bl_fail_errno(gzip->path, "read");
	if (!got && !gzip->between)
		return bloomset_fail(-EBADMSG, BL_DAMAGED, gzip->path, "it ends too soon");
	gzip->packed += got;
	gzip->stream.next_in = gzip->bytes;
	gzip->stream.avail_in = got;
	return got > 0;
}

/*
 * Unpacks some of the bytes that have been read. Only zeros may pad a member; anything else
 * after it may be the next member, damaged, and must not be passed over.
 */
static int unpack_some(struct bl_gzip *gzip)
{
	z_stream *stream = &gzip->stream;
	int result;

	if (gzip->between && !*stream->next_in) {
		stream->next_in++;
		stream->avail_in--;
		return 0;
	}
	result = inflate(stream, Z_NO_FLUSH);
	gzip->between = result == Z_STREAM_END;
	if (gzip->between)
		result = inflateReset(stream);
	if (result == Z_MEM_ERROR)
		return bl_no_memory();
	if (result != Z_OK)
		return bloomset_fail(-EBADMSG, BL_DAMAGED, gzip->path,
				     stream->msg ?: zError(result));
	return 0;
}

/*
 * Unpacks up to @size bytes to @to. Returns their number, 0 at the end, or a negative errno.
 * The CRC is checked last, so only a return of 0 vouches for the earlier bytes.
 */
ssize_t bl_gzip_read(struct bl_gzip *gzip, void *to, size_t size)
{
	z_stream *stream = &gzip->stream;
	int err;

	stream->next_out = to;
	stream->avail_out = min_t(size_t, size, INT_MAX);
	while (stream->avail_out && stream->next_out == to) {
		if (!stream->avail_in) {
			int more = refill(gzip);

			if (more <= 0)
				return more;
		}
		err = unpack_some(gzip);
		if (err)
			return err;
	}
	return stream->next_out - (u8 *)to;
}

/* The number of packed bytes that have been read so far. */
u64 bl_gzip_packed(const struct bl_gzip *gzip)
{
	return gzip->packed;
}

/* Frees @gzip, which may be NULL. Its file stays open. */
void bl_gzip_close(struct bl_gzip *gzip)
{
	if (gzip)
		inflateEnd(&gzip->stream);
	free(gzip);
}
