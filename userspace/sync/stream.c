// SPDX-License-Identifier: GPL-2.0
/*
 * Creating a set's stream, and reading, adding and removing its messages. The stream numbers
 * them from 1. Each has a kind, such as "delta" or "chunk", which is the end of its subject.
 */
#include <unistd.h>

#include "link.h"

/* So many servers keep a stream, unless the user says otherwise or there is only one. */
#define CLUSTER_REPLICAS	3
/* How long a replica gets to learn what the leader has. */
#define LAG_MS			2000
#define LAG_STEP_MS		5
/* How often a node asks whether the stream has been made anew. */
#define CHECK_MS		10000
/* How often a message with a condition is tried, while messages of other kinds get in its way. */
#define PUT_TRIES		100

/* Sets the error line for a stream that could not be created, and returns a negative errno. */
static int fail_to_create(const struct link *link, natsStatus status, jsErrCode code)
{
	int err = link_failed(link, "create the stream", status, code);

	if (code == JSStreamMaxBytesRequiredErr)
		return bloomset_fail(err, "%s; give that with --max-bytes", bloomset_errmsg());
	if (!link->options->max_bytes)
		return err;
	if (code == JSStreamMaxStreamBytesExceededErr || code == JSStorageResourcesExceededErr ||
	    code == JSClusterNoPeersErr)
		return bloomset_fail(err, "%s; --max-bytes asks for %" PRIu64 " bytes on each replica",
				     bloomset_errmsg(), link->options->max_bytes);
	return err;
}

/*
 * Returns whether a stream with @config was refused with @code for a lack of other servers. A lone
 * server may first object that all replicas together are too large. It is then asked for a tiny
 * stream, in a place that no cluster has, so that nothing can come of the question.
 */
static bool is_lone_server(struct link *link, jsStreamConfig config, jsErrCode code)
{
	const char *tag = "bloomset-nowhere";
	jsPlacement nowhere = { .Cluster = tag, .Tags = &tag, .TagsLen = 1 };

	if (code == JSStorageResourcesExceededErr) {
		config.MaxBytes = 1;
		config.Placement = &nowhere;
		js_AddStream(NULL, link->js, &config, NULL, &code);
	}
	return code == JSStreamReplicasNotSupportedErr;
}

static int create_stream(struct link *link, jsStreamInfo **info)
{
	char subjects[ARRAY_SIZE(link->mode->subjects)][SUBJECT_SIZE];
	const char *list[ARRAY_SIZE(subjects)];
	jsStreamConfig config;
	jsErrCode code = 0;
	natsStatus status;
	int err, i;

	for (i = 0; link->mode->subjects[i]; i++)
		list[i] = link_subject(link, link->mode->subjects[i], subjects[i]);
	jsStreamConfig_Init(&config);
	config.Name = link->stream;
	config.Subjects = list;
	config.SubjectsLen = i;
	config.AllowDirect = true;
	if (link->options->max_bytes) {
		config.MaxBytes = link->options->max_bytes;
		/* A refusal reaches the sender, whereas nobody hears of a discarded message. */
		config.Discard = js_DiscardNew;
	}
	config.Replicas = link->options->replicas ?: CLUSTER_REPLICAS;
	status = js_AddStream(info, link->js, &config, NULL, &code);
	if (!status)
		return 0;
	err = fail_to_create(link, status, code);
	if (link->options->replicas || !is_lone_server(link, config, code))
		return err;

	config.Replicas = 1;
	status = js_AddStream(info, link->js, &config, NULL, &code);
	if (status)
		return fail_to_create(link, status, code);
	return 0;
}

static bool has_kind(const struct link *link, const jsStreamConfig *config, const char *kind)
{
	char subject[SUBJECT_SIZE];
	int i;

	link_subject(link, kind, subject);
	for (i = 0; i < config->SubjectsLen; i++)
		if (!strcmp(config->Subjects[i], subject))
			return true;
	return false;
}

/* Returns the setting with which the stream would fail this command, or NULL if it has none. */
static const char *harmful_setting(const struct link *link, const jsStreamConfig *config)
{
	if (config->Retention != js_LimitsPolicy)
		return "a retention other than limits, which drops messages that nodes still need";
	if (config->NoAck)
		return "no_ack, so no sender learns that its message was stored";
	/* The first message may stay meanwhile, so no node would see that any has gone. */
	if (config->MaxMsgsPerSubject > 0 && !link->mode->whole_images)
		return "max_msgs_per_subject, which drops changes from the middle of its history";
	return NULL;
}

/* Refuses a stream that does not suit. A publisher would trim a shared set's history away. */
static int check_use(const struct link *link, const jsStreamConfig *config)
{
	const char *setting = harmful_setting(link, config);

	if (!has_kind(link, config, link->mode->subjects[0]) || !config->AllowDirect)
		return bloomset_fail(-EINVAL, "the stream %s was not made for 'bloomsync %s'; --stream names another",
				     link->stream, link->mode->name);
	if (setting)
		return bloomset_fail(-EINVAL, "the stream %s has %s", link->stream, setting);
	return 0;
}

/* Returns the limit by which the servers discard the stream's oldest messages, or NULL. */
static const char *discarding_limit(const jsStreamConfig *config)
{
	if (config->MaxAge > 0)
		return "max_age";
	if (config->Discard != js_DiscardOld)
		return NULL;
	if (config->MaxBytes > 0)
		return "max_bytes";
	return config->MaxMsgs > 0 ? "max_msgs" : NULL;
}

/* Warns, once, if the servers may discard history on which a shared set depends. */
static void warn_of_discards(struct link *link, const jsStreamConfig *config)
{
	const char *limit = discarding_limit(config);

	if (!limit || link->mode->whole_images || link->warned)
		return;
	say("warning: the stream %s discards messages by its %s, even those that nodes need to join or catch up",
	    link->stream, limit);
	link->warned = true;
}

static void note_settings(struct link *link, const jsStreamConfig *config)
{
	link->replicated = config->Replicas > 1;
	link->limits = (struct limits){
		.bytes = MAX(config->MaxBytes, 0),
		.messages = MAX(config->MaxMsgs, 0),
		.of_a_kind = MAX(config->MaxMsgsPerSubject, 0),
		.size = MAX(config->MaxMsgSize, 0),
		.discards_old = config->Discard == js_DiscardOld,
	};
}

/* Gives the stream's description. The caller destroys that, if there is one. */
static int find_stream(struct link *link, bool create, jsStreamInfo **info)
{
	jsErrCode code = 0;
	natsStatus status = js_GetStreamInfo(info, link->js, link->stream, NULL, &code);

	if (status == NATS_NOT_FOUND && create)
		return create_stream(link, info);
	if (status == NATS_NOT_FOUND)
		return bloomset_fail(-ENODATA, "there is no stream %s yet", link->stream);
	if (status)
		return link_failed(link, "look for the stream", status, code);
	return 0;
}

/*
 * Checks that the stream is one for this command, and notes its limits and when it was created.
 * If there is none, this makes it with @create, and otherwise returns -ENODATA.
 */
int stream_open(struct link *link, bool create)
{
	jsStreamInfo *info = NULL;
	int err;

	err = find_stream(link, create, &info);
	if (!err)
		err = check_use(link, info->Config);
	if (!err) {
		warn_of_discards(link, info->Config);
		note_settings(link, info->Config);
	}
	link->created = err ? 0 : info->Created;
	link->checked = milliseconds();
	jsStreamInfo_Destroy(info);
	return err;
}

/*
 * Returns -ESTALE if the stream has been made anew since it was opened. It then numbers its
 * messages from 1 again, and a reader would never see them. Asks the servers only now and then.
 */
int stream_check(struct link *link)
{
	int64_t created = link->created;
	int err;

	if (!created || milliseconds() - link->checked < CHECK_MS)
		return 0;
	err = stream_open(link, false);
	if (err)
		return err;
	if (link->created != created)
		return bloomset_fail(-ESTALE, "%s may have been made anew", link->stream);
	return 0;
}

/* Gives the number of the oldest message that the stream still has. */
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

static int fill_survey(struct survey *survey, const jsStreamInfo *info)
{
	const jsStreamState *state = &info->State;

	*survey = (struct survey){
		.created = info->Created,
		.first = state->FirstSeq,
		.last = state->LastSeq,
		.last_time = state->LastTime,
		.messages = state->Msgs,
		.bytes = state->Bytes,
	};
	if (!state->DeletedLen)
		return 0;
	survey->gaps = calloc(state->DeletedLen, sizeof(*survey->gaps));
	if (!survey->gaps)
		return fail_no_memory();
	memcpy(survey->gaps, state->Deleted, state->DeletedLen * sizeof(*survey->gaps));
	survey->nr_gaps = state->DeletedLen;
	return 0;
}

/*
 * Asks the leader which messages the stream holds, and notes its limits. Returns -ESTALE if the
 * stream is gone. The caller ends a survey that it has got with survey_drop_gaps().
 */
int stream_survey(struct link *link, struct survey *survey)
{
	jsOptions options = { .Stream.Info.DeletedDetails = true };
	jsStreamInfo *info;
	jsErrCode code = 0;
	natsStatus status;
	int err;

	*survey = (struct survey){};
	status = js_GetStreamInfo(&info, link->js, link->stream, &options, &code);
	if (status == NATS_NOT_FOUND)
		return bloomset_fail(-ESTALE, "the stream %s is gone", link->stream);
	if (status)
		return link_failed(link, "ask for the stream's state", status, code);

	note_settings(link, info->Config);
	/* While there is no leader, a replica answers with what it happens to have. */
	if (link->replicated && info->Cluster && !info->Cluster->Leader)
		err = bloomset_fail(-EAGAIN, "the stream %s has no leader", link->stream);
	else
		err = fill_survey(survey, info);
	jsStreamInfo_Destroy(info);
	return err;
}

/* Returns the result of a request for a message. That there is no such message is no failure. */
static int read_result(const struct link *link, natsStatus status, jsErrCode code)
{
	if (status && code != JSNoMessageFoundErr)
		return link_failed(link, "read", status, code);
	return 0;
}

/*
 * Gives the number of the newest message of @kind, or 0 if there is none. The servers' leader
 * answers this, so it is never behind.
 */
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

/*
 * Asks any server for the message @sequence, or with a @subject for the first of that from
 * there on. That server may be behind the leader.
 */
static natsStatus ask_a_replica(struct link *link, uint64_t sequence, const char *subject,
				natsMsg **message)
{
	jsDirectGetMsgOptions which = { .Sequence = sequence, .NextBySubject = subject };

	*message = NULL;
	return js_DirectGetMsg(message, link->js, link->stream, NULL, &which);
}

/*
 * Gives the first message of @kind after the message @after, or NULL if there is none. @goal is
 * such a message that is known to be in the stream: if it lies ahead, this waits for a server
 * that lags. The caller destroys @message.
 */
int stream_next(struct link *link, const char *kind, uint64_t after, uint64_t goal,
		natsMsg **message)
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
	if (status)
		return link_failed(link, "read", status, 0);
	return 0;
}

/* Gives the message @sequence, or NULL if even the leader lacks it. The caller destroys it. */
int stream_get(struct link *link, uint64_t sequence, natsMsg **message)
{
	natsStatus status = ask_a_replica(link, sequence, NULL, message);
	jsErrCode code = 0;

	if (status == NATS_NOT_FOUND)
		status = js_GetMsg(message, link->js, link->stream, sequence, NULL, &code);
	return read_result(link, status, code);
}

/*
 * Returns when the servers stored @message, in nanoseconds since 1970. The leader takes that time,
 * and each replica keeps it with the message.
 */
uint64_t stream_time_of(natsMsg *message)
{
	return natsMsg_GetTime(message);
}

/* Adds to the error line how much the account holds, if the servers tell that. */
static void add_account_figures(struct link *link)
{
	jsAccountInfo *account;

	if (js_GetAccountInfo(&account, link->js, NULL, NULL))
		return;
	if (account->Limits.MaxStore > 0)
		bloomset_fail(0, "%s, which holds %" PRIu64 " of %" PRId64 " bytes",
			      bloomset_errmsg(), account->Store, account->Limits.MaxStore);
	jsAccountInfo_Destroy(account);
}

/* Adds to the error line how much the stream holds, if the servers tell that. */
static void add_stream_figures(struct link *link)
{
	jsStreamInfo *info;

	if (js_GetStreamInfo(&info, link->js, link->stream, NULL, NULL))
		return;
	if (info->Config->MaxBytes > 0)
		bloomset_fail(0, "%s; the stream holds %" PRIu64 " of %" PRId64 " bytes",
			      bloomset_errmsg(), info->State.Bytes, info->Config->MaxBytes);
	if (info->Config->MaxMsgs > 0)
		bloomset_fail(0, "%s; the stream holds %" PRIu64 " of %" PRId64 " messages",
			      bloomset_errmsg(), info->State.Msgs, info->Config->MaxMsgs);
	jsStreamInfo_Destroy(info);
}

/* Sets the error line for a message that was not added, and returns a negative errno. */
static int fail_to_put(struct link *link, natsStatus status, jsErrCode code)
{
	int err = link_failed(link, "send", status, code);

	if (code == JSAccountResourcesExceededErr)
		add_account_figures(link);
	else if (err == -ENOSPC)
		add_stream_figures(link);
	return err;
}

/* Adds a message of @kind, and gives its number; or gives 0 if it fails the conditions in @only. */
static int put_if(struct link *link, const char *kind, const void *bytes, size_t size,
		  jsPubOptions only, uint64_t *sequence)
{
	char subject[SUBJECT_SIZE];
	jsErrCode code = 0;
	natsStatus status;
	jsPubAck *ack;

	status = js_Publish(&ack, link->js, link_subject(link, kind, subject), bytes, size, &only,
			    &code);
	if (code == JSStreamWrongLastSequenceErr)
		return 0;
	if (status)
		return fail_to_put(link, status, code);
	*sequence = ack->Sequence;
	jsPubAck_Destroy(ack);
	return 0;
}

/*
 * Adds a message to a stream with replicas, if the newest of its @kind is the message @after.
 * Servers before 2.9.21 check that only when a message arrives, so several that are on their way
 * to the replicas can all pass. A condition on the stream's last number is checked when the
 * message is stored, and closes that gap. But any message breaks it, so it may take more tries.
 */
static int put_replicated(struct link *link, const char *kind, const void *bytes, size_t size,
			  uint64_t after, uint64_t *sequence)
{
	jsPubOptions only = { .ExpectLastSubjectSeq = after };
	struct survey survey;
	uint64_t newest;
	int err, try;

	for (try = 0; try < PUT_TRIES; try++) {
		err = stream_survey(link, &survey);
		if (err)
			return err;
		survey_drop_gaps(&survey);
		only.ExpectLastSeq = survey.last;
		err = put_if(link, kind, bytes, size, only, sequence);
		if (err || *sequence)
			return err;
		err = stream_last(link, kind, &newest);
		if (err || newest != after)
			return err;
	}
	return bloomset_fail(-EAGAIN, "the stream %s is too busy", link->stream);
}

/*
 * Adds a message of @kind, and gives its number. Unless @after is NULL, the stream's newest
 * message of that kind must have the number at @after, where 0 says that there is none. If it has
 * not, nothing is added, and @sequence is 0. After -ENOSPC or -EMSGSIZE, nothing has been added
 * either. After any other failure, the message may be in the stream, or may yet arrive.
 */
int stream_put(struct link *link, const char *kind, const void *bytes, size_t size,
	       const uint64_t *after, uint64_t *sequence)
{
	jsPubOptions only = {
		.ExpectLastSubjectSeq = after ? *after : 0,
		.ExpectNoMessage = after && !*after,
	};

	*sequence = 0;
	if (link->replicated && only.ExpectLastSubjectSeq)
		return put_replicated(link, kind, bytes, size, only.ExpectLastSubjectSeq, sequence);
	return put_if(link, kind, bytes, size, only, sequence);
}

/* Removes the message @sequence. That another node has been faster is no failure. */
int stream_delete(struct link *link, uint64_t sequence)
{
	jsErrCode code = 0;
	natsStatus status = js_DeleteMsg(link->js, link->stream, sequence, NULL, &code);

	if (status && code != JSSequenceNotFoundErr)
		return link_failed(link, "remove a message", status, code);
	return 0;
}

/* Removes the messages before @first. */
int stream_trim(struct link *link, uint64_t first)
{
	jsOptions options = { .Stream.Purge.Sequence = first };
	jsErrCode code = 0;
	natsStatus status;

	/* To the servers, 0 would mean all messages. */
	if (first <= 1)
		return 0;
	status = js_PurgeStream(link->js, link->stream, &options, &code);
	if (status)
		return link_failed(link, "trim the stream", status, code);
	return 0;
}
