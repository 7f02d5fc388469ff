/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where a host starts a merge. It adds the sources one by one, and each may be a set or a
 * delta. set/merge.h tells what a merge does; this picks the rules that it follows:
 *
 *   destination   source      rules
 *   a replica     any         bs_replica_rules
 *   other         a delta     bs_delta_rules
 *   other         a set       bs_union_rules
 */
#ifndef BS_SOURCE_H
#define BS_SOURCE_H

#include "kernel/core/set/merge.h"

int bs_merge_add(struct bs_merge *merge, const struct bs_contents *source, const char *name);

#endif /* BS_SOURCE_H */
