/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_SORT_H
#define SHIM_SORT_H

#include <linux/types.h>

#define sort(base, count, size, compare, swap) bs_sort(base, count, size, compare)

void bs_sort(void *base, size_t count, size_t size, int (*compare)(const void *, const void *));

#endif /* SHIM_SORT_H */
