/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What all parts of bloomsync need: the options, and the commands. The program reaches
 * sets only through the public interface of libbloomset.
 *
 * Functions return 0 or a negative errno, and leave a line for bloomset_errmsg(). These
 * errors have a meaning that callers act on:
 *
 *   -EAGAIN	the servers did not answer, or could not just now
 *   -ENOTCONN	no server can be reached
 *   -ENODATA	the stream has nothing to start from yet
 *   -ENOSPC	the stream or its account is full
 *   -ESTALE	the set has been replaced, or the stream trimmed; start again
 *   -EBADMSG	a message is damaged or does not fit, for every node alike
 *   -EPROTONOSUPPORT	a message is of a later version; the node waits there for its upgrade
 */
#ifndef SYNC_H
#define SYNC_H

#include <endian.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "error.h"
#include "userspace/lib/libbloomset.h"

#define ARRAY_SIZE(array) (sizeof(array) / sizeof(*(array)))

/* The size of a node's or a stream's name, with its NUL. */
#define NAME_SIZE 65

/**
 * struct options - the command line; a string that was not given is NULL
 * @set: the local set: a kernel set's name, or a file's path
 * @url: the servers, separated by commas or spaces
 * @stream: the set's name in NATS; never NULL
 * @node: this machine's name among those that share the set
 * @state: the path of the file in which share caches the common set; never NULL
 * @ca: a file with the authorities that TLS is to trust
 * @cert: a file with the client's certificate
 * @key: a file with the key of @cert
 * @creds: a file with NATS credentials
 * @user: the name that goes with the password
 * @password_file: a file whose first line is the password
 * @token_file: a file whose first line is a token
 * @replicas: how many servers keep a stream that this node creates; 0 for the default
 * @max_bytes: the limit of a stream that this node creates; 0 for none
 * @history: how many messages the stream of a shared set keeps
 * @interval: the milliseconds between two looks at the local set
 * @timeout: the seconds for which a run with @once keeps trying
 * @once: do what is due, and exit
 * @verbose: log each delta
 */
struct options {
	const char *set, *url, *stream, *node, *state;
	const char *ca, *cert, *key, *creds, *user, *password_file, *token_file;
	uint64_t replicas, max_bytes, history, interval, timeout;
	bool once, verbose;
};

struct link;

/**
 * struct mode - one of the commands publish, follow and share
 * @name: the command as it is typed
 * @subjects: the kinds of messages in its stream, ended by NULL; the first tells
 *	its stream from that of another command
 * @whole_images: each parcel has the whole set, so a node needs none but the newest
 * @round: does what is due; @news says that the stream may have further messages
 * @reset: forgets what a failed round has left in doubt
 * @finish: runs before the program ends; NULL if the command has nothing to save
 */
struct mode {
	const char *name;
	const char *subjects[4];
	bool whole_images;
	int (*round)(const struct options *options, struct link *link, bool news);
	void (*reset)(void);
	void (*finish)(const struct options *options);
};

extern const struct mode publish_mode, follow_mode, share_mode;

/* main.c */
uint64_t milliseconds(void);

/* options.c */
const struct mode *parse_command_line(struct options *options, int argc, char **argv);
bool name_is_valid(const char *name);

#endif /* SYNC_H */
