// SPDX-License-Identifier: GPL-2.0
/*
 * Saving and loading whole sets through the device. An image is a set as a stream of bytes.
 *
 *   save	SNAPSHOT takes a reference to the set's contents, and read() returns their image.
 *   load	write() builds contents from an image, and COMMIT gives them to a set.
 *
 * No set changes before COMMIT, so a load that fails or is killed leaves the old contents.
 */
#include <linux/mm.h>
#include <linux/uaccess.h>

#include "descriptor.h"
#include "kernel/core/set/origins.h"
#include "kernel/sets/registry.h"

/*
 * Serves SNAPSHOT, or with @all SNAPSHOT_ALL: makes the present contents of @set those that read()
 * and mmap() show, and starts read() afresh. Only with @all does the image say which revocations
 * were made by hand.
 */
int bs_device_snapshot(struct bs_descriptor *desc, struct bs_set *set, bool all, const char **why)
{
	struct bs_contents *contents, *old;
	int err;

	err = bs_set_pin(set, &contents, why);
	if (err)
		return err;
	if (!all) {
		err = bs_origins_drop_note(&contents, why);
		if (err) {
			bs_contents_put(contents);
			return err;
		}
	}

	mutex_lock(&desc->lock);
	desc->writer = (struct bs_writer){ .root = contents };
	desc->piece_at = 0;
	desc->piece_size = 0;
	spin_lock(&desc->snapshot_lock);
	old = desc->snapshot;
	desc->snapshot = contents;
	spin_unlock(&desc->snapshot_lock);
	mutex_unlock(&desc->lock);
	bs_contents_put(old);
	return 0;
}

/* Copies from one piece of the image. Returns the bytes copied, 0 at the end, or an error. */
static ssize_t read_from_piece(struct bs_descriptor *desc, char __user *to, size_t size)
{
	int err;

	err = bs_yield();
	if (err)
		return err;
	if (!desc->snapshot)
		return -ENOTCONN;
	if (!desc->piece)
		desc->piece = kvmalloc(BS_PIECE_MAX, BS_GFP);
	if (!desc->piece)
		return -ENOMEM;

	if (desc->piece_at == desc->piece_size) {
		desc->piece_size = bs_writer_next(&desc->writer, desc->piece);
		desc->piece_at = 0;
	}
	size = min(size, desc->piece_size - desc->piece_at);
	if (copy_to_user(to, desc->piece + desc->piece_at, size))
		return -EFAULT;
	desc->piece_at += size;
	return size;
}

/*
 * Serves read(): copies the next bytes of the snapshot's image. Returns their number, 0 at the
 * image's end, or an error if one comes before the first byte. Takes the descriptor's lock.
 */
ssize_t bs_device_read(struct file *file, char __user *to, size_t size, loff_t *pos)
{
	struct bs_descriptor *desc = file->private_data;
	ssize_t done = 0, step;

	if (mutex_lock_killable(&desc->lock))
		return -EINTR;
	do {
		step = read_from_piece(desc, to + done, size - done);
		if (step <= 0)
			break;
		done += step;
	} while (done < size);
	mutex_unlock(&desc->lock);
	return done ? done : step;
}

/* Copies all @size bytes into the descriptor's reader, which checks them as they come. */
static int feed_reader(struct bs_descriptor *desc, const char __user *from, size_t size)
{
	int err;

	if (!desc->reader)
		desc->reader = kvzalloc(sizeof(*desc->reader), BS_GFP);
	if (!desc->reader)
		return -ENOMEM;

	while (size) {
		size_t step;
		void *room = bs_reader_room(desc->reader, &step);

		step = min(step, size);
		if (copy_from_user(room, from, step))
			return -EFAULT;
		err = bs_reader_took(desc->reader, step);
		if (err)
			return err;
		from += step;
		size -= step;
	}
	return 0;
}

/*
 * Serves write(): takes the next bytes of an image. Returns @size, or an error, which every later
 * write() repeats until COMMIT. Takes the descriptor's lock.
 */
ssize_t bs_device_write(struct file *file, const char __user *from, size_t size, loff_t *pos)
{
	struct bs_descriptor *desc = file->private_data;
	int err;

	if (mutex_lock_killable(&desc->lock))
		return -EINTR;
	if (!desc->failure)
		desc->failure = feed_reader(desc, from, size);
	err = desc->failure;
	mutex_unlock(&desc->lock);
	if (err)
		return err;
	return size;
}

/*
 * Stores a reference to the contents of the written image in @image. Whether that succeeds or not,
 * the descriptor is ready for another image afterwards.
 */
static int take_image(struct bs_descriptor *desc, struct bs_contents **image, const char **why)
{
	int err;

	mutex_lock(&desc->lock);
	err = desc->failure;
	desc->failure = 0;
	if (desc->reader) {
		if (!err)
			err = bs_reader_finish(desc->reader, image);
		*why = desc->reader->why;
		bs_reader_reset(desc->reader);
	} else if (!err) {
		err = bs_refuse(why, -ENODATA, "no image has been written");
	}
	mutex_unlock(&desc->lock);
	return err;
}

static bool asks_for_load(u32 flags)
{
	return !flags || (flags & ~BLOOMSET_COMMIT_ALLOWED) == BLOOMSET_COMMIT_RELOAD;
}

static bool asks_for_merge(u32 flags)
{
	return (flags & ~BLOOMSET_COMMIT_FLAT) == BLOOMSET_COMMIT_MERGE;
}

static int merge_image(struct net *net, struct bloomset_ioc_commit *arg,
		       const struct bs_contents *image, const char **why)
{
	struct bs_merge merge = { .flat = arg->flags & BLOOMSET_COMMIT_FLAT };
	const struct bs_sources sources = { .image = image };
	int err;

	err = bs_registry_merge(net, arg->name, &sources, &merge);
	arg->ored = merge.ored;
	*why = merge.why;
	return err;
}

/* Serves COMMIT: loads or merges the written image into the set that @arg names. */
int bs_device_commit(struct bs_descriptor *desc, struct bloomset_ioc_commit *arg, const char **why)
{
	struct bs_contents *image = NULL;
	int err;

	err = take_image(desc, &image, why);
	if (err)
		return err;
	arg->ored = 0;
	/* A load takes the reference over. */
	if (asks_for_load(arg->flags))
		return bs_registry_load(desc->net, arg->name, image, arg->flags, why);

	if (asks_for_merge(arg->flags))
		err = merge_image(desc->net, arg, image, why);
	else
		err = bs_refuse(why, -EINVAL, "unknown flags");
	bs_contents_put(image);
	return err;
}

/* Frees the snapshot and the unfinished image of a descriptor that nobody can use any more. */
void bs_device_release_images(struct bs_descriptor *desc)
{
	if (desc->reader)
		bs_reader_reset(desc->reader);
	/* The buffers may hold a set's seeds. */
	kvfree_sensitive(desc->reader, sizeof(*desc->reader));
	kvfree_sensitive(desc->piece, BS_PIECE_MAX);
	bs_contents_put(desc->snapshot);
}
