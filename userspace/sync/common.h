/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The common set: what the stream's deltas, merged in their order, make of an
 * empty set. Every node works it out alike, so it can be cached, and sent to
 * newcomers as a snapshot.
 *
 * A delta says up to which message its node had read. If the node has a later
 * delta in the stream, this one was made without knowing of that, and may repeat
 * it: after a timeout, a restart, or as a copy. Everybody passes it over.
 */
#ifndef SYNC_COMMON_H
#define SYNC_COMMON_H

#include "parcel.h"

/**
 * struct common - the common set at some point of the stream
 * @data: never changes; a merge makes another
 * @nodes: for each, the number of its last delta that counted
 * @stream: a random number, which tells the stream from an earlier one of its name
 * @applied: the last delta that counted
 * @position: the last message that was read
 */
struct common {
	struct bs_contents *data;
	json_t *nodes;
	u64 stream, applied, position;
};

int common_copy(struct common *to, const struct common *from);
void common_free(struct common *common);
int common_next(struct link *link, const struct common *common, u64 goal, struct parcel *parcel);
int common_apply(struct link *link, struct common *common, const struct parcel *parcel);

/* snapshot.c */
int snapshot_found(struct link *link, const struct bs_params *params);
int snapshot_open(struct link *link, const struct parcel *parcel, struct common *common);
int snapshot_send(struct link *link, const struct common *common);
void cache_read(const char *path, struct common *common);
int cache_write(const char *path, const struct common *common);

static inline u64 random_number(void)
{
	return (u64)arc4random() << 31 | arc4random() | 1;
}

int wait_for_generation(const struct bs_contents *data, const struct parcel *parcel);

#endif /* SYNC_COMMON_H */
