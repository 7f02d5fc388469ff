// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "link.h"

#define CLUSTER_REPLICAS	3
/* How long a replica gets to learn what the leader has. */
#define LAG_MS			2000
#define LAG_STEP_MS		5
#define CHECK_MS		10000

static int create_stream(struct link *link, jsStreamInfo **info)
{
	char subjects[ARRAY_SIZE(link->mode->subjects)][SUBJECT_SIZE];
	const char *list[ARRAY_SIZE(subjects)];
	jsStreamConfig config;
	jsErrCode code = 0;
	natsStatus status;
	int i;

	for (i = 0; link->mode->subjects[i]; i++)
		list[i] = link_subject(link, link->mode->subjects[i], subjects[i]);
	jsStreamConfig_Init(&config);
	config.Name = link->stream;
	config.Subjects = list;
	config.SubjectsLen = i;
	config.AllowDirect = true;
	config.Replicas = link->options->replicas ?: CLUSTER_REPLICAS;
	status = js_AddStream(info, link->js, &config, NULL, &code);
	if (code == JSStreamReplicasNotSupportedErr && !link->options->replicas) {
		config.Replicas = 1;
		status = js_AddStream(info, link->js, &config, NULL, &code);
	}
	if (!status)
		return 0;
	i = link_failed(link, "create the stream", status, code);
	/* Another node was faster, or a server is yet to join. */
	return code == JSStreamNameExistErr || code == JSClusterNoPeersErr ? -EAGAIN : i;
}

/* A publisher would trim a shared set's history away. */
static int check_use(const struct link *link, const jsStreamConfig *config)
{
	char subject[SUBJECT_SIZE];
	int i;

	link_subject(link, *link->mode->subjects, subject);
	for (i = 0; i < config->SubjectsLen; i++)
		if (!strcmp(config->Subjects[i], subject) && config->AllowDirect)
			return 0;
	return bloomset_fail(-EINVAL, "the stream %s was not made for 'bloomsync %s'; --stream names another",
			     link->stream, link->mode->name);
}

int stream_open(struct link *link, bool create)
{
	jsStreamInfo *info = NULL;
	jsErrCode code = 0;
	natsStatus status = js_GetStreamInfo(&info, link->js, link->stream, NULL, &code);
	int err;

	if (status != NATS_NOT_FOUND)
		err = status ? link_failed(link, "look for the stream", status, code) : 0;
	else if (create)
		err = create_stream(link, &info);
	else
		err = bloomset_fail(-ENODATA, "there is no stream %s yet", link->stream);
	err = err ?: check_use(link, info->Config);
	link->created = err ? 0 : info->Created;
	link->checked = milliseconds();
	jsStreamInfo_Destroy(info);
	return err;
}

/* A stream that is made anew numbers its messages from 1, and a reader would never see them. */
int stream_check(struct link *link)
{
	int64_t created = link->created;
	int err;

	if (!created || milliseconds() - link->checked < CHECK_MS)
		return 0;
	err = stream_open(link, false);
	if (!err && link->created != created)
		return bloomset_fail(-ESTALE, "%s may have been made anew", link->stream);
	return err;
}

int stream_first(struct link *link, uint64_t *sequence)
{
	jsStreamInfo *info;
	jsErrCode code = 0;
	natsStatus status = js_GetStreamInfo(&info, link->js, link->stream, NULL, &code);

	if (status)
		return link_failed(link, "ask for the stream's state", status, code);
	*sequence = info->State.FirstSeq;
	jsStreamInfo_Destroy(info);
	return 0;
}

static int read_result(const struct link *link, natsStatus status, jsErrCode code)
{
	return status && code != JSNoMessageFoundErr ? link_failed(link, "read", status, code) : 0;
}

/* The leader answers this, so it is never behind. */
int stream_last(struct link *link, const char *kind, uint64_t *sequence)
{
	char subject[SUBJECT_SIZE];
	natsMsg *message = NULL;
	jsErrCode code = 0;
	natsStatus status = js_GetLastMsg(&message, link->js, link->stream,
					  link_subject(link, kind, subject), NULL, &code);

	*sequence = status ? 0 : natsMsg_GetSequence(message);
	natsMsg_Destroy(message);
	return read_result(link, status, code);
}

static natsStatus ask_a_replica(struct link *link, uint64_t sequence, const char *subject,
				natsMsg **message)
{
	jsDirectGetMsgOptions which = { .Sequence = sequence, .NextBySubject = subject };

	*message = NULL;
	return js_DirectGetMsg(message, link->js, link->stream, NULL, &which);
}

/* The first message of a kind after another. If @goal lies ahead, there has to be one. */
int stream_next(struct link *link, const char *kind, uint64_t after, uint64_t goal, natsMsg **message)
{
	uint64_t end = milliseconds() + LAG_MS;
	char subject[SUBJECT_SIZE];
	natsStatus status;

	link_subject(link, kind, subject);
	while ((status = ask_a_replica(link, after + 1, subject, message)) == NATS_NOT_FOUND) {
		if (after >= goal)
			return 0;
		if (milliseconds() > end)
			return bloomset_fail(-EAGAIN, "%s: the servers lag behind their leader",
					     link->stream);
		usleep(1000 * LAG_STEP_MS);
	}
	return status ? link_failed(link, "read", status, 0) : 0;
}

int stream_get(struct link *link, uint64_t sequence, natsMsg **message)
{
	natsStatus status = ask_a_replica(link, sequence, NULL, message);
	jsErrCode code = 0;

	if (status == NATS_NOT_FOUND)
		status = js_GetMsg(message, link->js, link->stream, sequence, NULL, &code);
	return read_result(link, status, code);
}

/* With @only, nothing happens if the stream has a message of that kind. */
int stream_put(struct link *link, const char *kind, const void *bytes, size_t size, bool only,
	       uint64_t *sequence)
{
	jsPubOptions options = { .ExpectNoMessage = only, .MsgId = only ? kind : NULL };
	char subject[SUBJECT_SIZE];
	jsErrCode code = 0;
	natsStatus status;
	jsPubAck *ack;

	*sequence = 0;
	status = js_Publish(&ack, link->js, link_subject(link, kind, subject), bytes, size,
			    &options, &code);
	if (code == JSStreamWrongLastSequenceErr)
		return 0;
	if (status)
		return link_failed(link, "send", status, code);
	*sequence = ack->Sequence;
	jsPubAck_Destroy(ack);
	return 0;
}

/* Removes the messages before @first. */
int stream_trim(struct link *link, uint64_t first)
{
	jsOptions options = { .Stream.Purge.Sequence = first };
	jsErrCode code = 0;
	natsStatus status = first > 1 ? js_PurgeStream(link->js, link->stream, &options, &code) :
					NATS_OK;

	return status ? link_failed(link, "trim the stream", status, code) : 0;
}
