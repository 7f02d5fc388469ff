/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A set's stream in JetStream. Messages are fetched by their numbers, so the
 * servers keep nothing for a node, and nothing is ever "redelivered" to one.
 */
#ifndef SYNC_LINK_H
#define SYNC_LINK_H

#include <nats/nats.h>

#include "room.h"

/* Room for a subject, or for the name that a stream has in JetStream. */
#define SUBJECT_SIZE (NAME_SIZE + 32)

/**
 * struct link - the connection to a set's stream; starts as zeros but for the first two
 * @options: the command line
 * @mode: the command, which says what kinds of messages the stream has
 * @connection: the connection to a server, which libnats mends if it breaks
 * @news: the subscription to announcements, with which nodes say that they have sent a message
 * @js: the context for requests to JetStream
 * @stream: the stream's name in JetStream
 * @created: when the stream was created, which tells it from another of its name; 0 if unknown
 * @checked: when @created was last asked for, by milliseconds()
 * @limits: the limits that the stream had when it was last asked about
 * @replicated: several servers kept the stream when it was last asked about
 * @warned: the log has a warning about the stream's settings
 */
struct link {
	const struct options *options;
	const struct mode *mode;
	natsConnection *connection;
	natsSubscription *news;
	jsCtx *js;
	char stream[SUBJECT_SIZE];
	int64_t created;
	uint64_t checked;
	struct limits limits;
	bool replicated, warned;
};

/* connection.c */
int link_connect(struct link *link);
void link_close(struct link *link);
bool link_wait(struct link *link, uint64_t duration);
void link_announce(struct link *link);
const char *link_subject(const struct link *link, const char *kind, char subject[SUBJECT_SIZE]);
int link_failed(const struct link *link, const char *action, natsStatus status, jsErrCode code);

/* stream.c */
int stream_open(struct link *link, bool create);
int stream_check(struct link *link);
int stream_first(struct link *link, uint64_t *sequence);
int stream_survey(struct link *link, struct survey *survey);
int stream_last(struct link *link, const char *kind, uint64_t *sequence);
int stream_next(struct link *link, const char *kind, uint64_t after, uint64_t goal,
		natsMsg **message);
int stream_get(struct link *link, uint64_t sequence, natsMsg **message);
uint64_t stream_time_of(natsMsg *message);
int stream_put(struct link *link, const char *kind, const void *bytes, size_t size,
	       const uint64_t *after, uint64_t *sequence);
int stream_delete(struct link *link, uint64_t sequence);
int stream_trim(struct link *link, uint64_t first);

#endif /* SYNC_LINK_H */
