/* SPDX-License-Identifier: GPL-2.0 */
/* Setting the cap on the sets' memory. The allocator itself is declared in core/base/host.h. */
#ifndef BS_MEMORY_H
#define BS_MEMORY_H

void bs_memory_init(void);

#endif /* BS_MEMORY_H */
