/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An open descriptor of /dev/bloomset, and the calls that it serves. They are called with no lock
 * held, and may sleep. Those that serve an ioctl get a copy of its argument in kernel memory, and
 * return 0, or a negative errno and perhaps a sentence in @why.
 */
#ifndef BS_DESCRIPTOR_H
#define BS_DESCRIPTOR_H

#include <linux/fs.h>

#include "kernel/core/image/image.h"
#include "kernel/sets/set.h"

/**
 * struct bs_descriptor - an open descriptor
 * @net: the namespace that it was opened in, to which it holds a reference
 * @set: the set that it is bound to, or NULL before BIND; written once, and read without a lock
 * @lock: guards the transfer of images: @writer and all members after it
 * @snapshot_lock: lets mmap() read @snapshot. mmap() cannot take @lock: it runs under mmap_lock,
 *	which a page fault in read() or write() takes under @lock.
 * @snapshot: the contents that read() and mmap() show, or NULL before SNAPSHOT; written under
 *	both locks, and read under either
 * @writer: turns @snapshot into an image for read(), a piece at a time
 * @piece: the buffer for the writer's latest piece, or NULL before the first read()
 * @piece_size: the number of bytes in @piece
 * @piece_at: how many of those bytes read() has returned
 * @reader: turns the image from write() into contents; NULL before the first write()
 * @failure: the error of a write(), which every write() repeats until COMMIT reports it; or 0
 */
struct bs_descriptor {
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

/* keys.c: batches of keys. */
int bs_device_query(struct bs_set *set, const struct bloomset_ioc_batch *arg, const char **why);
int bs_device_change(struct bs_set *set, enum bs_op op, struct bloomset_ioc_batch *arg,
		     const char **why);
int bs_device_search(struct bs_set *set, struct bloomset_ioc_search *arg, const char **why);
int bs_device_classify(struct bs_set *set, const struct bloomset_ioc_classify *arg,
		       const char **why);

/* image.c: saving and loading. */
int bs_device_snapshot(struct bs_descriptor *desc, struct bs_set *set, bool all, const char **why);
ssize_t bs_device_read(struct file *file, char __user *to, size_t size, loff_t *pos);
ssize_t bs_device_write(struct file *file, const char __user *from, size_t size, loff_t *pos);
int bs_device_commit(struct bs_descriptor *desc, struct bloomset_ioc_commit *arg, const char **why);
void bs_device_release_images(struct bs_descriptor *desc);

/* map.c: filters in a process's memory. */
int bs_device_layer(struct bs_descriptor *desc, struct bloomset_ioc_layer *arg, const char **why);
int bs_device_mmap(struct file *file, struct vm_area_struct *vma);

#endif /* BS_DESCRIPTOR_H */
