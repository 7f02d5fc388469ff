/* SPDX-License-Identifier: GPL-2.0 */
/* The operations of struct bs_place that go through /dev/bloomset. */
#ifndef BS_LIB_DEVICE_H
#define BS_LIB_DEVICE_H

#include "set.h"

int bs_module_is_release_1(void);
int bs_no_sparse_counters(const struct bloomset *set, int err);
void bs_device_unbind(struct bloomset *set);
int bs_device_kind(struct bloomset *set);
int bs_device_fetch(struct bloomset *set, struct bs_contents **contents);
int bs_device_commit(struct bloomset *set, struct bs_contents *contents, u32 flags, u32 *ored);
int bs_device_reload(struct bloomset *set, struct bs_contents *contents, bool keep_allowed);
int bs_device_change(struct bloomset *set, struct bs_list_change *list);
int bs_device_query(struct bloomset *set, struct bs_batch batch, u64 count, u64 *results);
int bs_device_query_addresses(struct bloomset *set, const u8 *addresses, u32 width, size_t count,
			      u64 *results);
int bs_device_search(struct bloomset *set, struct bs_search *search);
int bs_device_classify(struct bloomset *set, const struct bloomset_flow *flows, size_t count,
		       u32 *marks);

#endif /* BS_LIB_DEVICE_H */
