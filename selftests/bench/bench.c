// SPDX-License-Identifier: GPL-2.0
#include <time.h>

#include "bench.h"

#define ROUNDS 15

double nanoseconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1e9 + now.tv_nsec;
}

static double time_of(struct contender contender)
{
	double start = nanoseconds();
	volatile u64 found = contender.run(contender.context);

	(void)found;
	return nanoseconds() - start;
}

static int by_value(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

static double median(double *values)
{
	qsort(values, ROUNDS, sizeof(*values), by_value);
	return values[ROUNDS / 2];
}

void print_row(const char *what, const char *figures, double ratio, double target)
{
	printf("%-42s %-46s %8.2fx", what, figures, ratio);
	if (target)
		printf("  target %.3g: %s", target, ratio >= target ? "met" : "MISSED");
	putchar('\n');
	fflush(stdout);
}

void compare(const char *what, u64 items, struct contender ours, struct contender theirs,
	     double target)
{
	double a[ROUNDS], b[ROUNDS];
	char figures[128];
	int round;

	for (round = 0; round < ROUNDS; round++) {
		a[round] = time_of(ours) / items;
		b[round] = time_of(theirs) / items;
	}
	snprintf(figures, sizeof(figures), "%s %.1f ns, %s %.1f ns", ours.name, median(a),
		 theirs.name, median(b));
	print_row(what, figures, median(b) / median(a), target);
}
