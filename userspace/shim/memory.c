// SPDX-License-Identifier: GPL-2.0
/* The core's large allocations, when it runs in a process. Memory comes zeroed and aligned. */
#include <sys/mman.h>
#include <unistd.h>

#include "kernel/core/base/host.h"

#define HUGE_PAGE (2UL << 20)

/* Tests set this to the largest size that they want to allow. */
u64 bs_test_largest = SIZE_MAX / 2;

int bs_mem_alloc(void **mem, u64 size)
{
	size_t head;
	u8 *map;

	if (size > bs_test_largest)
		return -ENOMEM;

	/* Small sizes come from the heap, where the sanitizers notice any access beyond the end. */
	if (size < HUGE_PAGE) {
		if (posix_memalign(mem, 64, size))
			return -ENOMEM;
		memset(*mem, 0, size);
		return 0;
	}

	map = mmap(NULL, size + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
		   -1, 0);
	if (map == MAP_FAILED)
		return -ENOMEM;

	/* Huge pages need an aligned start; give back what is left on both sides. */
	head = -(uintptr_t)map % HUGE_PAGE;
	if (head)
		munmap(map, head);
	*mem = map + head;
	madvise(*mem, size, MADV_HUGEPAGE);
	munmap(map + head + (size + getpagesize() - 1) / getpagesize() * getpagesize(),
	       HUGE_PAGE - head);
	return 0;
}

void bs_mem_free(void *mem, u64 size)
{
	if (size < HUGE_PAGE)
		free(mem);
	else if (mem)
		munmap(mem, size);
}
