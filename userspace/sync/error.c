// SPDX-License-Identifier: GPL-2.0
/* The error line, which only the main thread uses, and the log on standard error. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "error.h"
#include "userspace/lib/libbloomset.h"

#define LINE_SIZE 1024

static char last_error[LINE_SIZE];

/* Returns the cause of the latest failure. */
const char *error_line(void)
{
	return last_error;
}

/* Sets the error line, and returns @err. The old line may be one of the arguments. */
int fail(int err, const char *format, ...)
{
	char line[LINE_SIZE];
	va_list args;

	va_start(args, format);
	vsnprintf(line, sizeof(line), format, args);
	va_end(args);
	memcpy(last_error, line, strlen(line) + 1);
	return err;
}

/* After a system call has failed: sets "@name: cannot @action: reason", and returns -errno. */
int fail_errno(const char *name, const char *action)
{
	int number = errno;

	return fail(-number, "%s: cannot %s: %s", name, action, strerror(number));
}

/* Sets the error line for a failed allocation, and returns -ENOMEM. */
int fail_no_memory(void)
{
	return fail(-ENOMEM, "out of memory");
}

/* After a function of libbloomset has failed: takes over its error line, and returns @err. */
int fail_in_library(int err)
{
	return fail(err, "%s", bloomset_errmsg());
}

/*
 * After libbloomset has refused a message's image with @err: takes over its error line.
 * Returns -EBADMSG, since every node will refuse it too, unless memory has run out here.
 */
int fail_for_message(int err)
{
	return fail_in_library(err == -ENOMEM ? err : -EBADMSG);
}

/* Writes a line to the log. Its text may come from the network, so control characters become ?. */
void say(const char *format, ...)
{
	char line[LINE_SIZE], *c;
	va_list args;

	va_start(args, format);
	vsnprintf(line, sizeof(line), format, args);
	va_end(args);
	for (c = line; *c; c++)
		if ((unsigned char)*c < ' ')
			*c = '?';
	fprintf(stderr, "bloomsync: %s\n", line);
}
