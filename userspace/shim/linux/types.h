/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_TYPES_H
#define SHIM_TYPES_H

#include_next <linux/types.h>
#include <endian.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/cdefs.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __s8 s8;
typedef __s32 s32;
typedef __s64 s64;

/* The core's structures have this member, but only the module uses it, to free them under RCU. */
struct rcu_head {
	void *unused;
};

#define S32_MAX			INT32_MAX
#define U32_MAX			UINT32_MAX
#define S64_MAX			((s64)INT64_MAX)
#define U64_MAX			((u64)UINT64_MAX)

#define cpu_to_le16(x)		htole16(x)
#define le16_to_cpu(x)		le16toh(x)
#define cpu_to_le32(x)		htole32(x)
#define cpu_to_le64(x)		htole64(x)
#define le32_to_cpu(x)		le32toh(x)
#define le64_to_cpu(x)		le64toh(x)

#define likely(x)		__builtin_expect(!!(x), 1)
#define unlikely(x)		__builtin_expect(!!(x), 0)
#define __printf(a, b)		__attribute__((__format__(printf, a, b)))
#define __noreturn		__attribute__((__noreturn__))
#define __aligned(n)		__attribute__((__aligned__(n)))
#define __force
#define noinline		__attribute__((__noinline__))
#define fallthrough		__attribute__((__fallthrough__))
/* Such structures come from calloc() here, which does not align them to a cache line. */
#define ____cacheline_aligned	__attribute__((__aligned__(8)))

#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))
#define container_of(ptr, type, member) ((type *)((char *)(ptr) - offsetof(type, member)))

#endif /* SHIM_TYPES_H */
