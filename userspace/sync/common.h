/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The common set: what the stream's deltas, merged in their order, make of an
 * empty set. Every node works it out alike, so it can be cached, and sent to
 * newcomers as a snapshot.
 *
 * A delta says up to which message its node had read. If the node has a later
 * delta in the stream, this one was made without knowing of that, and may repeat
 * it: after a timeout, a restart, or as a copy. Everybody passes it over. A delta
 * that is merged is said to count.
 */
#ifndef SYNC_COMMON_H
#define SYNC_COMMON_H

#include "parcel.h"

/**
 * struct common - the common set at some point of the stream; starts as zeros
 * @contents: a reference to the set's contents
 * @nodes: a JSON object that has, for each node, the number of its last delta that counted
 * @stream: a random number, which tells the stream from an earlier one of its name
 * @applied: the number of the last delta that counted
 * @position: the number of the last message that was read
 */
struct common {
	struct bloomset_contents *contents;
	json_t *nodes;
	uint64_t stream, applied, position;
};

/* common.c */
int common_copy(struct common *to, const struct common *from);
void common_free(struct common *common);
int common_next(struct link *link, const struct common *common, uint64_t goal,
		struct parcel *parcel);
int common_apply(struct link *link, struct common *common, const struct parcel *parcel);
int wait_for_generation(const struct bloomset_contents *contents, const struct parcel *parcel);

/* snapshot.c */
int snapshot_start_stream(struct link *link, const struct bloomset_contents *like);
int snapshot_open(struct link *link, const struct parcel *parcel, struct common *common);
int snapshot_send(struct link *link, const struct common *common);
void cache_read(const char *path, struct common *common);
int cache_write(const char *path, const struct common *common);

/* Returns a number that is never 0, and has 63 bits at most, so that JSON can hold it. */
static inline uint64_t random_number(void)
{
	return (uint64_t)arc4random() << 31 | arc4random() | 1;
}

#endif /* SYNC_COMMON_H */
