/* SPDX-License-Identifier: GPL-2.0 */
/* The bytes of a file or pipe, or of each file in an archive. */
#ifndef BL_INPUT_H
#define BL_INPUT_H

#include <limits.h>
#include <sys/types.h>

#include "span.h"

/**
 * struct bl_input - an open input; it starts as all zeros, but for @max_size
 * @path: the path that the user gave, for messages
 * @name: the name of the present file: @path, and for a file in an archive its name there
 * @fd: the file or pipe that is read
 * @gzip: unpacks @fd, or is NULL if that is not packed with gzip
 * @archive: unpacks what @gzip or else @fd gives, or is NULL if that is no archive
 * @failure: the negative errno of a read that was made for @archive, or 0
 * @started: bl_input_next() has been called
 * @image: the present file is a set's image, which may be nearly all zeros and so pack very
 *	well
 * @unpacked: the bytes that @gzip and @archive have given, but for those of images
 * @size: the bytes that all files have given
 * @max_size: a limit for @size, or 0 for none
 * @head: the start of the present file, as far as it has not been handed on
 * @head_bytes: the memory that @head points into
 * @raw_len: the bytes in @raw_bytes that libarchive has yet to get
 * @raw_bytes: libarchive's buffer, if it reads from a pipe or from @gzip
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
