/* SPDX-License-Identifier: GPL-2.0 */
/* The commonest failures. Like all others, they leave their line in bloomset_errmsg(). */
#ifndef BL_FAILURE_H
#define BL_FAILURE_H

#include <errno.h>
#include <string.h>

#include "userspace/lib/libbloomset.h"

/* Says that memory has run out, and returns -ENOMEM. */
static inline int bl_no_memory(void)
{
	return bloomset_fail(-ENOMEM, "out of memory");
}

/* Says that a system call could not do @action to the file @path, and returns -errno. */
static inline int bl_fail_errno(const char *path, const char *action)
{
	return bloomset_fail(-errno, "%s: cannot %s: %s", path, action, strerror(errno));
}

#endif /* BL_FAILURE_H */
