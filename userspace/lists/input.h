/* SPDX-License-Identifier: GPL-2.0 */
/* The bytes of a file or pipe, or of each file in an archive. */
#ifndef BL_INPUT_H
#define BL_INPUT_H

#include <limits.h>
#include <sys/types.h>

#include "span.h"

/**
 * struct bl_input - an open input
 * @path: for messages
 * @name: that, and for a file in an archive its name there
 * @fd: what is read
 * @gzip: unpacks it, or is NULL
 * @archive: unpacks the result, or is NULL
 * @failure: of a read that was made for @archive
 * @started: bl_input_next() has been called
 * @image: the present file is a set, which may be nearly all zeros
 * @unpacked: the bytes of text that those have given
 * @size: the bytes that all files have given
 * @max_size: a limit for @size, or 0
 * @head: the start of the present file, in @head_bytes, as far as it is unread
 * @head_bytes: see @head
 * @raw_len: bytes in @raw_bytes that libarchive has yet to get
 * @raw_bytes: its buffer, for a pipe or @gzip
 */
struct bl_input {
	const char *path;
	char name[2 * PATH_MAX];
	int fd;
	struct bl_gzip *gzip;
	struct archive *archive;
	int failure;
	bool started, image;
	u64 unpacked, size, max_size;
	struct span head;
	char head_bytes[512];
	size_t raw_len;
	char raw_bytes[64 << 10];
};

int bl_input_open(struct bl_input *input, const char *path);
int bl_input_next(struct bl_input *input);
ssize_t bl_input_read(void *input, void *to, size_t size);
void bl_input_close(struct bl_input *input);

#endif /* BL_INPUT_H */
