// SPDX-License-Identifier: GPL-2.0
/* A line on the terminal that shows how long work is going. */
#include <stdarg.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "bloomctl.h"

#define PATIENCE	0.5
#define PAUSE		0.1

static double started, drawn;
static const char *shown;

static double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

void progress_start(void)
{
	started = isatty(STDERR_FILENO) ? now() : 0;
}

/* Another @format is another step, and is shown at once. */
void progress(const char *format, ...)
{
	va_list args;

	if (!started || now() < started + PATIENCE || (format == shown && now() < drawn + PAUSE))
		return;
	shown = format;
	drawn = now();
	fprintf(stderr, "\r\033[K%.0f s: ", drawn - started);
	va_start(args, format);
	vfprintf(stderr, format, args);
	va_end(args);
}

void progress_clear(void)
{
	if (shown)
		fputs("\r\033[K", stderr);
	shown = NULL;
}
