/* SPDX-License-Identifier: GPL-2.0 */
/* What the offset type offers beyond its table. offset.c tells what such a set is. */
#ifndef BS_OFFSET_TYPE_H
#define BS_OFFSET_TYPE_H

#include "kernel/core/set/contents.h"

int bs_offset_from(struct bs_contents **offset, const struct bs_contents *bloom, const char *name,
		   const char **why);

#endif /* BS_OFFSET_TYPE_H */
