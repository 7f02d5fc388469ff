// SPDX-License-Identifier: GPL-2.0
/* Keeping the error line. Each thread has its own. error.h describes the functions. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "error.h"
#include "libbloomset.h"

/* The error line is @message, which points to @line or to a constant sentence. */
static __thread char line[1024];
static __thread const char *message = "";

const char *bloomset_errmsg(void)
{
	return message;
}

int bs_fail_plain(int err, const char *sentence)
{
	message = sentence;
	return err;
}

int bloomset_fail(int err, const char *format, ...)
{
	char fresh[sizeof(line)];
	va_list args;

	/* An argument may point into the line, so that is written only afterwards. */
	va_start(args, format);
	vsnprintf(fresh, sizeof(fresh), format, args);
	va_end(args);
	memcpy(line, fresh, strlen(fresh) + 1);
	return bs_fail_plain(err, line);
}

/* The library's own name for it, which a program cannot interpose. */
int bs_fail(int err, const char *format, ...) __attribute__((__alias__("bloomset_fail")));

int bs_fail_errno(const char *name, const char *action)
{
	return bs_fail(-errno, "%s: cannot %s: %s", name, action, strerror(errno));
}
