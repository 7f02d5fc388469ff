/* SPDX-License-Identifier: GPL-2.0 */
/* Lists of keys, as the rest of the library sees them. keys.c says how they are stored. */
#ifndef BS_KEYS_H
#define BS_KEYS_H

#include "kernel/core/set/change.h"
#include "libbloomset.h"

/**
 * struct bs_block - the head of a batch, in memory and in the temporary file
 * @size: the bytes of the batch that follows
 * @count: the keys in that batch
 */
struct bs_block {
	u32 size, count;
};

/**
 * struct bloomset_keys - a list of keys, kept as batches that each fit one ioctl
 * @kind: the enum bloomset_key of all its keys
 * @census: how many keys and bytes the list has of each class, for sizing a set
 * @entries: the entries of an array that were added
 * @next_mark: the mark of the next entry, unless its label gives one
 * @memory: the blocks that have not been written to the temporary file
 * @room: the bytes allocated for @memory
 * @used: the bytes of @memory that are filled
 * @open: the offset in @memory of the last block, which takes further keys
 * @fd: the temporary file with the earlier blocks, or -1 while all fit in memory
 * @spilled: the bytes in that file
 * @readback: holds the batch that was last read from that file; NULL before the first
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

/**
 * struct bs_list_change - a change to a set whose keys come from a list
 * @change: what the core is given; it fetches the keys through its next()
 * @keys: the list that next() walks
 */
struct bs_list_change {
	struct bs_change change;
	struct bloomset_keys *keys;
};

static inline bool bs_keys_are_one_batch(const struct bloomset_keys *keys)
{
	return !keys->spilled && !keys->open;
}

int bs_keys_append(struct bloomset_keys *keys, const u8 *bytes, size_t size, u32 count);
int bs_keys_next(struct bloomset_keys *keys, u64 *at, struct bs_batch *batch);
struct bs_list_change bs_keys_change(struct bloomset_keys *keys, enum bs_op op);

#endif /* BS_KEYS_H */
