// SPDX-License-Identifier: GPL-2.0
#include <linux/minmax.h>
#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

#include "failure.h"
#include "gzip.h"

#define GZIP_ONLY (16 + MAX_WBITS)

/* A file is any number of members; @between says that the last one has ended. */
struct bl_gzip {
	z_stream stream;
	const char *path;
	int fd;
	bool between;
	u64 packed;
	u8 bytes[64 << 10];
};

bool bl_is_gzip(struct span head)
{
	return head.len >= 2 && !memcmp(head.at, "\x1f\x8b", 2);
}

/* @head is the little that has been read from @fd already. */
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

/* Returns 1, or 0 at a proper end. */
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

/* Only zeros may pad a member. Anything else may be the next one, damaged. */
static int step(struct bl_gzip *gzip)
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

/* As read(). The CRC is checked last, so only a return of 0 vouches for the bytes. */
ssize_t bl_gzip_read(struct bl_gzip *gzip, void *to, size_t size)
{
	z_stream *stream = &gzip->stream;
	int err;

	stream->next_out = to;
	stream->avail_out = min_t(size_t, size, INT_MAX);
	while (stream->avail_out && stream->next_out == to) {
		err = stream->avail_in ? 1 : refill(gzip);
		if (err <= 0)
			return err;
		err = step(gzip);
		if (err)
			return err;
	}
	return stream->next_out - (u8 *)to;
}

u64 bl_gzip_packed(const struct bl_gzip *gzip)
{
	return gzip->packed;
}

void bl_gzip_close(struct bl_gzip *gzip)
{
	if (gzip)
		inflateEnd(&gzip->stream);
	free(gzip);
}
