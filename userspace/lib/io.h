/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reading and writing images, through descriptors and callbacks. The core's codec works
 * on one chunk at a time; these functions run it from an image's start to its end.
 */
#ifndef BS_IO_H
#define BS_IO_H

#include <sys/types.h>

#include "kernel/core/set/contents.h"

/**
 * struct bs_stream - a source of bytes
 * @read: puts up to @size bytes at @to; returns their number, 0 at the end, or -errno
 * @context: the first argument of @read
 */
struct bs_stream {
	ssize_t (*read)(void *context, void *to, size_t size);
	void *context;
};

int bs_write_all(int fd, const void *bytes, size_t size);
int bs_write_pieces(const struct bs_contents *contents,
		    int (*write_piece)(void *context, const void *bytes, size_t size),
		    void *context, u64 *digest);
int bs_write_image(int fd, const struct bs_contents *contents);

int bs_read_stream(const char *name, struct bs_stream stream, struct bs_contents **contents);
int bs_read_image(const char *name, int fd, struct bs_contents **contents);
int bs_repair_image(const char *name, int fd, struct bs_contents **contents);

#endif /* BS_IO_H */
