/* SPDX-License-Identifier: GPL-2.0 */
/* The interface for other modules. Keys are as uapi/bloomset.h describes them. */
#ifndef _BLOOMSET_H
#define _BLOOMSET_H

#include <linux/types.h>

#include "../uapi/bloomset.h"

struct bloomset;
struct net;

struct bloomset *bloomset_get(struct net *net, const char *name, enum bloomset_key kind,
			      bool writable);
void bloomset_put(struct bloomset *handle);
bool bloomset_test(struct bloomset *handle, const void *key, size_t len);
int bloomset_add(struct bloomset *handle, const void *key, size_t len);

#endif /* _BLOOMSET_H */
