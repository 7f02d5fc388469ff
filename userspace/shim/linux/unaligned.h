/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_UNALIGNED_H
#define SHIM_UNALIGNED_H

#include <string.h>
#include <linux/types.h>

#define SHIM_UNALIGNED(order, bits)						\
static inline u##bits get_unaligned_##order##bits(const void *from)		\
{										\
	u##bits value;								\
										\
	memcpy(&value, from, sizeof(value));					\
	return order##bits##toh(value);						\
}										\
										\
static inline void put_unaligned_##order##bits(u##bits value, void *to)		\
{										\
	value = hto##order##bits(value);					\
	memcpy(to, &value, sizeof(value));					\
}

SHIM_UNALIGNED(le, 16)
SHIM_UNALIGNED(le, 32)
SHIM_UNALIGNED(le, 64)
SHIM_UNALIGNED(be, 16)
SHIM_UNALIGNED(be, 32)
SHIM_UNALIGNED(be, 64)

#endif /* SHIM_UNALIGNED_H */
