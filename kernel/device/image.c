// SPDX-License-Identifier: GPL-2.0
/* Whole sets through the device: read() and write() of images, and mmap(). */
#include <linux/mm.h>
#include <linux/nospec.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>

#include "device.h"
#include "kernel/core/set/origins.h"

/* A mapping's offset names the layer above, and the place in it below, this bit. */
#define LAYER_SHIFT	38
#define LAYER_PAGES	(1UL << (LAYER_SHIFT - PAGE_SHIFT))

int bs_device_snapshot(struct bs_file *own, struct bs_set *set, bool all, const char **why)
{
	struct bs_contents *data;
	int err;

	err = bs_set_pin(set, &data, why);
	if (err)
		return err;
	err = all ? 0 : bs_origins_drop_note(&data);
	if (err) {
		bs_contents_put(data);
		return err;
	}
	mutex_lock(&own->lock);
	own->writer = (struct bs_writer){ .root = data };
	own->piece_at = 0;
	own->piece_size = 0;
	spin_lock(&own->snapshot_lock);
	swap(own->snapshot, data);
	spin_unlock(&own->snapshot_lock);
	mutex_unlock(&own->lock);
	bs_contents_put(data);
	return 0;
}

/* Returns how much it copied; 0 at the end. */
static ssize_t read_some(struct bs_file *own, char __user *to, size_t size)
{
	if (!own->snapshot)
		return -ENOTCONN;
	own->piece = own->piece ?: kvmalloc(BS_PIECE_MAX, BS_GFP);
	if (!own->piece)
		return -ENOMEM;
	if (own->piece_at == own->piece_size) {
		own->piece_size = bs_writer_next(&own->writer, own->piece);
		own->piece_at = 0;
	}
	size = min(size, own->piece_size - own->piece_at);
	if (copy_to_user(to, own->piece + own->piece_at, size))
		return -EFAULT;
	own->piece_at += size;
	return size;
}

ssize_t bs_device_read(struct file *file, char __user *to, size_t size, loff_t *pos)
{
	struct bs_file *own = file->private_data;
	ssize_t done = 0, step;

	if (mutex_lock_killable(&own->lock))
		return -EINTR;
	do {
		step = bs_yield() ?: read_some(own, to + done, size - done);
		done += max_t(ssize_t, step, 0);
	} while (step > 0 && done < size);
	mutex_unlock(&own->lock);
	return done ?: step;
}

static int write_all(struct bs_file *own, const char __user *from, size_t size)
{
	int err = 0;

	own->reader = own->reader ?: kvzalloc(sizeof(*own->reader), BS_GFP);
	if (!own->reader)
		return -ENOMEM;
	while (!err && size) {
		size_t step;
		void *room = bs_reader_room(own->reader, &step);

		step = min(step, size);
		if (copy_from_user(room, from, step))
			return -EFAULT;
		err = bs_reader_took(own->reader, step);
		from += step;
		size -= step;
	}
	return err;
}

ssize_t bs_device_write(struct file *file, const char __user *from, size_t size, loff_t *pos)
{
	struct bs_file *own = file->private_data;
	int err;

	if (mutex_lock_killable(&own->lock))
		return -EINTR;
	err = own->failure ?: write_all(own, from, size);
	own->failure = err;
	mutex_unlock(&own->lock);
	return err ?: size;
}

static int take_image(struct bs_file *own, struct bs_contents **data, const char **why)
{
	int err;

	mutex_lock(&own->lock);
	err = own->failure;
	own->failure = 0;
	if (own->reader) {
		err = err ?: bs_reader_finish(own->reader, data);
		*why = own->reader->why;
		bs_reader_reset(own->reader);
	} else if (!err) {
		err = bs_refuse(why, -ENODATA, "no image has been written");
	}
	mutex_unlock(&own->lock);
	return err;
}

int bs_device_commit(struct bs_file *own, struct bloomset_ioc_commit *arg, const char **why)
{
	struct bs_merge merge = { .flat = arg->flags & BLOOMSET_COMMIT_FLAT };
	struct bs_sources sources = {};
	struct bs_contents *data = NULL;
	int err;

	err = take_image(own, &data, why);
	if (err)
		return err;
	arg->ored = 0;
	if (!arg->flags || (arg->flags & ~BLOOMSET_COMMIT_ALLOWED) == BLOOMSET_COMMIT_RELOAD)
		return bs_registry_load(own->net, arg->name, data, arg->flags, why);

	sources.image = data;
	if ((arg->flags & ~BLOOMSET_COMMIT_FLAT) == BLOOMSET_COMMIT_MERGE)
		err = bs_registry_merge(own->net, arg->name, &sources, &merge);
	else
		err = bs_refuse(&merge.why, -EINVAL, "unknown flags");
	bs_contents_put(data);
	arg->ored = merge.ored;
	*why = merge.why;
	return err;
}

void bs_device_release_images(struct bs_file *own)
{
	if (own->reader)
		bs_reader_reset(own->reader);
	kvfree_sensitive(own->reader, sizeof(*own->reader));
	kvfree_sensitive(own->piece, BS_PIECE_MAX);
	bs_contents_put(own->snapshot);
}

/* A reference to a layer of the snapshot that has a filter, or NULL. */
static struct bs_layer *get_layer(struct bs_file *own, unsigned long index)
{
	struct bs_layer *layer = NULL;

	spin_lock(&own->snapshot_lock);
	if (own->snapshot && index < own->snapshot->nr_layers) {
		index = array_index_nospec(index, BLOOMSET_MAX_LAYERS);
		layer = bs_layer_get(own->snapshot->layers[index]);
	}
	spin_unlock(&own->snapshot_lock);
	return layer;
}

int bs_device_layer(struct bs_file *own, struct bloomset_ioc_layer *arg, const char **why)
{
	struct bs_layer *layer = get_layer(own, arg->index);

	if (!layer)
		return bs_refuse(why, -ENOENT, "there is no snapshot, or it has no such filter");
	arg->layout = layer->layout;
	arg->key_class = layer->class;
	arg->hashes = layer->bits.hashes;
	arg->bits = layer->bits.count;
	arg->offset = (u64)arg->index << LAYER_SHIFT;
	bs_hasher_seed(&layer->hasher, arg->seed);
	bs_layer_put(layer);
	return 0;
}

static unsigned long pages_of(const struct bs_layer *layer)
{
	return PAGE_ALIGN(bs_bits_bytes(&layer->bits)) >> PAGE_SHIFT;
}

static vm_fault_t map_fault(struct vm_fault *fault)
{
	const struct bs_layer *layer = fault->vma->vm_private_data;
	unsigned long page = fault->pgoff % LAYER_PAGES;

	if (page >= pages_of(layer))
		return VM_FAULT_SIGBUS;
	fault->page = vmalloc_to_page((u8 *)layer->bits.words + (page << PAGE_SHIFT));
	get_page(fault->page);
	return 0;
}

static void map_open(struct vm_area_struct *vma)
{
	bs_layer_get(vma->vm_private_data);
}

static void map_close(struct vm_area_struct *vma)
{
	bs_layer_put(vma->vm_private_data);
}

static const struct vm_operations_struct map_ops = {
	.open	= map_open,
	.close	= map_close,
	.fault	= map_fault,
};

#ifndef BS_VM_FLAGS
static void vm_flags_mod(struct vm_area_struct *vma, vm_flags_t set, vm_flags_t clear)
{
	vma->vm_flags = (vma->vm_flags | set) & ~clear;
}
#endif

int bs_device_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct bs_layer *layer;

	if (vma->vm_flags & (VM_WRITE | VM_EXEC))
		return -EACCES;
	layer = get_layer(file->private_data, vma->vm_pgoff / LAYER_PAGES);
	if (!layer)
		return -ENXIO;
	if (vma->vm_pgoff % LAYER_PAGES + vma_pages(vma) > pages_of(layer)) {
		bs_layer_put(layer);
		return -ENXIO;
	}
	vm_flags_mod(vma, VM_DONTEXPAND | VM_DONTDUMP, VM_MAYWRITE | VM_MAYEXEC);
	vma->vm_private_data = layer;
	vma->vm_ops = &map_ops;
	return 0;
}
