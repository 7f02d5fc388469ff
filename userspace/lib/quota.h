/* SPDX-License-Identifier: GPL-2.0 */
/* Telling the user how much memory a kernel set's new contents need beside its old ones. */
#ifndef BS_LIB_QUOTA_H
#define BS_LIB_QUOTA_H

#include "set.h"

int bs_commit_over_quota(const struct bloomset *set, const struct bs_contents *image, bool merged);
int bs_merge_over_quota(const struct bloomset *set, struct bloomset *const *sources, size_t count);

#endif /* BS_LIB_QUOTA_H */
