/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/* The options of iptables' match and target, as iptables passes them to the module. */
#ifndef _UAPI_XT_BLOOMSET_H
#define _UAPI_XT_BLOOMSET_H

#include "bloomset.h"

#define XT_BLOOMSET_INVERT	(1U << 0)	/* the match is for keys that the set lacks */
#define XT_BLOOMSET_UNKNOWN	(1U << 1)	/* an unreadable name or port matches */
#define XT_BLOOMSET_MARK	(1U << 2)	/* the target marks, and does not add */

/**
 * struct xt_bloomset_info - revision 0 of the match "bloomset" and the target "BLOOMSET"
 * @name: the set's name
 * @field: the part of a packet that has the keys, an enum bloomset_field
 * @flags: XT_BLOOMSET_*
 * @mask: with XT_BLOOMSET_MARK, the bits of the mark that get the answer; else 0
 * @min_count: the count that a counting set's answer must reach, or 0
 * @set: the kernel's pointer to the set, which userspace never sees
 * @reserved: makes that pointer take 8 bytes for 32-bit callers too
 */
struct xt_bloomset_info {
	char name[BLOOMSET_NAME_SIZE];
	__u32 field;
	__u32 flags;
	__u32 mask;
	__u32 min_count;
	union {
		struct bs_set *set;
		__aligned_u64 reserved;
	};
};

#endif /* _UAPI_XT_BLOOMSET_H */
