// SPDX-License-Identifier: GPL-2.0
/* Passing the events of sets to the function that sends them. */
#include "events.h"

/* Guarded by bs_lock. While it is NULL, events are dropped. */
static void (*sender)(const struct bs_event *event);

/*
 * Makes @send the function that gets every event; NULL ends that. It is called under bs_lock,
 * and may sleep. Takes bs_lock.
 */
void bs_events_send_with(void (*send)(const struct bs_event *event))
{
	mutex_lock(&bs_lock);
	sender = send;
	mutex_unlock(&bs_lock);
}

static void send_event(const struct bs_set *set, enum bloomset_event what, const char *other,
		       u64 changed)
{
	const struct bs_event event = {
		.what = what,
		.net = set->net,
		.name = set->name,
		.other = other,
		.changed = changed,
	};

	/* The lock keeps the set's name and namespace from changing. */
	lockdep_assert_held(&bs_lock);
	if (sender && set->net)
		sender(&event);
}

/* Announces an event of @set that has changed @changed keys, which may be 0. Takes bs_lock. */
void bs_announce(const struct bs_set *set, enum bloomset_event what, u64 changed)
{
	mutex_lock(&bs_lock);
	send_event(set, what, NULL, changed);
	mutex_unlock(&bs_lock);
}

/* Announces an event of @set. @other is the event's second name, if it has one. Needs bs_lock. */
void bs_announce_locked(const struct bs_set *set, enum bloomset_event what, const char *other)
{
	send_event(set, what, other, 0);
}
