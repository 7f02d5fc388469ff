// SPDX-License-Identifier: GPL-2.0
/*
 * glibc's qsort() takes as much memory again as the array, which may be most
 * of a set. So large arrays are first split in place, around random pivots.
 */
#include <stdlib.h>
#include <linux/sort.h>

#define SMALL (1UL << 20)

static void exchange(u8 *a, u8 *b, size_t size)
{
	while (size--) {
		u8 byte = *a;

		*a++ = *b;
		*b++ = byte;
	}
}

void bs_sort(void *base, size_t count, size_t size, int (*compare)(const void *, const void *))
{
	u8 *first = base;

	while (count * size > SMALL) {
		size_t low = 0, high = count;

		exchange(first, first + arc4random() % count * size, size);
		for (;;) {
			while (++low < count && compare(first + low * size, first) < 0)
				;
			while (compare(first + --high * size, first) > 0)
				;
			if (low >= high)
				break;
			exchange(first + low * size, first + high * size, size);
		}
		exchange(first, first + high * size, size);
		bs_sort(first, high, size, compare);
		first += (high + 1) * size;
		count -= high + 1;
	}
	qsort(first, count, size, compare);
}
