// SPDX-License-Identifier: GPL-2.0
/*
 * Mapping the filter of a snapshot's layer into a process, which can then look keys up without a
 * system call. A mapping is read-only, and holds a reference to its layer.
 */
#include <linux/mm.h>
#include <linux/nospec.h>
#include <linux/vmalloc.h>

#include "descriptor.h"

/* In mmap()'s offset, the bits from this one up name the layer, and the others a place in it. */
#define LAYER_SHIFT	38
#define LAYER_PAGES	(1UL << (LAYER_SHIFT - PAGE_SHIFT))

/*
 * Returns a reference to the snapshot's filter number @index, or NULL if there is no such filter.
 */
static struct bs_layer *get_layer(struct bs_descriptor *desc, unsigned long index)
{
	struct bs_layer *layer = NULL;

	spin_lock(&desc->snapshot_lock);
	if (desc->snapshot && index < desc->snapshot->present.nr_layers) {
		index = array_index_nospec(index, BLOOMSET_MAX_LAYERS);
		layer = bs_layer_get(desc->snapshot->present.layers[index]);
	}
	spin_unlock(&desc->snapshot_lock);
	return layer;
}

/* Serves LAYER: describes a filter of the snapshot, and says at which offset to map it. */
int bs_device_layer(struct bs_descriptor *desc, struct bloomset_ioc_layer *arg, const char **why)
{
	struct bs_layer *layer = get_layer(desc, arg->index);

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

/* Called when a mapping is split or inherited. Each part holds its own reference. */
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
/* Older kernels lack this helper. */
static void vm_flags_mod(struct vm_area_struct *vma, vm_flags_t set, vm_flags_t clear)
{
	vma->vm_flags = (vma->vm_flags | set) & ~clear;
}
#endif

/*
 * Serves mmap(): maps part of a filter, whose pages come as they are touched. Returns 0, -EACCES
 * unless the mapping is read-only, or -ENXIO if it lies outside the filters. Runs under
 * mmap_lock.
 */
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
