/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BS_KEYS_H
#define BS_KEYS_H

#include "kernel/core/set/change.h"
#include "libbloomset.h"

/* Before each batch, in memory and in the file. */
struct bs_block {
	u32 size, count;
};

/**
 * struct bloomset_keys - batches that each fit one ioctl
 * @kind: enum bloomset_key
 * @census: of all keys
 * @entries: of an array, as they were given
 * @next_mark: for the next of those, if its label has none
 * @memory: the latest blocks
 * @room: its size
 * @used: their length
 * @open: the offset of the last of them, which takes more keys
 * @fd: the file with the earlier ones, or -1
 * @spilled: its length
 * @readback: a batch of the file
 */
struct bloomset_keys {
	u8 kind;
	struct bs_census census;
	u64 entries;
	u32 next_mark;
	u8 *memory;
	size_t room, used, open;
	int fd;
	u64 spilled;
	u8 *readback;
};

/* A change whose keys come from a list. */
struct bs_list_change {
	struct bs_change change;
	struct bloomset_keys *keys;
};

int bs_keys_append(struct bloomset_keys *keys, const u8 *bytes, size_t size, u32 count);
int bs_keys_next(struct bloomset_keys *keys, u64 *at, struct bs_batch *batch);
struct bs_list_change bs_keys_change(struct bloomset_keys *keys, enum bs_op op);

#endif /* BS_KEYS_H */
