// SPDX-License-Identifier: GPL-2.0
#include <time.h>

#include "bench.h"

/* Two contenders take turns for at least a few rounds, and for more while there is time. */
#define FEWEST_ROUNDS	15
#define MOST_ROUNDS	301
#define ENOUGH_NS	2e9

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

static double median(double *values, int count)
{
	qsort(values, count, sizeof(*values), by_value);
	return values[count / 2];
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
	const double end = nanoseconds() + ENOUGH_NS;
	double a[MOST_ROUNDS], b[MOST_ROUNDS], our_time, their_time;
	char figures[128];
	int rounds = 0;

	while (rounds < FEWEST_ROUNDS || (rounds < MOST_ROUNDS && nanoseconds() < end)) {
		a[rounds] = time_of(ours) / items;
		b[rounds] = time_of(theirs) / items;
		rounds++;
	}
	our_time = median(a, rounds);
	their_time = median(b, rounds);
	snprintf(figures, sizeof(figures), "%s %.1f ns, %s %.1f ns", ours.name, our_time,
		 theirs.name, their_time);
	print_row(what, figures, their_time / our_time, target);
}
