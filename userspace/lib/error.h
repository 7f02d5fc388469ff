/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The error line that bloomset_errmsg() gives. A function of the library that fails sets it
 * with one of these, and returns their result.
 */
#ifndef BS_ERROR_H
#define BS_ERROR_H

#include <errno.h>
#include <linux/types.h>

/* Formats the error line, and returns @err. The present line may be one of the arguments. */
__printf(2, 3) int bs_fail(int err, const char *format, ...);

/*
 * Makes @sentence the error line without copying it, so it must be a constant. Returns @err.
 * This costs nothing, which matters to parsers that are tried on every line of a list.
 */
int bs_fail_plain(int err, const char *sentence);

/* After a system call has failed: sets "@name: cannot @action: reason", and returns -errno. */
int bs_fail_errno(const char *name, const char *action);

/* Sets the error line for a failed allocation, and returns -ENOMEM. */
static inline int bs_no_memory(void)
{
	return bs_fail_plain(-ENOMEM, "out of memory");
}

#endif /* BS_ERROR_H */
