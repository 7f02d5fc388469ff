/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The error line and the log. A function that fails sets the error line and returns a
 * negative errno. The caller that decides what to do about it writes the line to the log.
 */
#ifndef SYNC_ERROR_H
#define SYNC_ERROR_H

#include <errno.h>

#define __printf(string, first) __attribute__((__format__(printf, string, first)))

const char *error_line(void);
__printf(2, 3) int fail(int err, const char *format, ...);
int fail_errno(const char *name, const char *action);
int fail_no_memory(void);
int fail_in_library(int err);
int fail_for_message(int err);

__printf(1, 2) void say(const char *format, ...);

#endif /* SYNC_ERROR_H */
