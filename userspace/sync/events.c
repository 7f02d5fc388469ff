// SPDX-License-Identifier: GPL-2.0
/* Counting the commands that change one kernel set. events.h says why. */
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "events.h"
#include "sync.h"

/**
 * struct listener - the thread that listens, and what it has heard
 * @name: the set
 * @thread: the thread, if @started
 * @started: there is a thread that is yet to be joined
 * @module: what module_identity() gave when the thread started
 * @ready: posted once the thread listens, or has failed to
 * @heard: the number of events that have changed the set
 * @missed: events have been lost
 * @err: why the thread has ended; 0 while it runs
 * @reason: the error line that goes with @err
 * @known: how many of @heard have been reported, or are this program's own
 */
struct listener {
	const char *name;
	pthread_t thread;
	bool started;
	uint64_t module;
	sem_t ready;
	atomic_ulong heard;
	atomic_bool missed;
	atomic_int err;
	char reason[ERROR_LINE_SIZE];
	unsigned long known;
};

static struct listener listener;

/* Whether @event says that a command has changed a set's keys, or which set has a name. */
static bool is_command(uint32_t event)
{
	switch (event) {
	case BLOOMSET_EVENT_CREATE:
	case BLOOMSET_EVENT_DESTROY:
	case BLOOMSET_EVENT_FLUSH:
	case BLOOMSET_EVENT_RENAME:
	case BLOOMSET_EVENT_SWAP:
	case BLOOMSET_EVENT_LOAD:
	case BLOOMSET_EVENT_MERGE:
	case BLOOMSET_EVENT_ADD:
	case BLOOMSET_EVENT_DEL:
	case BLOOMSET_EVENT_REVOKE:
		return true;
	default:
		return false;
	}
}

static bool is_the_set(const char *name)
{
	return name && !strcmp(name, listener.name);
}

static int count_event(void *unused, const struct bloomset_event_info *info)
{
	if (!info)
		sem_post(&listener.ready);
	else if (!info->event)
		listener.missed = true;
	else if (is_command(info->event) && (is_the_set(info->set) || is_the_set(info->other)))
		listener.heard++;
	return 0;
}

static void *listen_to_module(void *unused)
{
	int err = bloomset_monitor(count_event, NULL);

	snprintf(listener.reason, sizeof(listener.reason), "%s", bloomset_errmsg());
	listener.err = err;
	sem_post(&listener.ready);
	return NULL;
}

/* Returns a number that changes when the module is unloaded, which makes a listener deaf. */
static uint64_t module_identity(void)
{
	struct stat directory;

	return stat("/sys/module/bloomset", &directory) ? 0 : directory.st_ino;
}

/* Ends the thread, if there is one, and starts one for the set @name. Waits until it listens. */
static int start_listening(const char *name)
{
	int err;

	if (listener.started) {
		pthread_cancel(listener.thread);
		pthread_join(listener.thread, NULL);
	}
	listener = (struct listener){ .name = name, .module = module_identity() };
	sem_init(&listener.ready, 0, 0);
	err = pthread_create(&listener.thread, NULL, listen_to_module, NULL);
	if (err)
		return bloomset_fail(-err, "cannot start a thread: %s", strerror(err));
	listener.started = true;
	TEMP_FAILURE_RETRY(sem_wait(&listener.ready));
	if (listener.err)
		return bloomset_fail(listener.err, "%s", listener.reason);
	return 0;
}

/*
 * Returns 1 if a command may have changed the kernel set @name since the last call, which goes
 * for the first call too; 0 if none has; or a negative errno. @name must always be the same.
 */
int events_came(const char *name)
{
	unsigned long heard;
	bool missed;
	int err;

	if (!listener.started || listener.err || listener.module != module_identity()) {
		err = start_listening(name);
		if (err)
			return err;
		return 1;
	}
	missed = atomic_exchange(&listener.missed, false);
	heard = listener.heard;
	if (!missed && heard <= listener.known)
		return 0;
	listener.known = heard;
	return 1;
}

/* Notes that this program has loaded the set, so that one event is not another's command. */
void events_expect_load(void)
{
	listener.known++;
}
