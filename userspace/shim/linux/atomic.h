/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_ATOMIC_H
#define SHIM_ATOMIC_H

#include <linux/types.h>

#define READ_ONCE(x)		__atomic_load_n(&(x), __ATOMIC_RELAXED)
#define WRITE_ONCE(x, value)	__atomic_store_n(&(x), value, __ATOMIC_RELAXED)
/* checkpatch wants a comment at each barrier. The callers' comments say what they pair with. */
#define smp_load_acquire(p)	__atomic_load_n(p, __ATOMIC_ACQUIRE)
#define smp_store_release(p, v)	__atomic_store_n(p, v, __ATOMIC_RELEASE) /* publishes *p */
#define smp_rmb()		__atomic_thread_fence(__ATOMIC_ACQUIRE) /* orders reads */
#define smp_wmb()		__atomic_thread_fence(__ATOMIC_RELEASE) /* orders writes */
#define cmpxchg64(p, old, v)	__sync_val_compare_and_swap(p, old, v)

typedef struct {
	s64 counter __attribute__((__aligned__(8)));
} atomic64_t;

#define atomic64_read(a)	READ_ONCE((a)->counter)
#define atomic64_set(a, value)	WRITE_ONCE((a)->counter, value)
#define atomic64_add(n, a)	__atomic_fetch_add(&(a)->counter, n, __ATOMIC_RELAXED)
#define atomic64_inc(a)		atomic64_add(1, a)

static inline bool atomic64_try_cmpxchg(atomic64_t *a, s64 *old, s64 value)
{
	return __atomic_compare_exchange_n(&a->counter, old, value, false, __ATOMIC_SEQ_CST,
					   __ATOMIC_RELAXED);
}

#endif /* SHIM_ATOMIC_H */
