/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The interface for other modules. They take hold of a set by its name, and can then test and add
 * keys without sleeping. api.c documents each function, and uapi/bloomset.h the bytes of a key.
 */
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
