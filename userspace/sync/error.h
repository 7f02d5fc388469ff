/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Failures and the log. A function that fails sets the library's error line with
 * bloomset_fail(), and returns a negative errno. The caller that decides what to do about
 * it writes the line to the log.
 */
#ifndef SYNC_ERROR_H
#define SYNC_ERROR_H

#include <errno.h>

/* Room for a copy of the error line. */
#define ERROR_LINE_SIZE 1024

int fail_errno(const char *name, const char *action);
int fail_no_memory(void);
int blame_message(int err);

void say(const char *format, ...) __attribute__((__format__(__printf__, 1, 2)));

#endif /* SYNC_ERROR_H */
