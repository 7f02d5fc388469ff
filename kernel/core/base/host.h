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

/* For small allocations; what grows with the keys comes from bs_mem_alloc(). */
#define BS_GFP GFP_KERNEL_ACCOUNT

/* Zeroed and aligned to a line. Fails with -ENOMEM, or -EDQUOT at the host's cap. */
int bs_mem_alloc(void **mem, u64 size);
void bs_mem_free(void *mem, u64 size);

/* A failure is an errno and, through @why, a constant sentence for the user. */
static inline int bs_refuse(const char **why, int err, const char *sentence)
{
	*why = sentence;
	return err;
}

/* For failures that may happen anywhere and so carry no sentence. */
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

/* Called now and then by loops that grow with the set. */
static inline int bs_yield(void)
{
	cond_resched();
	return fatal_signal_pending(current) ? -EINTR : 0;
}

/* For a loop's counter: true on every 4096th round. */
static inline bool bs_time_to_yield(u64 round)
{
	return !(~round & 4095);
}

/* For such a loop, if it has to finish. */
static inline void bs_pause(u64 round)
{
	if (bs_time_to_yield(round))
		cond_resched();
}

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
