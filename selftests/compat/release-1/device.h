/* SPDX-License-Identifier: GPL-2.0 */
/* Loading the release's images through /dev/bloomset, for the programs that use no library. */
#ifndef COMPAT_DEVICE_H
#define COMPAT_DEVICE_H

#include <fcntl.h>
#include <stdint.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "../check.h"
#include "uapi/bloomset.h"

/* Keys as a batch has them. Each image of addresses has the first, and none has the second. */
#define MEMBER		"\4\0\xc6\x12\1\1"	/* 198.18.1.1 */
#define STRANGER	"\4\0\x7f\0\0\1"	/* 127.0.0.1 */
#define KEY_SIZE	6

/* Commits the image at @path to the set @name. Returns the number of filters that were ORed. */
static inline uint32_t commit_image(const char *name, const char *path, uint32_t flags)
{
	int device = open(BLOOMSET_DEVICE, O_RDWR), file = open(path, O_RDONLY);
	struct bloomset_ioc_commit commit = { .flags = flags };
	char piece[1000];
	ssize_t size;

	CHECK(device >= 0 && file >= 0);
	while ((size = read(file, piece, sizeof(piece))) > 0)
		EQUAL(size, write(device, piece, size));
	snprintf(commit.name, sizeof(commit.name), "%s", name);
	EQUAL(0, ioctl(device, BLOOMSET_IOC_COMMIT, &commit));
	close(file);
	close(device);
	return commit.ored;
}

#endif /* COMPAT_DEVICE_H */
