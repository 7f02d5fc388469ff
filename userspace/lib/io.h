/* SPDX-License-Identifier: GPL-2.0 */
/* Images through descriptors and streams. */
#ifndef BS_IO_H
#define BS_IO_H

#include <sys/types.h>

#include "kernel/core/set/contents.h"

struct bs_stream {
	ssize_t (*read)(void *context, void *to, size_t size);
	void *context;
};

/* These two return -1 and set errno. */
int bs_write_all(int fd, const void *bytes, size_t size);
int bs_write_image(int fd, const struct bs_contents *data);

int bs_read_stream(const char *name, struct bs_stream stream, struct bs_contents **data);
int bs_read_image(const char *name, int fd, struct bs_contents **data);
int bs_repair_image(const char *name, int fd, struct bs_contents **data);

#endif /* BS_IO_H */
