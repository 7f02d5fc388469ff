/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All that the core asks of its host. The module has the real headers;
 * userspace/shim has stand-ins for them.
 */
#ifndef BS_HOST_H
#define BS_HOST_H

#include <linux/types.h>
#include <linux/atomic.h>
#include <linux/bitops.h>
#include <linux/errno.h>
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/prefetch.h>
#include <linux/refcount.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/spinlock.h>
#include <linux/string.h>
#ifdef BS_ASM_UNALIGNED
#include <asm/unaligned.h>
#else
#include <linux/unaligned.h>
#endif

#include "uapi/bloomset.h"

/*
 * For an array on the stack that is written before it is read. Most kernels have the compiler clear
 * all variables first, which for a large one would cost a lookup a third of its time.
 */
#if __has_attribute(__uninitialized__)
#define BS_UNCLEARED __attribute__((__uninitialized__))
#else
#define BS_UNCLEARED
#endif

/* For small allocations; what grows with the keys comes from bs_mem_alloc(). */
#define BS_GFP GFP_KERNEL_ACCOUNT

/*
 * Allocates @size zeroed bytes that start at a cache line. May sleep. Returns 0, -ENOMEM, or
 * -EDQUOT if the host's cap on memory is reached.
 */
int bs_mem_alloc(void **mem, u64 size);
/* Frees what bs_mem_alloc() gave for the same @size. @mem may be NULL. */
void bs_mem_free(void *mem, u64 size);

/*
 * Returns the next @size bytes of @memory, which start at a cache line, and adds them to @used.
 * While @memory is NULL it only adds, so that one function can both size and divide it.
 */
static inline void *bs_carve(void *memory, u64 *used, u64 size)
{
	void *part = memory ? (u8 *)memory + *used : NULL;

	*used += (size + 63) & ~63ULL;
	return part;
}

/* Returns the negative errno @err, and gives in @why a constant @sentence for the user. */
static inline int bs_refuse(const char **why, int err, const char *sentence)
{
	*why = sentence;
	return err;
}

/*
 * Returns the sentence for a failure: @why, unless that is NULL. Failures that may happen
 * anywhere, such as a lack of memory, carry no sentence and are explained by their @err.
 */
static inline const char *bs_explain(int err, const char *why)
{
	if (why)
		return why;
	switch (err) {
	case -ENOMEM:
		return "out of memory";
	case -EDQUOT:
		return "the module's memory cap is reached; raise its parameter max_memory";
	case -EINTR:
		return "interrupted";
	case -EFAULT:
		return "bad address";
	default:
		return "the operation failed";
	}
}

/*
 * Lets other tasks run; a loop that grows with the set calls it now and then. Returns -EINTR
 * if the caller has been killed and should give up, and otherwise 0.
 */
static inline int bs_yield(void)
{
	cond_resched();
	return fatal_signal_pending(current) ? -EINTR : 0;
}

/* Whether a loop whose counter is at @round should let others run: on every 4096th round. */
static inline bool bs_time_to_yield(u64 round)
{
	return !(~round & 4095);
}

/* Lets other tasks run on every 4096th @round of a loop that has to finish, even if killed. */
static inline void bs_pause(u64 round)
{
	if (bs_time_to_yield(round))
		cond_resched();
}

/* Copies @count words, and lets other tasks run in between. */
static inline void bs_copy_words(__le64 *to, const __le64 *from, u64 count)
{
	u64 step;

	for (; count; count -= step, to += step, from += step) {
		step = min_t(u64, count, 1 << 16);
		memcpy(to, from, step * sizeof(*to));
		cond_resched();
	}
}

#endif /* BS_HOST_H */
