/* SPDX-License-Identifier: GPL-2.0 */
/* The set on this machine. Others change it at any time, so no handle stays open. */
#ifndef SYNC_LOCAL_H
#define SYNC_LOCAL_H

#include <sys/stat.h>

#include "sync.h"

/* What the last look found, and when the next is due. Starts as zeros. */
struct watch {
	struct stat file;
	u64 digest, due;
};

u64 digest_of(const struct bs_contents *data);
int local_fetch(const char *name, struct bs_contents **data);
int local_look(const struct options *options, struct watch *watch, struct bs_contents **changed);
int local_create(const char *name, const struct bs_params *params);
int local_store(const char *name, struct bs_contents *data);
int local_merge(const char *name, struct bs_contents *delta);

#endif /* SYNC_LOCAL_H */
