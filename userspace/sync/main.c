// SPDX-License-Identifier: GPL-2.0
/* The loop: a round of the command, a wait, and what to do about failures. */
#include <signal.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "link.h"

/* Announcements can get lost, so the stream is asked this often without one. */
#define POLL_MS		2000
#define RETRY_MS	500
#define BACK_OFF_MS	5000
#define SLICE_MS	200

static volatile sig_atomic_t stopping;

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

/* Returns early, and true, if @link has news. */
static bool wait_for(struct link *link, uint64_t duration)
{
	uint64_t now = milliseconds(), end = now + duration;

	for (; !stopping && now < end; now = milliseconds())
		if (link_wait(link, MIN(end - now, SLICE_MS)))
			return true;
	return false;
}

static bool is_passing(int err)
{
	return err == -EAGAIN || err == -ESTALE;
}

static int run_round(const struct options *options, const struct mode *mode, struct link *link,
		     bool news)
{
	int err = link_connect(link) ?: stream_check(link) ?: mode->round(options, link, news);

	if (err && mode->reset)
		mode->reset();
	return err;
}

static int run_once(const struct options *options, const struct mode *mode, struct link *link)
{
	uint64_t end = milliseconds() + 1000 * options->timeout;
	int err;

	while (is_passing(err = run_round(options, mode, link, true)) && !stopping &&
	       milliseconds() < end)
		usleep(1000 * RETRY_MS);
	return err;
}

/* Gives up only on what has never worked, and waiting cannot mend. */
static int run_on(const struct options *options, const struct mode *mode, struct link *link)
{
	bool news = true, has_worked = false;
	char trouble[512] = "";
	uint64_t polled = 0;

	while (!stopping) {
		int err;

		news |= milliseconds() - polled >= POLL_MS;
		polled = news ? milliseconds() : polled;
		err = run_round(options, mode, link, news);
		if (!err) {
			if (*trouble)
				say("%s: is in step again", options->set);
			*trouble = 0;
			has_worked = true;
			news = wait_for(link, MIN(options->interval, POLL_MS));
			continue;
		}
		if (!has_worked && !is_passing(err) && err != -ENOTCONN && err != -ENODATA)
			return err;
		if (strncmp(trouble, bloomset_errmsg(), sizeof(trouble) - 1))
			say("%s; trying again", bloomset_errmsg());
		snprintf(trouble, sizeof(trouble), "%s", bloomset_errmsg());
		wait_for(link, is_passing(err) || !has_worked ? RETRY_MS : BACK_OFF_MS);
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
	err = (options.once ? run_once : run_on)(&options, mode, &link);
	if (err)
		say("%s", bloomset_errmsg());
	if (mode->finish)
		mode->finish(&options);
	link_close(&link);
	return err ? 2 : 0;
}
