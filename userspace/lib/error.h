/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BS_ERROR_H
#define BS_ERROR_H

#include <errno.h>
#include <linux/types.h>

/* Both set the line for bloomset_errmsg(), which may be an argument, and return @err. */
__printf(2, 3) int bs_fail(int err, const char *format, ...);
int bs_fail_plain(int err, const char *sentence);

/* Returns -errno, as "@name: cannot @action: reason". */
int bs_fail_errno(const char *name, const char *action);

static inline int bs_no_memory(void)
{
	return bs_fail_plain(-ENOMEM, "out of memory");
}

#endif /* BS_ERROR_H */
