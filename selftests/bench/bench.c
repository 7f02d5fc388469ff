// SPDX-License-Identifier: GPL-2.0
#include <time.h>

#include "bench.h"

#define ROUNDS 7

static double nanoseconds(struct contender contender)
{
	struct timespec start, end;
	volatile u64 found;

	clock_gettime(CLOCK_MONOTONIC, &start);
	found = contender.run(contender.context);
	clock_gettime(CLOCK_MONOTONIC, &end);
	(void)found;
	return (end.tv_sec - start.tv_sec) * 1e9 + (end.tv_nsec - start.tv_nsec);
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
		printf("  target %g: %s", target, ratio >= target ? "met" : "MISSED");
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
		a[round] = nanoseconds(ours) / items;
		b[round] = nanoseconds(theirs) / items;
	}
	snprintf(figures, sizeof(figures), "%s %.1f ns, %s %.1f ns", ours.name, median(a),
		 theirs.name, median(b));
	print_row(what, figures, median(b) / median(a), target);
}
