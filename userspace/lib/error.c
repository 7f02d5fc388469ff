// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "error.h"
#include "libbloomset.h"

static __thread char line[1024];
static __thread const char *message = "";

const char *bloomset_errmsg(void)
{
	return message;
}

/* Costs nothing, for parsers that are tried on every line. @sentence is constant. */
int bs_fail_plain(int err, const char *sentence)
{
	message = sentence;
	return err;
}

int bloomset_fail(int err, const char *format, ...)
{
	char fresh[sizeof(line)];
	va_list args;

	va_start(args, format);
	vsnprintf(fresh, sizeof(fresh), format, args);
	va_end(args);
	return bs_fail_plain(err, memcpy(line, fresh, strlen(fresh) + 1));
}

/* The library's own name for it, which a program cannot interpose. */
int bs_fail(int err, const char *format, ...) __attribute__((__alias__("bloomset_fail")));

int bs_fail_errno(const char *name, const char *action)
{
	return bs_fail(-errno, "%s: cannot %s: %s", name, action, strerror(errno));
}
