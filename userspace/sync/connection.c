// SPDX-License-Identifier: GPL-2.0
/* Reaching the servers, and the announcements that spare nodes from polling them. */
#include <stdio.h>
#include <unistd.h>

#include "link.h"

/* How long a request may take, and the pauses between tries to reconnect and between pings. */
#define REQUEST_MS	5000
#define RECONNECT_MS	500
#define PING_MS		5000

/* Writes the subject of the set's messages of @kind to @subject, and returns that. */
const char *link_subject(const struct link *link, const char *kind, char subject[SUBJECT_SIZE])
{
	snprintf(subject, SUBJECT_SIZE, "bloomset.%s.%s", link->options->stream, kind);
	return subject;
}

/* Codes of servers after 2.9, for which libnats 3.4 has no names. */
#define CODE_SUBJECT_BUSY	10164
#define CODE_TOO_MANY_REQUESTS	10167
#define CODE_OFFLINE_FOR_REASON	10194
#define CODE_MEMBERS_CHANGING	10202
#define CODE_RECONFIGURING	10226

/* Returns the errno for a refusal by JetStream, which has given @code and the text @reason. */
static int errno_for_code(int code, const char *reason)
{
	switch (code) {
	/* A server is starting or stopping, or the cluster lacks a leader or members. */
	case JSClusterIncompleteErr:
	case JSClusterNoPeersErr:
	case JSClusterNotActiveErr:
	case JSClusterNotAssignedErr:
	case JSClusterNotAvailErr:
	case JSClusterNotLeaderErr:
	case JSClusterPeerNotMemberErr:
	case JSClusterServerNotMemberErr:
	case JSRaftGeneralErr:
	case JSNoAccountErr:
	case JSNotEnabledErr:
	case CODE_MEMBERS_CHANGING:
	/* The stream is being made, moved or removed, or its servers are away. */
	case JSStreamNameExistErr:
	case JSStreamNotFoundErr:
	case JSStreamMoveInProgressErr:
	case JSStreamOfflineErr:
	case CODE_OFFLINE_FOR_REASON:
	case CODE_RECONFIGURING:
	/* A server has too much to do or to keep; another may take over. */
	case JSInsufficientResourcesErr:
	case CODE_SUBJECT_BUSY:
	case CODE_TOO_MANY_REQUESTS:
		return -EAGAIN;
	case JSAccountResourcesExceededErr:
	case JSMaximumStreamsLimitErr:
	case JSMemoryResourcesExceededErr:
	case JSStorageResourcesExceededErr:
		return -ENOSPC;
	case JSStreamStoreFailedErr:
		/* Only the text tells a stream at its limits from a store that is closing. */
		return strstr(reason, "maximum") ? -ENOSPC : -EAGAIN;
	case JSStreamMessageExceedsMaximumErr:
		return -EMSGSIZE;
	default:
		return -EIO;
	}
}

/*
 * Returns the errno for a failure of libnats without a code from JetStream. Timeouts, lost
 * connections and replies that are only a status, such as 408, 429 or 503, may all pass.
 */
static int errno_for_status(natsStatus status)
{
	switch (status) {
	case NATS_SSL_ERROR:
	case NATS_CONNECTION_AUTH_FAILED:
	case NATS_NOT_PERMITTED:
	case NATS_SECURE_CONNECTION_WANTED:
	case NATS_SECURE_CONNECTION_REQUIRED:
		return -EACCES;
	case NATS_INVALID_ARG:
		return -EINVAL;
	case NATS_MAX_PAYLOAD:
		return -EMSGSIZE;
	case NATS_NO_MEMORY:
		return -ENOMEM;
	default:
		return -EAGAIN;
	}
}

/* Returns the most telling text that there is for the latest failure of libnats, with @status. */
static const char *reason_for(natsStatus status)
{
	natsStatus last;
	const char *text = nats_GetLastError(&last);
	/* libnats starts its sentences with the place in its source. */
	const char *place_end = text ? strstr(text, "): ") : NULL;

	if (status == NATS_NO_RESPONDERS)
		return "no server with JetStream answers for the stream";
	if (place_end && last == status)
		return place_end + strlen("): ");
	return natsStatus_GetText(status);
}

/*
 * Sets the error line for an @action that libnats has failed at, and returns a negative errno.
 * @code is JetStream's reason, or 0.
 */
int link_failed(const struct link *link, const char *action, natsStatus status, jsErrCode code)
{
	const char *reason = reason_for(status);
	int err = code ? errno_for_code(code, reason) : errno_for_status(status);

	return bloomset_fail(err, "%s: cannot %s: %s", link->options->url, action, reason);
}

/* Reads the first line of the file @path into @size bytes at @secret. */
static int read_secret(const char *path, char *secret, int size)
{
	FILE *file = fopen(path, "re");

	if (!file)
		return fail_errno(path, "open");
	if (!fgets(secret, size, file))
		*secret = 0;
	fclose(file);
	secret[strcspn(secret, "\r\n")] = 0;
	if (!*secret)
		return bloomset_fail(-EINVAL, "%s: its first line is empty", path);
	return 0;
}

/* Gives libnats the password or the token, if the options name a file with one. */
static int set_secret(const struct link *link, natsOptions *nats)
{
	const struct options *options = link->options;
	const char *path = options->password_file ?: options->token_file;
	natsStatus status;
	char secret[4096];
	int err;

	if (!path)
		return 0;
	err = read_secret(path, secret, sizeof(secret));
	if (err)
		return err;
	if (options->user)
		status = natsOptions_SetUserInfo(nats, options->user, secret);
	else
		status = natsOptions_SetToken(nats, secret);
	explicit_bzero(secret, sizeof(secret));
	if (status)
		return link_failed(link, "use the credentials", status, 0);
	return 0;
}

/* Turns TLS on, if the options ask for it, and gives libnats their certificates. */
static natsStatus set_tls(const struct options *options, natsOptions *nats)
{
	natsStatus status;

	if (!options->ca && !options->cert && !strstr(options->url, "tls://"))
		return NATS_OK;
	status = natsOptions_SetSecure(nats, true);
	if (status)
		return status;
	if (options->ca) {
		status = natsOptions_LoadCATrustedCertificates(nats, options->ca);
		if (status)
			return status;
	}
	if (!options->cert)
		return NATS_OK;
	return natsOptions_LoadCertificatesChain(nats, options->cert,
						 options->key ?: options->cert);
}

static int set_credentials(const struct link *link, natsOptions *nats)
{
	const struct options *options = link->options;
	const char *const files[4] = { options->ca, options->cert, options->key, options->creds };
	natsStatus status = NATS_OK;
	size_t i;
	int err;

	for (i = 0; i < ARRAY_SIZE(files); i++)
		if (files[i] && access(files[i], R_OK))
			return fail_errno(files[i], "open");
	err = set_secret(link, nats);
	if (err)
		return err;
	if (options->creds)
		status = natsOptions_SetUserCredentialsFromFiles(nats, options->creds, NULL);
	if (!status)
		status = set_tls(options, nats);
	if (status)
		return link_failed(link, "use the credentials", status, 0);
	return 0;
}

/* libnats calls this, in a thread of its own, for an error that belongs to no request. */
static void on_error(natsConnection *connection, natsSubscription *from, natsStatus status,
		     void *unused)
{
	const char *text = NULL;

	natsConnection_GetLastError(connection, &text);
	/* Announcements that were dropped do no harm. */
	if (status != NATS_SLOW_CONSUMER)
		say("the server says: %s", text ?: natsStatus_GetText(status));
}

/* Gives libnats the servers in @urls, which commas or spaces separate. */
static natsStatus set_servers(natsOptions *nats, const char *urls)
{
	char *copy = strdup(urls), *rest = copy, *url;
	const char **servers = calloc(strlen(urls) + 1, sizeof(*servers));
	natsStatus status = NATS_NO_MEMORY;
	int count = 0;

	while (servers && (url = strsep(&rest, ", ")))
		if (*url)
			servers[count++] = url;
	if (count)
		status = natsOptions_SetServers(nats, servers, count);
	free(servers);
	free(copy);
	return status;
}

/* Has libnats reconnect for ever, notice a dead server soon, and send without delay. */
static natsStatus set_behaviour(natsOptions *nats)
{
	natsStatus status;

	status = natsOptions_SetMaxReconnect(nats, -1);
	if (status)
		return status;
	status = natsOptions_SetReconnectWait(nats, RECONNECT_MS);
	if (status)
		return status;
	status = natsOptions_SetPingInterval(nats, PING_MS);
	if (status)
		return status;
	status = natsOptions_SetErrorHandler(nats, on_error, NULL);
	if (status)
		return status;
	return natsOptions_SetSendAsap(nats, true);
}

/* Fills in the connection, the JetStream context and the subscription of @link. */
static natsStatus open_connection(struct link *link, natsOptions *nats)
{
	char subject[SUBJECT_SIZE];
	natsStatus status;
	jsOptions js;

	status = set_servers(nats, link->options->url);
	if (status)
		return status;
	status = set_behaviour(nats);
	if (status)
		return status;
	status = natsOptions_SetName(nats, link->options->node ?: "bloomsync");
	if (status)
		return status;
	status = natsConnection_Connect(&link->connection, nats);
	if (status)
		return status;

	jsOptions_Init(&js);
	js.Wait = REQUEST_MS;
	status = natsConnection_JetStream(&link->js, link->connection, &js);
	if (status)
		return status;
	return natsConnection_SubscribeSync(&link->news, link->connection,
					    link_subject(link, "news", subject));
}

static int connect_with(struct link *link, natsOptions *nats)
{
	natsStatus status;
	int err;

	err = set_credentials(link, nats);
	if (err)
		return err;
	status = open_connection(link, nats);
	if (!status)
		return 0;
	err = link_failed(link, "connect", status, 0);
	return err == -EAGAIN ? -ENOTCONN : err;
}

static void disconnect(struct link *link)
{
	natsSubscription_Destroy(link->news);
	jsCtx_Destroy(link->js);
	natsConnection_Destroy(link->connection);
	*link = (struct link){ .options = link->options, .mode = link->mode };
}

/*
 * Connects, unless @link is connected. Each round calls this, since libnats mends a connection
 * that breaks, but closes one that is refused. Returns -ENOTCONN if no server can be reached.
 */
int link_connect(struct link *link)
{
	natsOptions *nats;
	int err;

	if (link->news && !natsConnection_IsClosed(link->connection))
		return 0;
	disconnect(link);
	snprintf(link->stream, sizeof(link->stream), "bloomset-%s", link->options->stream);
	if (natsOptions_Create(&nats))
		return fail_no_memory();
	err = connect_with(link, nats);
	natsOptions_Destroy(nats);
	return err;
}

/* Disconnects, and shuts libnats down. Only the end of the program may follow. */
void link_close(struct link *link)
{
	disconnect(link);
	nats_CloseAndWait(1000);
}

/* Waits for @duration milliseconds. Returns sooner, and true, if a node announces a message. */
bool link_wait(struct link *link, uint64_t duration)
{
	natsStatus status = NATS_CONNECTION_CLOSED;
	natsMsg *message = NULL;
	uint64_t more = 0;

	if (link->news)
		status = natsSubscription_NextMsg(&message, link->news, duration);
	/* Without a working subscription, no time has passed yet. */
	if (status && status != NATS_TIMEOUT)
		usleep(1000 * duration);
	if (status)
		return false;

	/* One look at the stream answers all announcements that have come. */
	natsSubscription_QueuedMsgs(link->news, &more);
	do
		natsMsg_Destroy(message);
	while (more-- && !natsSubscription_NextMsg(&message, link->news, 0));
	return true;
}

/* Tells the other nodes that the stream has a further message. They poll, if this is lost. */
void link_announce(struct link *link)
{
	char subject[SUBJECT_SIZE];

	natsConnection_Publish(link->connection, link_subject(link, "news", subject), NULL, 0);
}
