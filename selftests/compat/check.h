/* SPDX-License-Identifier: GPL-2.0 */
/* The assertions of the programs that are built against a release's headers. */
#ifndef COMPAT_CHECK_H
#define COMPAT_CHECK_H

#include <stdio.h>
#include <stdlib.h>

static inline void check_equal(long long wanted, long long got, const char *text, const char *file,
			       int line)
{
	if (wanted == got)
		return;
	fprintf(stderr, "%s:%d: %s is %lld, and not %lld\n", file, line, text, got, wanted);
	exit(1);
}

/* Each of these ends the program with a message and the status 1 if it does not hold. */
#define EQUAL(wanted, got)	check_equal(wanted, got, #got, __FILE__, __LINE__)
#define CHECK(condition)	check_equal(1, !!(condition), #condition, __FILE__, __LINE__)

#endif /* COMPAT_CHECK_H */
