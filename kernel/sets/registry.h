/* SPDX-License-Identifier: GPL-2.0 */
/* The sets of each network namespace, by name. Every function may sleep. */
#ifndef BS_REGISTRY_H
#define BS_REGISTRY_H

#include <net/net_namespace.h>

#include "kernel/core/set/merge.h"
#include "set.h"

/* A merge's sources: sets by name, or else the contents of an image. */
struct bs_sources {
	const char **names;
	u32 count;
	const struct bs_contents *image;
};

int bs_registry_init(void);
void bs_registry_exit(void);

int bs_registry_get(struct net *net, const char *name, struct bs_set **set, const char **why);
struct bs_set *bs_registry_next(struct net *net, unsigned long after);
int bs_registry_lock(struct net *net, const char *name, struct bs_set **set, const char **why);
void bs_registry_unlock(struct bs_set *set);
int bs_registry_add(struct net *net, const char *name, struct bs_contents *data,
		    enum bloomset_event event, const char **why);

int bs_registry_create(struct net *net, const char *name, const struct bs_params *params,
		       const char **why);
int bs_registry_load(struct net *net, const char *name, struct bs_contents *data, u32 flags,
		     const char **why);
int bs_registry_flush(struct net *net, const char *name, const char **why);
int bs_registry_rotate(struct net *net, const char *name, const char **why);
int bs_registry_destroy(struct net *net, const char *name, const char **why);
int bs_registry_rename(struct net *net, const char *name, const char *to, const char **why);
int bs_registry_swap(struct net *net, const char *name, const char *other, const char **why);

/* registry_merge.c */
int bs_registry_merge(struct net *net, const char *name, const struct bs_sources *sources,
		      struct bs_merge *merge);

/* registry_use.c */
int bs_registry_try_use(struct net *net, const char *name, const struct bs_use *use,
			struct bs_set **set, const char **why);
int bs_registry_use(struct net *net, const char *name, const struct bs_use *use,
		    struct bs_set **set, const char **why);
void bs_registry_unuse(struct bs_set *set, const struct bs_use *use);

#endif /* BS_REGISTRY_H */
