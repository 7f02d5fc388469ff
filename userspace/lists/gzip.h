/* SPDX-License-Identifier: GPL-2.0 */
/* Unpacking gzip. That goes through zlib, because libarchive does not check gzip's CRC. */
#ifndef BL_GZIP_H
#define BL_GZIP_H

#include <sys/types.h>

#include "span.h"

/* The message for any damaged archive. It takes the path and the cause. */
#define BL_DAMAGED "%s: the archive is damaged or cut short: %s"

struct bl_gzip;

bool bl_is_gzip(struct span head);
int bl_gzip_open(struct bl_gzip **gzip, int fd, const char *path, struct span head);
ssize_t bl_gzip_read(struct bl_gzip *gzip, void *to, size_t size);
u64 bl_gzip_packed(const struct bl_gzip *gzip);
void bl_gzip_close(struct bl_gzip *gzip);

#endif /* BL_GZIP_H */
