// SPDX-License-Identifier: GPL-2.0
/*
 * bloomsync keeps a set in step between machines, through a NATS stream. This is its main loop:
 * a round of the command, a wait, and what to do about failures.
 */
#include <signal.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "link.h"

/* Announcements can get lost, so the stream is asked this often without one. */
#define POLL_MS		2000
/* The wait after a failure that may pass by itself, and after any other. */
#define RETRY_MS	500
#define BACK_OFF_MS	5000
/* A wait is cut into slices, so that a signal ends it soon. */
#define SLICE_MS	200

static volatile sig_atomic_t stopping;

/* Returns the time of a clock that never goes back. Only differences have a meaning. */
uint64_t milliseconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000ULL + now.tv_nsec / 1000000;
}

static void stop(int number)
{
	stopping = true;
}

/* Waits for @duration milliseconds. Returns sooner, and true, if a node announces a message. */
static bool wait_for(struct link *link, uint64_t duration)
{
	uint64_t now = milliseconds(), end = now + duration;

	for (; !stopping && now < end; now = milliseconds())
		if (link_wait(link, MIN(end - now, SLICE_MS)))
			return true;
	return false;
}

/* Whether a round that has failed with @err may well succeed if it is just tried again. */
static bool is_passing(int err)
{
	return err == -EAGAIN || err == -ESTALE;
}

/* Whether a failure with @err waits for others: a server, a first sender, or an upgrade. */
static bool is_waiting(int err)
{
	return err == -ENOTCONN || err == -ENODATA || err == -EPROTONOSUPPORT;
}

/* Returns the milliseconds between a round that has failed with @err and the next one. */
static uint64_t pause_after(int err, bool has_worked)
{
	if (err == -EPROTONOSUPPORT)
		return BACK_OFF_MS;
	return is_passing(err) || !has_worked ? RETRY_MS : BACK_OFF_MS;
}

static int try_round(const struct options *options, const struct mode *mode, struct link *link,
		     bool news)
{
	int err;

	err = link_connect(link);
	if (err)
		return err;
	err = stream_check(link);
	if (err)
		return err;
	return mode->round(options, link, news);
}

/* Runs one round of the command. After a failure, the next one starts afresh. */
static int run_round(const struct options *options, const struct mode *mode, struct link *link,
		     bool news)
{
	int err = try_round(options, mode, link, news);

	if (err)
		mode->reset();
	return err;
}

/* For --once: runs rounds until one succeeds, one fails for good, or the timeout is over. */
static int run_once(const struct options *options, const struct mode *mode, struct link *link)
{
	uint64_t end = milliseconds() + 1000 * options->timeout;

	for (;;) {
		int err = run_round(options, mode, link, true);

		if (!is_passing(err) || stopping || milliseconds() >= end)
			return err;
		usleep(1000 * RETRY_MS);
	}
}

/*
 * Runs rounds until a signal comes. It gives up only if no round has ever succeeded, and
 * waiting cannot mend the failure. A failure that repeats is logged once.
 */
static int run_until_stopped(const struct options *options, const struct mode *mode,
			     struct link *link)
{
	bool news = true, has_worked = false;
	char trouble[ERROR_LINE_SIZE] = "";
	uint64_t polled = 0;

	while (!stopping) {
		int err;

		if (milliseconds() - polled >= POLL_MS)
			news = true;
		if (news)
			polled = milliseconds();
		err = run_round(options, mode, link, news);
		if (!err) {
			if (*trouble)
				say("%s: is in step again", options->set);
			*trouble = 0;
			has_worked = true;
			news = wait_for(link, MIN(options->interval, POLL_MS));
			continue;
		}
		if (!has_worked && !is_passing(err) && !is_waiting(err))
			return err;
		if (strncmp(trouble, bloomset_errmsg(), sizeof(trouble) - 1))
			say("%s; trying again", bloomset_errmsg());
		snprintf(trouble, sizeof(trouble), "%s", bloomset_errmsg());
		wait_for(link, pause_after(err, has_worked));
		news = true;
	}
	return 0;
}

int main(int argc, char **argv)
{
	struct options options;
	const struct mode *mode = parse_command_line(&options, argc, argv);
	struct link link = { .options = &options, .mode = mode };
	int err;

	signal(SIGINT, stop);
	signal(SIGTERM, stop);
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	if (options.once)
		err = run_once(&options, mode, &link);
	else
		err = run_until_stopped(&options, mode, &link);
	if (err)
		say("%s", bloomset_errmsg());
	if (mode->finish)
		mode->finish(&options);
	link_close(&link);
	return err ? 2 : 0;
}
