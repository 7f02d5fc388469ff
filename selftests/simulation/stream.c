// SPDX-License-Identifier: GPL-2.0
/* A stream in memory, in place of bloomsync's stream.c and of libnats; and its accidents. */
#include "simulation.h"

/* So small that most snapshots and many deltas have chunks. */
#define MAX_PAYLOAD	8192
#define MOST_MESSAGES	(1 << 20)

/* libnats leaves this structure undefined, so it can be any. */
struct __natsMsg {
	const char *kind;
	uint64_t sequence, time;
	size_t size;
	unsigned int refs;
	char bytes[];
};

/* By their numbers; NULL where there is none. */
static natsMsg *messages[MOST_MESSAGES];
static uint64_t first = 1, last, appended;
static bool exists;

const char *natsMsg_GetData(const natsMsg *message)
{
	return message->bytes;
}

int natsMsg_GetDataLength(const natsMsg *message)
{
	return message->size;
}

uint64_t natsMsg_GetSequence(natsMsg *message)
{
	return message->sequence;
}

void natsMsg_Destroy(natsMsg *message)
{
	if (message && !--message->refs)
		free(message);
}

int64_t natsConnection_GetMaxPayload(natsConnection *connection)
{
	return MAX_PAYLOAD;
}

uint64_t stream_time_of(natsMsg *message)
{
	return message->time;
}

void link_announce(struct link *link)
{
}

static void drop(uint64_t from, uint64_t to)
{
	for (; from <= to; from++) {
		natsMsg_Destroy(messages[from]);
		messages[from] = NULL;
	}
	while (first <= last && !messages[first])
		first++;
}

static uint64_t append(const char *kind, const void *bytes, size_t size)
{
	natsMsg *message = malloc(sizeof(*message) + size);

	if (!message || ++last == MOST_MESSAGES)
		violated("the stream has too many messages");
	*message = (natsMsg){
		.kind = kind,
		.sequence = last,
		.time = next_nanosecond(),
		.size = size,
		.refs = 1,
	};
	memcpy(message->bytes, bytes, size);
	messages[last] = message;
	appended++;
	return last;
}

static bool is_of_kind(uint64_t sequence, const char *kind)
{
	return messages[sequence] && !strcmp(messages[sequence]->kind, kind);
}

static uint64_t last_of_kind(const char *kind)
{
	uint64_t sequence;

	for (sequence = last; sequence >= first; sequence--)
		if (is_of_kind(sequence, kind))
			return sequence;
	return 0;
}

/* Starts each request. Anything may happen before the servers get it. */
static int request(void)
{
	int err = may_fail();

	if (err)
		return err;
	interrupt();
	return exists ? 0 : bloomset_fail(-EAGAIN, "no server answers for the stream");
}

int stream_open(struct link *link, bool create)
{
	int err = may_fail();

	if (err)
		return err;
	exists |= create;
	return exists ? 0 : bloomset_fail(-ENODATA, "there is no stream yet");
}

int stream_first(struct link *link, uint64_t *sequence)
{
	int err = request();

	*sequence = last ? first : 0;
	return err;
}

int stream_survey(struct link *link, struct survey *survey)
{
	int err = request();
	uint64_t sequence;

	*survey = (struct survey){};
	if (err)
		return err;
	*survey = (struct survey){ .first = first, .last = last, .messages = fake_messages() };
	survey->gaps = calloc(last + 2 - first, sizeof(*survey->gaps));
	for (sequence = first; sequence <= last; sequence++)
		if (!messages[sequence])
			survey->gaps[survey->nr_gaps++] = sequence;
	return 0;
}

int stream_last(struct link *link, const char *kind, uint64_t *sequence)
{
	int err = request();

	*sequence = err ? 0 : last_of_kind(kind);
	return err;
}

static natsMsg *fetch(uint64_t sequence)
{
	if (sequence > last || !messages[sequence])
		return NULL;
	messages[sequence]->refs++;
	return messages[sequence];
}

int stream_next(struct link *link, const char *kind, uint64_t after, uint64_t goal,
		natsMsg **message)
{
	uint64_t sequence;
	int err = request();

	*message = NULL;
	if (err)
		return err;
	for (sequence = MAX(after + 1, first); sequence <= last && !*message; sequence++)
		if (is_of_kind(sequence, kind))
			*message = fetch(sequence);
	if (!*message && after < goal)
		return bloomset_fail(-EAGAIN, "the servers lag behind their leader");
	return 0;
}

int stream_get(struct link *link, uint64_t sequence, natsMsg **message)
{
	int err = request();

	*message = err ? NULL : fetch(sequence);
	return err;
}

int stream_put(struct link *link, const char *kind, const void *bytes, size_t size,
	       const uint64_t *after, uint64_t *sequence)
{
	int err = request();

	*sequence = 0;
	if (err || (after && *after != last_of_kind(kind)))
		return err;
	*sequence = append(kind, bytes, size);
	if (!strcmp(kind, "snapshot") && memmem(bytes, size, "\"founder\"", strlen("\"founder\"")))
		model_stream_has_lost();
	/* The message is there, but the answer may not arrive. */
	return may_fail();
}

int stream_delete(struct link *link, uint64_t sequence)
{
	int err = request();

	if (!err && sequence <= last)
		drop(sequence, sequence);
	return err;
}

int stream_trim(struct link *link, uint64_t sequence)
{
	int err = request();

	if (!err && sequence > first)
		drop(first, MIN(sequence - 1, last));
	return err;
}

uint64_t fake_messages(void)
{
	uint64_t sequence, count = 0;

	for (sequence = first; sequence <= last; sequence++)
		count += !!messages[sequence];
	return count;
}

/* How many messages the stream has ever got. */
uint64_t fake_messages_ever(void)
{
	return appended;
}

/* A server crashes before it has written its last messages, and gives their numbers out again. */
void fake_lose_tail(void)
{
	uint64_t lost = 1 + random_below(12), start = first;
	uint64_t kept = last - MIN(lost, last + 1 - first);

	note("the stream loses the messages %" PRIu64 " to %" PRIu64, kept + 1, last);
	drop(kept + 1, last);
	first = start;
	last = kept;
	model_stream_has_lost();
}

static uint64_t recent_message(void)
{
	return first > last ? 0 : last - random_below(MIN(last + 1 - first, 20));
}

void fake_lose_one(void)
{
	uint64_t sequence = recent_message();

	note("the stream loses the message %" PRIu64, sequence);
	drop(sequence, sequence);
	model_stream_has_lost();
}

void fake_purge(void)
{
	note("the stream is purged");
	drop(first, last);
	model_stream_has_lost();
}

void fake_delete(void)
{
	note("the stream is deleted");
	drop(first, last);
	first = 1;
	last = 0;
	exists = false;
	model_stream_has_lost();
}

void fake_repeat_one(void)
{
	uint64_t sequence = recent_message();

	if (!is_of_kind(sequence, "delta"))
		return;
	note("the message %" PRIu64 " comes again, as %" PRIu64, sequence, last + 1);
	append("delta", messages[sequence]->bytes, messages[sequence]->size);
}
