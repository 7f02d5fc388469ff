/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A mark says which deltas a set has, without the help of their numbers.
 *
 * A stream that loses its last messages gives their numbers to new ones, and so does one that is
 * made anew. But the servers also note when they have stored each message, and time goes on:
 *
 *   number   41      42      43      43      44
 *   time     9:00    9:01    9:02    9:30    9:31
 *                            lost    after the crash
 *
 * A set with the time 9:02 has all deltas of the stream up to 9:01, none of the later ones, and
 * one that the stream lacks. A mark also has the time of each node's latest delta. That tells
 * whether a snapshot has a delta, when the messages themselves have been trimmed away.
 */
#ifndef SYNC_MARK_H
#define SYNC_MARK_H

#include "parcel.h"

/**
 * struct mark - which deltas a set has
 * @stream: the identity of the stream that it follows
 * @time: when the servers stored the last of them, in nanoseconds since 1970. Release 1 keeps
 *	no times, and time_for_number() stands in for those.
 * @latest: a JSON object with the time and the ticket of each node's latest delta, as an array of
 *	two, and with the times up to which it has followed earlier streams. NULL if unknown.
 */
struct mark {
	uint64_t stream, time;
	json_t *latest;
};

/* The time that stands in for an unknown one. It keeps the order of the deltas' numbers. */
static inline uint64_t time_for_number(uint64_t sequence)
{
	return BLOOMSET_TIME_START + sequence;
}

/* Whether @time comes from the servers' clock. No stream has as many messages as that. */
static inline bool time_is_real(uint64_t time)
{
	return time >> 50;
}

struct mark mark_in(const json_t *object);
bool mark_is_within(struct mark inner, struct mark outer);
uint64_t mark_time_of(struct mark mark, const char *node);
uint64_t mark_reach(struct mark mark, const char *node);
uint64_t mark_ticket_of(struct mark mark, const char *node);
bool mark_may_have_deleted(struct mark mark, uint64_t since);
int mark_note_delta(struct mark *mark, const char *node, uint64_t time, uint64_t ticket);
int mark_note_deletions(struct mark *mark);
int mark_note_restored(struct mark *mark, struct mark restored);

#endif /* SYNC_MARK_H */
