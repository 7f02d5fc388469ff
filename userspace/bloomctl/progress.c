// SPDX-License-Identifier: GPL-2.0
/* A line on the terminal that shows how far slow work has come. */
#include <stdarg.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "bloomctl.h"

/* The seconds before the line first appears, and between two updates of it. */
#define PATIENCE	0.5
#define PAUSE		0.1

/* When the command started, or 0 if no progress is to be shown; and when the line was drawn. */
static double started, drawn;
/* The format of the line on the terminal, or NULL if there is none. */
static const char *shown;

static double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec + time.tv_nsec / 1e9;
}

/* Lets progress() show its line from here on, if standard error is a terminal. */
void progress_start(void)
{
	started = isatty(STDERR_FILENO) ? now() : 0;
}

/*
 * Replaces the line, unless it was drawn a moment ago. A different @format means that the next step
 * of the work has begun, and is shown without that pause.
 */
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

/* Erases the line, so that other output can take its place. */
void progress_clear(void)
{
	if (shown)
		fputs("\r\033[K", stderr);
	shown = NULL;
}
