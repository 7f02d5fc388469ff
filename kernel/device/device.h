/* SPDX-License-Identifier: GPL-2.0 */
/* /dev/bloomset, as uapi/bloomset.h describes it. */
#ifndef BS_DEVICE_H
#define BS_DEVICE_H

#include <linux/fs.h>

#include "kernel/core/image/image.h"
#include "kernel/sets/registry.h"

/**
 * struct bs_file - an open descriptor
 * @net: where it was opened; counted
 * @set: written once, by BIND; queries read it without a lock
 * @lock: guards the transfer of images, which is all from @writer on
 * @snapshot_lock: guards @snapshot against mmap(), whose mmap_lock nests in @lock
 * @snapshot: written under both locks
 * @writer: makes the image of @snapshot for read()
 * @piece: its latest piece
 * @piece_size: the length of that
 * @piece_at: how much of it has been read
 * @reader: takes the image from write()
 * @failure: why it cannot go on, until COMMIT
 */
struct bs_file {
	struct net *net;
	struct bs_set *set;
	struct mutex lock;
	spinlock_t snapshot_lock;
	struct bs_contents *snapshot;
	struct bs_writer writer;
	void *piece;
	size_t piece_size, piece_at;
	struct bs_reader *reader;
	int failure;
};

int bs_device_init(void);
void bs_device_exit(void);

int bs_device_keys(struct bs_set *set, unsigned int command, struct bloomset_ioc_batch *arg,
		   const char **why);
int bs_device_search(struct bs_set *set, struct bloomset_ioc_search *arg, const char **why);

ssize_t bs_device_read(struct file *file, char __user *to, size_t size, loff_t *pos);
ssize_t bs_device_write(struct file *file, const char __user *from, size_t size, loff_t *pos);
int bs_device_mmap(struct file *file, struct vm_area_struct *vma);
int bs_device_snapshot(struct bs_file *own, struct bs_set *set, bool all, const char **why);
int bs_device_layer(struct bs_file *own, struct bloomset_ioc_layer *arg, const char **why);
int bs_device_commit(struct bs_file *own, struct bloomset_ioc_commit *arg, const char **why);
void bs_device_release_images(struct bs_file *own);

#endif /* BS_DEVICE_H */
