/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a stream holds, and what more it has room for.
 *
 * A stream with limits either refuses a message that is too much, or takes it and discards its
 * oldest ones. The second is the servers' default, and the sender is not told. So a sender works
 * out beforehand whether its messages fit, and looks afterwards whether they are all there.
 */
#ifndef SYNC_ROOM_H
#define SYNC_ROOM_H

#include "sync.h"

/**
 * struct bulk - the room that some messages take
 * @bytes: their size as the servers count it, which is with their subjects and headers
 * @messages: their number
 * @chunks: how many of them are chunks
 */
struct bulk {
	uint64_t bytes, messages, chunks;
};

/**
 * struct limits - the most that a stream keeps; 0 stands for no limit
 * @bytes: its max_bytes
 * @messages: its max_msgs
 * @of_a_kind: its max_msgs_per_subject
 * @size: its max_msg_size
 * @discards_old: it makes room by discarding its oldest messages, and does not refuse new ones
 */
struct limits {
	uint64_t bytes, messages, of_a_kind, size;
	bool discards_old;
};

/**
 * struct survey - what a stream held at one moment, as its leader has said
 * @created: when the stream was created, in nanoseconds since 1970
 * @first: the number of its oldest message
 * @last: the number that was last given to a message, which may have been removed since
 * @last_time: when that message was stored, in nanoseconds since 1970
 * @messages: how many messages it held
 * @bytes: their size as the servers count it
 * @gaps: the numbers from @first to @last whose messages have been removed, in rising order;
 *	from malloc(), or NULL
 * @nr_gaps: the number of @gaps
 */
struct survey {
	uint64_t created, first, last, last_time, messages, bytes;
	uint64_t *gaps;
	size_t nr_gaps;
};

bool survey_has(const struct survey *survey, uint64_t sequence);
bool survey_is_like(const struct survey *survey, const struct survey *other);
void survey_drop_gaps(struct survey *survey);
int room_check(const char *stream, const struct limits *limits, const struct bulk *needed,
	       const struct bulk *kept);

#endif /* SYNC_ROOM_H */
