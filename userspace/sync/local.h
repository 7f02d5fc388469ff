/* SPDX-License-Identifier: GPL-2.0 */
/* The set on this machine. Others change it at any time, so no handle stays open. */
#ifndef SYNC_LOCAL_H
#define SYNC_LOCAL_H

#include "sync.h"

/**
 * struct file_state - what tells whether a set's file has changed; zeros if there is none
 * @inode: the number of its inode
 * @changed: when that was last changed, in nanoseconds since 1970
 * @ending: its last eight bytes, which are the checksum of its image
 */
struct file_state {
	uint64_t inode, changed, ending;
};

/**
 * struct watch - what the last look at the local set found; starts as zeros
 * @file: the state of the set's file; zeros for a kernel set
 * @digest: the checksum of the set's image
 * @due: when the next look is due, by milliseconds()
 */
struct watch {
	struct file_state file;
	uint64_t digest, due;
};

int local_fetch(const char *name, struct bloomset_contents **contents);
bool local_is_file(const char *name);
bool local_file_is_as_before(const char *path, struct file_state *before);
uint64_t local_next_look(uint64_t start);
int local_look(const struct options *options, struct watch *watch,
	       struct bloomset_contents **changed);
int local_create(const char *name, const struct bloomset_contents *like);
int local_store(const char *name, const struct bloomset_contents *contents);
int local_merge(const char *name, const struct bloomset_contents *delta);

#endif /* SYNC_LOCAL_H */
