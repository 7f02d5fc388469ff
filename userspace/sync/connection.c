// SPDX-License-Identifier: GPL-2.0
/* Reaching the servers, and the announcements that spare nodes from polling them. */
#include <stdio.h>
#include <unistd.h>

#include "link.h"

#define REQUEST_MS	5000
#define RECONNECT_MS	500
#define PING_MS		5000

const char *link_subject(const struct link *link, const char *kind, char subject[SUBJECT_SIZE])
{
	snprintf(subject, SUBJECT_SIZE, "bloomset.%s.%s", link->options->stream, kind);
	return subject;
}

static int errno_for(natsStatus status, jsErrCode code)
{
	switch ((int)code) {
	case 0:
	case JSClusterNotAvailErr:
	case JSClusterNotLeaderErr:
	case JSClusterIncompleteErr:
	case JSClusterNotActiveErr:
	case JSStreamOfflineErr:
	case JSStreamNotFoundErr:
		break;
	default:
		return -EIO;
	}
	if (status == NATS_SSL_ERROR || status == NATS_CONNECTION_AUTH_FAILED ||
	    status == NATS_NOT_PERMITTED || status == NATS_SECURE_CONNECTION_WANTED ||
	    status == NATS_SECURE_CONNECTION_REQUIRED)
		return -EACCES;
	return status == NATS_INVALID_ARG || status == NATS_MAX_PAYLOAD ? -EINVAL : -EAGAIN;
}

/* libnats starts its sentences with the place in its source. */
int link_failed(const struct link *link, const char *action, natsStatus status, jsErrCode code)
{
	natsStatus last;
	const char *text = nats_GetLastError(&last), *plain = text ? strstr(text, "): ") : NULL;

	if (status == NATS_NO_RESPONDERS)
		text = "no server with JetStream answers for the stream";
	else
		text = plain && last == status ? plain + 3 : natsStatus_GetText(status);
	return bloomset_fail(errno_for(status, code), "%s: cannot %s: %s", link->options->url, action,
			     text);
}

static int read_secret(const char *path, char *secret, int size)
{
	FILE *file = fopen(path, "re");

	if (!file)
		return fail_errno(path, "open");
	if (!fgets(secret, size, file))
		*secret = 0;
	fclose(file);
	secret[strcspn(secret, "\r\n")] = 0;
	return *secret ? 0 : bloomset_fail(-EINVAL, "%s: its first line is empty", path);
}

static int set_credentials(const struct link *link, natsOptions *nats)
{
	const struct options *options = link->options;
	const char *const files[4] = { options->ca, options->cert, options->key, options->creds };
	const char *secret_file = options->password_file ?: options->token_file;
	natsStatus status = NATS_OK;
	char secret[4096];
	size_t i;
	int err;

	for (i = 0; i < ARRAY_SIZE(files); i++)
		if (files[i] && access(files[i], R_OK))
			return fail_errno(files[i], "open");
	err = secret_file ? read_secret(secret_file, secret, sizeof(secret)) : 0;
	if (err)
		return err;
	if (secret_file)
		status = options->user ? natsOptions_SetUserInfo(nats, options->user, secret) :
					 natsOptions_SetToken(nats, secret);
	explicit_bzero(secret, sizeof(secret));
	if (!status && options->creds)
		status = natsOptions_SetUserCredentialsFromFiles(nats, options->creds, NULL);
	if (!status && (options->ca || options->cert || strstr(options->url, "tls://")))
		status = natsOptions_SetSecure(nats, true);
	if (!status && options->ca)
		status = natsOptions_LoadCATrustedCertificates(nats, options->ca);
	if (!status && options->cert)
		status = natsOptions_LoadCertificatesChain(nats, options->cert,
							   options->key ?: options->cert);
	return status ? link_failed(link, "use the credentials", status, 0) : 0;
}

static void on_error(natsConnection *connection, natsSubscription *from, natsStatus status,
		     void *unused)
{
	const char *text = NULL;

	natsConnection_GetLastError(connection, &text);
	if (status != NATS_SLOW_CONSUMER)
		say("the server says: %s", text ?: natsStatus_GetText(status));
}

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
	return status ?: natsOptions_SetMaxReconnect(nats, -1) ?:
	       natsOptions_SetReconnectWait(nats, RECONNECT_MS) ?:
	       natsOptions_SetPingInterval(nats, PING_MS) ?:
	       natsOptions_SetErrorHandler(nats, on_error, NULL);
}

static int connect_with(struct link *link, natsOptions *nats)
{
	char subject[SUBJECT_SIZE];
	natsStatus status;
	jsOptions js;
	int err;

	jsOptions_Init(&js);
	js.Wait = REQUEST_MS;
	status = set_servers(nats, link->options->url) ?:
		 natsOptions_SetName(nats, link->options->node ?: "bloomsync") ?:
		 natsOptions_SetSendAsap(nats, true) ?:
		 natsConnection_Connect(&link->connection, nats) ?:
		 natsConnection_JetStream(&link->js, link->connection, &js) ?:
		 natsConnection_SubscribeSync(&link->news, link->connection,
					      link_subject(link, "news", subject));
	err = status ? link_failed(link, "connect", status, 0) : 0;
	return err == -EAGAIN ? -ENOTCONN : err;
}

static void disconnect(struct link *link)
{
	natsSubscription_Destroy(link->news);
	jsCtx_Destroy(link->js);
	natsConnection_Destroy(link->connection);
	*link = (struct link){ link->options, link->mode };
}

/* libnats mends a connection that breaks, but closes one that is refused. */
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
	err = set_credentials(link, nats) ?: connect_with(link, nats);
	natsOptions_Destroy(nats);
	return err;
}

void link_close(struct link *link)
{
	disconnect(link);
	nats_CloseAndWait(1000);
}

/* Waits so many milliseconds, or until another node announces a message. */
bool link_wait(struct link *link, uint64_t duration)
{
	natsStatus status = NATS_CONNECTION_CLOSED;
	natsMsg *message = NULL;
	uint64_t more = 0;

	if (link->news)
		status = natsSubscription_NextMsg(&message, link->news, duration);
	if (status && status != NATS_TIMEOUT)
		usleep(1000 * duration);
	if (status)
		return false;
	natsSubscription_QueuedMsgs(link->news, &more);
	do
		natsMsg_Destroy(message);
	while (more-- && !natsSubscription_NextMsg(&message, link->news, 0));
	return true;
}

void link_announce(struct link *link)
{
	char subject[SUBJECT_SIZE];

	natsConnection_Publish(link->connection, link_subject(link, "news", subject), NULL, 0);
}
