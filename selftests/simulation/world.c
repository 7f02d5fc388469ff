// SPDX-License-Identifier: GPL-2.0
/* All that would make two runs differ: the clock, random numbers, and the moments of crashes. */
#include <stdarg.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "simulation.h"

#define START		1800000000
#define BILLION		1000000000ULL

/* The machine whose code is running, and whether it has died in this round. */
struct machine *running;
bool crashed;

static uint64_t state, nanoseconds;

void world_start(uint64_t seed)
{
	state = seed * 0x2545f4914f6cdd1dULL;
	nanoseconds = START * BILLION;
}

uint64_t random_below(uint64_t limit)
{
	uint64_t x = state += 0x9e3779b97f4a7c15ULL;

	x = (x ^ x >> 32) * 0xd6e8feb86659fd93ULL;
	x = (x ^ x >> 32) * 0xd6e8feb86659fd93ULL;
	return (x ^ x >> 32) % limit;
}

bool one_in(uint64_t chances)
{
	return !random_below(chances);
}

/* The true time in seconds, which is that of the servers. */
int64_t now(void)
{
	return nanoseconds / BILLION;
}

uint64_t next_nanosecond(void)
{
	return ++nanoseconds;
}

void pass(int64_t seconds)
{
	nanoseconds += seconds * BILLION;
}

/* Each request and each write passes here. Returns 0, or an error if it fails or the node dies. */
int may_fail(void)
{
	if (!crashed && !calm && fleet.troubles & CRASHES && one_in(150)) {
		crashed = one_in(2);
		note(crashed ? "%s dies" : "%s gets no answer", running->name);
		return bloomset_fail(-EAGAIN, "no answer");
	}
	return crashed ? bloomset_fail(-EAGAIN, "dead") : 0;
}

static void print_line(const char *format, va_list args)
{
	int64_t passed = now() - START;

	printf("# day %3d %05d: ", (int)(passed / DAY), (int)(passed % DAY));
	vprintf(format, args);
	putchar('\n');
}

void note(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (fleet.verbose)
		print_line(format, args);
	va_end(args);
}

/* Ends the run, since a promise is broken. */
void violated(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_line(format, args);
	va_end(args);
	fflush(stdout);
	_exit(1);
}

void must(int err)
{
	if (err < 0)
		violated("%s", bloomset_errmsg());
}

/* What bloomsync takes from the files that are left out of this program. */
uint64_t milliseconds(void)
{
	return nanoseconds / 1000000;
}

time_t __wrap_time(time_t *unused)
{
	return now() + (running ? running->skew : 0);
}

int __wrap_usleep(useconds_t duration)
{
	nanoseconds += 1000ULL * duration;
	return 0;
}

uint32_t __wrap_arc4random(void)
{
	return random_below(1ULL << 32);
}

ssize_t __wrap_getrandom(void *to, size_t size, unsigned int flags)
{
	size_t i;

	for (i = 0; i < size; i++)
		((uint8_t *)to)[i] = random_below(256);
	return size;
}

int __wrap_fsync(int fd)
{
	return 0;
}

void __wrap_say(const char *format, ...)
{
	va_list args;

	if (strstr(format, "deleted") && strstr(format, "return"))
		fleet.inexact = true;
	va_start(args, format);
	if (fleet.verbose)
		print_line(format, args);
	va_end(args);
}

int __wrap_local_merge(const char *name, const struct bloomset_contents *delta)
{
	int err = may_fail();

	if (err)
		return err;
	interrupt();
	return __real_local_merge(name, delta);
}

/* A large set's cache is written seldom, and so is often behind after a crash. */
int __wrap_cache_write(const char *path, const struct common *common)
{
	if (crashed || (!calm && fleet.troubles & BACKUPS && one_in(10)))
		return 0;
	return __real_cache_write(path, common);
}
