/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What bloomsync's parts share. Functions return 0 or a negative errno, and
 * leave a line for bloomset_errmsg(). These have a meaning:
 *
 *   -EAGAIN	the servers did not answer, or could not just now
 *   -ENOTCONN	no server can be reached
 *   -ENODATA	the stream has nothing to start from yet
 *   -ESTALE	the set has been replaced, or the stream trimmed; start again
 *   -EBADMSG	a message is damaged or does not fit, for every node alike
 */
#ifndef SYNC_H
#define SYNC_H

#include "userspace/lib/set.h"

#define NAME_SIZE 65

struct options {
	const char *set, *url, *stream, *node, *state;
	const char *ca, *cert, *key, *creds, *user, *password_file, *token_file;
	u64 replicas, history, interval, timeout;
	bool once, verbose;
};

struct link;

/**
 * struct mode - a command
 * @name: its name
 * @subjects: those of its stream, after the stream's prefix
 * @round: does what is due; @news says that the stream may have more
 * @reset: after a failed round, or NULL
 * @finish: before the program ends, or NULL
 */
struct mode {
	const char *name;
	const char *subjects[4];
	int (*round)(const struct options *options, struct link *link, bool news);
	void (*reset)(void);
	void (*finish)(const struct options *options);
};

extern const struct mode publish_mode, follow_mode, share_mode;

/* main.c */
__printf(1, 2) void say(const char *format, ...);
u64 milliseconds(void);

/* options.c */
const struct mode *parse_command_line(struct options *options, int argc, char **argv);
bool name_is_valid(const char *name);

#endif /* SYNC_H */
