/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The common set: what the stream's deltas, merged in their order, make of an
 * empty set. Every node works it out alike, so it can be cached, and sent to
 * newcomers as a snapshot. A delta that is merged is said to count.
 *
 * A delta's head has these members, of which release 1 knows the first four:
 *
 *   stream     the stream's identity
 *   node       its sender
 *   after      the number of the last message that the sender had read
 *   ticket     by which the sender knows it when it comes back; see share.h
 *   follows    the time of the message "after"; the delta is right only directly after that
 *   applied    the number of the last delta that had counted for the sender
 *   deletes    true if it counts keys down, and does nothing else
 *   whole      true if it has the sender's strays; see struct bloomset_rebase
 *   restores   if it brings back what the stream has lost, the mark of that; see mark.h
 *   widened    true if it restores counts or bits into another filter than they came from
 *
 * If the node has a later delta in the stream than "after", this one was made without knowing
 * of that, and may repeat it: after a timeout, a restart, or as a copy. Everybody passes it over.
 */
#ifndef SYNC_COMMON_H
#define SYNC_COMMON_H

#include "mark.h"

/**
 * struct anchor - a message that the stream must still have, if its past is to be this node's
 * @sequence: its number
 * @time: when the servers stored it, which tells it from another of that number; 0 if unknown
 */
struct anchor {
	uint64_t sequence, time;
};

/**
 * struct common - the common set at some point of the stream; starts as zeros
 * @contents: a reference to the set's contents
 * @nodes: a JSON object that has, for each node, the number of its last delta that counted
 * @mark: which deltas the set has, told by their times
 * @stream: a random number, which tells the stream from an earlier one of its name
 * @applied: the number of the last delta that counted
 * @position: the number of the last message that was read
 * @anchor: the last delta that was read, or else the stream's first snapshot
 */
struct common {
	struct bloomset_contents *contents;
	json_t *nodes;
	struct mark mark;
	uint64_t stream, applied, position;
	struct anchor anchor;
};

/* common.c */
int common_copy(struct common *to, const struct common *from);
void common_free(struct common *common);
int common_check_past(struct link *link, const struct common *common);
int common_next(struct link *link, const struct common *common, uint64_t goal,
		struct parcel *parcel);
int common_apply(struct link *link, struct common *common, const struct parcel *parcel);
int wait_for_generation(const struct bloomset_contents *contents, const struct parcel *parcel);

/* snapshot.c */
int snapshot_start_stream(struct link *link, const struct bloomset_contents *like, uint64_t newest);
int snapshot_open(struct link *link, const struct parcel *parcel, struct common *common);
int snapshot_send(struct link *link, const struct common *common, const uint64_t *after);
int snapshot_make_room(struct link *link, const struct common *common);
int common_learn_times(struct link *link, struct common *common);
void cache_read(const char *path, struct common *common);
int cache_write(const char *path, const struct common *common);

/* Returns a number that is never 0, and has 63 bits at most, so that JSON can hold it. */
static inline uint64_t random_number(void)
{
	return (uint64_t)arc4random() << 31 | arc4random() | 1;
}

/* A stream that is started anew for the same set gets an identity that differs only in these. */
#define STREAM_OWN_BITS ((1ULL << 23) - 1)

/* Whether the streams with these identities are, or once were, those of one shared set. */
static inline bool streams_are_kin(uint64_t a, uint64_t b)
{
	return a && b && !((a ^ b) & ~STREAM_OWN_BITS);
}

#endif /* SYNC_COMMON_H */
