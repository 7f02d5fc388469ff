// SPDX-License-Identifier: GPL-2.0
/*
 * The core's large allocations, such as filters and tables. Each is charged to the caller's cgroup,
 * and all together are capped by the module's parameter max_memory.
 */
#include <linux/llist.h>
#include <linux/mm.h>
#include <linux/moduleparam.h>
#include <linux/rcupdate.h>
#include <linux/vmalloc.h>

#include "kernel/core/base/host.h"
#include "memory.h"

static unsigned long max_memory;
module_param(max_memory, ulong, 0644);
MODULE_PARM_DESC(max_memory, "Bytes that all sets may hold together (default: half of RAM)");

/* The bytes that count against max_memory. */
static atomic64_t in_use;

/* Sets max_memory to half of RAM, unless the module was loaded with a value for it. */
void bs_memory_init(void)
{
	if (!max_memory)
		max_memory = min_t(u64, (u64)totalram_pages() * PAGE_SIZE / 2, ULONG_MAX);
}

/* Huge pages round the size up, so take them where that wastes little. */
static bool wants_huge_pages(u64 size)
{
	return size >= PMD_SIZE && ALIGN(size, PMD_SIZE) - size <= size / 16;
}

/* Returns the bytes that an allocation of @size really takes. */
static u64 cost_of(u64 size)
{
	return ALIGN(size, wants_huge_pages(size) ? PMD_SIZE : PAGE_SIZE);
}

/* Counts an allocation of @size against the cap. Returns false if it would exceed the cap. */
static bool charge(u64 size)
{
	s64 used = atomic64_read(&in_use);

	do {
		if (used + cost_of(size) > READ_ONCE(max_memory))
			return false;
	} while (!atomic64_try_cmpxchg(&in_use, &used, used + cost_of(size)));
	return true;
}

/*
 * Stores in @mem the address of @size zeroed bytes that start on a page. Returns 0, -EDQUOT at
 * the cap, or -ENOMEM. Needs no lock, and may sleep.
 */
int bs_mem_alloc(void **mem, u64 size)
{
	const gfp_t gfp = BS_GFP | __GFP_ZERO | __GFP_NOWARN | __GFP_RETRY_MAYFAIL;

	/* In an RCU callback, vfree() links the memory into a list through its first bytes. */
	size = max_t(u64, size, sizeof(struct llist_node));
	if (!charge(size)) {
		/* Contents that were just replaced count until RCU frees them, so wait for it. */
		rcu_barrier();
		if (!charge(size))
			return -EDQUOT;
	}
	*mem = wants_huge_pages(size) ? vmalloc_huge(size, gfp) : __vmalloc(size, gfp);
	if (*mem)
		return 0;
	atomic64_sub(cost_of(size), &in_use);
	return -ENOMEM;
}

/*
 * Frees @mem, which may be NULL. @size is what bs_mem_alloc() was asked for. RCU callbacks may
 * call this.
 */
void bs_mem_free(void *mem, u64 size)
{
	if (!mem)
		return;
	vfree(mem);
	atomic64_sub(cost_of(size), &in_use);
}
