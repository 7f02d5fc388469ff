/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The registry holds the sets of each network namespace, by name. Netlink, the device, rules and
 * other modules all find their sets here.
 *
 * Every function may sleep, and takes the locks that it needs: the caller holds neither bs_lock
 * nor a set's lock. Those that return an int return 0 or a negative errno, which is -ENOENT if
 * the set that they need does not exist.
 */
#ifndef BS_REGISTRY_H
#define BS_REGISTRY_H

#include <net/net_namespace.h>

#include "kernel/core/set/merge.h"
#include "set.h"

/**
 * struct bs_sources - what is to be merged into a set: other sets, or else an image
 * @names: the names of the sets
 * @count: the number of @names; 0 if the source is an image
 * @image: the contents that were read from the image; NULL if the sources are sets
 */
struct bs_sources {
	const char **names;
	u32 count;
	const struct bs_contents *image;
};

/* registry.c: the lists, and what changes them. */
int bs_registry_init(void);
void bs_registry_exit(void);
int bs_registry_add(struct net *net, const char *name, struct bs_contents *contents,
		    enum bloomset_event event, const char **why);
int bs_registry_get(struct net *net, const char *name, struct bs_set **set, const char **why);
struct bs_set *bs_registry_next(struct net *net, unsigned long after);
int bs_registry_lock(struct net *net, const char *name, struct bs_set **set, const char **why);
void bs_registry_unlock(struct bs_set *set);
int bs_registry_destroy(struct net *net, const char *name, const char **why);
int bs_registry_rename(struct net *net, const char *name, const char *to, const char **why);

/* registry_contents.c: commands that give a set other contents as a whole. */
int bs_registry_create(struct net *net, const char *name, const struct bs_params *params,
		       const char **why);
int bs_registry_load(struct net *net, const char *name, struct bs_contents *image, u32 flags,
		     const char **why);
int bs_registry_flush(struct net *net, const char *name, const char **why);
int bs_registry_rotate(struct net *net, const char *name, const char **why);
int bs_registry_swap(struct net *net, const char *name, const char *other, const char **why);

/* registry_merge.c: the command that unites sets. */
int bs_registry_merge(struct net *net, const char *name, const struct bs_sources *sources,
		      struct bs_merge *merge);

/* registry_use.c: becoming a user of a set. */
int bs_registry_try_use(struct net *net, const char *name, const struct bs_use *use,
			struct bs_set **set, const char **why);
int bs_registry_use(struct net *net, const char *name, const struct bs_use *use,
		    struct bs_set **set, const char **why);
void bs_registry_unuse(struct bs_set *set, const struct bs_use *use);

/*
 * Returns true if @set, which was found as @name, has been neither destroyed nor renamed while
 * the caller waited for its lock. Needs that lock.
 */
static inline bool bs_set_is_still_named(const struct bs_set *set, const char *name)
{
	return bs_set_contents(set) && !strncmp(set->name, name, sizeof(set->name));
}

#endif /* BS_REGISTRY_H */
