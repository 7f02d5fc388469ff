/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_REFCOUNT_H
#define SHIM_REFCOUNT_H

#include <linux/types.h>

typedef struct {
	int refs;
} refcount_t;

#define refcount_set(r, n)		((r)->refs = (n))
#define refcount_read(r)		__atomic_load_n(&(r)->refs, __ATOMIC_ACQUIRE)
#define refcount_inc(r)			__atomic_add_fetch(&(r)->refs, 1, __ATOMIC_RELAXED)
#define refcount_dec_and_test(r)	(!__atomic_sub_fetch(&(r)->refs, 1, __ATOMIC_ACQ_REL))

#endif /* SHIM_REFCOUNT_H */
