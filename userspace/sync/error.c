// SPDX-License-Identifier: GPL-2.0
/* The failures that several parts of bloomsync have in common, and the log on standard error. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "error.h"
#include "userspace/lib/libbloomset.h"

/* After a system call has failed: sets "@name: cannot @action: reason", and returns -errno. */
int fail_errno(const char *name, const char *action)
{
	int number = errno;

	return bloomset_fail(-number, "%s: cannot %s: %s", name, action, strerror(number));
}

/* Sets the error line for a failed allocation, and returns -ENOMEM. */
int fail_no_memory(void)
{
	return bloomset_fail(-ENOMEM, "out of memory");
}

/*
 * Returns the result for a message whose image the library has refused with @err. That is
 * -EBADMSG, since every node will refuse it too, unless memory has run out on this one.
 */
int blame_message(int err)
{
	return err == -ENOMEM ? err : -EBADMSG;
}

/* Writes a line to the log. Its text may come from the network, so control characters become ?. */
void say(const char *format, ...)
{
	char line[1024], *c;
	va_list args;

	va_start(args, format);
	vsnprintf(line, sizeof(line), format, args);
	va_end(args);
	for (c = line; *c; c++)
		if ((unsigned char)*c < ' ')
			*c = '?';
	fprintf(stderr, "bloomsync: %s\n", line);
}
