/* SPDX-License-Identifier: GPL-2.0 */
/* The set on this machine. Others change it at any time, so no handle stays open. */
#ifndef SYNC_LOCAL_H
#define SYNC_LOCAL_H

#include <sys/stat.h>

#include "sync.h"

/**
 * struct watch - what the last look at the local set found; starts as zeros
 * @file: the state of the set's file; zeros for a kernel set
 * @digest: the checksum of the set's image
 * @due: when the next look is due, by milliseconds()
 */
struct watch {
	struct stat file;
	uint64_t digest, due;
};

int local_fetch(const char *name, struct bloomset_contents **contents);
int local_look(const struct options *options, struct watch *watch,
	       struct bloomset_contents **changed);
int local_create(const char *name, const struct bloomset_contents *like);
int local_store(const char *name, const struct bloomset_contents *contents);
int local_merge(const char *name, const struct bloomset_contents *delta);

#endif /* SYNC_LOCAL_H */
