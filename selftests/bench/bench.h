/* SPDX-License-Identifier: GPL-2.0 */
/* Timing two ways of doing one job, in turns, so that both meet the same noise. */
#ifndef BENCH_H
#define BENCH_H

#define UNIT_HELPERS
#include "selftests/unit/unit.h"

/* @run returns what it found, so that the compiler cannot drop the work. */
struct contender {
	const char *name;
	u64 (*run)(const void *context);
	const void *context;
};

/* Prints a row with each one's median time for an item, and how much faster @ours is. */
void compare(const char *what, u64 items, struct contender ours, struct contender theirs,
	     double target);
double nanoseconds(void);
void print_row(const char *what, const char *figures, double ratio, double target);

#endif /* BENCH_H */
