/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Announcing what has happened to a set. The sets do not know how the news reaches userspace:
 * netlink, which is built on top of them, registers a function that sends it. An event holds no
 * key and no seed.
 */
#ifndef BS_EVENTS_H
#define BS_EVENTS_H

#include "set.h"

/**
 * struct bs_event - something that has happened to a set
 * @what: the sort of event
 * @net: the set's namespace
 * @name: the set's name
 * @other: the new name in a rename, the second set's name in a swap, and else NULL
 * @changed: the number of keys that an add, a del or a revoke has changed, and else 0
 */
struct bs_event {
	enum bloomset_event what;
	struct net *net;
	const char *name;
	const char *other;
	u64 changed;
};

void bs_events_send_with(void (*send)(const struct bs_event *event));
void bs_announce(const struct bs_set *set, enum bloomset_event what, u64 changed);
void bs_announce_locked(const struct bs_set *set, enum bloomset_event what, const char *other);

#endif /* BS_EVENTS_H */
