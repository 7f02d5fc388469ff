/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
#ifndef _UAPI_XT_BLOOMSET_H
#define _UAPI_XT_BLOOMSET_H

#include "bloomset.h"

#define XT_BLOOMSET_INVERT	(1U << 0)
#define XT_BLOOMSET_UNKNOWN	(1U << 1)	/* an unreadable name matches */
#define XT_BLOOMSET_MARK	(1U << 2)	/* the target marks, and does not add */

/* Revision 0 of the match "bloomset" and of the target "BLOOMSET". */
struct xt_bloomset_info {
	char name[BLOOMSET_NAME_SIZE];
	__u32 field;	/* enum bloomset_field */
	__u32 flags;
	__u32 mask;	/* the bits of the mark that get the answer */
	__u32 min_count;	/* that a counting set's answer must reach, or 0 */

	/* Used by the kernel; 8 bytes for every caller. */
	union {
		struct bs_set *set;
		__aligned_u64 reserved;
	};
};

#endif /* _UAPI_XT_BLOOMSET_H */
